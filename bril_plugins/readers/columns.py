"""What every format that is a table shares: roles of columns, times, trials, stimuli, messages."""

import datetime
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bril_core.reading import ReadOptions, Source
from bril_core.reading.contents import sample_step
from bril_core.reading.contracts import TIME_UNITS
from bril_core.reading.timing import listing
from bril_core.recording import Message, Recording, Span
from bril_core.types import XY, Array
from bril_plugins.readers import cells, containers, names
from bril_plugins.readers.table import Header, Request, Table

Roles = dict[str, int]
#: Each eye's roles.
EYES = {"left": ("left_x", "left_y"), "right": ("right_x", "right_y"), "gaze": ("x", "y")}
GAZE = tuple(role for pair in EYES.values() for role in pair)
_TARGET = ("target_x", "target_y")
_NUMERIC = (*GAZE, *_TARGET, "time")


def usual_columns(header: Header, role: str) -> list[int]:
    """The columns with a usual name for a role, the most preferred first."""
    usual = names.usual()
    found = [index for index, key in enumerate(header.keys) if usual.get(key, ("",))[0] == role]
    return sorted(
        found, key=lambda i: (usual[header.keys[i]][1], header.unit(i) not in ("s", "px"))
    )


def header_of(
    source: Source, options: ReadOptions, fits: Callable[[Header], object], needs: str
) -> Header:
    """The header of a tracker's export."""
    header = containers.find_header(source, fits, options.sheet)
    if header is None:
        raise source.error(f"no header with {needs} was found. Export the samples with them.")
    return header


def choose(
    header: Header, source: Source, options: ReadOptions, known: dict[str, int | None]
) -> Roles:
    """Each role's column: as the user says, or else as the format has it, or by a usual name."""
    given = {
        role: header.named(name, source)
        for role, name in options.columns.items()
        if not role.startswith("schedule")
    }
    roles = {role: index for role, index in known.items() if index is not None}
    for role in _TARGET:
        if role not in known and (found := usual_columns(header, role)):
            roles[role] = found[0]
    if given.keys() & GAZE:
        partners = {role for pair in EYES.values() if given.keys() & pair for role in pair}
        roles = {r: i for r, i in roles.items() if r not in GAZE or r in partners}
    elif all(role in roles for role in EYES["left"]) or all(r in roles for r in EYES["right"]):
        # Beside the eyes' own columns, an unnamed pair is their average.
        roles = {role: index for role, index in roles.items() if role not in EYES["gaze"]}
    roles = {role: index for role, index in roles.items() if index not in given.values()} | given
    for x, y in (*EYES.values(), _TARGET):
        if (x in roles) != (y in roles):
            there, absent = (x, y) if x in roles else (y, x)
            raise source.error(
                f"column {header.names[roles[there]]!r} has no partner. Name it with "
                f"--column {absent}=NAME. The columns: {listing(header.names, 60)}."
            )
    if not roles.keys() & GAZE:
        raise source.error(
            f"no gaze columns were found among {listing(header.names, 60)}. Name them with "
            "--column x=NAME --column y=NAME (or left_x, left_y, right_x, right_y)."
        )
    return roles


def load(
    header: Header,
    roles: Roles,
    options: ReadOptions,
    also: Iterable[int | None] = (),
    is_event: Callable[[list[str]], bool] = lambda row: False,
) -> Table:
    """The columns that have roles and some others; all of them, if the user asks for that."""
    wanted = [*roles.values(), *(index for index in also if index is not None)]
    numeric = [index for role, index in roles.items() if role in _NUMERIC]
    if options.keep_columns:
        wanted = list(range(len(header.names)))
    return header.load(Request(wanted, numeric, options, is_event))


def seconds(
    table: Table, index: int, unit: str | None = None, samples: Array | slice = slice(None)
) -> Array:
    """A column of times in seconds. Its unit is the user's, the name's, `unit`, or inferred."""
    if (clock := _clock_times(table, index)) is not None:
        return clock
    values = table.numbers(index)
    unit = table.options.time_unit or names.parse(table.names[index])[1] or unit
    if unit not in TIME_UNITS:
        # Trackers run at 5 Hz to 5 kHz, a range no wider than the step from one unit to the next.
        step = sample_step(values[samples]) or 0.0
        unit = "s" if step < 0.2 else "ms" if step < 200 else "us" if step < 2e5 else "ns"
    return values / round(1 / TIME_UNITS[unit])


def _clock_times(table: Table, index: int) -> Array | None:
    """Times written as 1:02:03.456, with or without an ISO date before them."""
    column = table.columns[index]
    if isinstance(column, np.ndarray) or not any(":" in (t or "") for t in column[:20].to_pylist()):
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


def labels(table: Table, index: int) -> Array:
    """Trial labels: whole numbers if they all are, and else text. An empty cell continues."""
    column = table.columns[index]
    values = column if isinstance(column, np.ndarray) else cells.plain_numbers(column)
    if values is None:
        texts, codes = table.coded(index)
        filled = np.array([text.casefold() not in cells.MISSING for text in texts], bool)[codes]
        if all(cells.is_number(text) or text.casefold() in cells.MISSING for text in texts):
            values = np.array([_float(text) for text in texts])[codes]
        else:
            values = np.array(texts, object)[codes]
    if values.dtype != object:
        filled = np.isfinite(values)
    if not filled.any():
        return np.zeros(len(table), int)
    if not filled.all():
        last = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
        values = values[np.maximum(last, np.argmax(filled))]
    whole = values.dtype != object and np.all((values % 1 == 0) & (np.abs(values) < 2**53))
    return values.astype(int) if whole else values


