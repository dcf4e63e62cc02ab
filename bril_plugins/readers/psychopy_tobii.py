"""The logs of psychopy_tobii_controller and psychopy_tobii_infant."""

import re
from dataclasses import replace

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source
from bril_core.reading import sample_step
from bril_core.recording import mended
from bril_core.types import Array
from bril_plugins.readers.tables import cells, columns, notes, quantities, timeline
from bril_plugins.readers.tables.table import Header, Table

_START = "Session Start"


def _fits(header: Header) -> bool:
    marks = rf"\W*({_START}|Event recording mode|PsychoPy units)"
    marked = any(re.match(marks, line) for line in header.above)
    return marked and {"timestamp", "gazepointxleft"} <= set(header.keys)


def _sift(row: list[str], separator: str) -> tuple[str, str] | None:
    """Events follow their session's samples, as a time and a text."""
    if not notes.is_time(row[0]):
        framing = re.match(r"Session |TimeStamp", row[0].strip())
        return ("", _START if _START in notes.joined(row, separator) else "") if framing else None
    text = notes.joined(row[1:], separator)
    worded = len(row) > 2 and row[1].strip().casefold() not in cells.MISSING
    alone = len(row) == 2 or (text and not "".join(row[2:]).strip())
    return (row[0], text) if alone or (worded and not notes.is_time(row[1])) else None


def _without_embedded(table: Table, time: int, event: int, gaze: list[int]) -> Table:
    """An embedded event has a row of its own, with gaze that is interpolated or missing."""
    named = table.test(event, bool)
    blank = ~np.any([np.isfinite(table.numbers(index)) for index in gaze], axis=0)
    events = notes.between_samples(table, named, time) | (named & blank)
    return notes.set_aside(table, events, time, event)


def _one_clock(table: Table, index: int) -> tuple[Array, list[Message]]:
    """Each session, from one start of recording to its stop, counts from 0 again."""
    time = timeline.seconds(table, index, "ms")
    logged = timeline.seconds(table.of_notes(index), index, "ms")
    starts = [note.line for note in table.notes if note.text == _START and not note.time]
    of_samples = np.searchsorted(starts, table.lines)
    of_notes = np.searchsorted(starts, [note.line for note in table.notes], "right")
    lows, highs = np.zeros((2, len(starts) + 1))
    for sessions, values in ((of_samples, mended(time)), (of_notes, logged)):
        np.fmin.at(lows, sessions, values)
        np.fmax.at(highs, sessions, values)
    zeros = np.append(0, np.cumsum(highs[:-1] + (sample_step(time) or 0.0) - lows[1:]))
    found = zip((logged + zeros[of_notes]).tolist(), table.notes, strict=True)
    messages = [Message(when, note.text) for when, note in found if note.time and note.text]
    if starts:
        messages += [Message(zero, _START) for zero in zeros.tolist()]
    return time + zeros[of_samples], messages


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns every session on one clock, in the window's units and from its centre."""
    header = columns.header_of(source, options, _fits, "Session Start above GazePointXLeft")
    known = {"time": header.find("timestamp"), "message": header.find("event")}
    known |= columns.of_eyes(header, "gazepoint{axis}{side}", valid=["validity{side}"])
    roles = columns.choose(header, source, options, known)
    if "time" not in roles:
        raise source.error("its column TimeStamp is the time. Leave it that role.")
    table = columns.load(header, roles, options, sift=_sift)
    if "message" in roles:
        gaze = [roles[role] for role in columns.GAZE if role in roles]
        table = _without_embedded(table, roles["time"], roles["message"], gaze)
    time, messages = _one_clock(table, roles["time"])
    recording = columns.assemble(table, roles, time)
    lines = (line.partition(":") for line in header.above)
    facts = {name.strip('" '): rest.strip('\t,;|" ') for name, _, rest in lines}
    units = facts.get("PsychoPy units")
    return replace(
        recording,
        messages=tuple(sorted([*messages, *recording.messages], key=lambda m: m.time)),
        units="deg" if units in ("degFlat", "degFlatPos") else units,
        origin="center",
        screen=Screen(quantities.size(facts.get("Recording resolution"))),
    )


READER = Reader(
    "Log of psychopy_tobii_controller or psychopy_tobii_infant.",
    columns.detector(_fits, 1.3),
    read,
    strict=True,
)
