"""What the model found, in the user's units: each target's point, the pursuit and the drift."""

from dataclasses import replace

import numpy as np

from bril_core.calibration.findings import DriftTrack, Pursuit
from bril_core.calibration.inference.drift_track import Tracked
from bril_core.calibration.inference.eye import Fitted
from bril_core.calibration.inference.mapping import Fit, apply_mapping
from bril_core.calibration.inference.points import Cloud, cloud_at, spreads
from bril_core.calibration.inference.pursuit import Following
from bril_core.calibration.inference.shrinkage import SURE_ENOUGH
from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.candidates import DEVIATIONS
from bril_core.calibration.looking.moments import MOMENT, Moments
from bril_core.calibration.looking.scene import Scene
from bril_core.calibration.point import NOWHERE, Candidate, Point
from bril_core.types import XY, Array

#: A target with fewer usable samples than this has no data: they would not make one fixation.
_NO_DATA = 5
#: A used target is weak, and worth a look by the user, if it is less likely than this to be right.
_SURE = 0.8
#: It is also weak if its uncertainty is this many times that of the usual target.
_UNCERTAIN = 2.5
#: Layout sizes of uncertainty below which no target is weak, as it would hardly move the map.
_NOTICEABLE = 0.05


def xy(values: Array) -> XY:
    """A position as plain numbers."""
    return float(values[0]), float(values[1])


def _candidate(cloud: Cloud) -> Candidate:
    scatter = (xy(cloud.scatter[0]), xy(cloud.scatter[1]))
    return Candidate(xy(cloud.center), cloud.size, len(cloud.trial_centers), scatter)


def _with_candidates(point: Point, k: int, scene: Scene, chosen: Cloud | None) -> Point:
    """The point with its places, largest first. The chosen one replaces any that it overlaps."""
    centers = scene.candidates.center[scene.candidates.target == k]
    if chosen and len(centers):
        distances = np.hypot(*((centers - chosen.center) / scene.radius).T)
        centers = centers[distances > (distances.min() if k in scene.pins else 1)]
    clouds = [cloud_at(scene.samples, k, center, scene.radius) for center in centers]
    clouds = sorted([*clouds, chosen] if chosen else clouds, key=lambda cloud: -cloud.size)
    index = clouds.index(chosen) if chosen else None
    return replace(point, candidates=tuple(map(_candidate, clouds)), chosen=index)


def _measured(points: list[Point], scene: Scene, solution: Solution, fit: Fit | None) -> None:
    frame, clouds = scene.frame, solution.clouds
    to_screen = frame.to_screen(solution.shrunk.theta) * frame.unit
    precisions, errors, _ = spreads(list(clouds.values()), to_screen)
    most = max(_UNCERTAIN * np.median(errors), _NOTICEABLE * frame.unit)
    for i, (k, cloud) in enumerate(clouds.items()):
        sureness = solution.observed.weight[i]
        if sureness < SURE_ENOUGH:
            continue
        points[k] = replace(
            points[k],
            raw=xy(cloud.center),
            used=True,
            status="weak" if sureness < _SURE or errors[i] > most else "ok",
            trials_looked=len(cloud.trial_centers),
            looking=cloud.size / points[k].valid,
            precision=float(precisions[i]),
            uncertainty=float(errors[i]),
        )
        if fit:
            miss = (
                apply_mapping(fit.method, fit.coefficients, cloud.center[None]) - points[k].target
            )
            error = float(fit.errors[i]) if np.isfinite(fit.errors[i]) else None
            points[k] = replace(points[k], residual=float(frame.lengths(miss)[0]), error=error)


def points_of(fitted: Fitted, fit: Fit | None, y_down: bool) -> list[Point]:
    """A point for each still target."""
    samples, scene, solution = fitted.samples, fitted.scene, fitted.solution
    trials = np.bincount(samples.trial_targets + 1, minlength=len(samples.layout) + 1)[1:]
    points = []
    for k, name in enumerate(geometry.names(samples.layout, y_down)):
        valid = len(samples.of_target[k])
        status = "no_data" if valid < _NO_DATA else "not_looked_at"
        status = "excluded" if samples.excluded[k] else status
        counts = int(samples.shown[k]), valid, int(trials[k])
        points.append(Point(xy(samples.layout[k]), NOWHERE, False, name, status, *counts))
    if scene is None:
        return points
    clouds = solution.clouds if solution else {}
    if solution and clouds:
        _measured(points, scene, solution, fit)
    return [
        _with_candidates(p, k, scene, clouds[k] if p.used else None) for k, p in enumerate(points)
    ]


def pursuit_of(moments: Moments, following: Following, unit: float) -> Pursuit:
    """The delay, and the stretches in which the subject followed."""
    followed = following.chances >= SURE_ENOUGH
    tick = np.floor(moments.time[followed] / MOMENT)
    opens, closes = np.diff(tick, prepend=-np.inf) > 1, np.diff(tick, append=np.inf) > 1
    stretches = np.round(np.column_stack([tick[opens], tick[closes] + 1]) * MOMENT, 6)
    return Pursuit(
        delay=round(following.delay, 3) + 0.0,
        followed=float(followed[moments.of_row].mean()),
        seconds=float(np.ptp(stretches, axis=1).sum()),
        radius=float(DEVIATIONS * following.reach * unit),
        stretches=tuple(map(xy, stretches)),
    )


def track_of(tracked: Tracked, fit: Fit, middle: Array, restarts: bool) -> DriftTrack:
    """The correction over time, which undoes the drift of a signal at its raw `middle`."""
    raw = middle + np.vstack([np.zeros(2), tracked.offsets])
    mapped = apply_mapping(fit.method, fit.coefficients, raw)
    offsets = tuple(map(xy, mapped[0] - mapped[1:]))
    return DriftTrack(
        tuple(tracked.times.tolist()), offsets, tuple(tracked.steps.tolist()), restarts
    )
