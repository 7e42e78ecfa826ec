"""Input densities: from what users pass to what engines take."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.partons import GLUON, PIDS, QUARK_NAMES, Densities
from pdfbayes.qcd.theory import Theory, active_flavours

#: An inactive quark below this fraction of the largest density is rounding, or what a downward evolution left. It is
#: carried along, frozen.
NEGLIGIBLE = 1e-6


def as_densities(pdf: Any, theory: Theory) -> Densities:
    """Take a function ``f(pid, x)``, or an object with LHAPDF's ``xfxQ2(pid, x, q2)``. Neither need accept arrays."""
    if hasattr(pdf, "xfxQ2"):
        return partial(_all_partons, partial(_at_scale, pdf, theory.q2_input))
    if isinstance(pdf, type) or not callable(pdf):
        raise TypeError(
            "pdf must be a parametrisation with its parameters set, a function f(pid, x), or an object with xfxQ2, "
            f"not {pdf!r:.60}."
        )
    return partial(_all_partons, pdf)


def check_scheme(xf: Array, theory: Theory) -> None:
    """Refuse densities, of shape (..., 13, n), that hold a quark which is not active at the input scale."""
    flavours = active_flavours(theory, theory.q2_input)
    largest = np.abs(xf).max(axis=-1)
    present = (largest > NEGLIGIBLE * largest.max(axis=-1, keepdims=True)).reshape(-1, len(PIDS)).any(axis=0)
    for quark in range(flavours + 1, 7):
        if present[GLUON + quark] or present[GLUON - quark]:
            reason = (
                f"the input scale, Q² = {theory.q2_input:g} GeV², is below its threshold at "
                f"{theory.masses[quark - 4] ** 2:g} GeV². Set it to zero, or raise q2_input"
                if theory.flavours == "variable"
                else f"the theory has only {flavours} flavours. Set it to zero, or use more flavours"
            )
            raise ValueError(f"The input has a {QUARK_NAMES[quark]} density, but {reason}.")


def _at_scale(pdf: Any, q2: float, pid: int, x: Any) -> Any:
    return pdf.xfxQ2(pid, x, q2)


def _all_partons(function: Callable[[int, Any], Any], x: Array) -> Array:
    xf = np.empty((len(PIDS), len(x)))
    with np.errstate(all="ignore"):  # What comes of it is reported below, with its parton and x.
        for row, pid in zip(xf, PIDS, strict=True):
            row[:] = _one_parton(function, pid, x)
    if not np.isfinite(xf).all():
        parton, place = np.argwhere(~np.isfinite(xf))[0]
        value = "NaN" if np.isnan(xf[parton, place]) else "an infinite value"
        raise ValueError(f"pdf gives {value} for pid {PIDS[parton]} at x = {x[place]:.6g}. Densities must be finite.")
    return xf


def _one_parton(function: Callable[[int, Any], Any], pid: int, x: Array) -> Array:
    try:
        values = np.asarray(function(pid, x.copy()))
    except (TypeError, ValueError, RuntimeError):
        # The function takes no arrays. Any other fault shows again, point by point.
        values = np.asarray([function(pid, point) for point in x.tolist()])
    if values.dtype.kind not in "iuf":
        raise TypeError(f"pdf must give real numbers, but for pid {pid} it gives {values.flat[0]!r}.")
    if values.size not in (1, len(x)):
        raise ValueError(
            f"pdf must give one number for each x, but for {len(x)} values of x it gives the shape {values.shape}. "
            "Pass one set of parameters, not a batch."
        )
    return values.ravel()
