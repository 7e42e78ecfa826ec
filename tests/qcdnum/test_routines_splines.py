"""SPLINT's routines. A cubic spline reproduces a quadratic in ln x and ln Q², so closed forms check it."""

import logging
import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import dblquad, quad

from helpers.qcdnum_cases import PARTON, covers
from pdfbayes.qcdnum import QcdnumError

UP = PARTON[2] + PARTON[-2]


def f(x, q2):
    return math.log(x) ** 2 * math.log(q2) + math.log(q2) ** 2


def start(session):
    """Start SPLINT on the small grid, and return f as a function of grid indices."""
    if session.getint("vers") == 0:
        session.small_grid()
    session.ssp_spinit(3)
    return lambda ix, iq, first: f(session.xfrmix(ix), session.qfrmiq(iq))


@covers("isp_spvers ssp_spinit ssp_uwrite dsp_uread")
def test_the_users_store_has_the_size_asked_for(fresh):
    assert fresh.isp_spvers() >= 20220308
    start(fresh)
    fresh.ssp_uwrite(3, 1.5)
    assert fresh.dsp_uread(3) == 1.5
    with pytest.raises(QcdnumError, match="SPLINT::DSP_UREAD: index I out of range"):
        fresh.dsp_uread(4)


@covers("isp_sxmake isp_sqmake ssp_sxfill ssp_sqfill dsp_funs1 dsp_ints1 ssp_extrapu isp_splinetype")
def test_one_dimensional_splines(fresh):
    fun = start(fresh)
    in_x, in_q = fresh.isp_sxmake(5), fresh.isp_sqmake(4)
    fresh.ssp_sxfill(in_x, fun, 5)
    fresh.ssp_sqfill(in_q, fun, 1)
    assert [fresh.isp_splinetype(ia) for ia in (in_x, in_q, in_x + 1)] == [-1, 1, 0]
    assert (fresh.dsp_funs1(in_x, 0.07), fresh.dsp_funs1(in_q, 77)) == approx((f(0.07, 8), f(1e-3, 77)))
    assert fresh.dsp_ints1(in_x, 0.01, 0.8) == approx(quad(f, 0.01, 0.8, args=(8,))[0])
    assert (fresh.dsp_funs1(in_x, 1e-4, -1), fresh.dsp_funs1(in_x, 1e-4, 0)) == approx((f(1e-4, 8), 0))
    fresh.ssp_extrapu(in_x, 0)
    assert fresh.dsp_funs1(in_x, 1e-4, -1) == approx(f(1e-3, 8))


@covers("isp_s2make ssp_s2fill dsp_funs2 dsp_ints2 dsp_rscut dsp_rsmax")
def test_two_dimensional_splines(fresh):
    fun = start(fresh)
    ia = fresh.isp_s2make(3, 2)
    fresh.ssp_s2fill(ia, fun, 0.0)
    assert fresh.dsp_funs2(ia, 0.07, 77) == fresh.dsp_funs2(ia, 0.07, 77, -1) == approx(f(0.07, 77))
    cut = dblquad(lambda q2, x: f(x, q2), 0.1, 0.5, 50, lambda x: 900 * x)[0]
    assert fresh.dsp_ints2(ia, 0.1, 0.5, 50, 1000, 30.0, 5) == approx(cut)
    with pytest.raises(ValueError, match="cannot extrapolate in two dimensions"):
        fresh.dsp_funs2(ia, 0.07, 5000, -1)
    fresh.ssp_s2fill(ia, fun, 100.0)
    x, q2 = fresh.ssp_unodes(ia), fresh.ssp_vnodes(ia)
    crossed = (q2[:-1] < 1e4 * x[1:, None]) & (q2[1:] > 1e4 * x[:-1, None])
    corner = np.sqrt(q2[1:] / x[:-1, None])[crossed].max()
    assert (fresh.dsp_rscut(ia), fresh.dsp_rsmax(ia, 100)) == (100, math.ceil(corner))


