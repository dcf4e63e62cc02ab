"""Leaves out the samples whose times cannot be right."""

from dataclasses import replace

import numpy as np

from bril_core.reading.source import Source
from bril_core.recording.clock import stray_times
from bril_core.recording.model import Recording


def warn_of_strays(source: Source, count: int, first: str) -> None:
    """Say that samples were left out for their times, and where the first is. Returns nothing."""
    samples = "1 sample has a stray time" if count == 1 else f"{count:,} samples have stray times"
    source.warn(
        f"{samples}, far from those before and after, and {'was' if count == 1 else 'were'} left "
        f"out ({'' if count == 1 else 'the first is '}{first})."
    )


def without_strays(recording: Recording, source: Source) -> Recording:
    """Returns the recording less the samples that have stray times, with a warning if any has."""
    time = recording.time
    if time is None or not len(rows := stray_times(time)):
        return recording
    warn_of_strays(source, len(rows), f"sample {rows[0] + 1:,}, at {time[rows[0]]:.3f} s")
    return replace(
        recording,
        eyes={name: np.delete(gaze, rows, 0) for name, gaze in recording.eyes.items()},
        time=np.delete(time, rows),
        targets=None if recording.targets is None else np.delete(recording.targets, rows, 0),
        trials=None if recording.trials is None else np.delete(recording.trials, rows),
        extra={name: np.delete(values, rows, 0) for name, values in recording.extra.items()},
    )
