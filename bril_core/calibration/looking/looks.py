"""The looks of each showing, and how usual gaze is at each when another target is up."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from bril_core.calibration.looking.frame import Frame
from bril_core.calibration.looking.samples import Samples
from bril_core.recording.arrays import has_one_axis
from bril_core.types import Array

#: Samples of a showing among which its looks are found. More only cost time.
_DRAWN = 60
#: The most looks in a showing. In five seconds an infant seldom dwells at more places.
_MOST = 6
#: The share of a showing below which a place is only a saccade passing by.
_LEAST = 0.03
#: Showings whose looks are found at once, which bounds the memory.
_BATCH = 256
#: A showing counts in full once this share of its samples is usable. An eye that is seen only in
#: glimpses is mostly on its way off the screen.
_WELL_SEEN = 0.15
#: The most showings that a run of one target counts as. It counts as one if gaze stays put, since
#: a stare at anything would otherwise confirm its place again and again.
_RUN = 3
#: Gaze has not stayed put once this share of a showing is spent away from where it began.
_MOVES_ABOUT = 0.4
#: The widths of the subject's favourite places, in spreads of the signal, each with its share of
#: other gaze: a spot of a degree or two, and a side of the screen.
_FAVOURITES = {0.15: 0.2, 0.6: 0.3}
#: The width over which the rest of it ranges, in spreads. Gaze also leaves the screen.
_BROAD = 1.4
#: The most looks from which the favourite places are learnt. More only cost time.
_BACKGROUND_LOOKS = 600
#: A look at the place where the last showing left gaze counts for this share of its length, since
#: the subject may not have noticed the new target yet.
_LINGERING = 0.5
#: The index into `moments.DELAYS` from which a search starts. It is the delay of most subjects.
USUAL_DELAY = 2
#: The `target` of a showing whose target moves, and of one that has regions in place of a target.
MOVING, REGIONS = -1, -2
#: Showings of regions that are kept for each one of a target, since each says less.
_PER_TARGET_SHOWING = 3


@dataclass(frozen=True, eq=False)
class Looks:
    """Showings, and the looks in each. A second of a moving target is one showing.

    Attributes:
        signal: (c, 2) where each look is.
        share: (c,) its share of its showing's samples.
        aim: (d, c, 2) where its target was, for each delay tried.
        slack: (c,) the variance that is added to its scatter because its target moves.
        background: (c,) the density of gaze there under other targets.
        showing: (c,) the index of its showing, ascending.
        trial: (t,) each showing's trial, and `target` its target, or `MOVING` or `REGIONS`.
        time: (t,) when, in seconds or else in trials.
        seen: (t,) from 0 to 1, how well gaze was recorded.
        fresh: (t,) from 0 to 1, how far gaze moved on from where the showing found it.
        worth: (t,) what it counts for as evidence, up to 1.
        pinned: (t,) whether the user has said which of its looks was at the target.
        steady: (t,) whether its regions stay as they are for most of the recording.
    """

    signal: Array
    share: Array
    aim: Array
    slack: Array
    background: Array
    showing: Array
    trial: Array
    target: Array
    time: Array
    seen: Array
    fresh: Array
    worth: Array
    pinned: Array
    steady: Array

    def __len__(self) -> int:
        return len(self.trial)

    @property
    def usual_delay(self) -> int:
        """The index into `aim` from which a search starts."""
        return min(USUAL_DELAY, len(self.aim) - 1)

    @cached_property
    def firsts(self) -> Array:
        """(t,) the index of each showing's first look."""
        return np.searchsorted(self.showing, np.arange(len(self)))

    @cached_property
    def still(self) -> Array:
        """(c,) whether each look's target stood still."""
        return self.target[self.showing] >= 0

    @cached_property
    def of_targets(self) -> "Looks | None":
        """The looks at still and moving targets alone, if there are any."""
        kept = self.target[self.showing] != REGIONS
        return self if kept.all() else self.only(kept) if kept.any() else None

    def total(self, values: Array) -> Array:
        """(..., c) values of the looks, summed over each showing."""
        return np.add.reduceat(values, self.firsts, axis=-1)

    def only(self, looks: Array) -> "Looks":
        """These looks alone, by a (c,) mask, and the showings that are left with one."""
        showings, showing = np.unique(self.showing[looks], return_inverse=True)
        per_look = {n: getattr(self, n)[looks] for n in ("signal", "share", "slack", "background")}
        rest = {each.name for each in fields(self)} - {*per_look, "aim", "showing"}
        per_showing = {name: getattr(self, name)[showings] for name in rest}
        return Looks(aim=self.aim[:, looks], showing=showing, **per_look, **per_showing)

    def during(self, showings: Array) -> "Looks":
        """The showings with these indices alone."""
        return self.only(np.isin(self.showing, showings))

    def thinned(self, most: int) -> "Looks":
        """At most so many showings, shared evenly among the targets and spread over time."""
        regions = self.target == REGIONS
        most += min(regions.sum(), (_PER_TARGET_SHOWING - 1) * most)
        if len(self) <= most:
            return self
        rank = np.zeros(len(self))
        for target in np.unique(self.target):
            mine = np.flatnonzero(self.target == target)
            # The golden ratio orders them so that any first few are spread evenly.
            order = np.argsort(np.argsort(np.arange(len(mine)) * (5**0.5 - 1) / 2 % 1))
            rank[mine] = order / (1 if target >= 0 else max(len(np.unique(self.target)) - 1, 1))
        rank = (rank + 1) / np.where(regions, _PER_TARGET_SHOWING * self.worth, self.seen)
        thin = self.during(np.sort(np.argsort(rank, kind="stable")[:most]))
        worth = np.where(thin.target < 0, thin.worth, _in_runs(thin.target, thin.fresh))
        return replace(thin, worth=worth)


