"""Knots for an LHAPDF set, close enough that a reader's cubic interpolation is right to 1e-3."""

import math
from dataclasses import dataclass

import numpy as np

from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.engine import Domain
from pdfbayes.qcd.scales import coupling
from pdfbayes.qcd.theory import Theory, thresholds

#: The largest steps in ln x, in ln(1 - x) and, on average, in ln alpha_s.
STEP_X, STEP_ONE_MINUS_X, STEP_ALPHA_S = 0.14, 0.035, 0.025
#: Above this x the knots are evenly spaced.
X_HIGH = 0.92


@dataclass(frozen=True, eq=False)
class Block:
    """The knots of one number of flavours."""

    q: Array  #: GeV, as written; a threshold ends one block and starts the next
    q2: Array  #: where the values are taken: a hair inside a block that ends at a threshold


def x_knots(x_min: float) -> Array:
    x = np.geomspace(x_min, X_HIGH, 4000)
    steps = np.concatenate(
        [[0], np.cumsum(np.hypot(np.diff(np.log(x)) / STEP_X, np.diff(np.log1p(-x)) / STEP_ONE_MINUS_X))]
    )
    low = np.interp(np.linspace(0, steps[-1], math.ceil(steps[-1]) + 1), steps, x)
    # LHAPDF takes a one-sided slope at the first knot, so the first interval is subdivided.
    start = np.geomspace(low[0], low[1], 5)[[0, 1, 2]]
    return np.concatenate([start, low[1:], np.linspace(X_HIGH, 1, 13)[1:]])


def q_blocks(theory: Theory, domain: Domain) -> list[Block]:
    masses = [q2 for q2 in thresholds(theory) if domain.q2_min < q2 < domain.q2_max]
    blocks = []
    for low, high in zip([domain.q2_min, *masses], [*masses, domain.q2_max], strict=True):
        top = high * (1 - 1e-12) if high in thresholds(theory) else high
        scan = np.geomspace(low, top, 200)
        way = -np.log(coupling(theory, scan))
        count = 6 + math.ceil((way[-1] - way[0]) / STEP_ALPHA_S)
        # Closer towards both ends, for the one-sided slopes there and for a heavy quark's rise from its threshold.
        places = np.sin(np.linspace(0, math.pi / 2, count)) ** 2
        q2 = np.exp(np.interp(way[0] + places * (way[-1] - way[0]), way, np.log(scan)))
        blocks.append(Block(np.sqrt([low, *q2[1:-1], high]), np.array([low, *q2[1:-1], top])))
    return blocks
