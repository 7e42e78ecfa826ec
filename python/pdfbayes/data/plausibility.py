"""Signs of a mistake in files whose numbers are each valid."""

from pathlib import Path
from warnings import warn

import numpy as np

from pdfbayes.data.origin import Origin
from pdfbayes.qcd.checks import Array

OVERLAP_BINS = 20_000  #: the search for overlaps is quadratic, and is left out above this
ROUNDED_EDGE = 0.05  #: an overlap by less than this part of a bin's width may come from rounding


def looks_transposed(response: Array, born_bins: Array, bins: Array) -> bool:
    """Whether a square response makes sense only when transposed, which its shape cannot show.

    An event is counted at most once, so no column sums to more than 1. And most events stay in or near their bin.
    """
    if response.shape[0] != response.shape[1]:
        return False
    rounding = 1.01
    if response.sum(axis=0).max() > rounding >= response.sum(axis=1).max():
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
