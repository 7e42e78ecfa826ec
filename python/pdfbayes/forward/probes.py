"""Test densities, on which a table's error is measured while it is built."""

import numpy as np
from numpy.polynomial import chebyshev

from pdfbayes.qcd.checks import Array

#: The standard deviations of the ripple's Chebyshev coefficients in √x, from first degree up.
RIPPLE = (0.6, 0.3, 0.15, 0.07)


def probe_densities(channels: int, count: int, x: Array) -> Array:
    """``count`` fixed sets of channel densities at ``x``, of shape (count, channels, len(x)).

    Each density is ± x^λ (1 - x)^K exp(ripple), with λ from -1 to 1.5, K from 1 to 10 and a smooth ripple of order one.
    Every other set has K within one unit for all its channels, so that some sets are soft throughout.
    """
    rng = np.random.default_rng(0)
    shape = (count, channels, 1)
    exponent, K = rng.uniform(-1, 1.5, shape), rng.uniform(1, 10, shape)
    K[::2] = rng.uniform(1, 9, (count, 1, 1))[::2] + rng.uniform(0, 1, shape)[::2]
    waves = chebyshev.chebvander(2 * np.sqrt(x) - 1, len(RIPPLE))[:, 1:]
    ripple = rng.normal(0, RIPPLE, (count, channels, len(RIPPLE))) @ waves.T
    # Each has the same size at x = 0.2, roughly as densities of equal momentum do.
    logarithm = exponent * np.log(x / 0.2) + K * np.log(np.maximum(1 - x, 1e-300) / 0.8) + ripple
    return rng.choice([-1.0, 1.0], shape) * np.exp(logarithm)
