"""What splines accept, and what they say about the rest."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pdfbayes import Spline1D, Spline2D

X, Q2 = np.geomspace(1e-3, 1, 7), np.geomspace(10, 1e4, 5)
VALUES = np.sqrt(X)[:, None] * np.log(Q2)
SPLINE, LINE = Spline2D(VALUES, x=X, q2=Q2), Spline1D(np.log, q2=Q2)


def overwrites_its_arguments(x, q2):
    x **= 0.5
    return x * math.log(q2)


@pytest.mark.parametrize(
    "f",
    [
        lambda x, q2: np.sqrt(x) * np.log(q2),
        lambda x, q2: math.sqrt(x) * math.log(q2),
        lambda x, q2: np.sqrt(x) * np.log(q2) if x > 0 else 0,
        lambda x, q2: np.prod([np.sqrt(x), np.log(q2)]),
        lambda x, q2: [math.sqrt(a) * math.log(b) for a, b in zip(x, q2, strict=True)],
        overwrites_its_arguments,
        VALUES.tolist(),
        np.asfortranarray(VALUES),
        VALUES.astype(">f8"),
    ],
)
def test_functions_of_arrays_or_numbers_and_tables_all_give_the_values_at_the_nodes(f):
    assert_allclose(Spline2D(f, x=X, q2=Q2)(X[:, None], Q2), VALUES, rtol=1e-13)


def test_a_spline_keeps_its_own_copy_of_its_input():
    nodes, values = X.copy(), np.log(X)
    spline = Spline1D(values, x=nodes)
    nodes[:], values[:] = np.nan, np.nan
    assert spline(0.5) == pytest.approx(math.log(0.5))


def test_arguments_broadcast_and_numbers_give_a_number():
    assert isinstance(SPLINE(0.1, 100), float)
    assert isinstance(LINE.integrate(10, 20), float)
    assert SPLINE(np.full((2, 1, 1), 0.1), np.full((3, 4), 50)).shape == (2, 3, 4)
    assert SPLINE([], 100).shape == LINE.integrate([], []).shape == (0,)
    table = SPLINE.integrate(X[:-1, None], X[1:, None], Q2[:-1], Q2[1:], sqrt_s=100)
    assert table[4, 2] == SPLINE.integrate(X[4], X[5], Q2[2], Q2[3], sqrt_s=100)
    assert table.sum() == pytest.approx(SPLINE.integrate(1e-3, 1, 10, 1e4, sqrt_s=100), rel=1e-12)


def test_edges_are_inside_even_when_rounded():
    assert_array_equal(SPLINE([np.nextafter(1e-3, 0), 1], np.nextafter(1e4, 1e5)), SPLINE([1e-3, 1], 1e4))


def test_the_repr_gives_the_nodes():
    assert repr(SPLINE) == "<Spline2D on 7 nodes in 0.001 <= x <= 1 and 5 nodes in 10 <= q2 <= 10000>"
    assert repr(LINE) == "<Spline1D on 5 nodes in 10 <= q2 <= 10000>"


def test_an_error_in_the_function_reaches_the_caller_with_the_node():
    with pytest.raises(ValueError, match=r"The spline called f at x = 1, q2 = 10\."):
        Spline2D(lambda x, q2: math.log(1 - x), x=X, q2=Q2)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Spline1D(np.log), TypeError, "either x= or q2="),
        (lambda: Spline1D(np.log, x=X, q2=Q2), TypeError, "use Spline2D"),
        (lambda: Spline1D(np.log, x=[0.5]), ValueError, "at least two nodes"),
        (lambda: Spline1D(np.log, x=[X]), ValueError, "flat list"),
        (lambda: Spline1D(np.log, x=[0.1, 0.5, 0.5]), ValueError, "0.5 follows 0.5"),
        (lambda: Spline1D(np.log, x=[0, 0.5]), ValueError, "x must lie between"),
        (lambda: Spline1D(np.log, x=[0.5, 2]), ValueError, "run from 0.5 to 2"),
        (lambda: Spline1D(np.log, q2=[1, np.inf]), ValueError, "q2 must be finite"),
        (lambda: Spline1D("log", x=X), TypeError, "f must hold real numbers"),
        (lambda: Spline1D(lambda x: x + 1j, x=X), TypeError, "f must hold real numbers"),
        (lambda: Spline1D(lambda x: None, x=X), TypeError, "gave None at x = 0.001"),
        (lambda: Spline1D(lambda x: (x, x), x=X), TypeError, "one real number"),
        (lambda: Spline1D(lambda x: np.where(x < 1, x, np.nan), x=X), ValueError, "f is nan at x = 1,"),
        (lambda: Spline1D(lambda x: np.ma.log(1 - x), x=X), ValueError, "masked"),
        (lambda: Spline1D([1e308, -1e308], x=[0.5, 1]), OverflowError, "Scale f down"),
        (lambda: Spline1D([1e308, 1e308], q2=[1, 99]).integrate(1, 99), OverflowError, "Scale f down"),
        (lambda: Spline2D(VALUES.T, x=X, q2=Q2), ValueError, r"shape \(7, 5\), not \(5, 7\)"),
        (lambda: LINE(9.999), ValueError, "q2 = 9.999 lies outside .* 10 <= q2 <= 10000"),
        (lambda: LINE.integrate(50, 20), ValueError, "from 50.0 to 20.0: lower must not exceed upper"),
        (lambda: SPLINE([0.5, 1 + 1e-9], 100), ValueError, "x = 1.000000001 lies outside .* 0.001 <= x <= 1"),
        (lambda: SPLINE(np.nan, 100), ValueError, "x must be finite"),
        (lambda: SPLINE(X, Q2), ValueError, r"x \(7,\) and q2 \(5,\)"),
        (lambda: SPLINE.integrate(0.1, 0.2, 10, 2e4), ValueError, "q2_max = 20000 lies outside"),
        (lambda: SPLINE.integrate(0.2, 0.1, 10, 20), ValueError, "x_min must not exceed x_max"),
        (lambda: SPLINE.integrate(0.1, 0.2, 10, 20, sqrt_s=0), ValueError, "sqrt_s must be positive"),
    ],
)
def test_bad_input_gets_an_error_that_names_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
