"""The smooth prediction t0, of which multiplicative uncertainties are fractions.

It is a ridge regression on a fixed, ample basis of densities. So it is the same for every parametrisation and prior,
and their evidences can be compared.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from pdfbayes.forward.model import ForwardModel
from pdfbayes.inference.likelihood import make_gaussian
from pdfbayes.pdfs.arrays import Value
from pdfbayes.pdfs.base import Parametrisation
from pdfbayes.pdfs.parameters import parameter
from pdfbayes.pdfs.terms import PARTS, beta_shape
from pdfbayes.qcd.checks import Array

_SOFT, _HARD, _KS = (-0.6, -0.4, -0.2, 0.0, 0.5, 1.0), (0.3, 0.6, 1.0, 2.0), (2.0, 3.0, 5.0, 8.0, 12.0)
_EXPONENTS = {"uv": _HARD, "dv": _HARD, "g": _SOFT, "2ubar": _SOFT, "2dbar": _SOFT}
#: The prior width of the momentum in each basis function.
MOMENTUM_SCALE = 0.1
MOST_ITERATIONS, TOLERANCE = 50, 1e-8


@dataclass(frozen=True, kw_only=True, eq=False)
class _BasisFunction(Parametrisation):
    part: str = "g"
    exponent: Value = parameter()
    K: Value = parameter()

    def densities(self, x: Array) -> dict[int, Value]:
        shape = beta_shape(x, MOMENTUM_SCALE, self.exponent, self.K)
        return {pid: share * shape for pid, share in PARTS[self.part].items()}


def smooth_prediction(forward: ForwardModel) -> Array:
    """t0 for ``forward.data.cross_sections``: the fit whose covariance is built from that same fit."""
    data, basis = forward.data, _basis(forward)
    t0 = np.zeros(len(data.cross_sections))
    for _ in range(MOST_ITERATIONS):
        own = make_gaussian(data, t0)
        sources = (*own.sources, *data.sources)
        gaussian = replace(own, sources=sources, shifts=np.concatenate([own.shifts, own.shared]))
        left, strengths, right = np.linalg.svd(gaussian.whiten(basis), full_matrices=False)
        coefficients = left @ (strengths / (1 + strengths**2) * (right @ gaussian.whiten(gaussian.values)))
        previous, t0 = t0, coefficients @ basis
        if abs(t0 - previous).max() <= TOLERANCE * abs(t0).max():
            return t0
    raise ValueError(
        f"The t0 prediction for {data.name!r} does not settle in {MOST_ITERATIONS} iterations. "
        "Check that the multiplicative sources are fractions (0.02 for 2 %)."
    )


def _basis(forward: ForwardModel) -> Array:
    """The cross sections (functions, n) of the basis."""
    low, high = forward.alpha_s_range or (0, 1)
    alpha_s = float(np.clip(forward.theory.alpha_s, low, high))
    predictions = []
    for part, exponents in _EXPONENTS.items():
        exponent, K = np.transpose(list(itertools.product(exponents, _KS)))
        predictions.append(forward.predict(_BasisFunction(part=part, exponent=exponent, K=K), alpha_s=alpha_s))
    return np.concatenate(predictions)[:, len(forward.data.counts) :]
