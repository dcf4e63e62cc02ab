"""Plain tables with a row for each sample, BRIL's own among them."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source
from bril_core.reading import ROLES, listing
from bril_core.recording import unit_name
from bril_plugins.readers.schedule import read_schedule
from bril_plugins.readers.tables import (
    cells,
    columns,
    containers,
    names,
    notes,
    numbered_columns,
    one_axis,
    origins,
    other_data,
    quantities,
    row_types,
    sessions,
    timeline,
    validity,
)
from bril_plugins.readers.tables.table import Header, Table

#: What `# key: value` lines above the header, or columns of these names, can say.
FACTS = (
    "units",
    "target_units",
    "origin",
    "screen_px",
    "screen_mm",
    "distance_mm",
    "rate_hz",
    "px_per_degree",
)
#: Between the messages that fall on one row of a table that BRIL wrote.
MESSAGE_GAP = " ¦ "
_SIDES = {"l": "left", "left": "left", "r": "right", "right": "right"}


def _is_own(header: Header) -> bool:
    raw = {"raw_x", "left_raw_x", "right_raw_x"}
    return "units" in header.names and not raw.isdisjoint(header.names)


def detect(source: Source) -> float:
    """Returns a low bid for anything, and a high one for what `bril apply` wrote."""
    if other_data.what_is(source):
        return 0.1
    if not containers.is_table(source):
        return 0
    return 2 if containers.find_header(source, _is_own) else 0.1


def best_header(source: Source, options: ReadOptions) -> Header:
    """Returns the row with the most usual or user-given names, or else the columns' numbers."""
    if advice := other_data.what_is(source):
        raise source.error(advice)
    if numbered := numbered_columns.header(source, options):
        return numbered
    given = {names.key(str(name)) for name in options.columns.values()}

    def score(header: Header) -> tuple[int, int]:
        keys = set(header.keys)
        known = len(keys & names.usual().keys()) + 10 * len(keys & given)
        return known if known > 1 else 0, len(keys)

    header = max(containers.headers(source, options.sheet), key=score, default=None)
    unknown = header is None or not score(header)[0]
    if unknown and source.lines:
        # A line that is over the limit explains more than a lack of names would.
        list(islice(source.blocks(), 2))
    if header is None or (unknown and numbered_columns.lacks_header(source)):
        raise source.error(
            "no header was found. Add a row of column names, such as time,target_x,target_y,x,y, "
            "or number the columns from 1: --column time=1 --column x=2 --column y=3."
        )
    return header


