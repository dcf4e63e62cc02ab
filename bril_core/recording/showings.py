"""Showings: which samples form each, and which target it holds.

`stretches` is the one rule for the first, and knows nothing of targets. The rest applies it to
targets that stand still or move.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core.errors import InputError
from bril_core.numerics.space import as_floats
from bril_core.recording.arrays import as_positions, changes, per_sample
from bril_core.recording.clock import restarts
from bril_core.recording.motion import runs
from bril_core.types import Array

#: Seconds. A shorter blank within a trial is a flicker, through which the eye stays where it is.
#: After a longer one the subject has to find the stimulus again.
_FLICKER = 0.5
#: Each still target costs a run of BRIL, so this many take some ten seconds.
MOST_TARGETS = 2000
#: With no times to tell by, more positions than this may be the frames of a motion.
_MOST_UNTIMED = 200
#: Samples. They are taken for such frames if the usual position is held for fewer than this.
_FEW = 20
#: Showings that average fewer samples than this mean that the rows are not in the order recorded.
_SHORTEST = 3


def stretches(
    content: Array, trials: Array | None = None, time: Array | None = None
) -> tuple[Array, Array]:
    """Returns each sample's showing, from 0 and -1 for none; and each showing's first row.

    A showing ends where the content or the trial's label changes, and where the clock restarts.
    A blank ends it too, unless the labels say that the trial goes on and the same content is back
    within half a second. The samples of a blank belong to no showing.

    Args:
        content: (n,) a number for what is on the screen at each sample; negative for nothing.
        trials: (n,) labels, if there are any.
        time: (n,) seconds, if there are any.

    >>> content = np.array([7, 7, -1, 7, 3])
    >>> stretches(content)[0].tolist(), stretches(content, trials=np.ones(5))[0].tolist()
    ([0, 0, -1, 1, 2], [0, 0, -1, 0, 1])
    """
    rows = np.flatnonzero(content >= 0)
    opens = np.ones(len(rows), bool)
    opens[1:] = changes(content[rows])
    after_blank = np.flatnonzero(np.diff(rows) > 1) + 1
    if trials is None:
        opens[after_blank] = True
    else:
        opens[1:] |= changes(trials[rows])
    if time is not None:
        opens[after_blank] |= time[rows[after_blank]] - time[rows[after_blank - 1] + 1] >= _FLICKER
        after_restart = np.searchsorted(rows, restarts(time))
        opens[after_restart[after_restart < len(rows)]] = True
    index = np.full(len(content), -1)
    index[rows] = np.cumsum(opens) - 1
    return index, rows[opens]


def _as_content(
    targets: Array, trials: Array | None, time: Array | None, aspect: float
) -> tuple[Array, Array]:
    """The content for `stretches`, and the (k, 2) distinct still targets.

    A still target's number is its row among those, and motions are numbered from k up.
    """
    first, moving, goes_on = runs(targets, time, trials, aspect)
    still = np.isfinite(targets[first]).all(1) & ~moving
    # Targets come in runs, and sorting only the first of each is many times faster.
    x, y = targets[first[still]].T
    content = np.full(len(first), -1)
    distinct, content[still] = np.unique(x + 1j * y + 0.0, return_inverse=True)
    # Within a trial, a target that leaves one edge and comes in at another is the same one.
    content[moving] = len(distinct) + (np.cumsum(~goes_on)[moving] if trials is None else 0)
    layout = np.column_stack([distinct.real, distinct.imag])
    return np.repeat(content, np.diff(first, append=len(targets))), layout


def showing_numbers(
    targets: Array, time: Array | None = None, trials: Array | None = None, *, aspect: float = 1.0
) -> Array:
    """Returns a number from 1 for each showing of a target, and 0 where there is none.

    A stretch of motion is one showing. Without times, every position is a target of its own.
    """
    return stretches(_as_content(targets, trials, time, aspect)[0], trials, time)[0] + 1


def first_rows(numbers: Array) -> Array:
    """Returns the row at which each showing begins, given the `showing_numbers`."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=0))


def positions(targets: Array) -> Array:
    """Returns the distinct targets, in the order of their first showing."""
    starts = targets[first_rows(showing_numbers(targets))]
    _, first = np.unique(starts[:, 0] + 1j * starts[:, 1], return_index=True)
    return starts[np.sort(first)]


@dataclass(frozen=True, eq=False)
class Showings:
    """The showings of a recording, in the order shown.

    Attributes:
        index: (n,) each sample's showing; -1 while no target is up.
        labels: Each showing's label as the user knows it; from 1 up where none were given.
        target: (t,) each showing's row of `layout`; -1 where the target moves.
        layout: (k, 2) the distinct still targets.
    """

    index: Array
    labels: list[Any]
    target: Array
    layout: Array

    @property
    def moves(self) -> Array:
        """(t,) whether each showing's target moves."""
        return self.target < 0


def showings(
    targets: ArrayLike,
    trials: ArrayLike | None = None,
    time: ArrayLike | None = None,
    *,
    aspect: float = 1.0,
) -> Showings:
    """Returns the showings, numbered as `calibrate` numbers them from the same arguments.

    `aspect` is how many units of y one unit of x is long, which matters in telling a motion.
    """
    where = as_positions(targets, "targets")
    labels = None if trials is None else per_sample(np.asarray(trials), "trials", len(where))
    times = None if time is None else per_sample(as_floats(time, "time"), "time", len(where))
    content, layout = _as_content(where, labels, times, aspect)
    _refuse_too_many(len(layout), content, timed=times is not None)
    index, first = stretches(content, labels, times)
    target = np.where(content < len(layout), content, -1)
    rows = np.flatnonzero(index >= 0)
    if len(first) > len(rows) / _SHORTEST:
        # The order of the rows says nothing, so all with one label and one target are pooled.
        keys = target[rows]
        if labels is not None:
            codes = np.unique(labels[rows].astype(str), return_inverse=True)[1]
            keys = keys + codes * (MOST_TARGETS + 1)
        _, earliest, index[rows] = np.unique(keys, return_index=True, return_inverse=True)
        first = rows[earliest]
    names = np.arange(len(first)) + 1 if labels is None else labels[first]
    return Showings(index, names.tolist(), target[first], layout)


def _refuse_too_many(count: int, content: Array, timed: bool) -> None:
    if not timed and count > _MOST_UNTIMED:
        lengths = np.bincount(stretches(content[content >= 0])[0])
        if np.median(lengths) < _FEW:
            raise InputError(
                f"targets has {count} different positions. If the target moves, give the samples' "
                "times as time=, in seconds. If not, check that gaze and targets are not swapped."
            )
    if count > MOST_TARGETS:
        raise InputError(
            f"targets has {count} different still positions, and the limit is "
            f"{MOST_TARGETS}. Check that gaze and targets are not swapped, and that a target that "
            "moves has its samples' times, in seconds."
        )
