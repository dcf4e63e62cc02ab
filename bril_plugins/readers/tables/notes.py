"""Messages among a table's samples, and in a file beside it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from bril_core import Message, ReadOptions, Source
from bril_core.reading import sample_step
from bril_core.types import Array
from bril_plugins.readers.tables import cells, containers, names, timeline
from bril_plugins.readers.tables.table import Header, Note, Request, Sifter, Table

_TAG = re.compile(r"(?i)\W{0,2}(msg|message|event|evt|marker|trigger)\b[\s:]*")
_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[ T])?\d+:\d\d[\d:.,]*|-?\d{1,3}([.,'\s]\d{3})+([.,]\d*)?")


def joined(row: list[str], separator: str) -> str:
    """Returns cells as the text that they were before it was split."""
    return (separator if separator in ",;|" else " ").join(row).strip(f" {separator}")


def is_time(cell: str) -> bool:
    """Returns whether a cell is a number, however its digits are grouped, or a time of day."""
    return cells.is_number(cell) or bool(_CLOCK.fullmatch(cell.strip()))


def is_tag(word: str) -> bool:
    """Returns whether a word, such as MSG, says that its row is a message."""
    return bool(_TAG.fullmatch(word))


def _gaze_columns(roles: Mapping[str, int]) -> list[int]:
    return sorted({roles[role] for role in names.GAZE if role in roles})


def without_gaze(table: Table, roles: Mapping[str, int], among: Array) -> Array:
    """Returns those of some rows in which every cell of gaze is empty."""
    rows, blank = table.where(among), among.copy()
    blank[among] = ~np.any([rows.test(index, bool) for index in _gaze_columns(roles)], axis=0)
    return blank


def sifter(
    header: Header, roles: Mapping[str, int], source: Source, options: ReadOptions
) -> Sifter:
    """Returns a test for rows that open with a word such as MSG, or have text in place of gaze.

    Text beside a position is a damaged sample and no message, unless the file has no header.
    """
    time, width, headless = roles.get("time"), len(header.names), header.numbered
    gaze = _gaze_columns(roles)
    absent = cells.MISSING | {str(value).casefold() for value in options.missing}

    def is_word(cell: str) -> bool:
        text = cell.strip().casefold()
        return text not in absent and bool(re.match(r"\W*[^\W\d]", text)) and not is_time(text)

    titles = {tuple(line.split()) for line in header.above} if headless else set()

    def is_note(row: list[str]) -> bool:
        if headless and any(map(is_word, row)):
            # A title may have numbers just where the gaze belongs, as `screen 800 600` does.
            timeless = time is not None and time < len(row) and is_word(row[time])
            if timeless or tuple(" ".join(row).split()) in titles:
                return True
        own = [row[index] for index in gaze if index < len(row)]
        if len(own) == len(gaze) and not any(map(is_word, own)):
            # A line of text that was padded to the table's width.
            return not "".join(own).strip() and any(map(is_word, row[time or 0 :][:1]))
        if headless or not own:
            return any(map(is_word, row if headless else row[time or 0 :] or row))
        if len(row) == width:
            return is_word(own[0]) and not "".join(own[1:]).strip()
        return is_word(own[0])

    def sift(row: list[str], separator: str) -> tuple[str, str] | None:
        if [cell.strip() for cell in row] == header.names:
            if not source.cache.get("header repeats"):
                source.cache["header repeats"] = True
                source.warn("its header is repeated. If it joins several recordings, split it.")
            return "", ""
        tag = _TAG.match(row[0]) if roles.get("message") != 0 else None
        if (time is None and not headless) or not (tag or is_note(row)):
            return None
        if tag:
            return _tagged([row[0][tag.end() :], *row[1:]], time, separator)
        if row[0].startswith("#"):
            return "", ""
        if time is None or time >= len(row) or not is_time(row[time]):
            return "", joined(row, separator)
        first = next((i for i in range(time + 1, len(row)) if is_word(row[i])), None)
        return row[time], joined(row[:time] if first is None else row[first:], separator)

    return sift


def _tagged(row: list[str], time: int | None, separator: str) -> tuple[str, str]:
    for place in (time or 0, (time or 0) + 1):
        if place < len(row) and is_time(row[place]):
            return row[place], joined(row[place + 1 :], separator)
    text = joined(row, separator)
    first = re.match(r"(\d+(?:\.\d+)?)[\s,;|]+(.*)", text)
    return (first[1], first[2]) if first else ("", text)


def set_aside(table: Table, events: Array, time: int | None, text: int | None) -> Table:
    """Returns the table with some of its rows turned into notes."""
    if not events.any():
        return table
    rows = table.where(events)
    found = []
    if time is not None and text is not None:
        found = list(map(Note, rows.lines.tolist(), rows.text(time), rows.text(text)))
    return replace(table.where(~events), notes=sorted([*table.notes, *found]))


def between_samples(table: Table, candidates: Array, time: int) -> Array:
    """Returns those of some rows that are no samples, since leaving them out leaves no gap."""
    if not candidates.any() or candidates.all():
        return np.zeros(len(table), bool)
    clock = timeline.seconds(table, time, samples=~candidates)
    known = clock[~candidates]
    step = sample_step(known) or 0.0
    after = np.cumsum(~candidates)
    # At either end the row's own place stands in for the neighbour that it lacks.
    before = np.where(after > 0, known[after - 1], clock - step)
    following = np.where(after < len(known), known[after % len(known)], clock + step)
    return candidates & (following - before < 1.5 * step)


def without_event_rows(table: Table, roles: Mapping[str, int]) -> Table:
    """Returns the table with a message in a row of its own as a note, and no lost sample."""
    if len(table):
        # A title above a log is no message.
        table = replace(table, notes=[n for n in table.notes if n.time or n.line > table.lines[0]])
    if "time" not in roles or "message" not in roles:
        return table
    blank = without_gaze(table, roles, table.test(roles["message"], bool))
    events = between_samples(table, blank, roles["time"])
    return set_aside(table, events, roles["time"], roles["message"])


def beside(
    path: Path, times: tuple[str, ...], texts: tuple[str, ...], unit: str, recording: str = ""
) -> tuple[Message, ...]:
    """Returns the messages of a table beside the samples, or none if it is not there.

    Args:
        path: Where it would be.
        times: The keys that its column of times can have.
        texts: The same for its texts.
        unit: Of its times, unless their name says.
        recording: Keep only the rows with this `recording id`, if it has such a column.
    """
    if not path.is_file():
        return ()
    source = Source(path, side_file=True)
    for header in containers.headers(source):
        time, text, owner = header.find(*times), header.find(*texts), header.find("recordingid")
        if time is not None and text is not None:
            wanted = [time, text] if owner is None else [time, text, owner]
            table = header.load(Request(wanted, [time], ReadOptions()))
            if recording and owner is not None:
                table = table.where(table.text(owner) == recording)
            found = map(Message, timeline.seconds(table, time, unit).tolist(), table.text(text))
            return tuple(message for message in found if message.text)
    return ()
