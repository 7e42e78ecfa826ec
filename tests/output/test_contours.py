"""The smallest regions of a plane, against distributions whose regions are known."""

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import stats

from helpers.plot_cases import new_axes, share_inside
from pdfbayes.output.plots.distributions import draw_regions


def regions(x, y):
    """The outer and the inner filled contour."""
    ax = new_axes()
    draw_regions(ax, x, y, "blue")
    return ax.collections[0].get_paths()


def area(path):
    rings = path.to_polygons()
    return abs(sum((r[:-1, 0] * r[1:, 1] - r[1:, 0] * r[:-1, 1]).sum() for r in rings)) / 2


@pytest.mark.parametrize("correlation", [0, -0.8, 0.9999])
def test_regions_of_a_normal_distribution_have_the_ellipses_area_and_probability(correlation):
    normal = stats.multivariate_normal(
        [3, -200], np.array([[1, correlation], [correlation, 1]]) * [[1, 50], [50, 2500]]
    )
    outer, inner = regions(*normal.rvs(4000, random_state=1).T)
    fresh = normal.rvs(20_000, random_state=2).T
    unit = np.pi * 50 * np.sqrt(1 - correlation**2)
    # 4000 draws fix the two shares to 0.007 and 0.003, and the two areas to 2 %.
    assert share_inside([inner], *fresh) == pytest.approx(0.68, abs=0.025)
    assert share_inside([outer], *fresh) == pytest.approx(0.95, abs=0.015)
    assert area(inner) == pytest.approx(unit * stats.chi2.ppf(0.68, 2), rel=0.07)
    assert area(inner) + area(outer) == pytest.approx(unit * stats.chi2.ppf(0.95, 2), rel=0.07)


def test_two_modes_give_two_regions():
    x, y = np.random.default_rng(1).standard_normal((2, 4000))
    _, inner = regions(x + 10 * (np.arange(4000) % 2), y)
    rings = [Path(ring) for ring in inner.to_polygons()]
    assert [sum(ring.contains_point((centre, 0)) for ring in rings) for centre in (0, 5, 10)] == [1, 0, 1]


@pytest.mark.parametrize("axis", [0, 1])
def test_a_region_reaches_a_wall_and_does_not_cross_it(axis):
    points = np.random.default_rng(1).standard_normal((2, 4000))
    points[axis] = abs(points[axis])
    _, inner = regions(*points)
    at_wall = inner.vertices[inner.vertices[:, axis] < 0.01]
    assert inner.vertices[:, axis].min() >= 0
    assert np.ptp(at_wall[:, 1 - axis]) == pytest.approx(2 * np.sqrt(stats.chi2.ppf(0.68, 2)), rel=0.07)


@pytest.mark.parametrize(
    ("x", "y"), [(np.arange(20.0), np.arange(20.0) % 3), (np.ones(200), np.arange(200.0)), 2 * [np.arange(200.0)]]
)
def test_draws_that_are_few_or_span_no_area_are_shown_as_points(x, y):
    ax = new_axes()
    draw_regions(ax, x, y, "blue")
    assert not ax.collections
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.c_[x, y])
