"""What every format that is a table shares: from the roles of columns to a recording."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from bril_core import Message, ReadOptions, Recording, Source
from bril_core.reading import listing, restarts
from bril_core.recording import mended, stray_times
from bril_core.types import Array
from bril_plugins.readers.tables import (
    cells,
    containers,
    names,
    other_data,
    sessions,
    timeline,
    validity,
)
from bril_plugins.readers.tables.names import EYES, GAZE, TARGET
from bril_plugins.readers.tables.table import Header, Request, Sifter, Table

Roles = dict[str, int]
_NUMERIC = (*GAZE, *TARGET, "time")
_VERTICAL = tuple(y for _, y in (*EYES.values(), TARGET))
#: The roles that `--column ROLE=none` leaves empty.
_OPTIONAL = ("valid", "session", "schedule_y", *_VERTICAL)


def usual_columns(header: Header, role: str) -> list[int]:
    """Returns the columns with a usual name for a role, the most preferred first."""
    usual = names.usual()
    found = [index for index, key in enumerate(header.keys) if usual.get(key, ("",))[0] == role]
    return sorted(
        found, key=lambda i: (usual[header.keys[i]][1], header.unit(i) not in ("s", "px"))
    )


def of_eyes(
    header: Header, *gaze: str, valid: Iterable[str] = (), **sides: str
) -> dict[str, int | None]:
    """Returns the columns of each eye's x, y and validity, by a format's patterns for their keys.

    Args:
        header: Of the table.
        *gaze: Patterns with `{side}` and `{axis}`, the most preferred first. `{number}` is the
            axis as 0 or 1.
        valid: Patterns with `{side}`.
        **sides: What stands for `{side}`, by eye. By default it is `left` and `right`.
    """
    found = {}
    for eye, side in (sides or {"left": "left", "right": "right"}).items():
        for number, (role, axis) in enumerate(zip(EYES[eye], "xy", strict=True)):
            keys = (key.format(side=side, axis=axis, number=number) for key in gaze)
            found[role] = header.find(*keys)
        found[validity.ROLES[eye]] = header.find(*(key.format(side=side) for key in valid))
    return {role: index for role, index in found.items() if index is not None}


def detector(fits: Callable[[Header], object], score: float = 1.0) -> Callable[[Source], float]:
    """Returns a reader's `detect`, which bids `score` for a table whose header fits."""

    def detect(source: Source) -> float:
        return score if containers.is_table(source) and containers.find_header(source, fits) else 0

    return detect


def is_off(options: ReadOptions, role: str) -> bool:
    """Returns whether the user wants the columns of `valid`, of `session` or of a y ignored."""
    return role in _OPTIONAL and str(options.columns.get(role, "")).casefold() == "none"


def header_of(
    source: Source, options: ReadOptions, fits: Callable[[Header], object], needs: str
) -> Header:
    """Returns the header of a tracker's export."""
    header = containers.find_header(source, fits, options.sheet)
    if header is None:
        raise source.error(f"no header with {needs} was found. Export the samples with them.")
    return header


def _with_partners(header: Header, given: Roles) -> Roles:
    """Who names `raw_x` alone means `raw_y` with it, and not the y of another pair."""
    found = {}
    for x, y in (*EYES.values(), TARGET):
        for named, other, old, new in ((x, y, "x", "y"), (y, x, "y", "x")):
            if named in given and other not in given:
                key = header.keys[given[named]]
                twins = (f"{key[:i]}{new}{key[i + 1 :]}" for i in range(len(key)) if key[i] == old)
                if (index := header.find(*twins, unit=header.unit(given[named]))) is not None:
                    found[other] = index
    return found | given


