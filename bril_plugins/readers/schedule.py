"""Schedules: tables with a row for each showing of a target, or for each point of its path."""

from dataclasses import replace
from typing import Any

import numpy as np

from bril_core import InputError, ReadOptions, Schedule, Source
from bril_core.reading import (
    TIME_UNITS,
    crossing_time,
    is_path,
    listing,
    path_through,
    schedule_aspect,
)
from bril_core.types import Array
from bril_plugins.readers.tables import columns, containers, names, one_axis, timeline
from bril_plugins.readers.tables.table import Header, Request, Table, along_x

_MOMENT = ("time", "t", "timestamp", "frametime", "videotime")
_START = (
    "starttime",
    "start",
    "onset",
    "onsettime",
    "timestart",
    "tstart",
    "begin",
    "from",
    *_MOMENT,
)
_END = ("endtime", "end", "offset", "offsettime", "timeend", "tend", "stop", "stoptime", "to")
_ONSET = ("stimulus", "stimulusname", "medianame", "video", "movie", "message")
#: Seconds. Points of a path that are further apart could also be a dense grid of dots.
_SPARSE = 0.5
_READ_AS = {
    "steps": "the schedule has no end column, so each target lasts until the next. If it has one, "
    "name it with --column schedule_end=NAME. If the target glides, add --schedule-kind path.",
    "path": "the schedule was taken for a path, along which the target glides. If it jumps from "
    "row to row, add --schedule-kind steps.",
}


def _roles(header: Header) -> dict[str, int | None]:
    found = {"start": header.find(*_START), "end": header.find(*_END)}
    for axis in "xy":
        usual = columns.usual_columns(header, f"target_{axis}") + columns.usual_columns(
            header, axis
        )
        found[axis] = usual[0] if usual else None
    return found


def read_schedule(source: Source, options: ReadOptions) -> Schedule:
    """Returns start, end (or duration), x and y, and the stimulus that each is timed from."""
    given = {
        role.removeprefix("schedule_"): name
        for role, name in options.columns.items()
        if role.startswith("schedule_") and not columns.is_off(options, role)
    }
    keys = {names.key(name) for name in given.values()}

    def score(header: Header) -> int:
        known = sum(index is not None for index in _roles(header).values())
        return known + len(keys.intersection(header.keys))

    header = max(containers.headers(source), key=score, default=None)
    if header is None:
        raise source.error("a schedule needs a header, such as start_time,end_time,x,y.")
    found = _roles(header) | {role: header.named(name, source) for role, name in given.items()}
    if columns.is_off(options, "schedule_y"):
        found["y"] = None
    length = header.find("duration", "dur") if found["end"] is None else None
    onset = header.find(*_ONSET)
    # A stimulus that is one target needs no times.
    whole = onset is not None and found["start"] is found["end"] is length is None
    for role in ("x",) if whole else ("start", "x"):
        if found[role] is None:
            raise source.error(
                f"the schedule has no column for {role} among {listing(header.names, 40)}. "
                f"Name it with --column schedule_{role}=NAME."
            )
    places = [found["start"], found["end"] if length is None else length, found["x"], found["y"]]
    numeric = [index for index in places if index is not None]
    own = replace(options, time_unit="s", decimal=None, missing=())
    table = header.load(Request(numeric + ([] if onset is None else [onset]), numeric, own))
    try:
        rows = _rows(table, places)
    except InputError:
        # --decimal is meant for the recording, unless the schedule cannot do without it.
        if not options.decimal:
            raise
        rows = _rows(replace(table, options=replace(own, decimal=options.decimal)), places)
    if len(rows) and np.isnan(rows[:, 3]).all():
        rows[:, 2:] = along_x(rows[:, 2])
        if not columns.is_off(options, "schedule_y"):
            one_axis.warn(source, header.names[int(places[2] or 0)], "schedule_y", ", at y = 0")
    onsets = np.full(len(rows), "", object) if onset is None else table.text(onset)
    stated = [options.schedule_unit or (i is not None and header.unit(i)) for i in places[:2]]
    unit = next((str(unit) for unit in stated if unit in TIME_UNITS), None)
    units = header.unit(numeric[-1])
    if places[1] is None and not whole:
        moments = header.keys[numeric[0]] in _MOMENT
        return replace(_without_ends(rows, onsets, unit, moments, source, options), units=units)
    if options.schedule_kind == "path":
        raise source.error("a path has a time, x and y in each row, and no end. Remove the ends.")
    if whole:
        rows[:, :2] = 0, np.inf
    else:
        lasts = rows[:, 1] if length is not None else rows[:, 1] - rows[:, 0]
        aspect = schedule_aspect(rows[:, 2:], options)
        unit = unit or _unit(lasts, crossing_time(rows[:, [0, 2, 3]] * (1, aspect, 1)))
        rows[:, :2] *= [TIME_UNITS.get(str(own), TIME_UNITS[unit]) for own in stated]
    if length is not None:
        rows[:, 1] += rows[:, 0]
    return replace(_shown(rows, onsets), units=units)