def _float(text: str) -> float:
    return (
        float(unicodedata.normalize("NFKC", text).replace(",", "."))
        if cells.is_number(text)
        else np.nan
    )


def runs(table: Table, index: int) -> list[tuple[int, int, str]]:
    """The first row, the row after the last, and the text of each stretch of equal text."""
    texts, codes = table.coded(index)
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    ends = np.append(starts[1:], len(codes))[: len(starts)]
    found = zip(starts.tolist(), ends.tolist(), codes[starts].tolist(), strict=True)
    return [(start, end, texts[code]) for start, end, code in found if texts[code]]


def stimuli(table: Table, index: int, time: Array) -> tuple[Span, ...]:
    """Each stretch during which a column names one stimulus."""
    edges = np.append(time, time[-1:] + (sample_step(time) or 0.0))
    spans = (Span(float(edges[a]), float(edges[b]), name) for a, b, name in runs(table, index))
    return tuple(span for span in spans if span.end >= span.start and span.name != "-")


def cued(shown: tuple[Span, ...], cues: Iterable[Message]) -> tuple[Span, ...]:
    """Stimuli that begin at the messages that name them, which are more exact than a sample."""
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


def assemble(table: Table, roles: Roles, time: Array | None = None) -> Recording:
    """A recording from the rows that are samples."""
    if time is None and "time" in roles:
        time = seconds(table, roles["time"])
    if time is not None and not np.isfinite(time).any():
        time = None
    eyes = {eye: table.pair(roles[x], roles[y]) for eye, (x, y) in EYES.items() if x in roles}
    gaze = [roles[role] for role in GAZE if role in roles]
    units = {names.parse(table.names[index])[1] for index in gaze} - {None}
    if len(units) > 1:
        raise table.source.error(
            f"the gaze columns are in different units: {listing(table.names[i] for i in gaze)}. "
            "Choose columns in one unit with --column."
        )
    recording = Recording(
        eyes,
        time,
        trials=labels(table, roles["trial"]) if "trial" in roles else None,
        units=next(iter(units), None),
        columns=tuple(name for name in table.names if name),
    )
    if "target_x" in roles:
        recording = replace(
            recording,
            targets=table.pair(roles["target_x"], roles["target_y"]),
            target_units=names.parse(table.names[roles["target_x"]])[1],
        )
    if time is not None and "stimulus" in roles:
        recording = replace(recording, stimuli=stimuli(table, roles["stimulus"], time))
    if time is not None and "message" in roles:
        found = runs(table, roles["message"])
        messages = tuple(Message(float(time[start]), text) for start, _, text in found)
        recording = replace(recording, messages=messages)
    if table.options.keep_columns:
        for index, name in enumerate(table.names):
            values = table.verbatim(index)
            if name or any(values.tolist()):
                name = name or f"column_{index + 1}"
                recording.extra[f"{name}_{index + 1}" if name in recording.extra else name] = values
    return recording


def drop(recording: Recording, eye: str, lost: Array) -> None:
    """Mark samples of an eye as missing, in a recording that is still being put together."""
    if eye in recording.eyes:
        recording.eyes[eye][lost] = np.nan


def session_rows(table: Table, *indices: int | None) -> Table:
    """The rows of one recording, by the first of these columns that is there."""
    index = next((index for index in indices if index is not None), None)
    if index is None or not (sessions := [text for text in table.coded(index)[0] if text]):
        return table
    chosen = one_session(table.source, sessions, table.options.session).casefold()
    return table.where(table.test(index, lambda text: text in (chosen, "")))


def one_session(source: Source, sessions: list[str], wanted: str | None) -> str:
    """The one to read, of the recordings that a file holds."""
    if wanted is None and len(sessions) == 1:
        return sessions[0]
    for session in sessions:
        if wanted is not None and session.casefold() == str(wanted).casefold():
            return session
    raise source.error(
        f"it holds {len(sessions)} recordings: {listing(sessions, 40)}. "
        "Choose one with --session NAME."
    )


def unguarded(text: str) -> str:
    """Text without the apostrophe that kept a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-=+@])", "", text)


def positive(text: object, count: int) -> list[float]:
    """The first `count` numbers in a text, if they are there and positive; else nothing."""
    text = str(text)
    if count == 1 or re.search(r"[x×\t;]|\d \d", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    values = [float(v) for v in re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", text, re.ASCII)[:count]]
    return values if len(values) == count and all(0 < v < np.inf for v in values) else []


def size(text: object, scale: float = 1.0) -> XY | None:
    """A width and a height, from such as `1920 x 1080`."""
    values = positive(text, 2)
    return (values[0] * scale, values[1] * scale) if values else None


def quantity(text: object, scale: float = 1.0) -> float | None:
    """A positive number, from such as `650 mm`."""
    values = positive(text, 1)
    return values[0] * scale if values else None
