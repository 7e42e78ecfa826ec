"""The combinations of the thirteen partons that neutral-current scattering can tell apart."""

from dataclasses import dataclass

import numpy as np

from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.partons import GLUON
from pdfbayes.qcd.theory import Theory, active_flavours


@dataclass(frozen=True, eq=False)
class Channels:
    """The densities xf and ``partons.T @ weights @ xf`` give the same cross sections."""

    weights: Array  #: (c, 13)
    partons: Array  #: (c, 13): for each channel, densities that hold one unit of it and none of the others


def channels_of(theory: Theory, q2_min: float) -> Channels:
    """The gluon, then q + q̄ and q - q̄ for each group of quarks that scatter alike from ``q2_min`` up.

    The groups are the up-type and the down-type quarks that are active throughout. A quark that is active at the
    input scale, but not at ``q2_min``, is a group of its own.
    """
    at_input = active_flavours(theory, theory.q2_input)
    light = min(at_input, active_flavours(theory, q2_min))
    groups = [range(2, light + 1, 2), range(1, light + 1, 2), *([quark] for quark in range(light + 1, at_input + 1))]
    unit = np.eye(13)
    weights, partons = [unit[GLUON]], [unit[GLUON]]
    for group in groups:
        for sign in (1, -1):
            members = [unit[GLUON + quark] + sign * unit[GLUON - quark] for quark in group]
            weights.append(np.sum(members, axis=0))
            partons.append(members[0] / 2)
    return Channels(np.array(weights), np.array(partons))
