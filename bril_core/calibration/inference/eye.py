"""Runs the model on one eye: scene, search, drift and solution, in that order."""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.algorithm.settings import Settings
from bril_core.calibration.inference.baseline import steep_baseline
from bril_core.calibration.inference.clock_offset import clock_offset
from bril_core.calibration.inference.drift_track import Tracked, slow_track, track
from bril_core.calibration.inference.likelihood import on_screen
from bril_core.calibration.inference.search import LEAST_LOG_ODDS, Posterior, search
from bril_core.calibration.inference.solution import Solution, solve
from bril_core.calibration.inference.starts import anchors_among, anchors_of
from bril_core.calibration.looking.frame import with_ones
from bril_core.calibration.looking.looks import REGIONS, Looks
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.looking.scene import Pins, Scene, among, scene_of
from bril_core.calibration.units import Units
from bril_core.registry import Method
from bril_core.types import Array

#: How far the regions' map may be from the targets': in layout sizes for its offset, and as a share
#: for its gain. More is seldom a head that moved, and mostly a film of another size or place.
_CONTRADICTS = 0.17
#: Layout sizes of spread below which regions tell no gain that is worth comparing.
_NARROW = 0.4
#: The factor by which taking out a baseline must raise the log evidence. Any baseline raises it a
#: little, as it is fitted to the same looks.
_BETTER = 2.0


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
        needs_baseline: Whether a steep drift, which was not to be tracked, hides the targets.
    """

    samples: Samples
    scene: Scene | None = None
    solution: Solution | None = None
    tracked: Tracked | None = None
    vouched: bool = False
    clock_offset: float | None = None
    needs_baseline: bool = False

    @property
    def evidence(self) -> float:
        """The search's log Bayes factor that the subject followed."""
        return self.solution.posterior.evidence if self.solution else -np.inf

    @property
    def followed(self) -> bool:
        """Whether that is enough to go on with this map."""
        return bool(self.solution and self.solution.posterior.followed)


def _contradicts(viewed: Posterior, alone: Posterior, looks: Looks) -> bool:
    """Whether the regions' own map is far from the targets', where the regions were."""
    middle, spread = looks.aim[0].mean(axis=0), looks.aim[0].std(axis=0)
    # The gain is compared on the axis along which the regions spread most, where it is best known.
    aim = middle + np.outer([-1, 1], spread * (spread == spread.max()))
    low, high = on_screen(viewed.best.theta, with_ones(aim) @ alone.best.theta[0])[0] - aim @ [
        1,
        1j,
    ]
    moved, stretched = abs(high + low) / 2, abs(high - low) / (2 * max(spread.max(), _NARROW))
    return bool(max(moved, stretched) > np.hypot(_CONTRADICTS, alone.best.scatter[0]))


def _posterior(scene: Scene | None, seed: int) -> tuple[Scene | None, Posterior | None]:
    """The search of all the looks; or of the targets alone, if the regions only speak against them.

    That happens when a subject who followed the targets ignored the film, or its table is wrong.
    """
    if scene is None:
        return None, None

    def of(looks: Looks) -> Posterior | None:
        return search(looks, anchors_of(scene, looks), scene.frame, seed)

    together, targets = of(scene.looks), scene.looks.of_targets
    alone = of(targets) if scene.sight and targets else None
    if not (scene.sight and targets and alone and alone.followed):
        return scene, together
    if together and together.against_chance > alone.against_chance + LEAST_LOG_ODDS:
        looks = scene.looks.only(scene.looks.target[scene.looks.showing] == REGIONS)
        viewed = search(looks, anchors_among(looks), scene.frame, seed)
        if not (viewed and viewed.followed and _contradicts(viewed, alone, looks)):
            return scene, together
    sight = replace(scene.sight, fitted=np.zeros_like(scene.sight.fitted))
    return replace(
        scene, looks=targets, sight=sight, set_aside=bool(scene.sight.fitted.any())
    ), alone


def _solved(samples: Samples, asked: Request, tracked: Tracked | None = None) -> Fitted:
    samples = tracked.removed_from(samples) if tracked else samples
    scene = scene_of(samples, asked.settings, asked.seed, asked.pins, asked.units)
    scene, posterior = _posterior(scene, asked.seed)
    solution = solve(scene, posterior, asked.settings) if scene and posterior else None
    return Fitted(samples, scene, solution, tracked)


def _with_clock(fitted: Fitted, asked: Request) -> Fitted:
    offset = clock_offset(fitted.scene, fitted.solution, asked.seed) if fitted.scene else None
    return replace(fitted, clock_offset=offset)


def fit_without(tracked: Tracked | None, samples: Samples, asked: Request) -> Fitted:
    """Fit one eye, with a drift that is already known taken out."""
    return _with_clock(_solved(samples, asked, tracked), asked)


def _levelled(fitted: Fitted, asked: Request) -> Fitted | None:
    """The fit without a steep baseline, if there is one and gaze then follows much better."""
    baseline = steep_baseline(fitted.samples)
    if baseline is None:
        return None
    level = _solved(fitted.samples, asked, Tracked(*baseline, np.zeros(0), steep=True))
    return level if level.followed and level.evidence > _BETTER * fitted.evidence else None


def fit_eye(samples: Samples, asked: Request) -> Fitted:
    """Fit one eye on its own."""
    fitted = _solved(samples, asked)
    if not asked.track_drift:
        drifts = not fitted.followed and _levelled(fitted, asked) is not None
        return _with_clock(replace(fitted, needs_baseline=drifts), asked)
    fitted = _levelled(fitted, asked) or fitted
    # Each kind of drift is sought in what the one before has left.
    for find in (track, slow_track):
        if fitted.scene and (more := find(fitted.scene, fitted.solution, asked.seed)):
            fitted = _solved(samples, asked, more.after(fitted.tracked))
    return _with_clock(fitted, asked)


def fit_beside(alone: Fitted, elsewhere: Array, asked: Request) -> Fitted:
    """Fit an eye again without the rows, by an (n,) mask, at which the other was off the target."""
    fewer = alone.scene and among(alone.scene, np.logical_not(elsewhere[alone.samples.rows]))
    scene, posterior = _posterior(fewer, asked.seed)
    if not (scene and posterior):
        return alone
    solution = solve(scene, posterior, asked.settings)
    return replace(alone, scene=scene, solution=solution, vouched=True)
