"""Measures each still target's point on all the samples: its centre, and how well that is known."""

from dataclasses import dataclass

import numpy as np

from bril_core.algorithm.center import center_of
from bril_core.algorithm.settings import Settings
from bril_core.calibration.looking.frame import Frame
from bril_core.calibration.looking.looks import Looks
from bril_core.calibration.looking.samples import Samples
from bril_core.types import Array

#: The centre is never found on a finer scale than this many radii of a place, so that with a very
#: quiet tracker it still averages the several fixations of a target.
_FINEST = 0.15
#: The share of a trial's samples at a place from which the trial visited it, and did not pass by.
_VISITED = 0.04
#: The most ordinary looks that one long stare counts as, so that it outvotes nobody.
_STARE = 2
#: The most samples of a place from which its centre is found. More only cost time.
_MOST_SAMPLES = 4000
#: The chance of having been looked at below which a target is not worth measuring.
_HOPELESS = 0.2
#: With no second look to tell by, a look's centre is taken to be off by this share of its width.
_OFF_CENTRE = 0.35
#: Looks that the scatter of all targets counts as in each one's own, which rests on very few.
_POOLED = 3
#: The likeliest looks of a target that are tried as its place. More only cost time.
_TRIED = 100


@dataclass(frozen=True, eq=False)
class Cloud:
    """The samples of one target at one place, in raw units.

    Attributes:
        size: How many there are.
        trial_centers: (j, 2) their mean in each trial that visited the place.
    """

    center: Array
    scatter: Array
    size: int
    trial_centers: Array


def cloud_at(
    samples: Samples, k: int, center: Array, radius: Array, settings: Settings | None = None
) -> Cloud:
    """The samples of target `k` around `center`; with `settings`, centred by their locator."""
    mine = samples.of_target[k]
    offsets = (samples.gaze[mine] - center) / radius
    distances = offsets[:, 0] ** 2 + offsets[:, 1] ** 2
    near = distances <= max(1.0, distances.min())
    trial, offsets = samples.trial[mine[near]], offsets[near]
    counts = np.bincount(trial, minlength=len(samples.per_trial))
    visited = (counts >= min(counts.max(), 2)) & (counts >= _VISITED * samples.per_trial)
    visited[counts.argmax()] = True

    peak = np.zeros(2)
    if settings:
        worth = np.minimum(_STARE * np.median(counts[visited]) / counts[trial], 1)
        some = slice(None, None, len(trial) // _MOST_SAMPLES + 1)
        peak = center_of(offsets[some], settings, weights=worth[some], finest=_FINEST)
    center, gaze = center + peak * radius, (offsets - peak) * radius
    sums = np.column_stack([np.bincount(trial, axis, len(counts)) for axis in gaze.T])
    means = center + sums[visited] / counts[visited, None]
    return Cloud(center, gaze.T @ gaze / len(gaze), len(gaze), means)


def likeliest_places(
    looks: Looks, chances: Array, frame: Frame, radius: Array
) -> dict[int, tuple[Array, float]]:
    """For each still target that may have been looked at: where, in raw units, and how surely.

    Args:
        chances: (c,) that each look is the one at its target.
    """
    owner, places = looks.target[looks.showing], {}
    for k in np.unique(owner[(owner >= 0) & (chances > 0)]).tolist():
        mine = np.flatnonzero(owner == k)
        at, chance = frame.raw(looks.signal[mine]), chances[mine]
        tried = at[np.argsort(-chance, kind="stable")[:_TRIED]]
        near = np.maximum(1 - (((tried[:, None] - at) / radius) ** 2).sum(axis=2), 0)
        best = near[np.argmax(near @ chance)]
        each = np.bincount(looks.showing[mine], chance * (best > 0))
        sure = 1 - np.prod(1 - np.minimum(each, 1))
        if sure > _HOPELESS:
            places[k] = (best * chance) @ at / (best @ chance), float(sure)
    return places


def rival_variance(looks: Looks, chances: Array, places: dict[int, Array], radius: Array) -> Array:
    """(2,) the mean square, over the targets, of how far off a point is if a rival place is right.

    Args:
        chances: (c,) that each look is the one at its target.
        places: For each target, its point. They and the result are in spreads, as is `radius`.
    """
    owner, total = looks.target[looks.showing], np.zeros(2)
    for k, place in places.items():
        away, chance = looks.signal[owner == k] - place, chances[owner == k]
        rival = chance * (np.hypot(*(away / radius).T) > 1)
        # Several showings of a target outvote the rival in any one of them.
        total += rival @ away**2 / max(chance.sum(), 1) ** 2
    return total / max(len(places), 1)


def spreads(clouds: list[Cloud], to_screen: Array) -> tuple[Array, Array, float]:
    """Each cloud's precision and the standard error of its centre; and how far one look strays.

    Samples within a look are far from independent, so a look counts once. How looks scatter is
    learnt from the targets that were repeated, and shrunk towards that of all.

    Args:
        to_screen: (2, 2) from raw offsets to those on the screen, in whose units the results are.
    """
    widths = np.array([max(np.trace(to_screen.T @ c.scatter @ to_screen), 0) for c in clouds])
    centers = [cloud.trial_centers @ to_screen for cloud in clouds]
    looks = np.array([len(each) for each in centers])
    squares = np.array([((each - each.mean(axis=0)) ** 2).sum() for each in centers])
    guesses = _OFF_CENTRE**2 * widths
    pooled = (squares.sum() + guesses.mean()) / ((looks - 1).sum() + 1)
    usual = pooled if looks.max() > 1 else guesses
    own = (squares + _POOLED * usual) / (looks - 1 + _POOLED)
    few = widths.mean() / np.array([cloud.size for cloud in clouds])
    return np.sqrt(widths), np.sqrt(own / looks + few * (looks == 1)), float(np.sqrt(pooled))
