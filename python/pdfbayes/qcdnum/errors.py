"""What goes wrong with the original library."""


class QcdnumError(RuntimeError):
    """The original library stopped, crashed or cannot be used. The text carries its own message, where it gave one."""


class LibraryError(QcdnumError, OSError):
    """The library is missing, cannot be loaded or is too old."""


def unusable(problem: str) -> LibraryError:
    """An error that states the problem, and both ways out of it."""
    return LibraryError(
        f"{problem} Install QCDNUM 18-00/00 or later and set QCDNUM_LIBRARY to its shared library,"
        ' or use the built-in engine (engine="builtin"), which needs no other program.'
    )
