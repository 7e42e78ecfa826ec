"""Plots of an `Analysis`.

A plot of one panel takes ``ax`` and returns the Axes; one of several takes ``fig`` and returns the Figure. Without
them it makes a new pyplot figure. Pass what one call returned to the next, with a ``label``, to compare fits.
"""

from pdfbayes.output.plots.calibration import bias, coverage, p_values, ranks
from pdfbayes.output.plots.densities import xf
from pdfbayes.output.plots.fit_quality import chi2, predictive_check
from pdfbayes.output.plots.observed import predictions
from pdfbayes.output.plots.parameters import corner, joint, marginal, marginals, momenta
from pdfbayes.output.plots.sampling import traces
from pdfbayes.output.plots.weights import systematics

__all__ = [
    "bias",
    "chi2",
    "corner",
    "coverage",
    "joint",
    "marginal",
    "marginals",
    "momenta",
    "p_values",
    "predictions",
    "predictive_check",
    "ranks",
    "systematics",
    "traces",
    "xf",
]
