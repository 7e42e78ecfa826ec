"""The thirteen partons, and their order in every array of densities."""

import numbers
from collections.abc import Callable

from pdfbayes.qcd.checks import Array

#: PDG ids along the parton axis, from t̄ to t.
PIDS = (-6, -5, -4, -3, -2, -1, 21, 1, 2, 3, 4, 5, 6)
GLUON = 6
QUARK_NAMES = {1: "down", 2: "up", 3: "strange", 4: "charm", 5: "bottom", 6: "top"}

#: Maps x, of shape (n,), to the momentum densities xf at the input scale, of shape (..., 13, n).
type Densities = Callable[[Array], Array]


def parton_index(pid: int) -> int:
    """Where the parton with this PDG id lies on the parton axis. As in LHAPDF, 0 also means the gluon."""
    if isinstance(pid, bool) or not isinstance(pid, numbers.Integral) or not (pid == 21 or -6 <= pid <= 6):
        raise ValueError(f"pid must be a PDG id: 21 for the gluon, or -6 to 6 for a quark. Got {pid!r}.")
    return GLUON if pid == 21 else GLUON + int(pid)
