"""Make a wheel portable: bundle the Fortran runtime, and add the licences of all that is not ours.

Usage: repair_wheel.py WHEEL OUTPUT_FOLDER

The licence texts are those that came with the compiler and with NumPy, so they match what is bundled.
Where the system keeps none, LICENCE_TEXTS names a folder that holds them.
"""

import os
import subprocess
import sys
import tempfile
from importlib.metadata import files
from pathlib import Path

#: For each bundled library, its licences: a file name, and words that only the full text has.
GCC_LICENCES = {
    "GPL-3.0.txt": "GNU GENERAL PUBLIC LICENSE Version 3, 29 June 2007",
    "GCC-exception-3.1.txt": "GCC RUNTIME LIBRARY EXCEPTION Version 3.1, 31 March 2009",
}
LICENCES = {
    "libgfortran": GCC_LICENCES,
    "libgcc_s": GCC_LICENCES,
    "libquadmath": {"LGPL-2.1.txt": "GNU LESSER GENERAL PUBLIC LICENSE Version 2.1, February 1999"},
}
SYSTEM_TEXTS = ("common-licenses/*", "licenses/*gcc*/*", "licenses/libquadmath/*", "doc/gcc-*-base/copyright")


def licence_text(name: str, title: str) -> str:
    candidates = [path for pattern in SYSTEM_TEXTS for path in sorted(Path("/usr/share").glob(pattern))]
    if folder := os.environ.get("LICENCE_TEXTS"):
        candidates = [*Path(folder).iterdir(), *candidates]
    for path in filter(Path.is_file, candidates):
        text = path.read_text(encoding="utf-8", errors="replace")
        if title in " ".join(text.split()):
            return text
    sys.exit(f'The wheel must carry {name} ("{title}"). Put that text in a folder, and name it in LICENCE_TEXTS.')


def numpy_licence() -> str:
    """NumPy's own licence, without those of the libraries that its wheels bundle."""
    paths = [path for path in files("numpy") or [] if path.name == "LICENSE.txt" and "dist-info" in path.parts[0]]
    return min(paths, key=lambda path: len(path.parts)).read_text().split("\n----")[0]


def add_licences(unpacked: Path) -> None:
    texts = {"NumPy.txt": numpy_licence()}
    for library in [*unpacked.glob("pdfbayes.libs/*"), *unpacked.glob("pdfbayes/.dylibs/*")]:
        stem = library.name.split(".")[0].split("-")[0]
        if stem not in LICENCES:
            sys.exit(f"The wheel bundles {library.name}. Add its licence to NOTICE and to {Path(__file__).name}.")
        texts |= {name: licence_text(name, title) for name, title in LICENCES[stem].items()}
    (info,) = unpacked.glob("*.dist-info")
    for name, text in texts.items():
        (info / "licenses" / name).write_text(text, encoding="utf-8")
    fields = "".join(f"License-File: {name}\n" for name in texts)
    metadata = (info / "METADATA").read_text(encoding="utf-8")
    (info / "METADATA").write_text(metadata.replace("License-File:", fields + "License-File:", 1), encoding="utf-8")


def repair(wheel: Path, output: Path) -> None:
    bundle = ["delocate-wheel"] if sys.platform == "darwin" else ["auditwheel", "repair"]
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([*bundle, "-w", scratch, wheel], check=True)
        (bundled,) = Path(scratch).glob("*.whl")
        subprocess.run([sys.executable, "-m", "wheel", "unpack", "-d", scratch, bundled], check=True)
        (unpacked,) = filter(Path.is_dir, Path(scratch).iterdir())
        add_licences(unpacked)
        subprocess.run([sys.executable, "-m", "wheel", "pack", "-d", output, unpacked], check=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    repair(Path(sys.argv[1]), Path(sys.argv[2]))
