"""The goodness of fit: χ² against toys, and the posterior predictive check."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from pdfbayes.inference.analysis import Analysis
from pdfbayes.output.plots import style
from pdfbayes.output.plots.canvas import one_axes
from pdfbayes.output.plots.distributions import extent
from pdfbayes.output.plots.subjects import notes_on


def chi2(
    analysis: Analysis, *, color: ColorType | None = None, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """The data's χ² at the global mode, against that of toys drawn there: as they are, and after a fit to each."""
    notes, quality = notes_on(analysis), analysis.goodness_of_fit
    ax = one_axes(ax)
    colour, prefix = style.next_colour(ax, color)[0], f"{label}: " if label else ""
    # The bins follow the toys, so that a χ² far beyond them does not squeeze them into one.
    edges = np.linspace(*extent(quality.toys, quality.toys_refitted), 41)
    plain, refitted = (
        np.histogram(toys, edges)[0] / (len(toys) * np.diff(edges)) for toys in (quality.toys, quality.toys_refitted)
    )
    ax.stairs(plain, edges, fill=True, color=colour, alpha=0.35, label=f"{prefix}Toys, p = {quality.p_value:.2g}")
    ax.stairs(
        refitted, edges, color=colour, linewidth=1.3, label=f"{prefix}Refitted toys, p = {quality.p_value_refitted:.2g}"
    )
    data = f"{prefix}Data, {quality.chi2:.1f} for {quality.points} points"
    ax.plot(
        [quality.chi2] * 2, [0, 1.05 * max(plain.max(), refitted.max())], color=colour if label else "black", label=data
    )
    entries = len(ax.get_legend_handles_labels()[1])
    ax.set(xlabel=rf"$\chi^2$ at the {quality.at}", ylabel="Probability density")
    ax.set_ylim(0, (1.05 + 0.11 * entries) * ax.dataLim.y1)
    style.few_ticks(ax, most=5)
    style.show_legend(ax, loc="upper right")
    style.add_notes(ax, notes)
    return ax


def predictive_check(
    analysis: Analysis, *, color: ColorType | None = None, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """For each posterior draw, the χ² of pseudo-data from it against the data's. p is the share above the line."""
    notes, predictive = notes_on(analysis), analysis._predictive
    ax = one_axes(ax)
    colour, first = (layer := style.next_colour(ax, color))[0], layer[1] == 0
    x, y = predictive.chi2_observed, predictive.chi2_replicas
    ax.plot(x, y, "o", color=colour, markersize=2.5, mew=0, alpha=0.4 if len(x) > 200 else 1, rasterized=True)
    name = f"{label or 'Posterior draws'}, p = {analysis.goodness_of_fit.p_value_predictive:.2g}"
    style.add_key(ax, name, marker="o", linestyle="none", color=colour, markersize=4)
    x_limits, y_limits = extent(x), extent(y)
    if not first:
        x_limits, y_limits = (
            (min(*a, *b), max(*a, *b)) for a, b in ((x_limits, ax.get_xlim()), (y_limits, ax.get_ylim()))
        )
    else:
        ax.axline((x_limits[0],) * 2, slope=1, color="black", linewidth=1, label=r"Equal $\chi^2$")
    ax.set(xlim=x_limits, ylim=y_limits, xlabel=r"$\chi^2$ of the data", ylabel=r"$\chi^2$ of pseudo-data")
    style.few_ticks(ax, most=5)
    style.show_legend(ax, loc="upper right")
    style.add_notes(ax, notes)
    return ax
