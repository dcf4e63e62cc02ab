"""SMI's text exports, from IDF Converter and BeGaze."""

import math
import re
from dataclasses import replace

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source, Span
from bril_core.types import Array
from bril_plugins.readers.tables import columns, quantities, timeline
from bril_plugins.readers.tables.table import Header, Table

#: The keys of the gaze columns, best first: the point of regard, and else the pupil in the camera.
_GAZE = (
    ("{side}por{axis}", {"left": "l", "right": "r", "gaze": "b"}),
    ("pointofregard{side}{axis}", {"left": "left", "right": "right", "gaze": "binocular"}),
    ("{side}raw{axis}", {"left": "l", "right": "r"}),
)
_MEDIA = re.compile(r"\.(avi|wmv|mp4|mov|mpe?g|mkv|asf|jpe?g|png|bmp|gif|tiff?|rtf|pdf)$", re.I)


def _gaze(header: Header) -> dict[str, int | None]:
    families = (columns.of_eyes(header, pattern, **sides) for pattern, sides in _GAZE)
    return next(filter(None, families), {})


def _fits(header: Header) -> bool:
    found = [header.keys[index] for index in _gaze(header).values() if index is not None]
    return bool(found) and ("raw" not in found[0] or "type" in header.keys)


def detect(source: Source) -> bool:
    """Returns whether it has SMI's gaze columns, or the `##` lines that open such a file."""
    if source.path and source.path.suffix.lower() == ".idf":
        return True
    marked = any(line.startswith(("## [iView]", "## [BeGaze]")) for line in source.lines[:3])
    return marked or bool(columns.detector(_fits)(source))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the samples, the messages, the stimuli and the geometry in the `##` lines."""
    if source.path and source.path.suffix.lower() == ".idf" and not source.lines:
        raise source.error(
            "it is in SMI's binary IDF format. Export its raw data as text, with IDF Converter or "
            "BeGaze, including the gaze position and the messages."
        )
    header = columns.header_of(source, options, _fits, "SMI's gaze columns, such as L POR X [px],")
    known = {"time": header.find("time", "recordingtime"), "stimulus": header.find("stimulus")}
    roles = columns.choose(header, source, options, known | _gaze(header))
    kind, group = header.find("type"), header.find("categorygroup")
    notes = [header.find("annotationname"), header.find("content")]
    person = header.find("participant")
    leading = {header.find(key) for key in ("time", "type", "trial")}
    # A message stands where the first measure would, and runs on if it holds the separator.
    places = [index for index in range(len(header.names)) if index not in leading][:8]
    table = columns.load(
        header,
        roles,
        options,
        [kind, group, *notes, *(places if kind is not None else ())],
        lambda row: kind is not None and [*row, ""][min(kind, len(row))].strip() == "MSG",
        owners=[person],
    )
    time = timeline.seconds(table, roles["time"], "us") if "time" in roles else None
    is_sample = np.ones(len(table), bool)
    if kind is not None:
        is_sample = table.test(kind, lambda text: text not in ("msg", "trg"))
    elif group is not None:
        is_sample = table.test(group, lambda text: text in ("eye", ""))
        places = [index for index in notes if index is not None]
    recording = columns.assemble(
        table.where(is_sample), roles, None if time is None else time[is_sample]
    )
    for gaze in recording.eyes.values():
        # A lost sample is 0, 0, and the tracker's filter often leaves a trace in one of the two.
        gaze[(gaze == 0).any(1)] = np.nan
    if time is not None and not is_sample.all():
        messages = _messages(table.where(~is_sample), time[~is_sample], places)
        stimuli = timeline.cued(recording.stimuli, messages) or _announced(messages)
        recording = replace(recording, messages=recording.messages + messages, stimuli=stimuli)
    facts = _facts(header.above)
    in_camera = any("raw" in header.keys[index] for index in roles.values())
    return replace(
        recording,
        units="camera px" if in_camera else recording.units or "px",
        origin="top-left",
        rate=quantities.quantity(facts.get("sample rate")),
        screen=Screen(
            quantities.size(facts.get("calibration area")),
            quantities.size(facts.get("stimulus dimension [mm]")),
            quantities.quantity(facts.get("head distance [mm]")),
        ),
    )


def _facts(lines: list[str]) -> dict[str, str]:
    matches = (re.match(r'"?##\s*([^:]+):(.*)', line) for line in lines)
    return {match[1].strip().casefold(): match[2] for match in matches if match}


def _messages(table: Table, time: Array, places: list[int]) -> tuple[Message, ...]:
    messages = []
    joint = table.separator if table.separator in (",", ";") else " "
    texts = [table.text(index, trim=False) for index in places]
    for when, *row in zip(time.tolist(), *texts, strict=True):
        filled = [cell.strip() not in ("", "-") for cell in row]
        if any(filled):
            first = next((i for i, cell in enumerate(row) if "# M" in cell), filled.index(True))
            text = joint.join(row[first : [*filled, False].index(False, first)])
            messages.append(Message(when, re.sub(r"^#\s*Message:\s*", "", text.strip())))
    return tuple(messages)


def _announced(messages: tuple[Message, ...]) -> tuple[Span, ...]:
    """Experiment Center logs each stimulus's file name, and it is up until the next."""
    named = [message for message in messages if _MEDIA.search(message.text)]
    named = [message for message in named if not message.text.startswith("UE-")]
    ends = [message.time for message in named[1:]] + [math.inf]
    return tuple(Span(m.time, end, m.text) for m, end in zip(named, ends, strict=False))


READER = Reader("SMI text export, from IDF Converter or BeGaze.", detect, read, strict=True)
