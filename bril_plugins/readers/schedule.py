"""Schedules: tables with a row for each showing of a target."""

from dataclasses import replace

import numpy as np

from bril_core.reading import ReadOptions, Schedule, Source
from bril_core.reading.contracts import TIME_UNITS
from bril_core.reading.timing import listing
from bril_core.types import Array
from bril_plugins.readers import columns, containers, names
from bril_plugins.readers.table import Header, Request, Table

_START = (
    "starttime",
    "start",
    "onset",
    "onsettime",
    "timestart",
    "tstart",
    "begin",
    "from",
    "time",
)
_END = ("endtime", "end", "offset", "offsettime", "timeend", "tend", "stop", "stoptime", "to")
_ONSET = ("stimulus", "stimulusname", "medianame", "video", "movie", "message")


def _roles(header: Header) -> dict[str, int | None]:
    found = {"start": header.find(*_START), "end": header.find(*_END)}
    for axis in "xy":
        usual = columns.usual_columns(header, f"target_{axis}") + columns.usual_columns(
            header, axis
        )
        found[axis] = usual[0] if usual else None
    return found


def read_schedule(source: Source, options: ReadOptions) -> Schedule:
    """Read start, end (or duration), x and y, and the stimulus that each is timed from."""
    given = {
        role.removeprefix("schedule_"): name
        for role, name in options.columns.items()
        if role.startswith("schedule_")
    }
    keys = {names.key(name) for name in given.values()}

    def score(header: Header) -> int:
        known = sum(index is not None for index in _roles(header).values())
        return known + len(keys.intersection(header.keys))

    header = max(containers.headers(source), key=score, default=None)
    if header is None:
        raise source.error("a schedule needs a header, such as start_time,end_time,x,y.")
    found = _roles(header) | {role: header.named(name, source) for role, name in given.items()}
    length = header.find("duration", "dur") if found["end"] is None else None
    for role, index in found.items():
        if index is None and not (role == "end" and length is not None):
            raise source.error(
                f"the schedule has no column for {role} among {listing(header.names, 40)}. "
                f"Name it with --column schedule_{role}=NAME."
            )
    start, end, x, y = (length if index is None else index for index in found.values())
    assert start is not None and end is not None and x is not None and y is not None
    onset = header.find(*_ONSET)
    numeric = [start, end, x, y]
    own = replace(options, time_unit="s", decimal=None, missing=())
    table = header.load(Request(numeric + ([] if onset is None else [onset]), numeric, own))
    try:
        rows = _rows(table, numeric)
    except ValueError:
        # --decimal is meant for the recording, unless the schedule cannot do without it.
        if not options.decimal:
            raise
        table.options = replace(own, decimal=options.decimal)
        rows = _rows(table, numeric)
    units = [options.schedule_unit or header.unit(index) for index in (start, end)]
    stated = next((unit for unit in units if unit in TIME_UNITS), None)
    # A row with times and no position is a pause between targets.
    shown = np.isfinite(rows[:, 2:]).any(1)
    rows = rows[shown]
    stated = stated or _unit(rows[:, 1] if length is not None else rows[:, 1] - rows[:, 0])
    rows[:, :2] *= [TIME_UNITS.get(unit or stated, TIME_UNITS[stated]) for unit in units]
    if length is not None:
        rows[:, 1] += rows[:, 0]
    onsets = () if onset is None else tuple(table.text(onset)[shown])
    return Schedule(rows, onsets if all(onsets) else (), header.unit(x))


def _rows(table: Table, numeric: list[int]) -> Array:
    times = [columns.seconds(table, index) for index in numeric[:2]]
    return np.column_stack([*times, table.pair(*numeric[2:])])


def _unit(durations: Array) -> str:
    """A target stays up for 0.05 to 50 seconds, which leaves one unit that fits."""
    durations = durations[np.isfinite(durations)]
    usual = np.median(durations) if len(durations) else 0
    return "s" if usual < 50 else "ms" if usual < 5e4 else "us"
