"""Sorts the samples into those that can be used, by target and trial, and the rest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core.calibration.looking import layout as geometry
from bril_core.errors import InputError
from bril_core.numerics.space import as_floats
from bril_core.recording.arrays import (
    as_positions,
    as_signal,
    has_one_axis,
    per_sample,
    with_one_axis,
)
from bril_core.recording.clock import continuous
from bril_core.recording.regions import Regions
from bril_core.recording.saturation import Rails, at_rails, find_rails, stand_ins
from bril_core.recording.showings import Showings, showings, stretches
from bril_core.text import label_text
from bril_core.types import Array

#: Seconds left out after each onset by default. It is about a saccade's latency.
DEFAULT_SKIP = 0.2
#: The share of a trial that is left out by default at most, so that a brief one keeps samples.
_MOST_SKIPPED = 0.25
#: Seconds after an onset within which no saccade can answer it.
_BEFORE_REACTION = 0.1
#: The share of a trial that stands for those seconds when there are no times.
_OPENING = 0.03
#: Layout sizes by which a position that the user names may be off, as it was rounded for print.
_NAMED_WITHIN = 1e-3
#: The most labels that an error lists.
_LISTED = 12


@dataclass(frozen=True, eq=False)
class Samples:
    """The usable samples, and what became of the rest.

    Attributes:
        layout: (k, 2) the distinct still targets.
        shown: (k,) samples recorded while each was up.
        excluded: (k,) whether each, or every trial of it, was dropped by hand.
        trial_targets: (t,) each trial's target, in the order shown; -1 if it has no still one.
        of_regions: (t,) whether each trial shows regions, and no target.
        trial_labels: Each trial's label, as the user knows it.
        lengths: (t,) samples in each trial, usable or not.
        opening: (t, 2) where gaze was before it could react to each onset; NaN if unseen.
        gaze: (m, 2) the usable samples, trial by trial; `rows`, `trial` and `time` go with it.
        rows: Their rows in the input.
        time: Seconds that never go back; None if no times were given.
        path: (p, 4) time, x, y and trial of each sample with a target, if some target moves.
        regions: What else was on the screen, and `fitted` which of its rows may move the map.
    """

    layout: Array
    shown: Array
    excluded: Array
    trial_targets: Array
    of_regions: Array
    trial_labels: list[Any]
    lengths: Array
    opening: Array
    gaze: Array
    rows: Array
    trial: Array
    time: Array | None
    path: Array | None
    total: int
    missing: int
    saturated: int
    rails: Rails
    regions: Regions | None
    fitted: Array

    @cached_property
    def target(self) -> Array:
        """(m,) each usable sample's target; -1 if it has no still one."""
        return self.trial_targets[self.trial]

    @property
    def moving(self) -> Array:
        """(m,) whether each usable sample's target moves."""
        return (self.target < 0) & ~self.of_regions[self.trial]

    @cached_property
    def per_trial(self) -> Array:
        """(t,) usable samples in each trial."""
        return np.bincount(self.trial, minlength=len(self.trial_targets))

    @cached_property
    def begins(self) -> Array:
        """(t,) the index of each trial's first usable sample."""
        return np.cumsum(self.per_trial) - self.per_trial

    @cached_property
    def of_target(self) -> list[Array]:
        """For each still target, the indices of its usable samples."""
        order = np.argsort(self.target, kind="stable")
        ends = np.searchsorted(self.target[order], np.arange(len(self.layout) + 1))
        return [order[ends[k] : ends[k + 1]] for k in range(len(self.layout))]

    def only(self, kept: Array) -> "Samples":
        """The same with some of the usable samples alone, by an (m,) mask."""
        time = None if self.time is None else self.time[kept]
        return replace(
            self, gaze=self.gaze[kept], rows=self.rows[kept], trial=self.trial[kept], time=time
        )

    def evenly(self, quota: Array | int) -> Array:
        """Indices of at most `quota` samples of each trial, evenly spaced."""
        take = np.minimum(self.per_trial, quota)
        owner = np.repeat(np.arange(len(take)), take)
        step = np.arange(take.sum()) - (np.cumsum(take) - take)[owner] + 0.5
        return self.begins[owner] + (step * self.per_trial[owner] / take[owner]).astype(int)