def choose(
    header: Header,
    source: Source,
    options: ReadOptions,
    known: dict[str, int | None],
    *,
    lone_x: bool = False,
) -> Roles:
    """Returns each role's column: the user's, or else the format's, or one of a usual name.

    With `lone_x` an x may lack its y, which the caller must then check with `one_axis`.
    """
    given = {
        role: header.named(name, source)
        for role, name in options.own_columns.items()
        if not is_off(options, role)
    }
    given = _with_partners(header, given)
    source.used.update(("columns", "time_column"))
    if is_off(options, "valid") or "valid" in given:
        known = {role: i for role, i in known.items() if role not in validity.ROLES.values()}
    roles = {role: index for role, index in known.items() if index is not None}
    for role in TARGET:
        if role not in known and (found := usual_columns(header, role)):
            roles[role] = found[0]
    flat = lone_x and "y" not in roles
    if given.keys() & GAZE:
        partners = {role for pair in EYES.values() if given.keys() & pair for role in pair}
        roles = {r: i for r, i in roles.items() if r not in GAZE or r in partners}
    elif any(x in roles and (y in roles or flat) for x, y in (EYES["left"], EYES["right"])):
        # Beside the eyes' own columns, an unnamed pair is their average.
        roles = {role: index for role, index in roles.items() if role not in EYES["gaze"]}
    roles = {role: index for role, index in roles.items() if index not in given.values()} | given
    roles = {r: i for r, i in roles.items() if not (r in _VERTICAL and is_off(options, r))}
    for x, y in (*EYES.values(), TARGET):
        if (x in roles) != (y in roles) and not (lone_x and x in roles):
            there, absent = (x, y) if x in roles else (y, x)
            raise source.error(
                f"column {header.names[roles[there]]!r} has no partner. Name it with "
                f"--column {absent}=NAME. The columns: {listing(header.names, 60)}."
            )
    if not roles.keys() & GAZE:
        other_data.refuse_table(header, source)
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
    *,
    sift: Sifter | None = None,
    owners: Iterable[int | None] = (),
) -> Table:
    """Returns the columns that have roles and some others; all, if the user asks for that.

    The rows are those of one recording, by the columns `owners`.
    """
    named = [roles["session"]] if "session" in roles else [i for i in owners if i is not None]
    named = [] if is_off(options, "session") else named
    wanted = [*roles.values(), *named, *(index for index in also if index is not None)]
    numeric = [index for role, index in roles.items() if role in _NUMERIC]
    # A column that is named for both x and y holds pairs.
    numeric = [index for index in numeric if numeric.count(index) == 1]
    if options.keep_columns:
        wanted = list(range(len(header.names)))
    table = header.load(Request(wanted, numeric, options, is_event, sift))
    if not all(isinstance(table.columns[index], np.ndarray) for index in numeric):
        table.source.used.add("decimal")
    # Numbered trials are needed as labels and as a kept column, and are parsed once for both.
    twice = options.keep_columns == "numbers" and "trial" in roles
    if twice and (trials := table.verbatim(roles["trial"])).dtype == float:
        table.columns[roles["trial"]] = trials
    return sessions.rows(table, named)


def labels(table: Table, index: int) -> Array:
    """Returns trial labels: whole numbers if they all are, else text. An empty cell continues."""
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
    values = cells.continued(values, filled)
    whole = values.dtype != object and np.all(
        (np.floor(values) == values) & (np.abs(values) < 2**53)
    )
    return values.astype(int) if whole else values


def _float(text: str) -> float:
    return (
        float(unicodedata.normalize("NFKC", text).replace(",", "."))
        if cells.is_number(text)
        else np.nan
    )


def _timed(
    table: Table, roles: Roles, time: Array, unit: str | None, restart: bool
) -> tuple[Array, list[Message], Array]:
    """The samples' times, the notes as messages, and the rows at which the clock restarts."""
    index, options = roles["time"], table.options
    if not len(time):
        return time, [], np.empty(0, int)
    places = np.searchsorted(table.lines, [note.line for note in table.notes]).astype(int)
    logged = np.empty(0)
    if table.notes:
        logged = timeline.seconds(
            table.of_notes(index), index, timeline.unit_of(table, index, unit)
        )
        logged = np.where(np.isnan(logged), time[places.clip(max=len(time) - 1)], logged)
    edges = restarts(time)
    named = any(note.text for note in table.notes) or roles.keys() & {"message", "stimulus"}
    needed = "target_x" not in roles or options.brings_targets or options.regions is not None
    # A message's time would fit every stretch, so the clock is made to run on.
    if len(edges) and named and needed and not restart and options.onset != "clock":
        time, logged = timeline.run_on(time, edges, logged, places)
        marks = [table.coded(roles[role])[1] for role in ("stimulus", "trial") if role in roles]
        if not any(np.any(codes[edges] != codes[edges - 1]) for codes in marks):
            table.source.warn(
                f"its clock restarts at line {table.lines[edges[0]]}, and was made to run on. "
                "If it holds several recordings, split it."
            )
    texts = (note.text for note in table.notes)
    return time, [m for m in map(Message, logged.tolist(), texts) if m.text], edges


