"""A recording's clock: its step, its restarts, and whether it can be trusted."""

import numpy as np
from numpy.typing import ArrayLike

from bril_core.numerics.space import as_floats
from bril_core.types import Array

#: A step over this many times the median one spans a lost sample or a pause.
_GAP = 1.6
#: Steps over which an uneven clock evens out, whether it repeats every 2, 3, 4, 6 or 8 samples.
_WINDOW = 24
#: Such windows differ by less than this share; with a quarter lost at random, by 0.13.
_STEADY = 0.08
#: A step of up to this many usual ones skips a single tick of the clock.
_ONE_TICK = 2.5
#: A step of more usual ones than this is a pause, however regularly it comes.
_PAUSE = 8
#: The long steps of one clock are within this factor of their median.
_ALIKE = 1.3
#: Skipped ticks are the clock's own if they keep their rhythm over this share of the steps. With
#: samples lost at random, a rhythm holds by chance over 0.6 at the most.
_RHYTHMIC = 0.75
#: Beats. Fewer do not show a rhythm.
_LEAST_BEATS = 4
#: Samples. A longer run that counts up is a trial or a block, unless the clock runs on behind it.
_STRAY_RUN = 3
#: A first or last time is stray if it lies this many times the recording's length from the rest,
_FAR = 10
#: and this many seconds, which a tracker does not take to deliver its second sample.
_FAR_S = 60.0
#: Seconds. Samples of two cameras come out of order, and a clock is adjusted, by less than this.
_DISORDER = 0.25
#: Seconds. `end_to_end` closes every longer step back. The times of stored drift tracks were
#: counted that way, so this must not change.
_JITTER = 0.05


def sample_step(time: Array | None) -> float | None:
    """Returns the usual time from sample to sample, unmoved by pauses, restarts and rounding."""
    if time is None:
        return None
    steps = np.diff(time[:200_000])
    steps = steps[steps >= 0]
    if not np.any(steps > 0):
        return None
    # A clock that counts whole milliseconds steps by 8, 8, 9 at 120 Hz, and by 0, 1 at 2 kHz.
    usual = steps <= _GAP * np.median(steps[steps > 0])
    step = float(np.mean(steps[usual]))
    return _rhythmic_step(steps, usual, step) or _uneven_step(steps, usual, step) or step


def _rhythmic_step(steps: Array, usual: Array, short: float) -> float | None:
    """The mean step, where samples are stamped by a faster clock, which so skips ticks regularly.

    At 200 Hz on a clock of 4 ms the steps are 4, 4, 4 and 8. Lost samples keep no such rhythm.
    """
    long = steps[~usual & (steps <= _PAUSE * short)]
    if len(long) <= _LEAST_BEATS:
        return None
    within = steps <= _ALIKE * np.median(long)
    skips = np.flatnonzero(within & ~usual)
    beats = np.diff(skips)
    if not len(beats) or not 2 <= (beat := np.median(beats)) <= _WINDOW:
        return None
    steady = beats[np.abs(beats - beat) <= max(1, beat / 4)]
    whole = slice(skips[0], skips[-1])
    return (
        float(np.mean(steps[whole][within[whole]]))
        if steady.sum() >= _RHYTHMIC * len(steps)
        else None
    )


def _uneven_step(steps: Array, usual: Array, short: float) -> float | None:
    """The mean step, where samples come in pairs or bursts and the long steps are no losses."""
    long = steps[~usual]
    if len(steps) < _WINDOW or len(long) < len(steps) / 10:
        return None
    multiple = np.median(long) / short
    if len(long) < 0.45 * len(steps) and abs(multiple - np.round(multiple)) < 0.1:
        return None
    total = np.concatenate([[0], np.cumsum(steps)])
    low, middle, high = np.percentile(total[_WINDOW:] - total[:-_WINDOW], [25, 50, 75])
    return float(middle / _WINDOW) if high - low < _STEADY * middle else None