def _in_runs(target: Array, fresh: Array) -> Array:
    """The worth of each showing, once those of one target in a row share at most `_RUN`."""
    run = np.append(0, np.cumsum(target[1:] != target[:-1]))
    counts = np.bincount(run)
    return np.minimum((1 + (_RUN - 1) * np.bincount(run, fresh) / counts) / counts, 1)[run]


def peaks(at: Array, weight: Array, most: int = _MOST) -> tuple[Array, Array]:
    """The (t, j) complex centres and shares of the fullest unit circles in each row of `at`."""
    near = np.maximum(1 - np.abs(at[:, :, None] - at[:, None]) ** 2, 0)
    rows, centres, shares = np.arange(len(at)), [], []
    for _ in range(most):
        best = ((near @ weight[..., None])[..., 0] * (weight > 0)).argmax(axis=1)
        centre, pull = at[rows, best], near[rows, best] * weight
        centre = centre + (pull * (at - centre[:, None])).sum(1) / np.maximum(pull.sum(1), 1e-12)
        taken = weight * (np.abs(at - centre[:, None]) < 1)
        share = taken.sum(axis=1)
        centres.append(centre + (taken * (at - centre[:, None])).sum(1) / np.maximum(share, 1e-12))
        shares.append(share)
        weight = weight - taken
    return np.transpose(centres), np.transpose(shares)


