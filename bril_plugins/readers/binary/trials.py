"""Targets from records of trials, narrowed by the flags that name the trials' events."""

import math
import re
from dataclasses import replace

import numpy as np

from bril_core import ReadOptions, Recording, Source
from bril_core.reading import listing, painted
from bril_core.types import Array


def with_targets(
    recording: Recording, rows: Array, options: ReadOptions, source: Source
) -> Recording:
    """Returns the recording with the targets of these rows of (start, end, x, y).

    A target goes up at the first `onset` message within its row, and down at the first
    `target_end` message after that.
    """
    rows = rows[np.isfinite(rows).all(1)]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if not len(rows):
        return recording
    source.used |= {"onset", "target_end", "target_duration", "occurrence"}
    if options.onset:
        rows[:, 0] = _next(recording, "--onset", options.onset, rows[:, 0], source)
    if options.target_end:
        ends = _next(recording, "--target-end", options.target_end, rows[:, 0], source)
        rows[:, 1] = np.minimum(rows[:, 1], ends)
    rows[:, 1] = np.minimum(rows[:, 1], rows[:, 0] + (options.target_duration or math.inf))
    rows = rows[rows[:, 1] > rows[:, 0]]
    if options.occurrence:
        rows = rows[int(options.occurrence) - 1 : int(options.occurrence)]
    if not len(rows):
        raise source.error(
            "no target is up at any time. Check --onset, --target-end and --occurrence."
        )
    shown = painted(recording, rows, 0.0, source)
    return shown if recording.trials is None else replace(shown, trials=recording.trials)


def _next(recording: Recording, flag: str, name: str, after: Array, source: Source) -> Array:
    """By the whole name only: code 10 is no part of code 100."""
    fits = re.compile(rf"(code )?{re.escape(name.strip())}", re.IGNORECASE).fullmatch
    times = sorted(message.time for message in recording.messages if fits(message.text))
    if not times:
        known = listing((m.text for m in recording.messages if not m.text.startswith("trial ")), 40)
        raise source.error(f"{flag} {name!r} names no event. It has: {known or 'none'}.")
    # An event and the frame that it marks are timed apart, by less than a millisecond.
    return np.array([*times, math.inf])[np.searchsorted(times, after - 1e-3)]
