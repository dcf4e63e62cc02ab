"""The looks at a moving target: gaze a tenth of a second at a time, beside where the target was."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bril_core.calibration.looking.frame import Frame
from bril_core.calibration.looking.looks import MOVING, USUAL_DELAY, Looks
from bril_core.calibration.looking.samples import Samples
from bril_core.types import Array

#: Seconds in a moment. Gaze hardly moves in that time, even in pursuit.
MOMENT = 0.1
#: Samples whose median is a moment's gaze. Three outvote one stray sample.
_DRAWN = 3
#: Moments in a showing of a moving target, which makes it a second long.
_PER_SHOWING = 10
#: The delays, in seconds, that the search tries: from a trained adult to a young infant behind a
#: slow tracker. A path whose period is over twice the longest cannot pass for its mirror image.
DELAYS = np.array([0.0, 0.08, 0.16, 0.24, 0.34, 0.48])
#: Seconds by which gaze is ahead or behind from one moment to the next, between catch-up saccades.
JITTER = 0.06
#: Showings that a second of following counts as, since gaze is much alike in the next second.
_WORTH = 0.5
#: A normal's standard deviation over the median size of the step between two of its samples.
_STEP_TO_SD = 1.048
#: A second counts in full once this share of its moments has gaze.
_WELL_SEEN = 0.5


@dataclass(frozen=True, eq=False)
class Moments:
    """Gaze while a target moved, or while regions were up.

    Attributes:
        gaze: (b, 2) in raw units, at (b,) `time`, in `trial`.
        rows: The samples' rows in the input, and `of_row` each one's moment.
        path: (p, 4) time, x, y and trial of a moving target.
    """

    gaze: Array
    time: Array
    trial: Array
    rows: Array
    of_row: Array
    path: Array

    @cached_property
    def _span(self) -> tuple[Array, Array]:
        """When each moment's trial began and ended."""
        first = np.searchsorted(self.path[:, 3], self.trial)
        last = np.searchsorted(self.path[:, 3], self.trial, side="right") - 1
        return self.path[first, 0], self.path[last, 0]

    def target(self, delay: Array | float) -> Array:
        """(..., b, 2) where the target was, so many seconds before each moment."""
        when = np.clip(self.time - np.asarray(delay)[..., None], *self._span)
        return np.stack([np.interp(when, self.path[:, 0], self.path[:, i]) for i in (1, 2)], -1)

    def velocity(self, delay: float) -> Array:
        """(b, 2) the target's velocity, so many seconds before each moment."""
        return (self.target(delay - MOMENT / 2) - self.target(delay + MOMENT / 2)) / MOMENT


def moments_of(samples: Samples, wanted: Array) -> Moments | None:
    """The moments of the usable samples in an (m,) mask, or None if there are none."""
    moving = np.flatnonzero(wanted)
    if samples.time is None or len(moving) == 0:
        return None
    tick, trial = np.floor(samples.time[moving] / MOMENT), samples.trial[moving]
    opens = np.append(True, (np.diff(tick) != 0) | (np.diff(trial) != 0))
    firsts = np.flatnonzero(opens)
    counts = np.diff(np.append(firsts, len(moving)))
    drawn = moving[
        firsts[:, None] + ((np.arange(_DRAWN) + 0.5) * counts[:, None] / _DRAWN).astype(int)
    ]
    gaze, time = np.median(samples.gaze[drawn], axis=1), np.median(samples.time[drawn], axis=1)
    path = np.zeros((0, 4)) if samples.path is None else samples.path
    return Moments(gaze, time, trial[firsts], samples.rows[moving], np.cumsum(opens) - 1, path)


def noise_of(samples: Samples) -> Array:
    """(2,) the signal's noise in raw units, where no fixation tells it: from successive samples."""
    if len(samples.gaze) < 3:
        return np.zeros(2)
    # Second differences, which a steady pursuit leaves at zero, have three times a step's variance.
    return _STEP_TO_SD * np.median(np.abs(np.diff(samples.gaze, 2, axis=0)), axis=0) / np.sqrt(3)


def moving_looks(moments: Moments, frame: Frame) -> Looks:
    """Each second of moments as a showing, with every moment as one of its looks."""
    second = np.floor(moments.time / (MOMENT * _PER_SHOWING))
    opens = np.append(True, (np.diff(second) != 0) | (np.diff(moments.trial) != 0))
    showing = np.cumsum(opens) - 1
    counts = np.bincount(showing)
    speed = frame.lengths(moments.velocity(DELAYS[USUAL_DELAY])) / frame.unit
    return Looks(
        signal=frame.signal(moments.gaze),
        share=1 / counts[showing],
        aim=frame.aim(moments.target(DELAYS)),
        slack=(JITTER * speed) ** 2 / 2,
        background=np.ones(len(showing)),
        showing=showing,
        trial=moments.trial[opens],
        target=np.full(len(counts), MOVING),
        time=np.bincount(showing, moments.time) / counts,
        seen=np.minimum(counts / (_WELL_SEEN * _PER_SHOWING), 1),
        fresh=np.ones(len(counts)),
        worth=np.full(len(counts), _WORTH),
        pinned=np.zeros(len(counts), dtype=bool),
        steady=np.zeros(len(counts), dtype=bool),
    )