def _shown(rows: Array, onsets: Array) -> Schedule:
    """A row with times and no position is a pause between targets."""
    shown = np.isfinite(rows[:, 2:4]).any(1)
    named = tuple(onsets[shown])
    velocity = rows[shown, 4:] if rows[:, 4:].any() else None
    return Schedule(rows[shown, :4], named if all(named) else (), velocity=velocity)


def _rows(table: Table, places: list[int | None]) -> Array:
    blank = np.full(len(table), np.nan)
    readers: list[Any] = [timeline.seconds, timeline.seconds, Table.numbers, Table.numbers]
    return np.column_stack(
        [
            blank if index is None else read(table, index)
            for index, read in zip(places, readers, strict=True)
        ]
    )


def _without_ends(
    rows: Array,
    onsets: Array,
    unit: str | None,
    moments: bool,
    source: Source,
    options: ReadOptions,
) -> Schedule:
    """Targets that each last until the next, or the points of a path; for each onset apart."""
    points, aspect = rows[:, [0, 2, 3]], schedule_aspect(rows[:, 2:], options)
    groups = {name: points[onsets == name] for name in dict.fromkeys(onsets)}
    if not all(name and len(own) > 1 for name, own in groups.items()):
        groups = {}
    steps = [np.diff(own[:, 0]) for own in groups.values() or [points]]
    if not all(len(own) and np.all(own > 0) for own in steps):
        raise source.error(
            "the schedule has no column for the end or the duration, and no series of starts. "
            "Add one, or name it with --column schedule_end=NAME."
        )
    scale = TIME_UNITS[unit or _unit(np.concatenate(steps), crossing_time(points * (1, aspect, 1)))]
    parts, names, notes = [], [], set()
    for name, own in (groups or {"": points}).items():
        own = own * [scale, 1, 1]
        step = float(np.median(np.diff(own[:, 0])))
        glides = is_path(own * (1, aspect, 1), moments)
        kind = options.schedule_kind or ("path" if glides else "steps")
        if kind == "path":
            path = path_through(own, unbroken=options.schedule_kind == "path", aspect=aspect)
            parts.append(np.column_stack([path.rows, np.asarray(path.velocity)]))
        else:
            ends = np.append(own[1:, 0], own[-1, 0] + step)
            parts.append(np.column_stack([own[:, 0], ends, own[:, 1:], np.zeros((len(own), 2))]))
        if not options.schedule_kind and (kind == "steps" or step > _SPARSE):
            notes.add(_READ_AS[kind])
        kept = np.isin(points[:, 0] * scale, parts[-1][:, 0])
        names += [name] * len(parts[-1]) if groups else list(onsets[kept])
    for note in sorted(notes):
        source.warn(note)
    return _shown(np.concatenate(parts), np.array(names, object))


def _unit(durations: Array, crossing: float | None) -> str:
    """A target stays up for 0.05 to 50 seconds, or takes 0.3 to 300 to cross its field.

    Either leaves one unit that fits.
    """
    durations = durations[np.isfinite(durations)]
    usual = np.median(durations) if len(durations) else 0
    share = usual / 50 if crossing is None else crossing / 300
    return "s" if share < 1 else "ms" if share < 1e3 else "us"
