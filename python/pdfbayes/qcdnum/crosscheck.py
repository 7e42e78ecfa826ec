"""A warning where the original's grid, whose size is fixed when it is compiled, is too coarse for what is asked."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.engine import Domain, Solution, StructureFunction

#: A value that is off by more than this fraction of the values nearby gets a warning.
TOLERANCE = 1e-2
#: Nearby means ln x times these, so that a change of sign is no cause for one.
NEARBY = (1.0, 0.9, 1.1)
#: Nor is an error below this fraction of the input's size, as where densities vanish near x = 1.
NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False)
class CheckedSolution:
    """Gives the values of ``solution``, with a warning where they are far from those of ``control``."""

    solution: Solution
    control: Solution
    domain: Domain
    size: float  #: the largest input density at x >= 0.1

    def xf(self, weights: Array, x: Array, q2: Array) -> Array:
        return self._checked("xf", lambda solution, at: solution.xf(weights, at, q2), weights, x, q2)

    def alpha_s(self, q2: Array) -> Array:
        return self.solution.alpha_s(q2)

    def structure_function(self, kind: StructureFunction, weights: Array, x: Array, q2: Array) -> Array:
        return self._checked(
            kind, lambda solution, at: solution.structure_function(kind, weights, at, q2), weights, x, q2
        )

    def _checked(
        self, name: str, function: Callable[[Solution, Array], Array], weights: Array, x: Array, q2: Array
    ) -> Array:
        values = function(self.solution, x)
        expected = np.array([function(self.control, np.maximum(x**power, self.domain.x_min)) for power in NEARBY])
        allowed = TOLERANCE * np.abs(expected).max(axis=0) + NEGLIGIBLE * self.size * np.abs(weights).max()
        excess = np.abs(values - expected[0]) - allowed
        if (excess > 0).any():
            worst = excess.argmax()
            warnings.warn(
                f"QCDNUM's grid is too coarse for {name} at x = {x[worst]:.3g}, Q² = {q2[worst]:.3g} GeV²: it gives "
                f"{values[worst]:.4g}, and the built-in engine {expected[0, worst]:.4g}. Evolve with a higher x_min "
                'and a narrower range of Q², or use engine="builtin".',
                skip_file_prefixes=(str(Path(__file__).parents[1]),),
            )
        return values
