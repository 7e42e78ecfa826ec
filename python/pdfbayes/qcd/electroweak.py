"""Neutral-current cross sections from the six structure functions. The formulas are in fortran/qcd."""

import numpy as np

from pdfbayes._core import qcd_api
from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.engine import Beam
from pdfbayes.qcd.theory import Theory

#: The weights, from down to top, of the two types of quark.
QUARK_TYPES = {"up": (0.0, 1.0) * 3, "down": (1.0, 0.0) * 3}


def lepton_charge(beam: Beam) -> int:
    if not isinstance(beam, str) or beam not in ("e+", "e-"):
        raise ValueError(f'beam must be "e+" or "e-", not {beam!r}.')
    return 1 if beam == "e+" else -1


def electroweak_parameters(theory: Theory) -> tuple[float, float, float]:
    return theory.sin2_theta, theory.mz, theory.alpha_em


def structure_weights(theory: Theory, beam: Beam, sqrt_s: float, x: Array, q2: Array) -> tuple[Array, Array]:
    """What multiplies the structure functions in the reduced cross section, and what turns that into pb / GeV².

    The first has the shape (3, 2, *points), for F2, FL, xF3 and for up-type, down-type; the second that of the points.
    """
    x, q2 = np.broadcast_arrays(x, q2)
    if x.size == 0:
        return np.empty((3, 2, *x.shape)), np.empty(x.shape)
    weights, to_differential = qcd_api.cross_section_weights(
        electroweak_parameters(theory), lepton_charge(beam), sqrt_s**2, x.ravel(), q2.ravel()
    )
    return weights.swapaxes(0, 1).reshape(3, 2, *x.shape), to_differential.reshape(x.shape)


def reduced_cross_section(
    theory: Theory, beam: Beam, sqrt_s: float, x: Array, q2: Array, f2: Array, fl: Array, xf3: Array
) -> Array:
    """The structure functions have the shape (2, ...), for up-type and down-type."""
    weights, _ = structure_weights(theory, beam, sqrt_s, x, q2)
    terms = [weights[kind, quark] * f[quark] for kind, f in enumerate((f2, fl, xf3)) for quark in (0, 1)]
    return sum(terms[1:], terms[0])


def differential_cross_section(
    theory: Theory, beam: Beam, sqrt_s: float, x: Array, q2: Array, f2: Array, fl: Array, xf3: Array
) -> Array:
    """d²σ / dx dQ² in pb / GeV²."""
    _, to_differential = structure_weights(theory, beam, sqrt_s, x, q2)
    return to_differential * reduced_cross_section(theory, beam, sqrt_s, x, q2, f2, fl, xf3)
