"""Whether a data set lies in the range of x and Q² that the theory reaches."""

import numpy as np

from pdfbayes.data.checks import EDGES
from pdfbayes.data.dataset import Dataset
from pdfbayes.data.samples import CountSample

X_MIN, Q2_MIN, Q2_MAX = 1e-7, 1.0, 1e8


def check_range(data: Dataset, x_min: float = X_MIN, q2_min: float = Q2_MIN, q2_max: float = Q2_MAX) -> None:
    """Raise for the first Born bin or point outside, with its file and line if it was read from a folder."""
    for sample in data.samples:
        if isinstance(sample, CountSample):
            kind, names, edges = "Born bin", EDGES, sample.born_bins
            remedy = "Move its edge, or remove it with its column of the response."
        else:
            kind, names = "point", ("x", "x", "q2", "q2")
            edges = np.column_stack([sample.x, sample.x, sample.q2, sample.q2])
            remedy = "Remove it with a cut."
        outside = (edges < [x_min, x_min, q2_min, q2_min]) | (edges > [1, 1, q2_max, q2_max])
        for row, column in np.argwhere(outside)[:1]:
            place = sample._origin.place(row) if sample._origin else f'Sample "{sample.name}", {kind} {row}'
            raise ValueError(
                f"{place}: {names[column]} = {edges[row, column]:.12g} puts this {kind} outside the theory's range, "
                f"x >= {x_min:g} and {q2_min:g} <= Q² <= {q2_max:g} GeV². {remedy}"
            )
