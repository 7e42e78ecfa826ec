"""The original's routines for evolution, interpolation and structure functions."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.integrate import quad

from helpers.qcdnum_cases import COMPOSITION, PARTON, covers, example_input
from pdfbayes.qcdnum import QcdnumError

UP, U_VALENCE = PARTON[2] + PARTON[-2], PARTON[2] - PARTON[-2]


def lo_coupling(q2):
    return 0.3 / (1 + 0.3 * 9 / (4 * math.pi) * math.log(q2 / 2))


def momentum(xf):
    return quad(xf, 1e-3, 1, epsrel=1e-5, limit=200)[0]


@covers("asfunc altabn")
def test_the_coupling_has_its_closed_form_at_leading_order(q):
    q.setord(1)
    assert q.asfunc(64) == approx((lo_coupling(64), 3, 0))
    assert q.altabn(0, 11, 1) == approx((lo_coupling(64) / (2 * math.pi), 0))
    assert q.altabn(0, 99, 1) == (0, 2)


@covers("evolfg evsgns bvalxq nptabs ievtyp pdfcpy")
def test_the_valence_momentum_falls_with_its_anomalous_dimension(q):
    q.setord(1)
    assert 0 < q.evolve_example() < 0.5
    q.evsgns(51, lambda j, x: example_input(j, x), [-1, -2], 1)
    q.pdfcpy(1, 7)
    assert [(q.nptabs(i), q.ievtyp(i)) for i in (1, 5, 7, 8)] == [(13, 1), (3, 5), (13, 1), (0, 0)]
    expected = momentum(lambda x: example_input(2, x)) * (lo_coupling(64) / 0.3) ** (32 / 81)
    grid = np.linspace(1e-3, 1, 400)
    for xf in (lambda x: q.sumfxq(7, U_VALENCE, 1, x, 64), lambda x: q.bvalxq(5, 2, x, 64)):
        assert np.trapezoid([xf(x) for x in grid], grid) == approx(expected, rel=2e-3)


@covers("evolve")
def test_the_old_evolution_routine_points_to_the_new_one(q):
    with pytest.raises(QcdnumError, match="use EvolFG instead"):
        q.evolve(example_input, COMPOSITION, 1)


@covers("extpdf usrpdf bvalij fvalij allfij sumfij")
def test_imported_densities_read_back_at_grid_points(q):
    firsts = []

    def fun(ipdf, x, qmu2, first):
        firsts.append(first)
        return (ipdf + 10) / 100 * x * (1 - x) ** 3 * math.log(qmu2) if abs(ipdf) <= 3 or ipdf == 7 else 0.0

    q.extpdf(fun, 5, 1, 0.0)
    assert (firsts[0], sum(firsts)) == (True, 1)
    q.usrpdf(fun, 6, 2, 0.0)
    expected = np.array([fun(ipdf, q.xfrmix(30), 8.0, False) for ipdf in range(-6, 8)])
    assert q.allfij(5, 30, 5, 1) == approx(expected)
    assert (q.fvalij(5, -2, 30, 5), q.bvalij(6, 2, 30, 5)) == approx((expected[4], expected[8]))
    assert q.sumfij(5, U_VALENCE, 1, 30, 5) == approx(expected[8] - expected[4])


@covers("fvalxq allfxq sumfxq fflist fftabl ftable")
def test_all_ways_to_interpolate_agree(q):
    q.evolve_example()
    assert q.fvalxq(1, -2, 0.05, 2.0) == approx(example_input(5, 0.05), rel=1e-3)
    x, scales = [0.01, 0.1, 0.5], [5.0, 500.0]
    table = np.array([[q.allfxq(1, a, b) @ UP for b in scales] for a in x])
    assert q.sumfxq(1, UP, 1, 0.1, 500) == approx(table[1, 1])
    assert q.fflist(1, UP, 1, x[1:], scales) == approx([table[1, 0], table[2, 1]])
    assert q.fftabl(1, UP, 1, x, scales) == approx(table)
    assert q.ftable(1, UP, 1, x, scales) == approx(table)
    assert q.fflist(1, UP, 1, np.full(12_000, 0.1), np.full(12_000, 5.0)) == approx(table[1, 0])
    assert q.fvalxq(1, 0, 1e-9, 5, 0) == q.getval("null")


def test_a_wild_set_is_checked_even_when_the_user_asks_for_no_check(q):
    with pytest.raises(QcdnumError, match="ISET = 99999999 not in range"):
        q.bvalij(99_999_999, 0, 1, 1, -1)


@covers("fsplne")
def test_the_spline_follows_the_input_between_grid_points(q):
    q.evolve_example()
    x = q.gxcopy()
    middles = np.sqrt(x[1:] * x[:-1])
    for point in (x[0], *middles[[0, 20, 40]], x[30], 0.5):
        assert q.fsplne(1, 0, point, 1) == approx(example_input(0, point), rel=1e-3)
    assert q.fsplne(1, 0, 1.0, 1) == approx(0)


@covers("splchk")
def test_the_spline_check_measures_the_bend_between_grid_points(fresh):
    fresh.qcinit()
    fresh.gxmake([1e-2], [1], 20, 3)
    fresh.gqmake([2, 100], [1, 1], 12)
    fresh.fillwt(1)
    fresh.setcbt(3, 0, 0, 0)
    fresh.evolve_example()
    x = np.array([*fresh.gxcopy(), 1.0])
    gluon, splined = example_input(0, x), [fresh.fsplne(1, 0, point, 1) for point in np.sqrt(x[1:] * x[:-1])]
    assert fresh.splchk(1, 0, 1) == approx(np.abs(splined - (gluon[1:] + gluon[:-1]) / 2).max())


@covers("ffplot fiplot")
def test_plot_files_hold_the_functions(fresh, tmp_path):
    fresh.qcinit()
    fresh.ffplot(tmp_path / "a", lambda i, z, first: z ** (i + 1), 2, 1, 100, -3, "powers")
    fresh.fiplot(tmp_path / "b", lambda i, z, first: z + first, 1, [1, 5])
    assert (tmp_path / "a").read_text().split()[:2] == ["#", "powers"]
    assert np.loadtxt(tmp_path / "a") == approx(np.array([[1, 1, 1], [10, 1e2, 1e3], [100, 1e4, 1e6]]))
    assert np.loadtxt(tmp_path / "b").tolist() == [[1, 2], [5, 5]]


@covers("zmstfun zmstfij zmslowf zswitch")
def test_f2_is_the_quark_density_at_leading_order(q):
    q.evolve_example()
    x = q.xfrmix(30)
    nlo = q.zmstfun(2, UP, [0.01, x], [5, 64])[1]
    assert q.zmstfij(2, UP, 30, 11) == approx(nlo)
    lo_term, nlo_term = (q.zmslowf(2, UP, x, 64, term)[0] for term in (101, 102))
    assert (lo_term, lo_term + nlo_term) == approx((q.sumfxq(1, UP, 1, x, 64), nlo))
    q.setord(1)
    q.evolve_example(51)
    q.zswitch(5)
    assert q.zmstfun(2, UP, x, 64) == approx([q.sumfxq(5, UP, 1, x, 64)])
    assert q.zmstfun(1, UP, x, 64) == [0]


@covers("zmdefq2 zmabval zmqfrmu zmufrmq")
def test_the_massless_scale_relation_reads_back(q):
    q.zmdefq2(2.0, 3.0)
    assert (q.zmabval(), q.zmqfrmu(10), q.zmufrmq(23)) == ((2, 3), 23, 10)


def charm_fl_by_quadrature(gluon, x, q2, mass, alpha_s):
    """Photon-gluon fusion at leading order: Glück, Reya and Stratmann, Nucl. Phys. B422 (1994) 37."""
    ratio = mass**2 / q2

    def integrand(z):
        v = math.sqrt(max(1 - 4 * ratio * z / (1 - z), 0))
        return (2 * v * z * (1 - z) - 4 * ratio * z**2 * math.log((1 + v) / (1 - v))) * gluon(x / z)

    return 4 / 9 * alpha_s / math.pi * quad(integrand, x, 1 / (1 + 4 * ratio))[0]


@covers("ihqvers hqwords hqfillw hqparms hqqfrmu hqmufrq hqdumpw hqreadw hswitch hqstfun")
def test_charm_comes_from_photon_gluon_fusion(q, tmp_path):
    assert q.ihqvers() >= 20210804
    assert q.hqreadw(20, tmp_path / "absent")[1] == 1
    words = q.hqfillw(1, [1.5, 0, 0], 2.0, 6.0)
    assert 0 < words == q.hqwords()[1] < q.hqwords()[0]
    assert (q.hqqfrmu(2), q.hqmufrq(10)) == (10, 2)
    q.setord(1)
    q.evolve_example()
    q.evolfg(51, lambda j, x: 2 * example_input(j, x), COMPOSITION, 1)
    expected = charm_fl_by_quadrature(lambda x: example_input(0, x), 0.01, 10.0, 1.5, 0.3)
    assert q.hqstfun(1, 1, UP, 0.01, 10.0) == approx([expected], rel=5e-3)
    q.hswitch(5)
    assert q.hqstfun(1, 1, UP, 0.01, 10.0) == approx([2 * expected], rel=5e-3)
    q.hqdumpw(20, tmp_path / "charm")
    with type(q)() as other:
        other.small_grid()
        assert other.hqreadw(20, tmp_path / "charm") == (words, 0)
        masses, a, b = other.hqparms()
    assert (masses.tolist(), a, b) == ([1.5, 0, 0], 2, 6) == (q.hqparms()[0].tolist(), *q.hqparms()[1:])