def _usual_roles(header: Header, source: Source, options: ReadOptions) -> dict[str, int | None]:
    found = {role: columns.usual_columns(header, role) for role in ROLES}
    for role, indices in found.items():
        same = [index for index in indices if header.names[index] == header.names[indices[0]]]
        if len(same) > 1 and role not in options.columns:
            raise source.error(
                f"{len(same)} columns are named {header.names[same[0]]!r}. Rename all but one."
            )
    named = options.named(*columns.GAZE)
    for role in ("x", "left_x", "right_x", "target_x"):
        rivals = [header.names[index] for index in found[role]]
        unused = role == "x" and (found["left_x"] or found["right_x"])
        chosen = role in options.columns or (named and role != "target_x")
        if len(rivals) > 1 and not (unused or chosen or _is_own(header)):
            source.warn(
                f"any of {listing(rivals)} could be {role}, and {rivals[0]!r} was taken. "
                f"Choose with --column {role}=NAME."
            )
    roles = {role: indices[0] if indices else None for role, indices in found.items()}
    if _is_own(header):
        # The columns that it kept from its input must not be taken for its own.
        own = {role: "time_s" if role == "time" else role for role in ROLES}
        own = {r: n for r, n in own.items() if r not in ("session", *validity.ROLES.values())}
        roles = {r: header.names.index(n) if n in header.names else None for r, n in own.items()}
    return roles


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the recording in a table, by the usual names of its columns."""
    header = best_header(source, options)
    usual = _usual_roles(header, source, options)
    roles = columns.choose(header, source, options, usual, lone_x=True)
    stated = {fact: header.names.index(fact) for fact in FACTS if fact in header.names}
    if (units := header.find("units", "unit")) is not None:
        stated.setdefault("units", units)
    # A bare `rate` may be any measure's, and `sr` a stimulus's.
    rates = [
        i for i, key in enumerate(header.keys) if names.is_rate(key) and len(key) > len("rate")
    ]
    if rates:
        stated.setdefault("rate_hz", rates[0])
    own = _is_own(header)
    # In its own tables the gaze is already missing wherever the source's flags said so.
    flags = {} if own or options.named(*validity.ROLES.values()) else validity.flags(header)
    side = header.find("eye") if "x" in roles and not own else None
    clocks = ([], []) if own or "time" in options.columns else _clocks(header, roles)
    marks = other_data.event_columns(header)
    depth = other_data.depth_column(header, roles)
    typed = row_types.columns(header, roles)
    also = [*stated.values(), *flags, side, *clocks[0], *clocks[1], *marks, depth, *typed]
    table = columns.load(
        header,
        roles,
        options,
        also,
        lambda row: header.numbered and len(row) > len(header.names),
        sift=None if own else notes.sifter(header, roles, source, options),
        owners=sessions.owners(header),
    )
    if (clock := timeline.finest(table, *clocks)) is not None:
        roles["time"] = clock
    unused = [index for role, index in usual.items() if not role.endswith("y")]
    roles = one_axis.checked_roles(table, roles, [*also, *unused])
    if not own:
        table = row_types.samples_only(table, roles, *typed)
        table = notes.without_event_rows(table, roles)
    recording = columns.assemble(table, roles, restart=side is not None)
    validity.apply_found(recording, table, flags)
    if not own:
        other_data.warn_of_rows(recording, table, marks, depth)
    if _is_own(header):
        recording = _own_text(recording, table, roles)
    if side is not None:
        recording = _by_side(recording, table, side)
    if options.keep_columns and not _is_own(header):
        _forget_copies(recording, table, roles)
    return _with_facts(recording, _facts(header, table, stated), source, options)


def _clocks(header: Header, roles: columns.Roles) -> tuple[list[int], list[int]]:
    """The columns with a usual name for the time, and the others that have `time` in theirs."""
    taken = {index for role, index in roles.items() if role != "time"}
    sure = [index for index in columns.usual_columns(header, "time") if index not in taken]
    others = [index for index, key in enumerate(header.keys) if "time" in key]
    return sure, [index for index in others if index not in (*sure, *taken)]


def _forget_copies(recording: Recording, table: Table, roles: columns.Roles) -> None:
    """Leave the gaze columns out of `extra` where the eyes hold every value of theirs."""
    for eye, pair in columns.EYES.items():
        for role in pair:
            apart = roles.get(pair[0]) != roles.get(pair[1])
            if role in roles and eye in recording.eyes and apart and not table.options.missing:
                whole = np.logical_and(*np.isfinite(recording.eyes[eye]).T)
                if np.array_equal(whole, table.filled(roles[role])):
                    recording.extra.pop(table.names[roles[role]], None)


def _facts(header: Header, table: Table, stated: dict[str, int]) -> dict[str, str]:
    facts = {}
    for line in header.above:
        if match := re.match(r'"?#\s*(\w[\w ()\[\]]*?)\s*[:=]\s*(.*)', line):
            fact = "rate_hz" if names.is_rate(match[1]) else match[1].casefold().replace(" ", "_")
            facts[fact] = match[2].strip('",;\t ')
    for fact, index in stated.items():
        values = [text for text in table.coded(index)[0] if text]
        if fact.endswith("units") and len(set(map(unit_name, values))) > 1:
            raise table.source.error(
                f"its rows are in different units: {listing(values)}. Split it by unit."
            )
        # A column of such a name that varies is a variable of the task.
        if values and (len(values) == 1 or fact not in ("origin", "rate_hz")):
            facts[fact] = values[0]
    return facts


def _with_facts(
    recording: Recording, facts: dict[str, str], source: Source, options: ReadOptions
) -> Recording:
    units = facts.get("units") or recording.units
    origin = origins.origin_in(facts.get("origin", ""), source, options)
    target_units = facts.get("target_units") or recording.target_units
    # These are PsychoPy's names, and it counts from the centre with y up.
    if origin is None and (target_units or units) in ("pix", "height", "norm"):
        origin = "center"
    return replace(
        recording,
        units=units,
        target_units=target_units,
        origin=origin,
        rate=quantities.quantity(facts.get("rate_hz")),
        screen=Screen(
            quantities.size(facts.get("screen_px")),
            quantities.size(facts.get("screen_mm")),
            quantities.quantity(facts.get("distance_mm")),
            quantities.quantity(facts.get("px_per_degree")),
        ),
    )


def _own_text(recording: Recording, table: Table, roles: columns.Roles) -> Recording:
    """Undo what `bril apply` does to text: joining messages, and guarding against formulas."""
    messages: list[Message] = []
    if recording.time is not None and "message" in roles:
        texts = table.text(roles["message"])
        for row in np.flatnonzero(texts != ""):
            parts = cells.unguarded(texts[row]).split(MESSAGE_GAP)
            messages += [Message(float(recording.time[row]), part) for part in parts]
    trials = recording.trials
    if trials is not None and trials.dtype == object:
        trials = np.array([cells.unguarded(label) for label in trials], object)
    stimuli = tuple(replace(span, name=cells.unguarded(span.name)) for span in recording.stimuli)
    return replace(recording, messages=tuple(messages), trials=trials, stimuli=stimuli)


def _by_side(recording: Recording, table: Table, index: int) -> Recording:
    """A table in long form, with a column that says whose each row is."""
    texts = {text.casefold() for text in table.coded(index)[0]} - {""}
    if not texts or not texts <= _SIDES.keys():
        if len(texts) > 1:
            table.source.warn(
                f"column {table.names[index]!r} holds {listing(sorted(texts))}, and not left and "
                "right, so all rows were taken for one eye."
            )
        return recording
    gaze = recording.eyes["gaze"]
    rows = {
        eye: table.test(index, lambda text, eye=eye: _SIDES.get(text) == eye)  # type: ignore[misc]
        for eye in ("left", "right")
    }
    left, right = rows.values()
    time = recording.time
    if time is not None and left.any() and np.array_equal(time[left], time[right]):
        return replace(
            recording,
            eyes={"left": gaze[left], "right": gaze[right]},
            time=time[left],
            targets=None if recording.targets is None else recording.targets[left],
            trials=None if recording.trials is None else recording.trials[left],
            extra={
                f"{name} ({eye})": values[mask]
                for name, values in recording.extra.items()
                for eye, mask in rows.items()
            },
        )
    eyes = {eye: np.where(mask[:, None], gaze, np.nan) for eye, mask in rows.items() if mask.any()}
    return replace(recording, eyes=eyes)


READER = Reader(
    "A table with a row for each sample: CSV, TSV, Excel, Parquet or a DataFrame.",
    detect,
    read,
    read_schedule,
    strict=True,
)