@covers("isp_sxuser isp_squser isp_s2user ssp_unodes ssp_vnodes ssp_splims ssp_nprint ssp_mprint")
def test_the_users_nodes_are_rounded_down_to_the_grid(fresh, caplog):
    start(fresh)
    x = fresh.gxcopy()[[3, 20, 40]]
    both = fresh.isp_s2user([*x[::-1] * 1.001, 1e-9], [5, 70, 2048, 4.5])
    assert fresh.ssp_unodes(both) == approx(x)
    assert fresh.ssp_vnodes(both) == approx([4, 64, 2048])
    assert fresh.ssp_splims(both) == approx((3, x[0], x[2], 3, 4, 2048, 9))
    assert fresh.ssp_unodes(fresh.isp_sxuser(x)) == approx(x)
    in_q = fresh.isp_squser([5, 70])
    assert (fresh.ssp_unodes(in_q), fresh.ssp_vnodes(in_q).size) == (approx([4, 64]), 0)
    with pytest.raises(ValueError, match="two or more nodes that fall on different points"):
        fresh.isp_squser([4.1, 4.2, 1e9])
    with caplog.at_level(logging.INFO, "pdfbayes.qcdnum"):
        fresh.ssp_nprint(both)
        assert "0.64000E+02" in caplog.text
        caplog.clear()
        fresh.ssp_mprint()
        assert str(fresh.isp_spsize(both)) in caplog.text


@covers("ssp_sxf123 ssp_sqf123 ssp_s2f123")
def test_structure_function_splines_pass_through_the_structure_function(q):
    start(q)
    q.evolve_example()
    in_x, in_q, both = q.isp_sxmake(1), q.isp_sqmake(1), q.isp_s2make(1, 1)
    q.ssp_sxf123(in_x, 1, UP, 1, 11)
    q.ssp_sqf123(in_q, 1, UP, 1, 30)
    q.ssp_s2f123(both, 1, UP, 1, 0.0)
    x = q.xfrmix(30)
    values = [q.dsp_funs1(in_x, x), q.dsp_funs1(in_q, 64), q.dsp_funs2(both, x, 64)]
    assert values == approx([q.zmstfij(1, UP, 30, 11)] * 3)


@covers("ssp_spdump isp_spread ssp_spsetval dsp_spgetval isp_spsize ssp_erase ssp_extrapv")
def test_a_spline_survives_in_a_file(fresh, tmp_path):
    fun = start(fresh)
    empty = fresh.isp_spsize(1)
    ia = fresh.isp_s2make(5, 4)
    assert fresh.isp_spsize(1) == empty + fresh.isp_spsize(ia) < fresh.isp_spsize(0)
    fresh.ssp_s2fill(ia, fun, 0.0)
    fresh.ssp_spsetval(ia, 100, 2.5)
    fresh.ssp_spdump(ia, tmp_path / "cubic")
    fresh.ssp_extrapv(ia, 1)
    fresh.ssp_spdump(ia, tmp_path / "linear")
    before, after = ((tmp_path / name).read_bytes() for name in ("cubic", "linear"))
    three, one = np.float64(3).tobytes(), np.float64(1).tobytes()
    assert after == before.replace(three + three, three + one, 1) != before
    fresh.ssp_erase(0)
    assert fresh.isp_spsize(1) == empty
    again = fresh.isp_spread(tmp_path / "cubic")
    assert (fresh.dsp_funs2(again, 0.07, 77), fresh.dsp_spgetval(again, 100)) == approx((f(0.07, 77), 2.5))


def test_a_spline_is_not_read_with_the_shape_of_an_erased_one(fresh):
    fun = start(fresh)
    for steps in [(10, 5), (4, 3), (7, 2), (10, 5)]:
        ia = fresh.isp_s2make(*steps)
        fresh.ssp_s2fill(ia, fun, 0.0)
        assert fresh.dsp_funs2(ia, 0.07, 77) == approx(f(0.07, 77))
        fresh.ssp_erase(0)
