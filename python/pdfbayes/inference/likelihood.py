"""The likelihood of counts and of cross sections, on NumPy arrays."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pdfbayes.data.dataset import Dataset
from pdfbayes.pdfs.arrays import Value
from pdfbayes.qcd.checks import Array


def poisson_log_likelihood(counts: Value, expected: Array) -> Array:
    """ln Poisson(counts | expected) in each bin: -inf where ``expected`` is negative or not finite, and never NaN."""
    valid = np.isfinite(expected) & (expected >= 0)
    safe = np.where(valid, expected, 1.0)
    return np.where(valid, special.xlogy(counts, safe) - safe - special.gammaln(counts + 1), -np.inf)


@dataclass(frozen=True, eq=False)
class Gaussian:
    """n cross sections with mean ``prediction + beta_sys @ shared`` and covariance diag(errors²) + shiftsᵀ shifts.

    That covariance is what is left when the unit-normal weights of the sources in ``shifts`` are integrated out.
    """

    values: Array  #: (n,)
    errors: Array  #: (n,), uncorrelated
    sources: tuple[str, ...]  #: the k sources that no count sample has
    shifts: Array  #: (k, n), absolute
    shared: Array  #: (len(data.sources), n): the shifts by the sources of the count samples, which are sampled

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        """The singular values and orthonormal directions (k, n) of the shifts, in units of the errors."""
        if not self.sources:
            return np.zeros(0), self.shifts
        return np.linalg.svd(self.shifts / self.errors, full_matrices=False)[1:]

    @property
    def log_norm(self) -> float:
        """The log density at the mean."""
        strengths, _ = self._modes
        return float(-np.log(np.sqrt(2 * np.pi) * self.errors).sum() - np.log1p(strengths**2).sum() / 2)

    def mean(self, prediction: Value, beta_sys: Value) -> Value:
        """The expected cross sections (..., n), for numbers or tensors."""
        return prediction + beta_sys @ self.shared if self.shared.any() else prediction

    def whiten(self, residuals: Value) -> Value:
        """A linear map of residuals (..., n) to independent unit normals. Their sum of squares is χ²."""
        (strengths, directions), pulls = self._modes, residuals / self.errors
        if not self.sources:
            return pulls
        return pulls - (pulls @ directions.T * (1 - (1 + strengths**2) ** -0.5)) @ directions

    def log_likelihood(self, mean: Array) -> Array:
        """The log density of the measured values, of shape (...)."""
        return self.log_norm - (self.whiten(self.values - mean) ** 2).sum(axis=-1) / 2

    def conditional_log_likelihood(self, mean: Array) -> Array:
        """ln p(point i | all other points), (..., n), as leave-one-out needs it. Bürkner et al., arXiv:1810.10559."""
        strengths, directions = self._modes
        precision = (1 - strengths**2 / (1 + strengths**2) @ directions**2) / self.errors**2
        return (np.log(precision / (2 * np.pi)) - self._solve(self.values - mean) ** 2 / precision) / 2

    def weights(self, mean: Array) -> Array:
        """The most probable weights (..., k) of the ``sources``. They move the mean by ``weights @ shifts``."""
        return self._solve(self.values - mean) @ self.shifts.T

    def draw(self, mean: Array, rng: np.random.Generator) -> Array:
        """Pseudo-data (..., n) around ``mean``."""
        correlated = rng.standard_normal((*mean.shape[:-1], len(self.sources))) @ self.shifts
        return mean + self.errors * rng.standard_normal(mean.shape) + correlated

    def _solve(self, residuals: Array) -> Array:
        """The inverse covariance times the residuals."""
        (strengths, directions), pulls = self._modes, residuals / self.errors
        return (pulls - (pulls @ directions.T * strengths**2 / (1 + strengths**2)) @ directions) / self.errors


def make_gaussian(data: Dataset, t0: Array) -> Gaussian:
    """The likelihood of the cross-section samples, whose multiplicative sources are fractions of the prediction ``t0``.

    Fractions of the measured values would bias a fit downwards (D'Agostini, Nucl. Instrum. Meth. A346 (1994) 306).
    The remedy is that of Ball et al., arXiv:0912.2276.
    """
    n, start = len(t0), 0
    shifts: dict[str, Array] = defaultdict(lambda: np.zeros(n))
    for sample in data.cross_section_samples:
        rows = slice(start, start := start + len(sample.values))
        for source, shift in sample.additive.items():
            shifts[source][rows] += shift
        for source, fraction in sample.multiplicative.items():
            shifts[source][rows] += fraction * t0[rows]
    shared = np.reshape([shifts.pop(source, np.zeros(n)) for source in data.sources], (-1, n))
    errors = np.concatenate([sample.errors for sample in data.cross_section_samples])
    return Gaussian(data.cross_sections, errors, tuple(shifts), np.reshape([*shifts.values()], (-1, n)), shared)
