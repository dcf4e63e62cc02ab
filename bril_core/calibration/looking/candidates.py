"""The places fixated while each still target was up: BRIL's groups, joined where they touch."""

from dataclasses import dataclass, replace

import numpy as np

from bril_core.algorithm.estimate import run
from bril_core.algorithm.settings import Settings
from bril_core.calibration.looking.samples import Samples
from bril_core.types import Array

#: Samples of each target that are given to BRIL. More only cost time.
_PER_TARGET = 400
#: The fewest samples from each trial, so that every trial of a much repeated target is heard.
_PER_TRIAL = 4
#: BRIL's iterations for each target, as in the paper's table of real data.
_ITERATIONS = 5
#: The most places that a target offers. A user could not choose among more.
_MOST = 10
#: The share of a target's samples below which a place is only a saccade passing by.
_LEAST_SHARE = 0.02
#: The same as a number of samples, which decides at a slow tracker.
_LEAST_SAMPLES = 3.5
#: Standard deviations of a fixation that hold nearly all of it: 96% of a round normal cloud.
DEVIATIONS = 2.5
#: A group whose variance is over this many squared radii is too wide to be a single place.
_COMPACT = 0.7


@dataclass(frozen=True, eq=False)
class Groups:
    """BRIL's groups of all targets, and the samples that it was given.

    Attributes:
        target: (g,), with (g, 2) `center`, (g, 2) `variances` and (g,) `share` of its samples.
        drawn: For each target, the samples that BRIL was given, and the index of each one's group
            in the arrays above; -1 for a sample in no group.
    """

    target: Array
    center: Array
    variances: Array
    share: Array
    drawn: dict[int, tuple[Array, Array]]

    @property
    def noise(self) -> Array:
        """(2,) the standard deviation of an ordinary fixation: the median group's, by samples."""
        if len(self.target) == 0:
            return np.zeros(2)
        middle = []
        for column in self.variances.T:
            order = np.argsort(column)
            weights = np.cumsum(self.share[order] ** 2)
            middle.append(column[order][np.searchsorted(weights, weights[-1] / 2)])
        return np.sqrt(middle)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every target's places: (c,) `target`, (c, 2) raw `center` and (c,) `share` of its samples."""

    target: Array
    center: Array
    share: Array


def find_groups(samples: Samples, scale: Array, settings: Settings, seed: int) -> Groups:
    """Run BRIL on each still target, drawing alike from its trials however long they were."""
    seen = (samples.per_trial > 0) & (samples.trial_targets >= 0)
    trials = np.bincount(samples.trial_targets + 1, seen)[samples.trial_targets + 1]
    quota = np.maximum(_PER_TARGET // np.maximum(trials, 1), _PER_TRIAL).astype(int)
    drawn = samples.evenly(quota * seen)
    owner = samples.target[drawn]
    settings = replace(settings, max_iterations=settings.max_iterations or _ITERATIONS)
    found: list[list[float]] = []
    given = {}
    for k in np.unique(owner).tolist():
        gaze = samples.gaze[drawn[owner == k]]
        gaze = gaze[:: len(gaze) // (2 * _PER_TARGET) + 1]
        if len(gaze) >= settings.smallest(2):
            result = run(gaze / scale, settings, np.random.default_rng(seed))
            given[k] = gaze, np.where(result.labels < 0, -1, result.labels + len(found))
            found += [
                [k, *(g.center * scale), *(np.diag(g.scatter) * scale**2), g.size / len(gaze)]
                for g in result.groups
            ]
    table = np.reshape(found, (-1, 6))
    return Groups(table[:, 0].astype(int), table[:, 1:3], table[:, 3:5], table[:, 5], given)


def radius_of(reach: Array, noise: Array) -> Array:
    """(2,) a place's radius on each raw axis: it covers both `reach` and a fixation's noise."""
    return np.hypot(reach, DEVIATIONS * noise)


def _sightings(groups: Groups, k: int, radius: Array) -> tuple[Array, Array]:
    """The positions and shares of a target's compact groups, and of each sample outside those.

    A brief look may be the right one, and BRIL's iterations may end before they reach it.
    """
    gaze, labels = groups.drawn[k]
    compact = groups.variances @ radius**-2.0 < _COMPACT
    mine, loose = (groups.target == k) & compact, ~np.append(compact, False)[labels]
    shares = np.concatenate([groups.share[mine], np.full(loose.sum(), 1 / len(gaze))])
    return np.vstack([groups.center[mine], gaze[loose]]), shares


def gather(groups: Groups, radius: Array) -> Candidates:
    """Join what lies within one place, for each target: no two looks land on the same spot."""
    found = []
    for k, (gaze, _) in groups.drawn.items():
        at, share = _sightings(groups, k, radius)
        x, y = ((at - at[0]) / radius).T
        near = np.maximum(1 - (x[:, None] - x) ** 2 - (y[:, None] - y) ** 2, 0)
        for taken in range(_MOST):
            best = np.argmax((near @ share) * (share > 0))
            joined = (near[best] > 0) * share
            if taken and joined.sum() < max(_LEAST_SHARE, _LEAST_SAMPLES / len(gaze)):
                break
            found.append([k, *((joined * near[best]) @ at / (joined @ near[best])), joined.sum()])
            share = share - joined
    table = np.reshape(found, (-1, 4))
    return Candidates(table[:, 0].astype(int), table[:, 1:3], table[:, 3])
