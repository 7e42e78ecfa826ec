"""The built-in engine against HOPPET, an unrelated program."""

import math

import hoppet
import numpy as np
import pytest

import pdfbayes as pb
from helpers.les_houches import (
    LOOPS,
    PIDS,
    Q2,
    X,
    benchmark_columns,
    benchmark_input,
    benchmark_theory,
    hoppet_densities,
    hoppet_evolve,
    hoppet_scheme,
    relative_error,
)


@pytest.fixture
def start_hoppet():
    def start(theory, q_max):
        hoppet_scheme(theory)
        hoppet.StartExtended(16.2, 0.1, 1.0, q_max, 0.025, LOOPS[theory.order], -6, hoppet.factscheme_MSbar)

    yield start
    hoppet.DeleteAll()


def assert_agree(ours, theirs, x):
    error = relative_error(ours, theirs)
    assert error[..., x <= 0.7].max() < 1e-4
    assert error.max() < 1e-3


def random_case(seed):
    """A theory, and an input in which every active parton has its own shape."""
    rng = np.random.default_rng(seed)
    flavours = ["variable", "variable", 3, "variable", 5, 6, "variable", 4][seed % 8]
    masses = (rng.uniform(1.3, 1.7), rng.uniform(4.2, 5.0), rng.uniform(160, 180))
    q2_input = rng.choice([1.5, 6.0, 100.0]) * rng.uniform(0.8, 1.1)
    theory = pb.Theory(
        order=["NNLO", "NLO", "NNLO", "LO", "NNLO"][seed % 5],
        alpha_s=rng.uniform(0.9, 1.1) / (1.2 + 0.7 * math.log(q2_input / 0.1)),
        alpha_s_q2=q2_input,
        q2_input=q2_input,
        flavours=flavours,
        masses=masses,
    )
    active = 3 + sum(q2_input >= mass**2 for mass in masses) if flavours == "variable" else flavours
    shapes = dict(zip(PIDS, rng.uniform([0.02, -0.4, 2.5, 0], [1.5, 0.8, 8, 3], (13, 4)), strict=True))

    def pdf(pid, x):
        norm, low, high, slope = shapes[pid]
        return norm * x**low * (1 - x) ** high * (1 + slope * x) * (pid == 21 or abs(pid) <= active)

    return theory, pdf


@pytest.mark.parametrize("flavours", [4, "variable"])
@pytest.mark.parametrize("order", LOOPS)
def test_les_houches_benchmark_agrees_with_hoppet(start_hoppet, order, flavours):
    theory = benchmark_theory(order, flavours)
    start_hoppet(theory, 200.0)
    hoppet_evolve(benchmark_input, theory)
    for accuracy in ("fast", "standard"):
        evolved = pb.evolve(benchmark_input, theory, q2_min=2.0, q2_max=Q2, accuracy=accuracy)
        ours, theirs = evolved.xfxQ2(np.array(PIDS)[:, np.newaxis], X, Q2), hoppet_densities(X, Q2)
        assert_agree(benchmark_columns(ours), benchmark_columns(theirs), X)
        assert_agree(ours, theirs, X)
        assert evolved.alphasQ2(Q2) == pytest.approx(hoppet.AlphaS(math.sqrt(Q2)), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_random_inputs_masses_and_couplings_agree_with_hoppet(start_hoppet, seed):
    theory, pdf = random_case(seed)
    start_hoppet(theory, 1.1e4)
    hoppet_evolve(pdf, theory)
    evolved = pb.evolve(pdf, theory, q2_min=theory.q2_input)
    x = np.concatenate([np.geomspace(1e-7, 0.05, 25), np.linspace(0.1, 0.9, 17).round(2)])
    for q2 in (3 * theory.q2_input, 5000.0, 1e8):
        assert_agree(evolved.xfxQ2(np.array(PIDS)[:, np.newaxis], x, q2), hoppet_densities(x, q2), x)
        assert evolved.alphasQ2(q2) == pytest.approx(hoppet.AlphaS(math.sqrt(q2)), rel=1e-7)


@pytest.mark.parametrize("flavours", [5, "variable"])
def test_structure_functions_agree_with_hoppet(start_hoppet, flavours):
    theory = benchmark_theory("NNLO", flavours)
    start_hoppet(theory, 200.0)
    hoppet.StartStrFct(3) if flavours == "variable" else hoppet.StartStrFctExtended(3, 5, 1, 0.0, True, 80.4, 91.2)
    hoppet_evolve(benchmark_input, theory)
    hoppet.InitStrFct(3, True, 1.0, 1.0)
    evolved = pb.evolve(benchmark_input, theory, q2_min=2.0, q2_max=Q2)
    charges = {quark: (1 / 9, 4 / 9)[quark % 2 == 0] for quark in range(1, 7)}
    x = X[2:-1]
    for q2 in (10.0, 3000.0):
        theirs = np.array([hoppet.StrFctNoMu(point, math.sqrt(q2)) for point in x]).T
        f2, f1 = theirs[hoppet.iF2EM], theirs[hoppet.iF1EM]
        assert evolved.structure_function("F2", x, q2, quarks=charges) == pytest.approx(f2, rel=1e-4)
        assert evolved.structure_function("FL", x, q2, quarks=charges) == pytest.approx(f2 - 2 * x * f1, rel=1e-4)
