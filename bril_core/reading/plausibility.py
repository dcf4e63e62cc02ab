"""Checks what a reader took a file for against its values, whatever the format."""

import numpy as np

from bril_core.reading.contracts import ReadOptions
from bril_core.reading.options import advice_on_time
from bril_core.reading.source import Source
from bril_core.recording.clock import ambiguous_restarts, is_coarse, sample_step, samples_per_tick
from bril_core.recording.model import Recording
from bril_core.recording.motion import FRAME
from bril_core.recording.screen import LARGEST
from bril_core.types import Array

#: Seconds before the first sample and after the last in which messages are still ordinary.
_MARGIN = 10.0
#: A clock that is further than this share from the stated rate does not keep it.
_RATE_SLACK = 0.25
#: Samples. Fewer may be an excerpt, and say little of a rate.
_RATE_SAMPLES = 100
#: Different positions that are needed before their range says anything.
_ENOUGH = 20
#: Gaze that is counted from a corner is seldom negative; from the centre, about half of it is.
_NEGATIVE = 0.3
#: What programs write in both coordinates of a lost sample.
LOST_CODES = (0, -1, -99, -999, -9999, 999, 9999, 1e8)
#: Such a code is no chance position if it is this many times as common as any other,
_COMMONER = 5
#: and has this share of the samples.
_CODED_SHARE = 0.01


def check_clock(recording: Recording, options: ReadOptions, source: Source) -> None:
    """Warn of a clock that cannot be right, or raise if targets depend on it. Returns nothing."""
    time = recording.time
    if time is None or not np.isfinite(time).any():
        return
    timed = options.brings_targets
    if is_coarse(time):
        shared = samples_per_tick(time)
        text = (
            f"its clock is coarse: about {shared:.0f} samples share each time. Export the times "
            f"with all of their digits{advice_on_time(source, ', or name a finer one with', '.')}"
        )
        if timed and shared * (sample_step(time) or np.inf) > FRAME:
            raise source.error(text)
        source.warn(text)
    step = sample_step(time) if len(time) >= _RATE_SAMPLES else None
    if recording.rate and step and abs(recording.rate * step - 1) > _RATE_SLACK:
        source.warn(
            f"it states {recording.rate:g} Hz, and its times give {1 / step:.4g} Hz. Check that "
            "it holds every sample, and that its times were read in the right unit."
        )
    edges = ambiguous_restarts(time)
    text = f"its clock restarts {'once' if len(edges) == 1 else f'{len(edges)} times'}"
    if len(edges) and not timed and not _is_explained(recording, edges):
        source.warn(f"{text}, with no new trial or stimulus. If it joins recordings, split it.")
    if len(edges) and timed:
        named = recording.messages or recording.stimuli
        if options.target_message or (named and options.onset not in ("clock", "first-sample")):
            raise source.error(
                f"{text}, so a message's time fits several samples. Split the file"
                + advice_on_time(source, ", or name a clock that runs on with", ".")
            )
        source.warn(f"{text}, and the schedule is laid down anew each time.")
    _check_messages(recording, source)


def _is_explained(recording: Recording, edges: Array) -> bool:
    """Whether the clock is one that counts from each trial, target or stimulus."""
    assert recording.time is not None
    marks = [np.asarray(each) for each in (recording.trials, recording.targets) if each is not None]
    starts = [span.start for span in recording.stimuli[1:]]
    changes = any(np.any(each[edges] != each[edges - 1]) for each in marks)
    # In a table with a row for each eye, one eye's rows may follow the other's.
    turns = any(
        np.isnan(gaze[edges[0] :]).all() != np.isnan(gaze[: edges[0]]).all()
        for gaze in recording.eyes.values()
    )
    return changes or turns or bool(np.isin(recording.time[edges], starts).any())


def _check_messages(recording: Recording, source: Source) -> None:
    assert recording.time is not None
    if not recording.messages:
        return
    times = np.array([message.time for message in recording.messages])
    first, last = np.nanmin(recording.time), np.nanmax(recording.time)
    # Setting up can log any number of messages, long before the first sample.
    late = np.mean(times > last + max(_MARGIN, last - first)) > 0.5
    if late or times.max() < first - _MARGIN:
        source.warn(
            f"its messages ({times.min():.3f} to {times.max():.3f} s) lie outside its samples "
            f"({first:.3f} to {last:.3f} s), and may be on another clock or in another unit. "
            "Check them with bril inspect --messages before you time targets by them."
        )


def check_positions(recording: Recording, options: ReadOptions, source: Source) -> None:
    """Warn if gaze does not fit the units or origin that its format implies. Returns nothing."""
    every = max(1, len(recording) // 5000)
    gaze = np.concatenate([eye[::every] for eye in recording.eyes.values()])
    # Counting each position once keeps a code for lost samples from deciding.
    gaze, counts = np.unique(gaze[np.isfinite(gaze[:, 0])], axis=0, return_counts=True)
    if len(gaze) < _ENOUGH:
        return
    if not options.missing:
        _check_codes(gaze, counts, source)
    size, units = np.abs(gaze).max(1), recording.units
    too_small = units == "px" and size.max() < LARGEST["fraction"]
    if not options.units and (too_small or np.median(size) > LARGEST.get(str(units), np.inf)):
        source.warn(
            f"as {recording.format} its gaze is in {units}, but it is typically "
            f"{np.median(size):.3g}. If that is wrong, name the units with --units."
        )
    cornered = recording.origin in ("top-left", "bottom-left") and units in ("px", "fraction")
    if cornered and not options.origin and np.all(np.mean(gaze < 0, axis=0) > _NEGATIVE):
        source.warn(
            f"as {recording.format} its gaze counts from the {recording.origin} corner, but much "
            "of it is negative. If it counts from the centre, add --origin center."
        )


def _check_codes(places: Array, counts: Array, source: Source) -> None:
    """Warn if a usual code for a lost sample is by far the commonest position."""
    second, first = np.argsort(counts)[-2:]
    (x, y), share = places[first], counts[first] / counts.sum()
    common = counts[first] > _COMMONER * counts[second] and share > _CODED_SHARE
    one_axis = not places[:, 1].any()
    if (x == y or one_axis) and x in LOST_CODES and common:
        source.warn(
            f"{share:.0%} of the samples are exactly ({x:g}, {y:g}). If that marks a lost sample, "
            f"add --missing {x:g}."
        )
