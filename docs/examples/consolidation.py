"""Draws the picture of docs/algorithm.md: `python docs/examples/consolidation.py FILE.png`."""

import sys

import numpy as np
from matplotlib.figure import Figure

from bril_core import bril

COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C6D31"]

rng = np.random.default_rng(5)
looks = [rng.normal(rng.normal(0, 0.45, 2), rng.uniform(0.08, 0.3), (32, 2)) for _ in range(10)]
stare = rng.normal([5, 2.5], 0.2, (140, 2))
gaze = np.vstack([*looks, stare, rng.uniform([-3, -3], [7, 5], (40, 2))])

figure = Figure((11, 3.7), layout="constrained")
panels = figure.subplots(1, 3, sharex=True, sharey=True)
titles = ["Gaze while one target was up", "As published: fragments", "Consolidated: whole clouds"]
for ax, title in zip(panels, titles, strict=True):
    ax.scatter(*gaze.T, s=5, color="0.7")
    ax.set(title=title, xlabel="degrees from the target", aspect="equal")
panels[0].text(0, -2.3, "ten short looks at the\ntarget, 320 samples", ha="center", va="center")
panels[0].text(5, 3.8, "one stare,\n140 samples", ha="center", va="center")

for ax, consolidate in zip(panels[1:], (False, True), strict=True):
    result = bril(gaze, consolidate=consolidate)
    ranked = sorted(enumerate(result.groups), key=lambda each: -each[1].size)
    for (label, group), colour in zip(ranked, COLOURS, strict=False):
        ax.scatter(*gaze[result.labels == label].T, s=5, color=colour, label=group.size)
    ax.plot(*result.mode, "k+", ms=18, mew=2)
    ax.legend(title="group sizes", loc="lower right", ncols=2, fontsize=8, markerscale=2)
figure.savefig(sys.argv[1], dpi=100)
