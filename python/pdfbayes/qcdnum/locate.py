"""Finding the user's copy of the library."""

import ctypes.util
import os
import shutil
import subprocess
from pathlib import Path

from pdfbayes.qcdnum.errors import unusable

FILE_NAMES = ("libQCDNUM.so", "libQCDNUM.dylib", "libQCDNUM.so.0")


def find_library(library: str | os.PathLike[str] | None = None) -> str:
    """What to load, from the first of: the argument, ``QCDNUM_LIBRARY``, ``qcdnum-config``, the system's search path.

    The first two name a file or its folder. If one is given and wrong, the search goes no further.
    """
    if library is not None:
        if not isinstance(library, str | os.PathLike):
            raise TypeError(f"library must be the path of libQCDNUM or of its folder, not {library!r}.")
        return _named(Path(library), "the argument library")
    if setting := os.environ.get("QCDNUM_LIBRARY"):
        return _named(Path(setting), "QCDNUM_LIBRARY")
    if found := _configured() or _on_search_path():
        return found
    raise unusable(
        "The QCDNUM library was not found: QCDNUM_LIBRARY is not set, no qcdnum-config leads to it,"
        " and it is not on the system's search path."
    )


def _named(path: Path, source: str) -> str:
    path = path.expanduser().absolute()
    if found := str(path) if path.is_file() else _in_folders(path, path / "lib"):
        return found
    raise unusable(f"The QCDNUM library was not found at {path}, where {source} points.")


def _in_folders(*folders: Path) -> str | None:
    candidates = (folder / name for folder in folders for name in FILE_NAMES)
    return next((str(path.absolute()) for path in candidates if path.is_file()), None)


def _configured() -> str | None:
    if (program := shutil.which("qcdnum-config")) is None:
        return None
    try:
        answer = subprocess.run([program, "--libdir"], capture_output=True, text=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise unusable(f"{program} --libdir failed: {error}") from error
    return _in_folders(Path(folder)) if (folder := answer.stdout.strip()) else None


def _on_search_path() -> str | None:
    # ctypes reads these variables only where a linker is installed.
    paths = (os.environ.get(name, "") for name in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"))
    folders = [Path(folder) for path in paths for folder in path.split(os.pathsep) if folder]
    return _in_folders(*folders) or ctypes.util.find_library("QCDNUM")
