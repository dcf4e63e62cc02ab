"""The logs that PyGaze, and so OpenSesame, writes for a Tobii or an EyeTribe."""

import math
import re
from bisect import bisect_right
from dataclasses import replace

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source, Span
from bril_plugins.readers import eyelink_trials
from bril_plugins.readers.tables import columns, notes, quantities
from bril_plugins.readers.tables.table import Header

#: The bit of an EyeTribe's state that is set while it has gaze.
_HAS_GAZE = 1


def _is_tobii(header: Header) -> bool:
    opened = any(re.match(r"\W*(pygaze init|display resolution)", line) for line in header.above)
    in_order = header.keys[:3] == ["timestamp", "event", "gazepointxleft"]
    return {"timestamp", "event", "gazepointxleft"} <= set(header.keys) and (opened or in_order)


def _is_eyetribe(header: Header) -> bool:
    return {"time", "state", "rawx", "avgx"} <= set(header.keys)


def _fits(header: Header) -> bool:
    return _is_tobii(header) or _is_eyetribe(header)


def _tobii(header: Header, source: Source, options: ReadOptions) -> Recording:
    time, event = header.keys.index("timestamp"), header.keys.index("event")
    known: dict[str, int | None] = {"time": time}
    known |= columns.of_eyes(header, "gazepoint{axis}{side}", valid=["validity{side}"])
    roles = columns.choose(header, source, options, known)

    def sift(row: list[str], separator: str) -> tuple[str, str] | None:
        if not any(map(notes.is_time, row)):
            return "", ""
        # Its newer logs have a message straight after the time, and nothing more.
        alone = event == 1 and len(row) > 1 and (row[1].strip() or not "".join(row[1:]).strip())
        return (row[0], notes.joined(row[1:], separator)) if alone else None

    gaze = header.keys.index("gazepointxleft")
    table = columns.load(header, roles, options, [event, time, gaze], sift=sift)
    table = notes.set_aside(table, ~table.test(gaze, bool), time, event)
    return columns.assemble(table, {"message": event} | roles, unit="ms", lost=-1)


def _eyetribe(header: Header, source: Source, options: ReadOptions) -> Recording:
    time, state = header.keys.index("time"), header.keys.index("state")
    known: dict[str, int | None] = {"time": time}
    known |= columns.of_eyes(header, "{side}raw{axis}", left="l", right="r", gaze="")
    roles = columns.choose(header, source, options, known)

    def sift(row: list[str], separator: str) -> tuple[str, str] | None:
        if row[0].strip() != "MSG":
            return None
        return "".join(row[time + 1 : time + 2]), notes.joined(row[time + 2 :], separator)

    table = columns.load(header, roles, options, [state], sift=sift)
    recording = columns.assemble(table, roles, unit="ms", lost=0)
    if not columns.is_off(options, "valid"):
        blind = np.nan_to_num(table.numbers(state)) // _HAS_GAZE % 2 == 0
        for gaze in recording.eyes.values():
            gaze[blind] = np.nan
    return recording


def _with_trials(messages: tuple[Message, ...]) -> tuple[Message, ...]:
    """Tie each `var NAME VALUE` to the trial in or after which it was logged."""
    opening = "start_trial" if any(m.text == "start_trial" for m in messages) else "start_recording"
    starts = sorted(m.time for m in messages if m.text == opening)
    stops = sorted([*(m.time for m in messages if m.text == f"stop{opening[5:]}"), *starts])

    def tied(message: Message) -> Message:
        if not message.text.startswith("var ") or not (n := bisect_right(starts, message.time)):
            return message
        after = bisect_right(stops, starts[n - 1])
        return replace(message, about=Span(starts[n - 1], [*stops[after : after + 1], math.inf][0]))

    return tuple(map(tied, messages))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns gaze in pixels, the messages, and the screen of the log's opening report."""
    header = columns.header_of(source, options, _fits, "PyGaze's columns for a Tobii or EyeTribe")
    # Its logs have no columns of targets, so these roles name the experiment's variables.
    own = {role: name for role, name in options.columns.items() if not role.startswith("target")}
    read_rows = _tobii if _is_tobii(header) else _eyetribe
    recording = read_rows(header, source, replace(options, columns=own))
    report = [*header.above, *(message.text for message in recording.messages[:50])]
    facts = {name.strip('" '): rest for name, _, rest in (line.partition(":") for line in report)}
    recording = replace(
        recording,
        messages=_with_trials(recording.messages),
        units="px",
        origin="top-left",
        screen=Screen(
            quantities.size(facts.get("display resolution")),
            quantities.size(facts.get("display size in cm"), 10),
        ),
    )
    return eyelink_trials.with_targets(recording, options, source, prefix="var")


READER = Reader(
    "PyGaze or OpenSesame log of a Tobii or an EyeTribe.",
    columns.detector(_fits, 1.2),
    read,
    strict=True,
)
