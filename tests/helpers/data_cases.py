"""Small data sets for the tests of pdfbayes.data."""

import shutil
from pathlib import Path

import numpy as np

import pdfbayes as pb

FORMAT1 = Path(__file__).parents[1] / "data" / "format1"


def toy_counts(**changes):
    """The count sample of the folder format1, typed again."""
    up = [[0.48, 0.26, 0, 0.01], [0, 0.18, 0.625, 0.004], [0.02, 0.01, 0.01, 0.68]]
    down = [[0.52, 0.24, 0, 0.01], [0, 0.22, 0.625, 0], [0.02, 0.01, 0.01, 0.72]]
    arguments = {
        "name": "run 1",
        "beam": "e+",
        "sqrt_s": 318,
        "luminosity": 141.5,
        "luminosity_uncertainty": 0.02,
        "born_bins": [[0.05, 0.1, 500, 1500], [0.1, 0.3, 500, 1500], [0.3, 1, 500, 1500], [0.05, 1, 1500, 12000]],
        "radiative_factors": [1.025, 1, 0.95, 0.975],
        "bins": [[0.06, 0.2, 600, 1500], [0.2, 1, 600, 1500], [0.06, 1, 1500, 10000]],
        "counts": [1234, 12, 0],
        "response": [[0.5, 0.25, 0, 0.01], [0, 0.2, 0.625, 0.002], [0.02, 0.01, 0.01, 0.7]],
        "systematics": {
            "scale": [[-0.01, 0.005, 0, 0], [0, -0.002, 0.001, 0], [0.001, 0, 0, -0.004]],
            "width": (up, down),
        },
    }
    return pb.CountSample(**arguments | changes)


def toy_points(**changes):
    """The cross-section sample of the folder format1, typed again."""
    arguments = {
        "name": "points",
        "beam": "e-",
        "sqrt_s": 300,
        "x": [0.02, 0.13, 0.4],
        "q2": [200, 1200, 15000],
        "values": [0.95, 0.45, 0.2],
        "errors": [0.02, 0.015, 0.05],
        "additive": {"background": [0.001, -0.002, 0]},
        "multiplicative": {"Norm": np.full(3, 0.015)},
    }
    return pb.CrossSectionSample(**arguments | changes)


def toy_folder(parent):
    """A copy of format1 to spoil."""
    return Path(shutil.copytree(FORMAT1, parent / "toy"))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
