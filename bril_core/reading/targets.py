"""Gives each sample its target and its trial: from columns, a schedule or messages."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.errors import InputError
from bril_core.reading.contracts import TIME_UNITS, ReadOptions, Schedule
from bril_core.reading.onsets import announced, scheduled
from bril_core.reading.options import advice_on_time, no_effect, warn_needless
from bril_core.reading.paths import path_through, schedule_aspect
from bril_core.reading.placement import placed
from bril_core.reading.source import Source
from bril_core.recording.clock import continuous, restarts
from bril_core.recording.model import Recording
from bril_core.recording.motion import frames
from bril_core.recording.screen import target_aspect, unit_name
from bril_core.recording.showings import first_rows, showing_numbers
from bril_core.types import Array

#: The options that say when the targets of a schedule or of messages are up.
_OF_TIMING = ("onset", "occurrence", "target_end", "target_duration")


def with_targets(recording: Recording, options: ReadOptions, source: Source) -> Recording:
    """Returns the recording with the targets that the options ask for, and trial labels."""
    _refuse_idle_flags(recording, options, source)
    if options.brings_targets:
        if recording.time is None and recording.rate:
            recording = replace(recording, time=np.arange(len(recording)) / recording.rate)
        if recording.time is None:
            raise source.error(
                "it has no times, which a schedule or target messages need. "
                + advice_on_time(source, "Name the time column with", "Export it with its times.")
            )
        if options.schedule is not None:
            schedule = load_schedule(_with_screen(options, recording))
            rows = scheduled(recording, schedule, options, source)
            units = unit_name(options.target_units or schedule.units)
            recording = replace(recording, target_units=units)
        else:
            rows = announced(recording, options, source)
        recording = painted(recording, rows, options.delay, source)
    elif _has_targets(recording):
        recording = replace(recording, trials=_labels(recording))
        if options.delay:
            recording = _delayed(recording, options.delay, source)
    else:
        # Scripts give `apply` the flags that they gave `calibrate`, and that loses nothing.
        for option in ("delay", "target_origin", *_OF_TIMING):
            serves = options.regions is not None and option in ("target_origin", "onset")
            if getattr(options, option) and not serves:
                warn_needless(source, option, "it has no targets")
        return replace(recording, targets=None)
    return placed(recording, options, source)


def _with_screen(options: ReadOptions, recording: Recording) -> ReadOptions:
    """A schedule's reader sees only the options, and needs these to measure a path's steps."""
    size_px, size_mm = recording.screen.size_px, recording.screen.size_mm
    return replace(options, units=recording.units, screen_px=size_px, screen_mm=size_mm)


def _has_targets(recording: Recording) -> bool:
    return recording.targets is not None and bool(np.isfinite(recording.targets).any())


def _refuse_idle_flags(recording: Recording, options: ReadOptions, source: Source) -> None:
    idle = {}
    if options.schedule is None:
        for option in ("schedule_unit", "schedule_kind"):
            if getattr(options, option) is not None:
                warn_needless(source, option, "there is no --schedule")
        if options.columns != options.own_columns and "schedule_columns" not in source.used:
            role = min(options.columns.keys() - options.own_columns.keys())
            warn_needless(source, "columns", "there is no --schedule", role)
    if options.brings_targets and options.named("target_x", "target_y"):
        warn_needless(source, "columns", "other flags give the targets", "target_x")
    if options.schedule is not None:
        idle = dict.fromkeys(("target_end", "target_duration"), "the schedule ends its targets")
    elif options.target_message:
        idle |= {} if options.onset else {"occurrence": "there is no --onset"}
    elif _has_targets(recording):
        reason = "the file times its own targets, and there is no --schedule or --target-message"
        idle |= dict.fromkeys(_OF_TIMING, reason)
    for option, reason in idle.items():
        if getattr(options, option) is not None and option not in source.used:
            raise no_effect(source, option, reason)


def load_schedule(options: ReadOptions) -> Schedule:
    """Returns the schedule that the options name, checked."""
    given = options.schedule
    if isinstance(given, Schedule):
        return given
    if isinstance(given, list | tuple | np.ndarray):
        name, schedule = "The schedule", _from_rows(given, options)
    else:
        source = Source(given, encoding=options.encoding, side_file=True)
        name = source.name
        readers = [method.function for method in registry.methods("readers")]
        able = [reader for reader in readers if getattr(reader, "read_schedule", None)]
        best = max(able, key=lambda reader: float(reader.detect(source)))
        schedule = best.read_schedule(source, options)
    rows = schedule.rows
    if not len(rows):
        raise InputError(f"{name} lists no target. Give a row for each: start, end, x, y.")
    bad = np.flatnonzero(~np.isfinite(rows[:, [0, 2, 3]]).all(1) | ~(rows[:, 1] > rows[:, 0]))
    if len(bad):
        raise InputError(
            f"{name}: target {bad[0] + 1} lacks a value, or does not end after it starts. "
            "Give each a start, a later end, x and y."
        )
    onsets = np.array(schedule.onsets or [""] * len(rows), object)
    for onset in set(onsets):
        own = rows[onsets == onset]
        own = own[np.argsort(own[:, 0], kind="stable")]
        # A little overlap comes from rounding, and the later target takes it.
        overlap = own[:-1, 1] - own[1:, 0] > 0.5 * (own[:-1, 1] - own[:-1, 0])
        overlap |= own[:-1, 0] == own[1:, 0]
        if overlap.any():
            raise InputError(
                f"{name}: two targets are up at once, at {own[1:][overlap][0, 0]:g} s. Check the "
                "times, or add a column `stimulus` if they are timed from different onsets."
            )
    return schedule


def _from_rows(given: Any, options: ReadOptions) -> Schedule:
    try:
        rows = np.array(given, float).reshape(len(given), -1 if len(given) else 4)
    except (TypeError, ValueError):
        rows = np.empty((0, 0))
    if rows.shape[1] not in (3, 4):
        raise InputError("Each row of a schedule is (start, end, x, y), or (time, x, y) on a path.")
    rows[:, :-2] *= TIME_UNITS[options.schedule_unit or "s"]
    if options.schedule_kind == ("steps" if rows.shape[1] == 3 else "path"):
        raise InputError("Rows of (time, x, y) are a path, and rows of (start, end, x, y) steps.")
    if rows.shape[1] == 4:
        return Schedule(rows)
    if len(rows) < 2 or not np.all(np.diff(rows[:, 0]) > 0):
        raise InputError("A path needs two rows or more of (time, x, y), in the order of time.")
    aspect = schedule_aspect(rows[:, 1:], options)
    return path_through(rows, unbroken=options.schedule_kind == "path", aspect=aspect)


def _labels(recording: Recording) -> Array:
    """The file's own trial labels if each stands for one target, and else the showings' numbers."""
    targets, trials = recording.targets, recording.trials
    assert targets is not None
    aspect = target_aspect(recording, targets)
    numbers = showing_numbers(targets, recording.time, trials, aspect=aspect)
    if trials is None:
        return numbers
    starts = first_rows(numbers)
    seen: dict[Any, tuple[float, ...]] = {}
    for label, target in zip(trials[starts].tolist(), targets[starts].tolist(), strict=True):
        if seen.setdefault(label, tuple(target)) != tuple(target):
            return numbers
    return trials


def painted(recording: Recording, rows: Array, delay: float, source: Source) -> Recording:
    """Returns the recording with the targets of these rows of (start, end, x, y).

    Two more columns, if there are any, are the velocity at which a target leaves its x and y.
    """
    time = recording.time
    assert time is not None
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    aspect = target_aspect(recording, rows[:, 2:4])
    glide = frames(rows, aspect)[0]
    rows[:-1, 1] = np.where(glide, rows[1:, 0], rows[:-1, 1])
    numbers = np.cumsum(np.append(True, ~glide))
    # A nanosecond keeps a sample that falls exactly on a boundary clear of rounding.
    starts, ends = (rows[:, :2] + delay - 1e-9).T
    index = np.searchsorted(starts, time, "right") - 1
    shown = (index >= 0) & (time < ends[index])
    if not shown.any():
        raise source.error(
            f"no sample falls within a target's time. The samples run from {np.nanmin(time):.3f} "
            f"to {np.nanmax(time):.3f} s, and the targets from {starts[0]:.3f} to "
            f"{ends.max():.3f} s. Check --onset, --delay and --schedule-unit."
        )
    trials = numbers[index] * shown
    empty = numbers[-1] - np.count_nonzero(np.bincount(trials)[1:])
    if empty:
        source.warn(f"{empty} of {numbers[-1]} showings of a target have no sample.")
    targets = np.where(shown[:, None], rows[index, 2:4], np.nan)
    if rows.shape[1] > 4:
        targets += rows[index, 4:] * (time - delay - rows[index, 0])[:, None]
    if glide.any():
        trials = showing_numbers(targets, time, trials, aspect=aspect)
    return replace(recording, targets=targets, trials=trials)


def _delayed(recording: Recording, delay: float, source: Source) -> Recording:
    time, targets, trials = recording.time, recording.targets, recording.trials
    assert targets is not None and trials is not None
    if time is None or not np.isfinite(time).all():
        raise source.error("--delay needs a time for every sample. Leave it out.")
    earlier = np.empty(len(time), int)
    edges = [0, *restarts(time), len(time)]
    for start, end in pairwise(edges):
        own = continuous(time[start:end])
        found = np.searchsorted(own, own - delay + 1e-9, "right") - 1
        earlier[start:end] = np.where(found < 0, -1, found + start)
    return replace(
        recording,
        targets=np.where(earlier[:, None] < 0, np.nan, targets[earlier]),
        trials=np.where(earlier < 0, trials, trials[earlier]),
    )
