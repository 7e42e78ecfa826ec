"""PyMC transforms to a space in which each prior is nearly a unit normal, where NUTS needs the fewest steps.

The exact quantile functions are too slow for the sampler, so a cheap curve is fitted to each. The posterior stays
exact however well it fits, because the Jacobian is that of the curve.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from pdfbayes.inference.priors import Prior, Splits
from pdfbayes.inference.variables import Variable
from pdfbayes.pdfs.arrays import Value
from pdfbayes.qcd.checks import Array

_Z = np.linspace(-3.5, 3.5, 29)
_WIDTHS = np.geomspace(0.5, 32, 25)
_MOST_SKEW = 0.98


@dataclass(frozen=True, eq=False)
class Curve:
    """s(z) = centre + slope t √(1 + t²) + skew t², with t = z / width. It ascends, because |skew| < slope.

    Its tails are quadratic, as are those of the logit of a Beta, a uniform or a truncated normal variable.
    """

    centre: Array
    slope: Array
    skew: Array
    width: Array

    def __call__(self, z: Value) -> Value:
        t = z / self.width
        return self.centre + t * (self.slope * pt.sqrt(1 + t * t) + self.skew * t)

    def derivative(self, z: Value) -> Value:
        t = z / self.width
        root = pt.sqrt(1 + t * t)
        return (self.slope * (2 * root - 1 / root) + 2 * self.skew * t) / self.width

    def inverse(self, s: Value) -> Value:
        """With t = sinh u, 2 (s - centre) + skew = slope sinh 2u + skew cosh 2u."""
        amplitude, phase = np.sqrt(self.slope**2 - self.skew**2), np.arctanh(self.skew / self.slope)
        return self.width * pt.sinh((pt.arcsinh((2 * (s - self.centre) + self.skew) / amplitude) - phase) / 2)


def fit_curve(targets: Array) -> Curve:
    """The curves that come nearest to ``targets`` (len(_Z), ...) at _Z."""
    fits = [_fit_one(column) for column in targets.reshape(len(_Z), -1).T]
    # Rounded, so that the last digits of a solver do not change the graph, and with it the key of Numba's cache.
    rounded = np.array([[float(f"{number:.6g}") for number in fit] for fit in fits])
    return Curve(*rounded.T.reshape(4, *targets.shape[1:]))


def _fit_one(target: Array) -> tuple[float, ...]:
    usable = np.isfinite(target)
    z, target = _Z[usable], target[usable]
    # An error in s counts as the error in z that it causes.
    weight = np.exp(-(z**2) / 8) / np.maximum(np.gradient(target, z), np.ptp(target) / 1000)
    candidates = []
    for width in _WIDTHS:
        t = z / width
        design = np.stack([np.ones_like(t), t * np.sqrt(1 + t**2), t**2], axis=1) * weight[:, None]
        centre, slope, skew = np.linalg.lstsq(design, target * weight)[0]
        skew = np.clip(skew, -_MOST_SKEW * slope, _MOST_SKEW * slope) if abs(skew) > 1e-9 * slope else 0.0
        centre = centre if abs(centre) > 1e-9 * slope else 0.0
        if slope > 0:
            misfit = np.sum((design @ [centre, slope, skew] - target * weight) ** 2)
            candidates.append((misfit, centre, slope, skew, width))
    return min(candidates)[1:]


class ToNormal(Transform):
    """For independent components: the curve, then a sigmoid or an exponential onto the support."""

    name = "normal"
    ndim_supp = 0

    def __init__(self, prior: Prior) -> None:
        self.lower, self.upper = prior.support
        self.has_lower, self.has_upper = (bool(np.isfinite(end).all()) for end in prior.support)
        with np.errstate(divide="ignore"):
            self.curve = fit_curve(self._unbounded(prior.from_normal(_Z.reshape(-1, *[1] * self.lower.ndim)), np))

    def _unbounded(self, value: Value, xp: Any) -> Value:
        if not (self.has_lower or self.has_upper):
            return value
        from_lower = xp.log(value - self.lower) if self.has_lower else 0
        return from_lower - xp.log(self.upper - value) if self.has_upper else from_lower

    def forward(self, value: Value, *_: Any) -> Value:
        return self.curve.inverse(self._unbounded(value, pt))

    def backward(self, value: Value, *_: Any) -> Value:
        s = self.curve(value)
        if self.has_lower and self.has_upper:
            return self.lower + (self.upper - self.lower) * pt.sigmoid(s)
        if self.has_lower:
            return self.lower + pt.exp(s)
        return self.upper - pt.exp(-s) if self.has_upper else s

    def log_jac_det(self, value: Value, *_: Any) -> Value:
        s, log_slope = self.curve(value), pt.log(self.curve.derivative(value))
        if self.has_lower and self.has_upper:
            return log_slope + np.log(self.upper - self.lower) - s - 2 * pt.softplus(-s)
        return log_slope + (self.has_lower - self.has_upper) * s


class SplitsToNormal(Transform):
    """For a Dirichlet: the curve gives ln(left / right) of each split."""

    name = "normal"
    ndim_supp = 1

    def __init__(self, splits: Splits) -> None:
        self.left, self.right = splits.left, splits.right
        self.curve = fit_curve(splits.logits_from_normal(_Z[:, None]))

    def forward(self, value: Value, *_: Any) -> Value:
        return self.curve.inverse(pt.log(value @ self.left.T) - pt.log(value @ self.right.T))

    def backward(self, value: Value, *_: Any) -> Value:
        s = self.curve(value)
        return pt.exp(-pt.softplus(-s) @ (self.left + self.right) - s @ self.right)

    def log_jac_det(self, value: Value, *_: Any) -> Value:
        """The Jacobian of the fractions by the logits is the product of all fractions."""
        s, left, right = self.curve(value), self.left.sum(axis=1), self.right.sum(axis=1)
        return (pt.log(self.curve.derivative(value)) - (left + right) * pt.softplus(-s) - right * s).sum(axis=-1)


def to_normal(variable: Variable, prior: Prior) -> Transform:
    """The transform for the free components of ``variable``."""
    return SplitsToNormal(variable.splits) if variable.declared.simplex else ToNormal(prior)