def stray_times(time: Array) -> Array:
    """Returns the rows whose times lie far from those around them, while the clock runs on.

    They are samples whose times are damaged, or that have a code for no time.

    >>> stray_times(np.array([7.0, 7.1, 7.2, 7.3, 0, 7.5, 7.6, 7.7, 7.8])).tolist()
    [4]
    """
    if np.all(np.abs(np.diff(time)) <= _DISORDER):
        return np.empty(0, int)
    rows = np.flatnonzero(np.isfinite(time))
    known = time[rows]
    step = sample_step(known) or 0.0
    apart = max(_DISORDER, _ONE_TICK * step)
    starts = np.append(0, np.flatnonzero(np.abs(np.diff(known)) > apart) + 1)
    if len(starts) == 1:
        return rows[:0]
    lengths = np.diff(starts, append=len(known))
    lows, highs = np.minimum.reduceat(known, starts), np.maximum.reduceat(known, starts)
    sound = (lengths > _STRAY_RUN) & (highs > lows)
    bridged = known[starts[2:]] - known[starts[1:-1] - 1] - (lengths[1:-1] + 1) * step
    sound[1:-1] &= (np.abs(bridged) > step) | (
        lengths[1:-1] >= np.minimum(lengths[:-2], lengths[2:])
    )
    if lengths[sound].sum() <= len(known) / 2:
        return rows[:0]
    # The sound stretches on either side of a run say between which times it has to lie.
    firsts, lasts = known[starts[sound]], known[(starts + lengths - 1)[sound]]
    far = max(_FAR_S, _FAR * (highs[sound].max() - lows[sound].min()))
    # Where the clock restarts, a brief trial may open or close the recording.
    leeway = far if np.any(firsts[1:] < lasts[:-1]) else 0.0
    before = np.concatenate([[firsts[0] - far], lasts[:-1], [lasts[-1] - leeway]])
    after = np.concatenate([[firsts[0] + leeway], firsts[1:], [lasts[-1] + far]])
    before, after = before[np.cumsum(sound)], after[np.cumsum(sound)]
    outside = (highs < before - apart) | (lows > after + apart)
    return rows[np.repeat(~sound & outside & (before <= after + apart), lengths)]


def mended(time: Array) -> Array:
    """Returns the times with each of the `stray_times` placed between its neighbours."""
    stray = stray_times(time)
    if not len(stray):
        return time
    sound = np.setdiff1d(np.flatnonzero(np.isfinite(time)), stray, assume_unique=True)
    time = time.copy()
    time[stray] = np.interp(stray, sound, time[sound])
    return time


def restarts(time: Array) -> Array:
    """Returns the rows at which the clock starts again.

    It does so where it goes back by more than a quarter of a second, or to its very beginning, as
    after a brief trial. A smaller step back is a late sample or an adjustment of the clock, and
    divides nothing. A block that is listed after a later one counts as a restart, since its first
    sample does not follow the row above it.

    >>> restarts(np.array([0, 1, 2, 0, 1.0])).tolist(), restarts(np.array([5, 6, 0, 1.0])).tolist()
    ([3], [2])
    """
    return _steps_back(time, _DISORDER)


def _steps_back(time: Array, seconds: float) -> Array:
    """The rows at which the clock goes back by more than these seconds, or to its beginning."""
    if np.all(time[1:] >= time[:-1]):
        return np.empty(0, int)
    rows = np.flatnonzero(np.isfinite(time))
    known = time[rows]
    back, step = known[:-1] - known[1:], sample_step(known) or np.inf
    afresh = (back > _GAP * step) & (known[1:] - known.min(initial=np.inf) < step)
    return rows[1:][(back > seconds) | afresh]


def ambiguous_restarts(time: Array) -> Array:
    """Returns the `restarts`, if some times then occur twice and so do not tell their sample.

    Blocks that are merely listed out of order share one clock, on which a message has its place.

    >>> ambiguous_restarts(np.array([5, 6, 0, 1.0])).tolist()
    []
    """
    edges = restarts(time)
    if not len(edges) or sample_step(time[np.isfinite(time)]) is None:
        return edges[:0]
    starts = np.append(0, edges)
    lows, highs = np.fmin.reduceat(time, starts), np.fmax.reduceat(time, starts)
    order = np.argsort(lows)
    return edges if np.any(lows[order][1:] < highs[order][:-1]) else edges[:0]


def continuous(time: ArrayLike) -> Array:
    """Returns seconds that never go back: trials are laid end to end where the clock restarts.

    >>> continuous([0, 1, 2, 0, 1]).tolist()
    [0.0, 1.0, 2.0, 3.0, 4.0]
    """
    time = as_floats(time, "time")
    return end_to_end(time) if len(restarts(time)) else _never_back(time)


def end_to_end(time: Array) -> Array:
    """Returns the `continuous` form of a clock that is known to restart, as a drift track's is."""
    rows = np.flatnonzero(np.isfinite(time))
    known, shifts = time[rows], np.zeros(len(time))
    steps, edges = np.diff(known), _steps_back(known, _JITTER)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    shifts[rows[edges]] = usual - steps[edges - 1]
    return _never_back(time + np.cumsum(shifts))


def _never_back(time: Array) -> Array:
    """A late sample gets the latest time before it, and one with no time that of its neighbours."""
    known = np.isfinite(time)
    if known.all():
        return np.maximum.accumulate(time)
    rows = np.arange(len(time))
    return np.interp(rows, rows[known], _never_back(time[known])) if known.any() else 0.0 * rows


def samples_per_tick(time: Array) -> float:
    """Returns how many samples share each time, on average; 1 for a clock that is fine enough."""
    known = time[:200_000][np.isfinite(time[:200_000])]
    return len(known) / (1 + np.count_nonzero(np.diff(known)))


def is_coarse(time: Array) -> bool:
    """Returns whether the clock ticks too seldom to tell the samples apart.

    Two samples share a time at 2 kHz, and in a table with a row for each eye; more do not.
    """
    return len(time) >= 10 and samples_per_tick(time) > 2.5
