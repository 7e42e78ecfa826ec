"""`pdfbayes fit` as a whole process, with its report."""

import os
import subprocess
import sysconfig
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import Probe


def fit_probe(data: str) -> Probe:
    """Wall time and peak memory with empty caches of PyTensor, Numba and matplotlib, and then with those filled."""

    def probe() -> dict[str, float]:
        with TemporaryDirectory() as folder:
            cold, cold_memory = _fit(data, Path(folder), "first")
            warm, warm_memory = _fit(data, Path(folder), "second")
        return {"cold": cold, "warm": warm, "memory": max(cold_memory, warm_memory)}

    return probe


def _fit(data: str, folder: Path, name: str) -> tuple[float, float]:
    """Seconds, and GB."""
    caches = {
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "MPLCONFIGDIR": str(folder / "matplotlib"),
    }
    command = [
        Path(sysconfig.get_path("scripts")) / "pdfbayes",
        "fit",
        "--data",
        data,
        "--seed",
        "1",
        "-o",
        folder / name,
    ]
    start = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | caches, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status or not (folder / name / "report.html").is_file():
        raise RuntimeError("pdfbayes fit failed.")
    return seconds, usage.ru_maxrss * (1 if os.uname().sysname == "Darwin" else 1024) / 1e9
