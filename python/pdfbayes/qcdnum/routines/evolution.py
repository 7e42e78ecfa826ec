"""Evolution, and importing densities: sections 5.8 and 5.9 of QCDNUM's manual."""

import numpy as np

from pdfbayes.qcdnum.arguments import Composition, ImportFunction, InputFunction, Integers, Positive
from pdfbayes.qcdnum.routines.base import INT, REAL, Routines, routine


class Evolution(Routines):
    @routine
    def asfunc(self, r2: Positive) -> tuple[float, int, int]:
        """(alpha_s, nf, ierr) at the renormalisation scale ``r2`` in GeV². ``ierr`` is 1 too near the Landau pole."""
        return self._call("asfunc", r2, INT, INT, returns=float)

    @routine
    def altabn(self, iset: int, iq: int, n: int) -> tuple[float, int]:
        """(value, ierr): (alpha_s / 2π)^|n| of set ``iset`` at grid point ``iq``, expanded about μ_F.

        ``n`` > 0 truncates as for splitting functions, and ``n`` <= 0 as for coefficient functions. ``-iq`` takes a
        threshold from below. ``ierr`` is 1 too near the Landau pole, and 2 off the grid.
        """
        return self._call("altabn", iset, iq, n, INT, returns=float)

    @routine
    def evolfg(self, itype: int, func: InputFunction, composition: Composition, iq0: int) -> float:
        """Evolve the gluon and all quarks from grid point ``iq0``, and return a measure of spline oscillation.

        ``itype`` is unpolarised (1), polarised (2) or time-like (3), and is also the set that is filled;
        ``10 * iset + itype`` fills set ``iset``. ``func(j, x)`` gives xf of the gluon for j = 0, and for j = 1 to 2 nf
        that of the quarks combined with the weights ``composition[j - 1]``, from t̄ to t. Rows that are left out are
        zero, and Fortran's layout (13, 12) is taken too. From a threshold, ``-iq0`` starts with the flavours below it.
        """
        return self._call("evolfg", itype, func, composition, iq0, REAL)

    @routine
    def evolve(self, func: InputFunction, composition: Composition, iq0: int) -> float:
        """The evolution of older releases. QCDNUM 18 keeps the name only to stop and point to ``evolfg``."""
        return self._call("evolve", func, composition, iq0, REAL)

    @routine
    def evsgns(self, itype: int, func: InputFunction, isns: Integers, iq0: int) -> float:
        """Evolve any singlet and non-singlet densities with fixed flavours. Otherwise as ``evolfg``.

        ``func(j, x)`` evolves as ``isns[j - 1]`` says: 1 is the singlet, which must come first and brings the gluon as
        j = 0; -1 is the valence, and ±2 a non-singlet of q ± q̄. Read the result with ``bvalxq``.
        """
        return self._call("evsgns", itype, func, isns, np.size(isns), iq0, REAL)

    @routine
    def pdfcpy(self, iset1: int, iset2: int) -> None:
        """Copy set ``iset1`` to set ``iset2``."""
        self._call("pdfcpy", iset1, iset2)

    @routine
    def extpdf(self, fun: ImportFunction, iset: int, n: int, offset: float) -> float:
        """Fill set ``iset`` from ``fun(ipdf, x, qmu2, first)``, and return a measure of spline oscillation.

        ``ipdf`` runs from -6 to 6 + ``n``, for ``n`` densities beyond the partons. ``first`` marks the first call.
        Thresholds are sampled at μ² (1 ± ``offset``).
        """
        return self._call("extpdf", fun, iset, n, offset, REAL)

    @routine
    def usrpdf(self, fun: ImportFunction, iset: int, n: int, offset: float) -> float:
        """As ``extpdf``, for any densities ``ipdf`` = 0 to ``n``. They are stored as given; ``bvalxq`` reads them."""
        return self._call("usrpdf", fun, iset, n, offset, REAL)

    @routine
    def nptabs(self, iset: int) -> int:
        """The number of densities in a set; 0 if it does not exist."""
        return self._call("nptabs", iset, returns=int)

    @routine
    def ievtyp(self, iset: int) -> int:
        """The type of a set: absent (0), unpolarised (1), polarised (2), time-like (3), imported (4), user's (5)."""
        return self._call("ievtyp", iset, returns=int)
