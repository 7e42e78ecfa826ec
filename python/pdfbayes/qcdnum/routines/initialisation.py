"""Initialisation and data cards: sections 5.4 and 6 of QCDNUM's manual."""

from pdfbayes.qcdnum.arguments import CardFunction, File
from pdfbayes.qcdnum.routines.base import INT, REAL, Routines, routine


class Initialisation(Routines):
    @routine
    def qcinit(self, lun: int = 6, filename: File = "") -> None:
        """Start QCDNUM, or start it afresh. Call this first.

        Messages go to Fortran unit ``lun``: 6 is standard output, -6 the same without the banner, and any other
        writes to ``filename``.
        """
        self._call("qcinit", lun, filename)
        self._messages_go_to(lun, filename)

    @routine
    def setlun(self, lun: int, filename: File = "") -> None:
        """Send further messages to unit ``lun``: standard output for 6, otherwise ``filename``."""
        self._call("setlun", lun, filename)
        self._messages_go_to(lun, filename)

    @routine
    def nxtlun(self, lmin: int) -> int:
        """The first Fortran unit that is free, from ``lmin`` and from 10 up; 0 if there is none."""
        return self._call("nxtlun", lmin, returns=int)

    @routine
    def setval(self, param: str, val: float) -> None:
        """Set a real option.

        "null" is the value given for a point off the grid; "epsi" the tolerance of comparisons; "epsg" the accuracy of
        the weights' integrals; "elim" the largest spline oscillation (negative for no check); "alim" the largest
        alpha_s; "qmin" and "qmax" the bounds in GeV² on any μ² grid.
        """
        self._call("setval", param, val)

    @routine
    def getval(self, param: str) -> float:
        """A real option of ``setval``."""
        return self._call("getval", param, REAL)

    @routine
    def setint(self, param: str, ival: int) -> None:
        """Set an integer option.

        "iter" counts the iterations of downward evolution; "tlmc" switches time-like matching; "nopt" has a digit for
        the toolbox's number of terms at each order; "edbg" is the level of the evolution's debugging output.
        """
        self._call("setint", param, ival)

    @routine
    def getint(self, param: str) -> int:
        """An option of ``setint``, or "vers" (0 before ``qcinit``), "lunq", "mset", or a size such as "mxx0"."""
        return self._call("getint", param, INT)

    @routine
    def qstore(self, action: str, i: int, val: float = 0.0) -> float | None:
        """Use the store of 500 numbers: "write" ``val`` to word ``i``, "read" and return it, "lock" or "unlock"."""
        return self._call("qstore", action, i, REAL if action[0] in "rR" else val)

    @routine
    def qcards(self, mycards: CardFunction, filename: File, iprint: int = 0) -> None:
        """Carry out the data cards in a file.

        ``mycards(key, pars, fmt)`` gets each card that ``qcbook`` added: its key, the text of its parameters and their
        Fortran format. It returns 0 or None when done, 1 for unreadable parameters, 2 for a failure, or 3 for an
        unknown key. Pass None if there are no such cards. ``iprint`` = 1 also lists the cards, and -1 only lists them;
        ±2 adds the formats.
        """
        self._call("qcards", mycards, filename, iprint)

    @routine
    def qcbook(self, action: str, key: str = "") -> None:
        """Change the keys that ``qcards`` knows: "add" or "delete" one of up to 7 characters, or "list" them all."""
        self._call("qcbook", action, key)