def _warn_of_idle(table: Table, roles: Roles, timed: bool) -> None:
    """Warn of each column that the user named and that gives nothing, and of an empty clock."""
    for role, index in roles.items() if len(table) else ():
        if role not in table.options.own_columns and (role != "time" or timed):
            continue
        if role in _NUMERIC and list(roles.values()).count(index) == 1:
            empty = not timed if role == "time" else not np.isfinite(table.numbers(index)).any()
        else:
            empty = not any(table.coded(index)[0])
        side = role.removesuffix("_valid")
        if empty:
            why = "it is empty"
        elif role in ("message", "stimulus") and not timed:
            why = "the samples have no times"
        elif side in ("left", "right") and not roles.keys() & {f"{side}_x", "x"}:
            why = f"there is no {side} eye"
        else:
            continue
        table.source.warn(f"column {table.names[index]!r} gives no {role}, since {why}.")


def assemble(
    table: Table,
    roles: Roles,
    time: Array | None = None,
    *,
    unit: str | None = None,
    graded: bool = False,
    restart: bool = False,
    lost: float = np.nan,
) -> Recording:
    """Returns a recording from the rows that are samples, with the table's notes as messages.

    Args:
        table: The samples.
        roles: Their columns.
        time: Seconds, if the format has worked them out.
        unit: Of the time column, as the format has it.
        graded: Whether the format's validity of 0 is its best.
        restart: Whether a clock that restarts must be left so.
        lost: What the format writes as both x and y of a lost sample.
    """
    messages: list[Message] = []
    edges = np.empty(0, int)
    worked_out = time is not None
    written = (
        timeline.seconds(table, roles["time"], unit) if time is None and "time" in roles else time
    )
    # A stray time must not restart the clock or move a stimulus. It is put back at the end, since
    # `read_recording` leaves such samples out in every format.
    time = None if written is None else mended(written)
    if time is not None and not worked_out:
        time, messages, edges = _timed(table, roles, time, unit, restart)
    if time is not None and not np.isfinite(time).any():
        time = None
    _warn_of_idle(table, roles, timed=time is not None)
    eyes = {eye: table.pair(roles[x], roles.get(y)) for eye, (x, y) in EYES.items() if x in roles}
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
            targets=table.pair(roles["target_x"], roles.get("target_y")),
            target_units=names.parse(table.names[roles["target_x"]])[1],
        )
    if time is not None and "stimulus" in roles:
        recording = replace(
            recording, stimuli=timeline.stimuli(table, roles["stimulus"], time, edges)
        )
    if time is not None and "message" in roles:
        found = timeline.runs(table, roles["message"], edges)
        messages += [Message(float(time[start]), text) for start, _, text in found]
    if table.notes:
        messages.sort(key=lambda message: message.time)
    recording = replace(recording, messages=tuple(messages))
    if time is not None and written is not None and time is not written:
        strays = stray_times(written)
        time[strays] += written[strays] - mended(written)[strays]
    validity.apply(recording, table, roles, graded=graded)
    for positions in eyes.values():
        positions[(positions[:, 0] == lost) & (positions[:, 1] == lost)] = np.nan
    if table.options.keep_columns:
        for index, name in enumerate(table.names):
            values = table.verbatim(index)
            if name or any(values.tolist()):
                name = name or f"column_{index + 1}"
                recording.extra[f"{name}_{index + 1}" if name in recording.extra else name] = values
    return recording
