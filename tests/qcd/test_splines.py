"""Spline values against SciPy's B-splines, and their integrals against quadrature and closed forms."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, localcontext
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cubature, dblquad, quad
from scipy.interpolate import make_interp_spline

from pdfbayes import Spline1D, Spline2D

SQRT_S = 318.0
GRIDS = {
    "fine": (np.geomspace(1e-3, 1, 22), np.geomspace(100, 1e5, 12)),
    "uneven": (np.array([1e-4, 2e-3, 3e-3, 0.05, 0.3, 0.35, 0.9, 1]), np.array([2, 50, 80, 3e3, 4e4, 2e5])),
    "wide cells": (np.geomspace(1e-7, 1, 4), np.geomspace(1e-2, 1e8, 4)),
    "one cell": (np.array([1e-7, 1]), np.array([1e-2, 1e8])),
}


def smooth(x, q2):
    return x**-0.3 * (1.2 - x) ** 3 * (2 + np.sin(np.log(q2) + 3 * x)) / np.sqrt(q2)


def scipy_spline(nodes, values, points):
    """The same spline by other means: B-splines, with the end conditions from cubics through four nodes."""
    w = np.log(nodes)
    ends = [[(3, 6 * np.polyfit(w[four], values[four], 3)[0])] for four in (slice(4), slice(-4, None))]
    return make_interp_spline(w, values, bc_type=ends)(np.log(points))


def random_interval(rng, nodes, sliver):
    lower, upper = np.sort(np.exp(rng.uniform(*np.log(nodes[[0, -1]]), 2)))
    if not sliver:
        return lower, upper
    if nodes.size > 2 and rng.random() < 0.5:
        lower = rng.choice(nodes[1:-1])
    width = 10 ** rng.uniform(-13, -3)
    return max(lower * (1 - width), nodes[0]), min(lower * (1 + width), nodes[-1])


def pieces(lower, upper, breaks):
    return pairwise([lower, *np.unique(breaks[(lower < breaks) & (breaks < upper)]), upper])


def adaptive_integral(spline, x_nodes, q2_nodes, edges, s):
    """Adaptive cubature, with every smooth piece of the bin mapped to the unit square."""
    x_breaks = np.concatenate([x_nodes, q2_nodes / s, np.array(edges[2:]) / s])
    parts = product(pieces(*edges[:2], x_breaks), pieces(*edges[2:], q2_nodes))
    x_min, x_max, q2_min, q2_max = np.reshape(list(parts), (-1, 4)).T

    def integrand(unit):
        width = np.log1p((x_max - x_min) / x_min)
        x = x_min * np.exp(unit[:, :1] * width)
        height = np.log1p((np.clip(x * s, q2_min, q2_max) - q2_min) / q2_min)
        q2 = q2_min * np.exp(unit[:, 1:] * height)
        return (spline(x, q2) * x * q2 * width * height).sum(axis=1)

    result = cubature(integrand, [0, 0], [1, 1], rtol=1e-11, rule="gk15")
    assert result.status == "converged"
    return result.estimate


@pytest.mark.parametrize("grid", ["fine", "uneven"])
def test_values_equal_those_of_b_splines_with_the_same_end_conditions(grid):
    x, q2 = GRIDS[grid]
    values = np.random.default_rng(1).normal(size=(x.size, q2.size))
    at_x, at_q2 = np.geomspace(x[0], x[-1], 41), np.geomspace(q2[0], q2[-1], 37)
    in_x = scipy_spline(x, values, at_x)
    assert_allclose(Spline1D(values[:, 0], x=x)(at_x), in_x[:, 0], rtol=0, atol=1e-10)
    expected = scipy_spline(q2, in_x.T, at_q2).T
    assert_allclose(Spline2D(values, x=x, q2=q2)(at_x[:, None], at_q2), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("nodes", [2, 3, 4, 5, 9])
def test_polynomials_in_the_logarithms_are_exact(nodes):
    p = Polynomial([3, -1, 0.5, 0.2][:nodes])
    spacing = np.linspace(0, 1, nodes) ** 2
    spline = Spline2D(lambda x, q2: p(np.log(x)) * p(np.log(q2)), x=1e-3 ** (1 - spacing), q2=1e3**spacing)
    x, q2 = np.geomspace(1e-3, 1, 17), np.geomspace(1e3, 1, 17)
    assert_allclose(spline(x, q2), p(np.log(x)) * p(np.log(q2)), rtol=1e-11)


def test_the_error_falls_with_the_fourth_power_of_the_spacing():
    x = np.geomspace(1e-3, 1, 2001)
    coarse, fine = (
        np.abs(Spline1D(np.sqrt, x=np.geomspace(1e-3, 1, cells + 1))(x) - np.sqrt(x)).max() for cells in (50, 100)
    )
    assert coarse / fine == pytest.approx(16, rel=0.1)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("axis", "name"), [(0, "x"), (1, "q2")])
def test_integrals_in_one_variable_agree_with_quadrature(grid, axis, name):
    nodes, rng = GRIDS[grid][axis], np.random.default_rng(2)
    spline = Spline1D(rng.uniform(1, 2, nodes.size), **{name: nodes})
    lower, upper = np.transpose([random_interval(rng, nodes, sliver) for sliver in [False, True] * 2])

    def integral(a, b):
        width = math.log1p((b - a) / a)
        return width * quad(lambda w: spline(v := a * math.exp(w * width)) * v, 0, 1, epsabs=0, epsrel=1e-12)[0]

    expected = [sum(integral(*piece) for piece in pieces(a, b, nodes)) for a, b in zip(lower, upper, strict=True)]
    assert_allclose(spline.integrate(lower, upper), expected, rtol=1e-11)


@pytest.mark.parametrize("bins", [3, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sqrt_s", [None, SQRT_S])
@pytest.mark.parametrize("grid", GRIDS)
def test_integrals_over_random_rectangles_and_slivers_agree_with_adaptive_cubature(grid, sqrt_s, bins):
    (x, q2), rng = GRIDS[grid], np.random.default_rng(3)
    spline = Spline2D(rng.uniform(1, 2, (x.size, q2.size)), x=x, q2=q2)
    slivers = list(product([False, True], repeat=2)) * bins
    edges = np.array([[*random_interval(rng, x, thin), *random_interval(rng, q2, flat)] for thin, flat in slivers])
    edges = np.vstack([edges, [x[0], x[-1], q2[0], q2[-1]]])
    expected = [adaptive_integral(spline, x, q2, row, sqrt_s**2 if sqrt_s else np.inf) for row in edges]
    assert_allclose(spline.integrate(*edges.T, sqrt_s=sqrt_s), expected, rtol=1e-9)


@pytest.mark.parametrize("grid", GRIDS)
def test_integrals_over_bins_that_the_limit_crosses_agree_with_adaptive_cubature(grid):
    (x, q2), rng = GRIDS[grid], np.random.default_rng(4)
    spline = Spline2D(rng.uniform(1, 2, (x.size, q2.size)), x=x, q2=q2)
    on_limit = 10 ** rng.uniform(-2.5, -0.5, (20, 1)) * [1, 1, SQRT_S**2, SQRT_S**2]
    edges = on_limit * np.exp(10 ** rng.uniform(-4, 0, (20, 4)) * [-1, 1, -1, 1])
    expected = [adaptive_integral(spline, x, q2, row, SQRT_S**2) for row in edges]
    assert min(expected) > 0
    assert_allclose(spline.integrate(*edges.T, sqrt_s=SQRT_S), expected, rtol=1e-9)


def test_the_cut_integral_approaches_that_of_the_function_itself():
    spline = Spline2D(smooth, x=np.geomspace(0.01, 1, 400), q2=np.geomspace(1e3, 1e5, 400))
    top = lambda x: min(x * SQRT_S**2, 6e4)  # noqa: E731
    expected = sum(
        dblquad(lambda q2, x: smooth(x, q2), *piece, 2e3, top, epsrel=1e-11)[0]
        for piece in pairwise([2e3 / SQRT_S**2, 6e4 / SQRT_S**2, 0.8])
    )
    assert spline.integrate(0.01, 0.8, 2e3, 6e4, sqrt_s=SQRT_S) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-12])
def test_a_corner_barely_inside_the_limit_keeps_its_precision(gap):
    x, q2 = GRIDS["fine"]
    x_max, q2_min = 0.3, 0.3 * SQRT_S**2 * (1 - gap)
    with localcontext(prec=60):
        area = (Decimal(x_max) * 318**2 - Decimal(q2_min)) ** 2 / (2 * 318**2)
    integral = Spline2D(lambda x, q2: 1, x=x, q2=q2).integrate(0.1, x_max, q2_min, 9e4, sqrt_s=SQRT_S)
    assert_allclose(integral, float(area), rtol=1e-12)


def test_empty_bins_and_bins_beyond_the_limit_give_zero():
    x, q2 = GRIDS["fine"]
    spline = Spline2D(smooth, x=x, q2=q2)
    edges = [[0.1, 0.1, 200, 9e4], [1e-3, 1, 5e3, 5e3], [1, 1, 1e5, 1e5], [1e-3, 0.25, 0.25 * SQRT_S**2, 1e5]]
    assert_array_equal(spline.integrate(*np.transpose(edges), sqrt_s=SQRT_S), 0)


def test_extreme_nodes_and_energies_give_the_area():
    spline = Spline2D(np.ones((2, 2)), x=[1e-100, 1], q2=[1e-100, 1e100])
    areas = [spline.integrate(1e-100, 1, 1e-100, 1e100, sqrt_s=sqrt_s) for sqrt_s in (1e-200, 10, 1e200)]
    assert_allclose(areas, [0, 50, 1e100], rtol=1e-12)


def test_splines_pickle_and_serve_several_threads():
    x, q2 = GRIDS["fine"]
    spline, line = Spline2D(lambda x, q2: smooth(x, q2), x=x, q2=q2), Spline1D(lambda q2: 1 / q2, q2=q2)
    assert pickle.loads(pickle.dumps(line))(777) == line(777)
    copy, upper = pickle.loads(pickle.dumps(spline)), np.linspace(0.01, 1, 500)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda energy: copy.integrate(1e-3, upper, 100, 1e5, sqrt_s=energy), range(200, 208)))
    for energy, result in zip(range(200, 208), results, strict=True):
        assert_array_equal(result, spline.integrate(1e-3, upper, 100, 1e5, sqrt_s=energy))
