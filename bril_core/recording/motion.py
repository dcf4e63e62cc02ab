"""Tells a target that moves from a series of targets that stand still."""

from dataclasses import replace

import numpy as np

from bril_core.recording.arrays import changes
from bril_core.recording.clock import restarts, sample_step
from bril_core.recording.model import Recording
from bril_core.recording.screen import target_aspect
from bril_core.types import Array

#: Seconds. A position that is held no longer is a frame: nobody gets there and fixates it.
FRAME = 0.125
#: Seconds. A shorter halt, as where a path turns or a frame was dropped, is part of the motion.
REST = 0.5
#: The largest step of a motion, as a share of the targets' extent. Nine dots lie 0.25 apart.
STEP = 0.15
#: Steps from frame to frame that make a motion; one alone is a target that was corrected.
_LEAST_STEPS = 2
#: Sampling intervals. After a longer silence of the tracker, the target may be anywhere.
_SILENCE = 3


def extent(places: Array) -> float:
    """Returns the diagonal of the box around some (k, 2) positions."""
    return float(np.hypot(np.ptp(places[:, 0]), np.ptp(places[:, 1]))) if len(places) else 0.0


def glides(lasts: Array, near: Array, bridged: Array | bool = False) -> tuple[Array, Array]:
    """Returns which of k successive positions belong to a motion, and which k - 1 steps do.

    Args:
        lasts: Seconds for which each is held.
        near: Whether the next follows at once, and a small step away.
        bridged: Whether the next may continue a motion, though nothing shows that it does.
    """
    short, brief = lasts < REST, lasts <= FRAME
    links = (near | bridged) & short[:-1] & short[1:]
    chain = np.concatenate([[0], np.cumsum(~links)])
    steps = np.bincount(chain[1:][near & brief[:-1] & brief[1:]], minlength=chain[-1] + 1)
    moving = (steps >= _LEAST_STEPS)[chain]
    return moving, links & moving[1:]


def runs(
    targets: Array, time: Array | None, trials: Array | None, aspect: float = 1.0
) -> tuple[Array, Array, Array]:
    """Returns the runs of samples during which the target keeps one position, or is absent.

    Returns:
        Each run's first row, whether its target is in motion, and whether that motion goes on
        from the run before.
    """
    shown = np.isfinite(targets[:, 0]) & np.isfinite(targets[:, 1])
    broken = np.ones(len(targets), bool)
    broken[1:] = shown[1:] != shown[:-1]
    if time is not None:
        broken[restarts(time)] = True
    if trials is not None:
        broken[1:] |= changes(trials)
    fresh = broken.copy()
    fresh[1:] |= shown[1:] & (
        (targets[1:, 0] != targets[:-1, 0]) | (targets[1:, 1] != targets[:-1, 1])
    )
    first = np.flatnonzero(fresh)
    if time is None or len(first) <= _LEAST_STEPS:
        return first, np.zeros(len(first), bool), np.zeros(len(first), bool)
    last = np.append(first[1:], len(targets)) - 1
    places = np.where(shown[first, None], targets[first] * (aspect, 1), np.nan)
    waits = time[first[1:]] - time[last[:-1]]
    joined = ~broken[first[1:]]
    if trials is None:
        joined &= waits < REST
    near = joined & (np.hypot(*np.diff(places, axis=0).T) <= STEP * extent(places[shown[first]]))
    silent = joined & (waits > _SILENCE * (sample_step(time) or np.inf))
    moving, links = glides(time[last] - time[first], near, silent)
    return first, moving, np.append(False, links)


def moving_samples(
    targets: Array, time: Array | None, trials: Array | None = None, *, aspect: float = 1.0
) -> Array:
    """Returns, for each sample, whether its target is in motion. `aspect` is from `aspect_of`.

    >>> x = np.concatenate([np.zeros(60), np.arange(1.0, 21)])
    >>> moving_samples(np.stack([x, x], 1), np.arange(80) / 60).tolist() == (x > 0).tolist()
    True
    """
    first, moving, _ = runs(targets, time, trials, aspect)
    return np.repeat(moving, np.diff(first, append=len(targets)))


def still_only(recording: Recording) -> Recording:
    """Returns the recording with no target wherever that is in motion."""
    if recording.targets is None:
        return recording
    targets = np.asarray(recording.targets, float)
    time = None if recording.time is None else np.asarray(recording.time, float)
    trials = None if recording.trials is None else np.asarray(recording.trials)
    moving = moving_samples(targets, time, trials, aspect=target_aspect(recording, targets))
    if not moving.any():
        return recording
    return replace(recording, targets=np.where(moving[:, None], np.nan, targets))


def frames(rows: Array, aspect: float) -> tuple[Array, Array]:
    """Returns, for ordered rows of (start, end, x, y), which steps glide and which are small.

    Two more columns, if there are any, are the velocity from each row's start.
    """
    lasts = np.minimum(rows[:, 1], np.append(rows[1:, 0], np.inf)) - rows[:, 0]
    reached = rows[:, 2:4]
    if rows.shape[1] > 4:
        travels = rows[:, 4:].any(1)
        reached = reached + rows[:, 4:] * np.where(travels, lasts, 0)[:, None]
        lasts = np.where(travels, 0, lasts)
    places, reached = rows[:, 2:4] * (aspect, 1), reached * (aspect, 1)
    near = np.hypot(*(places[1:] - reached[:-1]).T) <= STEP * extent(places)
    # Rounded times leave slivers between the rows, which are shorter than the rows themselves.
    near &= rows[1:, 0] - rows[:-1, 1] <= np.minimum(0.5 * (rows[:-1, 1] - rows[:-1, 0]), FRAME)
    return glides(lasts, near)[1], near
