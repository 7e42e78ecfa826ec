"""The paper's chain, written by hand on a session with Python callbacks, against PartonDensity.jl's own counts."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import pdfbayes as pb
from helpers.qcdnum_cases import PARTON
from pdfbayes.qcdnum import Session

SIN2, MZ, ALPHA, HBARC2 = 0.23127, 91.1876, 7.29735257e-3, 0.3894e9
QUARKS = {"up": (2, 4), "down": (1, 3, 5)}
PIDS = [21, *(sign * quark for quark in range(1, 6) for sign in (1, -1))]


def couplings(quarks, q2):
    """A_q and B_q."""
    e, a = (2 / 3, 0.5) if quarks == "up" else (-1 / 3, -0.5)
    v, ve, ae = a - 2 * e * SIN2, -0.5 + 2 * SIN2, -0.5
    k = q2 / ((q2 + MZ**2) * 4 * SIN2 * (1 - SIN2))
    return (
        e**2 - 2 * k * e * v * ve + k**2 * (ve**2 + ae**2) * (v**2 + a**2),
        -2 * k * e * a * ae + 4 * k**2 * v * a * ve * ae,
    )


def structure_splines(s):
    splines = {}
    for quarks, ids in QUARKS.items():
        for istf, sign in ((1, 1), (2, 1), (3, -1)):
            splines[quarks, istf] = s.isp_s2make(5, 10)
            s.ssp_s2f123(splines[quarks, istf], 1, sum(PARTON[i] + sign * PARTON[-i] for i in ids), istf, 0.0)
    return splines


def counts(s, splines, sample):
    def cross_section(ix, iq, first):
        x, q2 = s.xfrmix(ix), s.qfrmiq(iq)
        y, charge, total = q2 / (x * sample.sqrt_s**2), 1 if sample.beam == "e+" else -1, 0.0
        for quarks in QUARKS:
            a, b = couplings(quarks, q2)
            fl, f2, xf3 = (s.dsp_funs2(splines[quarks, istf], x, q2) for istf in (1, 2, 3))
            total += a * ((1 + (1 - y) ** 2) * f2 - y**2 * fl) - charge * b * (1 - (1 - y) ** 2) * xf3
        return HBARC2 * 2 * math.pi * ALPHA**2 / (x * q2**2) * total

    spline = s.isp_s2make(1, 2)
    s.ssp_s2fill(spline, cross_section, 370.0)
    born = np.array([s.dsp_ints2(spline, *edges, sample.sqrt_s, 4) for edges in sample.born_bins])
    return sample.luminosity * sample.response @ (born / sample.radiative_factors)


@pytest.mark.parametrize("isolated", [True, False])
def test_the_bindings_give_the_regression_counts(original, shared, zeus, isolated):
    cases = json.loads((Path(__file__).parents[1] / "reference/forward.json").read_text())
    pdf = pb.BetaPDF(**next(case["pdf"] for case in cases if case["name"] == "partondensity_test"))
    expected = np.genfromtxt(shared / "partondensity/counts_pred_ref.csv", delimiter=",", names=True)
    with Session(isolated=isolated) as s:
        s.qcinit(-6)
        s.setord(2)
        s.setalf(0.118, 100.0)
        s.gxmake([1e-3], [1], 100, 3)
        s.gqmake([100.0, 3e4], [1, 1], 50)
        s.setcbt(5, 0, 0, 0)
        s.fillwt(1)
        s.zmfillw()
        s.ssp_spinit(0)
        s.evolfg(1, lambda j, x: pdf(PIDS[j], x), [PARTON[pid] for pid in PIDS[1:]], 1)
        splines = structure_splines(s)
        for sample, column in zip(zeus.samples, ("counts_pred_ep_dir", "counts_pred_em_dir"), strict=True):
            np.testing.assert_allclose(counts(s, splines, sample), expected[column], rtol=1e-9)
