"""What the tests of the bindings share."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np

from pdfbayes.qcdnum import Session
from pdfbayes.qcdnum.routines.base import DECLARED

PARTON = dict(zip(range(-6, 7), np.eye(13), strict=True))
#: d_v, u_v, s_v, dbar, ubar, sbar
COMPOSITION = [*(PARTON[q] - PARTON[-q] for q in (1, 2, 3)), *(PARTON[-q] for q in (1, 2, 3))]


def example_input(j, x):
    """The input of QCDNUM's example job, in the order of COMPOSITION."""
    dbar = 0.1939875 * x**-0.1 * (1 - x) ** 6
    valence = [3.06432 * x**0.8 * (1 - x) ** 4, 5.1072 * x**0.8 * (1 - x) ** 3, 0.0]
    return [1.7 * x**-0.1 * (1 - x) ** 5, *valence, dbar, (1 - x) * dbar, 0.2 * (2 - x) * dbar][j]


class Recorder(Session):
    """A session that notes which of its routines are used."""

    def __init__(self):
        super().__init__()
        self.called = set()

    def __getattribute__(self, name):
        if name in DECLARED:
            self.called.add(name)
        return super().__getattribute__(name)

    def small_grid(self):
        """60 points in x from 1e-3, and 21 in Q² at 2 * 2^(i / 2)."""
        self.qcinit()
        self.setval("epsg", 1e-4)
        self.gxmake([1e-3, 0.3], [1, 3], 60, 3)
        self.gqmake([2.0, 2048.0], [1, 1], 21)

    def evolve_example(self, itype=1):
        return self.evolfg(itype, example_input, COMPOSITION, 1)


def covers(names):
    """Mark a test as the one that checks these routines."""

    def mark(test):
        test.covered = names.split()
        return test

    return mark


def compile_library(source, folder):
    library = folder / "libQCDNUM.so"
    subprocess.run(["gfortran", "-shared", "-fPIC", source, "-o", library], check=True, cwd=folder)
    return library


def is_running(pid):
    """A zombie that waits for init has ended."""
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except ProcessLookupError:
        return False
    except FileNotFoundError:
        return not Path("/proc").is_dir()


def eventually(condition):
    """Whether the condition comes true, given more time than any machine needs."""
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()