def target_index(layout: Array, position: Sequence[float], name: str) -> int:
    """Returns the row of `layout` at a position that the user gave as the argument `name`."""
    (wanted,) = as_positions([position], name)
    distances = np.linalg.norm(layout - wanted, axis=1)
    if len(layout) == 0 or not distances.min() <= _NAMED_WITHIN * geometry.size(layout):
        there = ", ".join(f"({x:g}, {y:g})" for x, y in layout) or "all moving"
        raise InputError(
            f"{name} names ({wanted[0]:g}, {wanted[1]:g}), but the targets are {there}."
        )
    return int(distances.argmin())


def as_labels(labels: Any) -> list[Any]:
    """Trials' labels as a list. A text or a number is one label."""
    several = isinstance(labels, Iterable) and not isinstance(labels, str | bytes)
    return list(labels) if several else [labels]


def _ages(trial: Array, time: Array, count: int) -> tuple[Array, Array]:
    """Each sample's seconds since its trial's onset, NaN if unknown; and each trial's length."""
    onset, end = np.full(count, np.inf), np.full(count, -np.inf)
    known = np.isfinite(time)
    np.minimum.at(onset, trial[known], time[known])
    np.maximum.at(end, trial[known], time[known])
    return np.where(known, time, np.nan) - onset[trial], end - onset


def _settled(ages: Array, durations: Array, trial: Array, skip: float | None) -> Array:
    """Which samples come late enough after their trial's onset."""
    if skip and 0 < durations.max() < skip:
        raise InputError(
            f"skip is {skip:g} seconds, and the longest trial lasts {durations.max():.3g}, so no "
            f"sample would be left. Give it in seconds: {skip:g} ms is {skip / 1000:g}."
        )
    usual = np.clip(durations * _MOST_SKIPPED, 0, DEFAULT_SKIP)
    return ~(ages < (usual[trial] if skip is None else skip) * (1 - 1e-9))


def _dropped(labels: list[Any], exclude_trials: Any) -> Array:
    texts = [label_text(label) for label in labels]
    unwanted = {label_text(label) for label in as_labels(exclude_trials)}
    if unknown := sorted(unwanted - set(texts)):
        there = ", ".join(texts[:_LISTED]) + (", ..." if len(texts) > _LISTED else "")
        raise InputError(f"exclude_trials names {', '.join(unknown)}, but the trials are {there}.")
    return np.array([text in unwanted for text in texts], dtype=bool)


def _means(gaze: Array, trial: Array, count: int) -> Array:
    sums = np.column_stack([np.bincount(trial, axis, count) for axis in gaze.T])
    counts = np.bincount(trial, minlength=count)[:, None]
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def with_regions(
    shown: Showings, regions: Regions | None, trials: ArrayLike | None, time: ArrayLike | None
) -> tuple[Showings, Array]:
    """The showings, with those of regions wherever no target is up; and which ones those are."""
    if regions is None:
        return shown, np.zeros(len(shown.target), dtype=bool)
    if time is None:
        raise InputError("Regions need the samples' times: give time= in seconds, on their clock.")
    seconds, labels = as_floats(time, "time"), None if trials is None else np.asarray(trials)
    content = np.where(shown.index < 0, regions.showing_at(continuous(seconds)), -1)
    index, first = stretches(content, labels, seconds)
    known, first_known = np.unique(shown.index, return_index=True)
    first = np.append(first_known[known >= 0], first)
    order = np.argsort(first)
    index = np.where(index < 0, shown.index, index + len(shown.target))
    index = np.append(np.argsort(order), -1)[index]
    names = np.arange(len(first)) + 1 if labels is None else labels[first[order]]
    target = np.append(shown.target, np.full(len(first) - len(shown.target), -1))[order]
    return Showings(index, names.tolist(), target, shown.layout), order >= len(shown.target)