def places_among(samples: Array, radius: float) -> tuple[Array, Array]:
    """The complex centres and the shares of the looks in one showing's complex samples."""
    at = samples[:: len(samples) // _DRAWN + 1][None] / radius
    (centres,), (shares,) = peaks(at, np.full(at.shape, 1 / at.size))
    kept = shares >= min(_LEAST, shares[0])
    return centres[kept] * radius, shares[kept]


def still_looks(samples: Samples, frame: Frame, radius: Array) -> Looks | None:
    """The looks at still targets: the fullest places of `radius`, in raw units, in each trial."""
    trials = np.flatnonzero((samples.per_trial > 0) & (samples.trial_targets >= 0))
    if len(trials) == 0:
        return None
    counts = samples.per_trial[trials, None]
    drawn = np.minimum(counts, _DRAWN)
    steps = np.minimum((np.arange(_DRAWN) + 0.5) * counts // drawn, counts - 1).astype(int)
    at = (samples.gaze[samples.begins[trials, None] + steps] - frame.middle) / radius @ [1, 1j]
    weight = (np.arange(_DRAWN) < drawn) / drawn
    batches = [slice(i, i + _BATCH) for i in range(0, len(trials), _BATCH)]
    centres, shares = map(np.vstack, zip(*(peaks(at[b], weight[b]) for b in batches), strict=True))

    target = samples.trial_targets[trials]
    left = np.append(np.inf, at[:-1, -1])[:, None]
    stayed = (np.abs(centres - left) < 1) & (np.abs(centres - at[:, :1]) < 1)
    opened = np.abs(
        centres - ((samples.opening[trials] - frame.middle) / radius @ [1, 1j])[:, None]
    )
    fresh = np.clip((1 - (shares * (opened < 1)).sum(axis=1)) / _MOVES_ABOUT, 0, 1)
    kept = (shares >= _LEAST) | (np.arange(_MOST) == 0)
    shares = shares * np.where(stayed & (np.diff(target, prepend=-1) != 0)[:, None], _LINGERING, 1)
    showing = np.nonzero(kept)[0]
    middle = samples.begins[trials] + samples.per_trial[trials] // 2
    return Looks(
        signal=np.column_stack([centres[kept].real, centres[kept].imag]) * radius / frame.scale,
        share=shares[kept],
        aim=frame.aim(samples.layout[target[showing]])[None],
        slack=np.zeros(len(showing)),
        background=np.ones(len(showing)),
        showing=showing,
        trial=trials,
        target=target,
        time=trials.astype(float) if samples.time is None else samples.time[middle],
        seen=np.minimum(samples.per_trial[trials] / (_WELL_SEEN * samples.lengths[trials]), 1),
        fresh=fresh,
        worth=_in_runs(target, fresh),
        pinned=np.zeros(len(trials), dtype=bool),
        steady=np.zeros(len(trials), dtype=bool),
    )


def joined(first: Looks | None, second: Looks | None) -> Looks | None:
    """The looks of two kinds together. Those with one delay have it for every delay."""
    if first is None or second is None:
        return first or second
    names = [each.name for each in fields(Looks) if each.name != "aim"]
    parts = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names}
    parts["showing"][len(first.showing) :] += len(first)
    delays = max(len(first.aim), len(second.aim))
    aims = [np.repeat(each.aim, delays // len(each.aim), axis=0) for each in (first, second)]
    return Looks(aim=np.concatenate(aims, axis=1), **parts)


def kernel(squared: Array, width: float) -> Array:
    """A density at squared distances, with tails so heavy that gaze anywhere is no surprise."""
    return 1 / (np.pi * width**2 * (1 + squared / width**2) ** 2)


def _kernel_on_a_line(squared: Array, width: float) -> Array:
    """The same along one axis."""
    return 1 / (2 * width * (1 + squared / width**2) ** 1.5)


def background_of(
    signal: Array, others: Array, weights: Array, widths: dict[float, float]
) -> Array:
    """The density of gaze at (c, 2) signals, given (j, 2) other looks and their (c, j) weights.

    Args:
        widths: Those of the favourite places around the other looks, each with its share.
    """
    # With few other showings to learn from, the broad kernel has more to say.
    weights, at = weights / (weights.sum(axis=1, keepdims=True) + 1), signal @ [1, 1j]
    around = _kernel_on_a_line if has_one_axis(signal) else kernel
    squared = np.abs(at[:, None] - others @ [1, 1j]) ** 2
    near = sum(share * around(squared, width) for width, share in widths.items())
    rest = 1 - sum(widths.values()) * weights.sum(axis=1)
    return rest * around(np.abs(at) ** 2, _BROAD) + (weights * near).sum(axis=1)


def with_background(looks: Looks) -> Looks:
    """The looks with the density of gaze around each, from the showings of other targets."""
    owner = np.where(looks.target < 0, -1 - looks.trial, looks.target)[looks.showing]
    weight = looks.share * (looks.seen * looks.worth)[looks.showing]
    sources = np.arange(len(owner))[:: len(owner) // _BACKGROUND_LOOKS + 1]
    weights = (owner[:, None] != owner[sources]) * weight[sources]
    return replace(
        looks, background=background_of(looks.signal, looks.signal[sources], weights, _FAVOURITES)
    )
