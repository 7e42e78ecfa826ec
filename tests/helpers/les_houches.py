"""The Les Houches benchmark (hep-ph/0204316, hep-ph/0511119), and HOPPET as an independent solution."""

import math

import hoppet
import numpy as np

import pdfbayes as pb

PIDS = (-6, -5, -4, -3, -2, -1, 21, 1, 2, 3, 4, 5, 6)
X = np.array([1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.3, 0.5, 0.7, 0.9])
Q2 = 1e4
LOOPS = {"LO": 1, "NLO": 2, "NNLO": 3}


def benchmark_input(pid, x):
    if pid == 21:
        return 1.7 * x**-0.1 * (1 - x) ** 5
    if abs(pid) > 3:
        return 0.0
    dbar = 0.1939875 * x**-0.1 * (1 - x) ** 6
    if pid == -1:
        return dbar
    if pid == 1:
        return dbar + 3.06432 * x**0.8 * (1 - x) ** 4
    if pid == -2:
        return (1 - x) * dbar
    if pid == 2:
        return (1 - x) * dbar + 5.1072 * x**0.8 * (1 - x) ** 3
    return 0.2 * (2 - x) * dbar


def benchmark_theory(order="NNLO", flavours="variable"):
    """The charm threshold is a hair above the input scale, so that the input has three flavours."""
    masses = (math.sqrt(2) * (1 + 1e-12), 4.5, 175.0)
    return pb.Theory(order=order, alpha_s=0.35, alpha_s_q2=2.0, q2_input=2.0, flavours=flavours, masses=masses)


def hoppet_scheme(theory):
    if theory.flavours == "variable":
        hoppet.SetPoleMassVFN(*theory.masses)
    else:
        hoppet.SetFFN(theory.flavours)


def hoppet_arguments(theory):
    """What HOPPET's Evolve and PreEvolve begin with."""
    return theory.alpha_s, math.sqrt(theory.alpha_s_q2), LOOPS[theory.order], 1.0


def hoppet_evolve(pdf, theory):
    hoppet_scheme(theory)
    hoppet.Evolve(*hoppet_arguments(theory), lambda x, _: [pdf(pid, x) for pid in PIDS], math.sqrt(theory.q2_input))


def hoppet_densities(x, q2):
    """Shape (13, len(x))."""
    return np.array([hoppet.Eval(point, math.sqrt(q2)) for point in x]).T


def benchmark_columns(xf):
    """The combinations that the benchmark tabulates: u_v, d_v, dbar - ubar, 2 (ubar + dbar), s+, c+, b+ and g."""
    f = dict(zip(PIDS, xf, strict=True))
    sums = [f[q] + f[-q] for q in (3, 4, 5)]
    return np.array([f[2] - f[-2], f[1] - f[-1], f[-1] - f[-2], 2 * (f[-1] + f[-2]), *sums, f[21]])


def relative_error(ours, theirs):
    """Along the last axis, x. On either side of a change of sign, relative to the larger of the two values."""
    scale = np.abs(theirs)
    across = np.where(theirs[..., 1:] * theirs[..., :-1] < 0, np.maximum(scale[..., 1:], scale[..., :-1]), 0)
    scale[..., 1:] = np.maximum(scale[..., 1:], across)
    scale[..., :-1] = np.maximum(scale[..., :-1], across)
    return np.abs(ours - theirs) / np.where(scale > 0, scale, 1)
