"""Runs the model on one eye: scene, search, drift and solution, in that order."""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.inference.clock_offset import clock_offset
from bril_core.calibration.inference.drift_track import Tracked, track, with_slow_drift
from bril_core.calibration.inference.likelihood import on_screen
from bril_core.calibration.inference.search import LEAST_EVIDENCE, Posterior, search
from bril_core.calibration.inference.solution import Solution, solve
from bril_core.calibration.inference.starts import anchors_of
from bril_core.calibration.looking.frame import with_ones
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.looking.scene import Pins, Scene, among, scene_of
from bril_core.calibration.units import Units
from bril_core.registry import Method
from bril_core.types import Array

#: Layout sizes by which the regions may move the targets' map: about 2.5 degrees. More than that is
#: seldom a head that moved, and mostly a film that was shown at another size or place.
_CONTRADICTS = 0.25


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked for, checked.

    Attributes:
        family: The mapping; None for `auto`.
    """

    settings: Settings
    seed: int
    family: Method | None
    max_error: float | None
    pins: Pins
    track_drift: bool
    units: Units


@dataclass(frozen=True, eq=False)
class Fitted:
    """As far as the model got; each step is None if it could not be taken.

    Attributes:
        samples: Without their drift, if that was `tracked`.
        vouched: Whether the other eye has told which samples were off the target.
        clock_offset: Seconds to add to the regions' times, if they seem to be on another clock.
    """

    samples: Samples
    scene: Scene | None = None
    solution: Solution | None = None
    tracked: Tracked | None = None
    vouched: bool = False
    clock_offset: float | None = None


def _posterior(scene: Scene | None, seed: int) -> tuple[Scene | None, Posterior | None]:
    """The search of all the looks; or of the targets alone, if the regions only speak against them.

    That happens when a subject who followed the targets ignored the film, or its table is wrong.
    """
    if scene is None:
        return None, None
    frame, targets = scene.frame, scene.looks.of_targets
    together = search(scene.looks, anchors_of(scene, scene.looks), frame, seed)
    alone = scene.sight and targets and search(targets, anchors_of(scene, targets), frame, seed)
    if not (scene.sight and targets and alone and alone.evidence > LEAST_EVIDENCE * np.log(10)):
        return scene, together
    if together and together.evidence > alone.evidence:
        aim = targets.aim[0]
        apart = on_screen(together.best.theta, with_ones(aim) @ alone.best.theta[0])[0] - aim @ [
            1,
            1j,
        ]
        if np.sqrt(np.mean(np.abs(apart) ** 2)) < _CONTRADICTS:
            return scene, together
    sight = replace(scene.sight, fitted=np.zeros_like(scene.sight.fitted))
    return replace(scene, looks=targets, sight=sight, set_aside=scene.sight.fitted.any()), alone


def _searched(samples: Samples, asked: Request) -> tuple[Scene | None, Posterior | None]:
    return _posterior(
        scene_of(samples, asked.settings, asked.seed, asked.pins, asked.units), asked.seed
    )


def _solved(samples: Samples, asked: Request, tracked: Tracked | None = None) -> Fitted:
    samples = tracked.removed_from(samples) if tracked else samples
    scene, posterior = _searched(samples, asked)
    solution = solve(scene, posterior, asked.settings) if scene and posterior else None
    return Fitted(samples, scene, solution, tracked)


def fit_eye(samples: Samples, asked: Request) -> Fitted:
    """Fit one eye on its own."""
    fitted = _solved(samples, asked)
    if asked.track_drift and fitted.scene:
        whole = fitted.solution.posterior if fitted.solution else None
        if tracked := track(fitted.scene, whole, asked.seed):
            fitted = _solved(samples, asked, tracked)
        if fitted.scene and (tracked := with_slow_drift(tracked, fitted.scene, fitted.solution)):
            fitted = _solved(samples, asked, tracked)
    offset = clock_offset(fitted.scene, fitted.solution, asked.seed) if fitted.scene else None
    return replace(fitted, clock_offset=offset)


def fit_beside(alone: Fitted, elsewhere: Array, asked: Request) -> Fitted:
    """Fit an eye again without the rows, by an (n,) mask, at which the other was off the target."""
    fewer = alone.scene and among(alone.scene, np.logical_not(elsewhere[alone.samples.rows]))
    scene, posterior = _posterior(fewer, asked.seed)
    if not (scene and posterior):
        return alone
    solution = solve(scene, posterior, asked.settings)
    return replace(alone, scene=scene, solution=solution, vouched=True)
