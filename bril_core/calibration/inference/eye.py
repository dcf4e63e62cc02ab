"""Runs the model on one eye: scene, search, drift and solution, in that order."""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.inference.drift_track import Tracked, track
from bril_core.calibration.inference.search import Posterior, search
from bril_core.calibration.inference.solution import Solution, solve
from bril_core.calibration.inference.starts import anchors_of
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.looking.scene import Pins, Scene, among, scene_of
from bril_core.calibration.units import Units
from bril_core.registry import Method
from bril_core.types import Array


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
    """

    samples: Samples
    scene: Scene | None = None
    solution: Solution | None = None
    tracked: Tracked | None = None
    vouched: bool = False


def _searched(samples: Samples, asked: Request) -> tuple[Scene | None, Posterior | None]:
    scene = scene_of(samples, asked.settings, asked.seed, asked.pins, asked.units)
    return scene, search(scene.looks, anchors_of(scene), scene.frame, asked.seed) if scene else None


def fit_eye(samples: Samples, asked: Request) -> Fitted:
    """Fit one eye on its own."""
    scene, posterior = _searched(samples, asked)
    tracked = track(scene, posterior, asked.seed) if scene and asked.track_drift else None
    if tracked:
        samples = tracked.removed_from(samples)
        scene, posterior = _searched(samples, asked)
    solution = solve(scene, posterior, asked.settings) if scene and posterior else None
    return Fitted(samples, scene, solution, tracked)


def fit_beside(alone: Fitted, elsewhere: Array, asked: Request) -> Fitted:
    """Fit an eye again without the rows, by an (n,) mask, at which the other was off the target."""
    scene = alone.scene and among(alone.scene, np.logical_not(elsewhere[alone.samples.rows]))
    posterior = scene and search(scene.looks, anchors_of(scene), scene.frame, asked.seed)
    if not (scene and posterior):
        return alone
    solution = solve(scene, posterior, asked.settings)
    return replace(alone, scene=scene, solution=solution, vouched=True)
