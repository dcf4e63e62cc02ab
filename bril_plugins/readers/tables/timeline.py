"""A table's times, and the stimuli that its rows name."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from bril_core import InputError, Message, Span
from bril_core.reading import TIME_UNITS, is_coarse, sample_step
from bril_core.recording import mended, restarts
from bril_core.types import Array
from bril_plugins.readers.tables import cells, names
from bril_plugins.readers.tables.table import Table

#: What stands in a column of text where there is none.
_BLANK = ("", ".", "-")


def seconds(
    table: Table, index: int, unit: str | None = None, samples: Array | slice = slice(None)
) -> Array:
    """Returns a column in seconds. Its unit is the user's, the name's, `unit`, or inferred."""
    if (clock := _clock_times(table, index)) is not None:
        return clock
    values = table.numbers(index)
    # A code such as -1 marks a missing time too, but 0 is a time like any other.
    codes = [str(code) for code in table.options.missing if str(code).startswith("-")]
    values[np.isin(values, [float(c.replace(",", ".")) for c in codes if cells.is_number(c)])] = (
        np.nan
    )
    return values / round(1 / TIME_UNITS[unit_of(table, index, unit, values[samples])])


def unit_of(table: Table, index: int, unit: str | None = None, values: Array | None = None) -> str:
    """Returns the unit in which `seconds` reads a column; `values` spares parsing it again."""
    table.source.used.add("time_unit")
    unit = table.options.time_unit or names.parse(table.names[index])[1] or unit
    if unit in TIME_UNITS:
        return str(unit)
    if values is None and _is_clock(table, index):
        return "s"
    # Trackers run at 5 Hz to 5 kHz, a range no wider than the step from one unit to the next.
    step = sample_step(table.numbers(index) if values is None else values) or 0.0
    return "s" if step < 0.2 else "ms" if step < 200 else "us" if step < 2e5 else "ns"


def finest(table: Table, sure: list[int], possible: Iterable[int] = ()) -> int | None:
    """Returns the first column that is a clock and not coarse; else the first of the sure ones.

    Args:
        table: With all of these columns.
        sure: Those whose names say that they are the samples' times.
        possible: Those that count only if they rise steadily and never restart.
    """
    possible = list(possible)
    if len(sure) == 1 and not possible:
        return sure[0]
    for index in [*sure, *possible]:
        try:
            time = mended(seconds(table, index))
        except InputError:
            if sure[:1] == [index]:
                raise
            continue
        rises = np.mean(np.diff(time) > 0) > 0.4 if len(time) > 1 else False
        steady = index in sure or (rises and not len(restarts(time)))
        if steady and np.isfinite(time).any() and not is_coarse(time):
            return index
    return sure[0] if sure else None


def run_on(time: Array, edges: Array, notes: Array, places: Array) -> tuple[Array, Array]:
    """Returns the times of samples and notes, with each restart placed after what came before.

    Args:
        time: Of the samples.
        edges: The samples at which the clock restarts.
        notes: The times of the notes.
        places: For each note, how many samples precede it.
    """
    step = sample_step(time) or 0.0
    stretch = np.searchsorted(edges, places, "right")
    # A note between two stretches belongs to the one whose clock it is nearer to.
    earlier = np.abs(notes - time[places - 1]) < np.abs(notes - time[places % len(time)])
    stretch -= np.isin(places, edges) & earlier
    starts = np.append(0, edges)
    lows, highs = np.fmin.reduceat(time, starts), np.fmax.reduceat(time, starts) + step
    np.fmin.at(lows, stretch, notes)
    np.fmax.at(highs, stretch, notes)
    shifts = np.append(0, np.cumsum(highs[:-1] - lows[1:]))
    return time + np.repeat(shifts, np.diff(starts, append=len(time))), notes + shifts[stretch]


def _is_clock(table: Table, index: int) -> bool:
    column = table.columns[index]
    return not isinstance(column, np.ndarray) and ":" in str(column.drop_null()[:20].to_pylist())


def _clock_times(table: Table, index: int) -> Array | None:
    """Times written as 1:02:03.456, with or without an ISO date before them."""
    column = table.columns[index]
    if not _is_clock(table, index):
        return None

    def parse(text: str) -> float | None:
        if text.strip().casefold() in cells.MISSING:
            return np.nan
        pattern = r"(\d{4}-\d\d-\d\d[ T])?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?:Z|[-+]\d\d:?\d\d)?"
        if not (match := re.fullmatch(pattern, text.strip(), re.ASCII)):
            return None
        try:
            date = datetime.date.fromisoformat((match[1] or "1970-01-01")[:10])
        except ValueError:
            return None
        hours = (date - datetime.date(1970, 1, 1)).days * 24 + float(match[2] or 0)
        return hours * 3600 + float(match[3]) * 60 + float(match[4].replace(",", "."))

    try:
        return cells.convert(column, parse)
    except cells.BadCell as bad:
        raise table.source.error(
            f"{bad.text[:40]!r} in column {table.names[index]!r} is not a time. Write times as "
            "numbers or as 1:02:03.456, or name another column with --column time=NAME.",
            int(table.lines[bad.row]),
        ) from None


def runs(table: Table, index: int, breaks: Iterable[int] = ()) -> list[tuple[int, int, str]]:
    """Returns the first row, the row after the last, and the text of each stretch of equal text."""
    texts, codes = table.coded(index)
    starts = np.union1d(np.flatnonzero(np.diff(codes, prepend=-1)), np.array([*breaks], int))
    ends = np.append(starts[1:], len(codes))[: len(starts)]
    found = zip(starts.tolist(), ends.tolist(), codes[starts].tolist(), strict=True)
    return [(start, end, texts[code]) for start, end, code in found if texts[code] not in _BLANK]


def stimuli(table: Table, index: int, time: Array, breaks: Iterable[int] = ()) -> tuple[Span, ...]:
    """Returns each stretch during which a column names one stimulus; `breaks` begin new ones."""
    step, spans = sample_step(time) or 0.0, []
    for first, after, name in runs(table, index, breaks):
        goes_on = after < len(time) and time[after] >= time[after - 1]
        end = time[after] if goes_on else time[after - 1] + step
        spans.append(Span(float(time[first]), float(end), name))
    return tuple(span for span in spans if span.end >= span.start)


def cued(shown: tuple[Span, ...], cues: Iterable[Message]) -> tuple[Span, ...]:
    """Returns stimuli that begin at the messages that name them, which are the more exact."""
    times: dict[str, list[float]] = {}
    for cue in sorted(cues, key=lambda cue: cue.time):
        times.setdefault(cue.text.casefold(), []).append(cue.time)
    spans: list[Span] = []
    for span in shown:
        own = times.get(span.name.casefold(), [])
        earliest = max(span.start - 1.0, spans[-1].start if spans else -np.inf)
        starts = own[bisect_right(own, earliest) : bisect_left(own, span.end)]
        if not starts or starts[0] > span.start + 1.0:
            starts = [span.start, *starts]
        spans += [Span(start, end, span.name) for start, end in pairwise([*starts, span.end])]
    return tuple(spans)
