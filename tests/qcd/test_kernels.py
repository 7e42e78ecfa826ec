"""Mellin moments of every kernel, against sum rules and published values."""

import math

import numpy as np
import pytest
from scipy import special

from pdfbayes.qcd.mesh import RESOLUTIONS, Mesh, coefficient_matrices, matching_matrices, splitting_matrices

MESH = Mesh.down_to(1e-12, RESOLUTIONS["fine"])
PLUS, MINUS, VALENCE, QQ, QG, GQ, GG = range(7)
F2_QUARK, F2_PS, F2_GLUON, FL_QUARK, FL_PS, FL_GLUON, F3_QUARK = range(7)
# The three-loop kernels are parametrisations, whose moments are right to a few parts in 1e5 of their terms.
EXACTNESS = (1e-7, 1e-6, 0.08)


def moment(matrix, n):
    """The n-th moment of a kernel: that of its convolution with x²(1-x)⁴, over that of the function itself."""
    points, weights = special.roots_legendre(20)
    edges = np.geomspace(1e-3, -math.log(1e-12), 30)[:, np.newaxis]
    half = np.diff(edges, axis=0) / 2
    x = np.exp(-(edges[:-1] + half * (1 + points))).ravel()
    convolved = (matrix @ (MESH.x**2 * (1 - MESH.x) ** 4)) @ MESH.weights(x)
    return (convolved * x ** (n - 1)) @ (half * weights).ravel() / special.beta(n + 1, 5)


@pytest.mark.parametrize("flavours", [3, 4, 5, 6])
@pytest.mark.parametrize("loop", [0, 1, 2])
def test_splitting_conserves_quark_number_and_momentum(flavours, loop):
    p = splitting_matrices(MESH, flavours)[..., loop]
    zero = pytest.approx(0, abs=EXACTNESS[loop])
    assert moment(p[..., MINUS], 1) == zero
    assert moment(p[..., VALENCE], 1) == zero
    assert moment(p[..., QQ], 2) + moment(p[..., GQ], 2) == zero
    assert moment(p[..., QG], 2) + moment(p[..., GG], 2) == zero


@pytest.mark.parametrize("nf", [3, 5])
def test_second_moments_are_the_published_anomalous_dimensions(nf):
    # Larin, Nogueira, van Ritbergen and Vermaseren, hep-ph/9605317.
    p = splitting_matrices(MESH, nf)
    published = {
        PLUS: [-32 / 9, -48.32921811 + 3.160493827 * nf, -859.4783372 + 133.4381617 * nf + 1.229080933 * nf**2],
        QG: [2 * nf / 3, 7.543209877 * nf, 37.62337275 * nf - 12.11248285 * nf**2],
    }
    for place, values in published.items():
        assert [moment(p[..., place, loop], 2) for loop in (0, 1)] == pytest.approx(values[:2], rel=1e-7)
        assert moment(p[..., place, 2], 2) == pytest.approx(values[2], abs=EXACTNESS[2])


@pytest.mark.parametrize("nf", [3, 5])
def test_coefficient_functions_have_the_published_moments(nf):
    c = coefficient_matrices(MESH, nf)
    second = {  # hep-ph/9605317, with the singlet terms for one flavour
        F2_QUARK: (4 / 9, 17.69376589 - 16 / 3 * nf),
        FL_QUARK: (16 / 9, 56.75530152 - 4.543209877 * nf),
        F2_GLUON: (-1 / 2, -8.918338961),
        FL_GLUON: (2 / 3, 12.94776709),
    }
    for place, (one_loop, two_loops) in second.items():
        assert moment(c[..., place, 0], 2) == pytest.approx(one_loop, rel=1e-7)
        assert moment(c[..., place, 1], 2) == pytest.approx(two_loops, abs=0.02)
    assert moment(c[..., F2_QUARK, 0], 1) == pytest.approx(0, abs=1e-7)  # Adler
    assert moment(c[..., F3_QUARK, 0], 1) == pytest.approx(-4, rel=1e-7)  # Gross and Llewellyn Smith
    assert moment(c[..., F3_QUARK, 1], 1) == pytest.approx(-220 / 3 + 16 / 3 * nf, abs=0.02)


def test_matching_conserves_quark_number_and_momentum():
    qq, gq, gg, hq, hg = np.moveaxis(matching_matrices(MESH), -1, 0)
    assert moment(qq, 1) == pytest.approx(0, abs=1e-7)
    assert moment(qq + gq + hq, 2) == pytest.approx(0, abs=1e-7)
    assert moment(gg + hg, 2) == pytest.approx(0, abs=2e-3)  # hg is a parametrisation