def _on_a_line(targets: Array, regions: Regions | None) -> tuple[Array, Regions | None]:
    """What was shown, as a signal with one axis sees it: horizontally, unless only y varies."""
    places = np.vstack(
        [targets[np.isfinite(targets[:, 0])], *([regions.center] if regions else [])]
    )
    if len(places) == 0 or np.ptp(places[:, 0]) == 0:
        return targets, regions
    middle = (0, (places[:, 1].min() + places[:, 1].max()) / 2)
    regions = regions and replace(regions, center=regions.center * (1, 0) + middle)
    return targets * (1, 0) + middle, regions


def prepare(
    gaze: ArrayLike,
    targets: ArrayLike | None,
    trials: ArrayLike | None = None,
    time: ArrayLike | None = None,
    skip: float | None = None,
    exclude_targets: Sequence[Sequence[float]] = (),
    exclude_trials: Any = (),
    aspect: float = 1.0,
    regions: Regions | None = None,
    fitted: Array | None = None,
) -> Samples:
    """Sort the samples. Trials that were given no label are numbered from 1."""
    raw = with_one_axis(as_signal(gaze, "gaze"))
    targets = np.full(raw.shape, np.nan) if targets is None else targets
    where = per_sample(as_positions(targets, "targets"), "targets", len(raw), 2)
    if has_one_axis(raw):
        where, regions = _on_a_line(where, regions)
    shown = showings(where, trials, time, aspect=aspect)
    shown, of_regions = with_regions(shown, regions, trials, time)
    rows = np.flatnonzero(shown.index >= 0)
    rows = rows[np.argsort(shown.index[rows], kind="stable")]
    trial, count = shown.index[rows], len(shown.target)
    target, lengths = shown.target[trial], np.bincount(trial, minlength=count)

    finite = np.isfinite(raw[:, 0]) & np.isfinite(raw[:, 1])
    rails = find_rails(raw)
    saturated = at_rails(raw, rails)
    missing = ~finite & ~saturated
    usable = (finite & ~saturated)[rows]
    # Each trial of a moving target counts as a target of its own.
    under = np.where(target < 0, -1 - trial, target)
    lost = np.flatnonzero(usable)[stand_ins(raw[rows[usable]], under[usable])]
    usable[lost], missing[rows[lost]] = False, True

    clock = None
    if time is None or count == 0:
        place = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[trial]
        early = usable & (place <= _OPENING * lengths[trial])
    else:
        seconds = as_floats(time, "time")
        clock = continuous(seconds)[rows]
        ages, durations = _ages(trial, seconds[rows], count)
        early = usable & (ages < _BEFORE_REACTION)
        usable &= _settled(ages, durations, trial, skip)

    named = [target_index(shown.layout, each, "exclude_targets") for each in exclude_targets]
    dropped = np.isin(shown.target, named) | _dropped(shown.labels, exclude_trials)
    usable &= ~dropped[trial]
    k, kept = len(shown.layout), ~(dropped | of_regions)[trial]
    moves = clock is not None and (kept & (target < 0)).any()
    return Samples(
        layout=shown.layout,
        shown=np.bincount(target + 1, minlength=k + 1)[1:],
        excluded=np.bincount(shown.target[~dropped] + 1, minlength=k + 1)[1:] == 0,
        trial_targets=shown.target,
        of_regions=of_regions,
        trial_labels=shown.labels,
        lengths=lengths,
        opening=_means(raw[rows[early]], trial[early], count),
        gaze=raw[rows[usable]],
        rows=rows[usable],
        trial=trial[usable],
        time=None if clock is None else clock[usable],
        path=np.column_stack([np.asarray(clock), where[rows], trial])[kept] if moves else None,
        total=len(raw),
        missing=int(missing.sum()),
        saturated=int(saturated.sum()),
        rails=rails,
        regions=regions,
        fitted=np.zeros(len(regions or ()), bool) if fitted is None else fitted,
    )
