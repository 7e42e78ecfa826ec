"""Signs of a mistake in files whose numbers are each valid."""

from collections.abc import Sequence
from pathlib import Path
from warnings import warn

import numpy as np

from pdfbayes.data.origin import Origin
from pdfbayes.qcd.checks import Array

OVERLAP_BINS = 20_000  #: the search for overlaps is quadratic, and is left out above this
ROUNDED_EDGE = 0.05  #: an overlap by less than this part of a bin's width may come from rounding
ROUNDED_SUM = 1.01  #: probabilities that were rounded may add up to this
LARGEST_FACTOR = 3.0  #: of radiative corrections, either way; those of ZEUS lie between 0.83 and 1.13


def looks_transposed(response: Array, born_bins: Array, bins: Array) -> bool:
    """Whether a square response makes sense only when transposed, which its shape cannot show.

    An event is counted at most once, so no column sums to more than 1. And most events stay in or near their bin.
    """
    if response.shape[0] != response.shape[1]:
        return False
    if response.sum(axis=0).max() > ROUNDED_SUM >= response.sum(axis=1).max():
        return True
    overlap = (bins[:, None, ::2] < born_bins[:, 1::2]).all(-1) & (born_bins[:, ::2] < bins[:, None, 1::2]).all(-1)
    return bool(response.T[overlap].sum() > 2 * response[overlap].sum())


def warn_of_overlap(bins: Array, origin: Origin) -> None:
    """Bins that overlap count events twice, and usually come from a mistyped edge."""
    if len(bins) > OVERLAP_BINS:
        return
    margin = ROUNDED_EDGE * (bins[:, 1::2] - bins[:, ::2])
    (x_low, q2_low), (x_high, q2_high) = (bins[:, ::2] + margin).T.copy(), (bins[:, 1::2] - margin).T.copy()
    for i in range(1, len(bins)):
        in_x = (x_low[:i] < x_high[i]) & (x_low[i] < x_high[:i])
        if (overlaps := in_x & (q2_low[:i] < q2_high[i]) & (q2_low[i] < q2_high[:i])).any():
            other = origin.lines[int(np.argmax(overlaps))]
            warn(f"{origin.place(i)}: this bin overlaps that in line {other}, so events count twice.", stacklevel=2)
            return


def warn_of_varied_response(deviation: Array, response: Array, path: Path) -> None:
    """A varied matrix is easily given in place of its difference from the nominal one."""
    if abs(deviation - response).sum() < response.sum() / 4:
        warn(
            f"{path} is close to the response itself, so as a deviation it means an uncertainty near 100 %. If it "
            'is a varied response, give its difference from the nominal one, or { up = "FILE", down = "FILE" }.',
            stacklevel=2,
        )


def warn_of_odd_pair(pair: Sequence[Array], response: Array, paths: Sequence[Path]) -> None:
    """Two deviations, or one file twice, give a half-difference near zero, which removes the source."""
    for varied, path in zip(pair, paths, strict=True):
        if abs(varied).sum() < response.sum() / 4:
            warn(
                f"{path} is far below the response. Under up and down, give the varied responses themselves. "
                'A deviation is given alone, as NAME = "FILE".',
                stacklevel=2,
            )
            return
    if paths[0] == paths[1]:
        warn(f"{paths[0]} is given as both up and down, so its source has no effect.", stacklevel=2)


def warn_of_excess(response: Array, origin: Origin) -> None:
    """An event is counted at most once. More shows a response that was normalised for each measured bin."""
    totals = response.sum(axis=0)
    for column in np.flatnonzero(totals > ROUNDED_SUM)[:1]:
        warn(
            f"{origin.place(None, column)}: the probabilities of this Born bin add up to {totals[column]:.3g}, so "
            "its events count more than once. Divide by the events generated in the Born bin.",
            stacklevel=2,
        )


def warn_of_factors(factors: Array, origin: Origin) -> None:
    """A correction, or a percentage, is easily given in place of the factor."""
    for row in np.flatnonzero((factors > LARGEST_FACTOR) | (factors < 1 / LARGEST_FACTOR))[:1]:
        warn(
            f"{origin.place(row, 0)}: {factors[row]:g} is far from 1. A radiative factor is the ratio of two cross "
            "sections, such as 1.02, and neither the correction alone nor a percentage.",
            stacklevel=2,
        )


def warn_of_repeated_points(table: Array, origin: Origin) -> None:
    """Two measurements may share a point, but not all of their numbers."""
    first: dict[bytes, int] = {}
    for row, numbers in enumerate(table):
        if (earlier := first.setdefault(numbers.tobytes(), row)) != row:
            warn(f"{origin.place(row)}: this repeats line {origin.lines[earlier]}, so it counts twice.", stacklevel=2)
            return


def warn_of_shared_tables(paths: Sequence[Path]) -> None:
    """A sample that was copied from another may still name the other's measurements."""
    for path in [path for i, path in enumerate(paths) if path in paths[:i]][:1]:
        warn(f"{path} holds the measurements of two samples, so they count twice.", stacklevel=2)
