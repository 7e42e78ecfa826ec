"""Low-rank form of a sample's response, within a stated error on the probe densities."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from pdfbayes.forward.table import COLUMN_STEP, Block, Matrix, from_halves, to_halves
from pdfbayes.qcd.checks import Array

#: The largest relative error that truncation and rounding may cause in any row, on any probe: in the nominal response,
#: in the projection, and in the change by one of up to eight sources at one standard deviation.
NOMINAL_TOLERANCE, PROJECTION_TOLERANCE, SOURCE_TOLERANCE = 5e-7, 5e-7, 3e-6
QUANTILE = 0.1


def compress(responses: dict[int, Array], probes: Array, coupling: Array, sizes: Array) -> Block:
    """A block that acts on the probes as the dense responses do.

    Parameters
    ----------
    responses
        The nominal response (key 0) and the change by each source, of shape (rows, terms in alpha_s, inputs).
    probes, coupling
        The densities (p, inputs) and the weights of the series in alpha_s (p, terms).
    sizes
        The size (rows, p) against which an error is measured. Zero marks a row that nothing feeds.
    """
    norm = np.quantile(sizes, QUANTILE, axis=1)
    if not norm.any():
        return Block(norm, {}, {})
    inverse = np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0)[:, None]
    stacked = np.concatenate([response * inverse[..., None] for response in responses.values()])
    inputs = (coupling[:, :, None] * probes[:, None, :]).reshape(len(probes), -1).T
    exact = stacked.reshape(len(stacked), -1) @ inputs
    # One basis for the changes of all rows by all sources, in order of importance.
    basis = _padded(np.linalg.svd(exact, full_matrices=False)[0][:, : len(inputs)].T)
    coordinates = basis @ exact
    scale = np.where(norm[:, None] > 0, sizes * inverse, np.inf)
    # The errors of many sources add in quadrature.
    allowed = dict.fromkeys(responses, SOURCE_TOLERANCE * math.sqrt(8 / max(8, len(responses) - 1)))
    allowed[0] = NOMINAL_TOLERANCE
    parts = zip(responses, np.split(basis, len(responses), axis=1), np.split(exact, len(responses)), strict=True)
    kept = {k: _shortened(columns, _fits(coordinates, values, allowed[k] * scale)) for k, columns, values in parts}
    rank = max(matrix.columns for matrix in kept.values())
    projections = np.tensordot(basis[:rank], stacked, axes=1).swapaxes(0, 1)
    nominal, each = basis[:rank, : len(norm)], PROJECTION_TOLERANCE / len(projections) * scale
    return Block(
        norm=norm,
        projections={
            m: _shortened(columns, _projects(columns, probes.T * weight, nominal, each))
            for m, (columns, weight) in enumerate(zip(projections, coupling.T, strict=True), start=1)
        },
        responses={k: matrix for k, matrix in kept.items() if matrix.columns},
    )


def _fits(coordinates: Array, exact: Array, allowed: Array) -> Callable[[Array], bool]:
    """Whether these leading columns of a response give the exact values."""
    return lambda columns: bool((abs(columns.T @ coordinates[: len(columns)] - exact) <= allowed).all())


def _projects(projection: Array, probes: Array, nominal: Array, allowed: Array) -> Callable[[Array], bool]:
    """Whether these leading columns of a projection give what the whole one does."""

    def fits(columns: Array) -> bool:
        lost = projection.copy()
        lost[: len(columns)] -= columns
        return bool((abs(nominal.T @ (lost @ probes)) <= allowed).all())

    return fits


def _shortened(columns: Array, fits: Callable[[Array], bool]) -> Matrix:
    """As few of the leading columns as fit, and as few of those as possible in double precision."""

    def fewest(most: int, enough: Callable[[int], bool]) -> int:
        return COLUMN_STEP * bisect_left(range(0, most, COLUMN_STEP), True, key=enough)

    total = fewest(len(columns), lambda n: fits(columns[:n]))
    halves = to_halves(columns[:total])
    rounded = from_halves(halves)
    doubles = fewest(total, lambda n: fits(np.concatenate([columns[:n], rounded[n:]])))
    return Matrix(columns[:doubles].copy(), halves[doubles:].copy())


def _padded(columns: Array) -> Array:
    return np.pad(columns, ((0, -len(columns) % COLUMN_STEP), (0, 0)))
