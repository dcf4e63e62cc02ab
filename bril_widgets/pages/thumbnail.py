"""A calibration as a picture the size of a stamp. It needs no matplotlib, which is slow."""

import numpy as np

from bril_core import Calibration, CalibrationSet, Recording
from bril_core.calibration import as_set
from bril_core.types import XY, Array
from bril_widgets.figures import gaze, style
from bril_widgets.figures.geometry import finite, frame, grown, rows, shaped, turned
from bril_widgets.figures.samples import NONE, samples_of
from bril_widgets.figures.scene import evenly

WIDTH, HEIGHT = 96, 72
#: Dots of each colour; with these a picture is 2 to 4 kB.
_DOTS = 220


def thumbnail(calibration: Calibration | CalibrationSet, recording: Recording | None = None) -> str:
    """Returns an SVG of the best eye's corrected gaze, with the used samples and the targets.

    Without a map it shows the raw gaze alone.
    """
    cal = min(
        as_set(calibration).eyes.values(),
        key=lambda each: (not each.ok, each.mapping is None, each.error_bound or 0.0),
    )
    samples = samples_of(cal, recording)
    other = used = targets = rows([])
    if samples is not None:
        xy = samples.gaze if cal.mapping is None else samples.corrected
        other, used = xy[(samples.target != NONE) & ~samples.used], xy[samples.used]
    if cal.mapping is None:
        limits = frame(bulk=other, tail=0.02)
    else:
        targets = rows([point.target for point in cal.points])
        limits = shaped(*frame(show=grown(gaze.screen_box(cal, samples), 1.3)))
    xlim, ylim = limits[0], turned(limits[1], not cal.y_down)
    cross = "m-3 0h6m-3-3v6" if len(targets) <= gaze.CROWD else "h0"
    layers = (
        (other, "h0", style.PALE, 2),
        (used, "h0", style.BLUE if cal.ok else style.RED, 2.5),
        (targets, cross, style.INK, 1),
    )
    paths = "".join(
        f'<path stroke="{color}" stroke-width="{width}" d="{_path(xy, shape, xlim, ylim)}"/>'
        for xy, shape, color, width in layers
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
        f'stroke-linecap="round">{paths}</svg>'
    )


def _path(xy: Array, shape: str, xlim: XY, ylim: XY) -> str:
    low, high = np.transpose([xlim, ylim])
    shares = (evenly(finite(xy), _DOTS) - low) / (high - low)
    inside = shares[((shares >= 0) & (shares <= 1)).all(axis=1)]
    pixels = np.unique(np.rint(inside * (WIDTH, HEIGHT)).astype(int), axis=0)
    return "".join(f"M{x} {y}{shape}" for x, y in pixels.tolist())
