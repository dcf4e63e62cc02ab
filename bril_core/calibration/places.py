"""The places fixated while each target was up, and which trials visited them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bril_core.algorithm import run
from bril_core.calibration.samples import Samples
from bril_core.settings import Settings
from bril_core.types import Array

#: Samples of a target given to BRIL, and of a trial used to measure its dwell.
_PER_TARGET, _PER_TRIAL = 500, 250
#: The most places that a target offers.
_MOST = 10
#: Dwell counts in full once this share of the trial has passed: before, the eye may still be on
#: the last target.
_RAMP = 0.2
#: The share of a trial that makes a full visit. More adds nothing, so a stare is one visit.
_VISIT = 0.15


@dataclass(frozen=True, eq=False)
class Groups:
    """BRIL's groups of all targets: (g,) targets, (g, 2) centres, (g, 2, 2) scatters, (g,) shares."""

    target: Array
    center: Array
    scatter: Array
    share: Array


@dataclass(frozen=True, eq=False)
class Thinned:
    """An even draw from each trial. The weights of a trial add up to 1."""

    gaze: Array
    trial: Array
    weight: Array
    trials: int

    def dwell(self, centers: Array, lens: Array) -> Array:
        """The (c, t) share of each trial within the unit circle of `lens` around each centre."""
        (x, y), shares = lens @ self.gaze.T, np.zeros((len(centers), self.trials))
        for row, (cx, cy) in zip(shares, centers @ lens.T, strict=True):
            near = (x - cx) ** 2 + (y - cy) ** 2 <= 1
            row += np.bincount(self.trial[near], self.weight[near], self.trials)
        return shares


@dataclass(frozen=True, eq=False)
class Places:
    """Every target's candidates.

    Attributes:
        target: (c,) whose candidate each is.
        center: (c, 2) in raw units.
        dwell: (c, t) the share of each trial spent there, whatever its target.
        lens: Turns raw offsets into radii of a place.
        trial_targets: (t,) each trial's target; -1 for a trial with no usable sample.
    """

    target: Array
    center: Array
    dwell: Array
    lens: Array
    trial_targets: Array

    @cached_property
    def own(self) -> Array:
        """(c, t) whether a trial showed the place's own target."""
        return self.target[:, None] == self.trial_targets

    @cached_property
    def visits(self) -> Array:
        """(c, t) from 0 for no visit to 1 for a full one."""
        return as_visits(self.dwell)

    @cached_property
    def share(self) -> Array:
        """(c,) the mean share of its own target's trials."""
        return (self.dwell * self.own).sum(axis=1) / self.own.sum(axis=1)


def as_visits(dwell: Array) -> Array:
    """Shares of trials as visits. The few samples of a passing saccade are none."""
    return np.clip((dwell / _VISIT - 0.1) / 0.9, 0, 1)


def _evenly(trial: Array, quota: Array) -> Array:
    """Indices of at most `quota[t]` samples of each trial, evenly spaced."""
    order = np.argsort(trial, kind="stable")
    counts = np.bincount(trial, minlength=len(quota))
    take = np.minimum(counts, quota)
    owner = np.repeat(np.arange(len(counts)), take)
    step = np.arange(take.sum()) - (np.cumsum(take) - take)[owner] + 0.5
    return order[
        (np.cumsum(counts) - counts)[owner]
        + (step * (counts / np.maximum(take, 1))[owner]).astype(int)
    ]


def thin(samples: Samples) -> Thinned:
    """The draw on which dwell is measured."""
    trials = len(samples.trial_targets)
    kept = _evenly(samples.trial, np.full(trials, _PER_TRIAL))
    trial, weight = samples.trial[kept], np.minimum(samples.phase[kept] / _RAMP, 1)
    # A trial that was mostly lost must not turn its few samples into a long look.
    worth = np.minimum(
        samples.per_trial / (0.3 * np.median(samples.per_trial[samples.per_trial > 0])), 1
    )
    weight *= worth[trial] / np.bincount(trial, weight)[trial]
    return Thinned(samples.gaze[kept], trial, weight, trials)


def spread(thinned: Thinned) -> Array:
    """(2,) how far gaze ranges on each raw axis: the scale of the signal before any map is known."""
    low, high = np.quantile(thinned.gaze, [0.12, 0.88], axis=0)
    ranges = np.where(high > low, high - low, np.ptp(thinned.gaze, axis=0))
    return np.where(ranges > 0, ranges, ranges.max() or 1.0) / 2


def find_groups(samples: Samples, scale: Array, settings: Settings, seed: int) -> Groups:
    """Run BRIL on each target, with its trials drawn from alike however long they were."""
    trials = np.bincount(
        samples.trial_targets[samples.per_trial > 0], minlength=len(samples.layout)
    )
    usual = np.median(samples.per_trial[samples.per_trial > 0])
    quota = np.clip(_PER_TARGET // np.maximum(trials, 1), 10, max(2 * usual, 10)).astype(int)
    drawn = _evenly(samples.trial, quota[samples.trial_targets])
    # A brief look may be the right one, so the search goes further than for a single mode.
    settings = replace(settings, min_unassigned=0.04, max_iterations=settings.max_iterations or 12)
    found = []
    for k in np.flatnonzero(trials):
        gaze = samples.gaze[drawn[samples.target[drawn] == k]]
        if len(gaze) >= settings.smallest(2):
            for group in run(gaze / scale, settings, np.random.default_rng(seed)).groups:
                scatter = group.scatter * np.outer(scale, scale)
                found.append((k, group.center * scale, scatter, group.size / len(gaze)))
    if not found:
        return Groups(np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2, 2)), np.zeros(0))
    return Groups(*map(np.array, zip(*found, strict=True)))


def usual_scatter(groups: Groups) -> Array:
    """The covariance of an ordinary fixation: the group of median size, counting by samples."""
    variances = np.diagonal(groups.scatter, axis1=1, axis2=2)
    middle = []
    for column in variances.T:
        order = np.argsort(column)
        weights = np.cumsum(groups.share[order] ** 2)
        middle.append(column[order][np.searchsorted(weights, weights[-1] / 2)])
    return np.diag(middle)


def lens_for(reach: Array, groups: Groups) -> Array:
    """The lens whose unit circle covers both `reach` (a raw covariance) and a fixation's noise."""
    return np.linalg.inv(np.linalg.cholesky(reach + 2.5**2 * usual_scatter(groups)))


def gather(groups: Groups, lens: Array, samples: Samples, thinned: Thinned) -> Places:
    """Join each target's groups that lie within one place: no two looks land on the same spot."""
    targets, centers = [], []
    for k in np.unique(groups.target):
        mine = np.flatnonzero(groups.target == k)
        at, share = groups.center[mine], groups.share[mine].copy()
        near = np.linalg.norm((at[:, None] - at) @ lens.T, axis=2) <= 1
        for _ in range(_MOST):
            if not share.any():
                break
            joined = near[np.argmax((near @ share + share) * (share > 0))] * share
            targets.append(k)
            centers.append(joined**2 @ at / (joined**2).sum())
            share[joined > 0] = 0
    trial_targets = np.where(samples.per_trial > 0, samples.trial_targets, -1)
    target, center = np.array(targets), np.array(centers)
    places = Places(target, center, thinned.dwell(center, lens), lens, trial_targets)
    order = np.lexsort((-places.share, target))
    order = order[places.share[order] > 0]
    return Places(target[order], center[order], places.dwell[order], lens, trial_targets)
