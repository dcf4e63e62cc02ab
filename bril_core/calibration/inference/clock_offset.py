"""Whether gaze would follow the regions if those were on another clock."""

from dataclasses import replace

import numpy as np

from bril_core.calibration.inference.search import LEAST_LOG_ODDS, search
from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.inference.starts import anchors_among
from bril_core.calibration.inference.viewing import DELAYS, share_out
from bril_core.calibration.looking.arrangements import USUAL_LAG, Sight, region_looks
from bril_core.calibration.looking.frame import aim_under
from bril_core.calibration.looking.scene import Scene
from bril_core.types import Array

#: Seconds by which the clocks may differ either way: the length of a usual film.
_FURTHEST = 120.0
#: Seconds of the recording that are compared. More only cost time.
_LONGEST = 600.0
#: Seconds between the offsets that are tried. Gaze takes about that long to react.
_STEP = 0.2
#: Nodes along the longer side of the grid on which gaze and regions are compared. They are 3 or 4
#: degrees apart, since the map may be known only roughly.
_NODES = 8
#: The share of gaze that an offset must bring onto regions that stay put. Chance brings less.
_CLEARLY = 0.08
#: The odds against any one offset, since about so many quite different ones are tried.
_OFFSETS = 100.0


def _likeliest_lag(sight: Sight, gaze: Array) -> tuple[float, float]:
    """The lag at which (b, 2) gaze on the screen goes best with the regions, and how well."""
    from scipy.signal import fftconvolve

    margin = round(_FURTHEST / _STEP)
    tick = np.round((sight.time - sight.time[0]) / _STEP).astype(int)
    tick = tick[tick < _LONGEST / _STEP]
    times = sight.time[0] + _STEP * np.arange(-margin, tick[-1] + margin + 1)
    moment, row = sight.regions.at(times)
    shown = sight.pictures(sight.aim[row], moment, len(times), _NODES)
    looked = sight.pictures(gaze[: len(tick)], tick, tick[-1] + 1, _NODES)
    # Only changes count: gaze is at its favourite places under any lag.
    for pictures, present in ((shown, np.unique(moment)), (looked, np.unique(tick))):
        pictures[present] -= pictures[present].mean(axis=0)
    match = fftconvolve(shown, looked[::-1], mode="valid", axes=0).sum(axis=1)
    return float(_STEP * (margin - match.argmax())), float(match.max())


def clock_offset(scene: Scene, solution: Solution | None, seed: int) -> float | None:
    """Returns the seconds to add to the regions' times, if gaze clearly follows them only then."""
    sight, frame = scene.sight, scene.frame
    if sight is None:
        return None
    # The map that was found may be of no use, so gaze is also just centred on the regions.
    centres = sight.aim[sight.pairs(USUAL_LAG)[1]]
    slopes = frame.identity[1:] if frame.on_screen else np.eye(2)
    gazes = [(sight.signal - np.median(sight.signal, 0)) / np.diag(slopes) + centres.mean(axis=0)]
    if solution:
        gazes.append(aim_under(solution.shrunk.theta, sight.signal))
    lag = max((_likeliest_lag(sight, gaze) for gaze in gazes), key=lambda pair: pair[1])[0]
    time = sight.time - (lag - USUAL_LAG)
    kept = np.unique(sight.regions.at(time - USUAL_LAG)[0])
    if DELAYS[0] - _STEP <= lag <= DELAYS[-1] + _STEP or len(kept) == 0:
        return None
    moved = replace(sight, signal=sight.signal[kept], time=time[kept], trial=sight.trial[kept])
    looks = region_looks(moved, frame, scene.radius / frame.scale)
    posterior = search(looks, anchors_among(looks), frame, seed)
    if posterior is None or not posterior.followed:
        return None
    if looks.steady.all():
        # The evidence for such a layout is in its shape, which no clock changes.
        before = solution.shares.at_some.mean() if solution and solution.shares else 0.0
        better = share_out(moved, posterior.best, frame).at_some.mean() > before + _CLEARLY
    else:
        before = max(solution.posterior.evidence if solution else 0, LEAST_LOG_ODDS)
        better = posterior.evidence > before + np.log(_OFFSETS)
    return round(lag - USUAL_LAG, 1) if better else None
