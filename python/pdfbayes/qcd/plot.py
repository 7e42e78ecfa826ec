"""The plot of one set of evolved densities."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import SymmetricalLogLocator

from pdfbayes.qcd.partons import GLUON, parton_index
from pdfbayes.qcd.theory import active_flavours

if TYPE_CHECKING:
    from pdfbayes.qcd.evolved import Evolved

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "-", "-", "--", ":", "-.", "--", ":", "-.")
#: Along the parton axis.
SYMBOLS = (*(rf"\bar{{{quark}}}" for quark in "tbcsud"), "g", *"duscbt")


def plot_evolved(evolved: "Evolved", q2: float, pids: Sequence[int] | None, ax: Axes | None) -> Axes:
    x = np.geomspace(evolved.x_min, 1, 400)
    if pids is None:
        curves = {f"$x{SYMBOLS[GLUON + q]}_v$": evolved.xfxQ2(q, x, q2) - evolved.xfxQ2(-q, x, q2) for q in (2, 1)}
        pids = (21, -2, -1, *range(3, active_flavours(evolved.theory, q2) + 1))
    elif np.ndim(pids) != 1 or len(pids) == 0:
        raise ValueError(f"pids must be a list of PDG ids, such as [21, 2], not {pids!r}.")
    else:
        curves = {}
    curves |= {f"$x{SYMBOLS[parton_index(pid)]}$": evolved.xfxQ2(pid, x, q2) for pid in pids}
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    for (label, xf), colour, dashes in zip(curves.items(), cycle(COLOURS), cycle(DASHES)):
        ax.plot(x, xf, dashes, color=colour, label=label)
    ax.set(xscale="log", xlim=(evolved.x_min, 1), xlabel="$x$", ylabel="$xf(x, Q^2)$")
    # Linear near zero, where a density may change sign, and logarithmic above, where the gluon rises.
    ax.set_yscale("asinh", linear_width=0.01)
    ax.set_ylim(bottom=min(0.0, 1.2 * min(float(xf.min()) for xf in curves.values())))
    ax.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=0.01))
    ax.set_title(rf"{evolved.theory.order}, $Q^2 = {q2:g}\ \mathrm{{GeV}}^2$")
    ax.legend(frameon=False, ncols=2)
    return ax
