"""Small analyses to plot, and ways to read what a plot shows."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text

import pdfbayes as pb
from helpers.analysis_cases import analysis_of_prior, small_forward
from helpers.forward_cases import TRUTH, count_sample

#: Names that mean something to mathtext, to a legend or to a browser.
SAMPLE, SOURCE, DATA = r"_$\oops$ <i>", "$a_b_c$&<b>", '<script>alert("x")</script>'


@cache
def mixed():
    """Simulated counts and cross sections, with 400 draws from the prior as the posterior."""
    return analysis_of_prior(small_forward("both"), 400)


@cache
def awkward_forward():
    """Counts that are not marked as simulated, under awkward names."""
    blank = pb.Dataset([count_sample(SAMPLE, "e+", [SOURCE, "数"])])
    drawn = pb.simulate(pb.ForwardModel(blank), pb.BetaPDF(**TRUTH), seed=0)
    return pb.ForwardModel(pb.Dataset(drawn.samples, name=DATA, citation="<u>them</u>"))


def new_axes():
    return Figure().add_subplot()


def texts(drawn):
    """All text in the figure of these axes, or in this figure."""
    return [text.get_text() for text in drawn.get_figure(root=True).findobj(Text) if text.get_visible()]


def dashed(ax):
    """The points (n, 2) of each line that shows a truth."""
    return [line.get_xydata() for line in ax.lines if line.get_linestyle() == "--" and len(line.get_xydata())]


def share_inside(paths, x, y):
    """The share of the points inside any of these filled contours, none of which has a hole of its own."""
    rings = [Path(ring) for path in paths for ring in path.to_polygons()]
    return np.any([ring.contains_points(np.c_[x, y]) for ring in rings], axis=0).mean()
