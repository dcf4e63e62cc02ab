"""The data exports of Tobii Studio and Tobii Pro Lab."""

import re
from dataclasses import replace

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source
from bril_core.types import XY, Array
from bril_plugins.readers.tables import columns, quantities, timeline
from bril_plugins.readers.tables.table import Header, Table

#: Each kind of event: the column that names it, and the one with its value.
_EVENTS = (
    ("studioevent", "studioeventdata"),
    ("externalevent", "externaleventvalue"),
    ("keypressevent", ""),
    ("event", "eventvalue"),
    ("event", "descriptor"),
)
_SIDES = ("left", "right")
_MARKS = frozenset(
    {"recordingtimestamp", "eyetrackertimestamp", "datetimestamp", "camxleft", "stimuliname"}
    | {"studioevent", "studioprojectname", "gazepointindex"}
)
#: How the keys of the columns in the media's coordinates end, and their units.
_MEDIA = {"mcspx": "media px", "mcs": "media px", "mcsnorm": "media fraction"}
#: Only the exports of Tobii's glasses have these.
_GLASSES = ("gazepoint3dx", "gyrox", "accelerometerx")


def _gaze(header: Header) -> dict[str, int | None]:
    """The columns in the screen's pixels, if the export has them."""
    found = {
        f"{side}_{axis}".lstrip("_"): header.find(
            f"gazepoint{side}{axis}", f"gazepoint{axis}{side}", unit="px"
        )
        for side in (*_SIDES, "")
        for axis in "xy"
    }
    for role, index in found.items():
        # Pro Lab gives its pixel columns no unit, and the ones in mm the same name with one.
        if index is not None and header.unit(index) != "px":
            found[role] = header.find(header.keys[index], unit=None)
    units = {role: header.unit(index) for role, index in found.items() if index is not None}
    if not units:
        return _in_media(header)
    if any(unit != "mm" for unit in units.values()):
        return {role: found[role] for role, unit in units.items() if unit != "mm"}
    return {role: found[role] for role in units}


def _in_media(header: Header) -> dict[str, int | None]:
    """The columns that count from the corner of the picture or film, and not of the screen."""
    sides = {"left": "left", "right": "right", "gaze": ""}
    families = (
        columns.of_eyes(header, f"gazepoint{{side}}{{axis}}{end}", **sides) for end in _MEDIA
    )
    return next(filter(None, families), {})


def _is_tobii(header: Header) -> bool:
    """Other programs borrow the names of its gaze and validity columns, and mean other things."""
    gaze = [header.names[index] for index in _gaze(header).values() if index is not None]
    if not gaze:
        return False
    spelled = any(re.search(r"(?i)[ad]dcs|dacs|gaze point", name) for name in gaze)
    judged = header.find("validityleft", "validityright") is not None
    titled = any(line.startswith(("Data properties", "System Properties")) for line in header.above)
    return not _MARKS.isdisjoint(header.keys) or (judged and (spelled or titled))


def _is_studio(header: Header) -> bool:
    """Studio runs the words of a name together, and calls its coordinates ADCS."""
    names = [header.names[index] for index in _gaze(header).values() if index is not None]
    return _is_tobii(header) and bool(re.search("(?i)gazepoint|adcs", names[0]))


def _is_pro_lab(header: Header) -> bool:
    return _is_tobii(header) and not _is_studio(header)


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the rows that are samples; the others are events, and become messages."""
    header = columns.header_of(source, options, _is_tobii, "Tobii's timestamp and gaze points")
    known = {
        "time": header.find("recordingtimestamp", "timestamp", "eyetrackertimestamp"),
        "stimulus": header.find(
            "presentedstimulusname", "medianame", "stimuliname", "presentedmedianame"
        ),
    }
    validity = {f"{side}_valid": header.find(f"validity{side}") for side in _SIDES}
    roles = columns.choose(header, source, options, known | validity | _gaze(header))
    events = {
        index: header.find(value) if value else None
        for name, value in _EVENTS
        if (index := header.find(name)) is not None and (value in header.keys or name != "event")
    }
    if (index := header.find("event")) is not None:
        events.setdefault(index, None)
    sensor, clock = header.find("sensor"), header.find("eyetrackertimestamp", "gazepointindex")
    sessions = [header.find("recordingname"), header.find("participantname")]
    sizes = [header.find(f"recordingresolution{part}") for part in ("", "width", "height")]
    others = [*validity.values(), *events, *events.values(), sensor, clock, *sizes]
    table = columns.load(
        header,
        roles,
        options,
        others,
        lambda row: any(row[index].strip() for index in events if index < len(row)),
        owners=sessions,
    )
    is_sample = _samples(table, sensor, list(validity.values()), clock, list(events))
    time = _time(table, header, roles, is_sample)
    recording = columns.assemble(
        table.where(is_sample), roles, None if time is None else time[is_sample], graded=True
    )
    if time is not None:
        messages, cues = _messages(table, time, events)
        stimuli = timeline.cued(recording.stimuli, cues)
        recording = replace(recording, messages=recording.messages + messages, stimuli=stimuli)
    units = recording.units or "px"
    if units == "px" and header.find(*_GLASSES) is not None:
        units = "scene px"
    key = next(header.keys[roles[role]] for role in columns.GAZE if role in roles)
    if in_media := next((own for end, own in _MEDIA.items() if key.endswith(end)), None):
        units = in_media
        if not options.units:
            source.warn(
                "its gaze is in MCS, which counts from the corner of the picture or film and not "
                f"of the screen. If that fills the screen, add --units {units.split()[1]}. If not, "
                "export the gaze points in the display's coordinates."
            )
    return replace(
        recording,
        units=units,
        # Studio's millimetres count from the bottom, unlike its pixels and all of Pro Lab's.
        origin="bottom-left" if units == "mm" and _is_studio(header) else "top-left",
        screen=Screen(_resolution(table, header, sizes)),
    )


def _samples(
    table: Table,
    sensor: int | None,
    validity: list[int | None],
    clock: int | None,
    events: list[int],
) -> Array:
    """Which rows are the eye tracker's, by the best evidence that the export has."""
    if sensor is not None:
        return table.test(sensor, lambda text: text.replace(" ", "") == "eyetracker")
    for marks in (
        [index for index in validity if index is not None],
        [clock] * (clock is not None),
    ):
        if marks:
            return np.any([table.test(index, bool) for index in marks if index is not None], axis=0)
    return ~np.any([np.zeros(len(table), bool), *(table.test(i, bool) for i in events)], axis=0)


def _time(table: Table, header: Header, roles: columns.Roles, is_sample: Array) -> Array | None:
    if "time" not in roles:
        return None
    # Pro Lab writes milliseconds or microseconds, as the user chose, and need not say which.
    stated = _is_studio(header) and header.keys[roles["time"]] == "recordingtimestamp"
    return timeline.seconds(table, roles["time"], "ms" if stated else None, is_sample)


def _messages(
    table: Table, time: Array, events: dict[int, int | None]
) -> tuple[tuple[Message, ...], list[Message]]:
    """The events, and the start of each stimulus under its name alone."""
    messages, cues = [], []
    for name, value in events.items():
        rows = table.test(name, bool)
        own = table.where(rows)
        values = [""] * len(own) if value is None else own.text(value).tolist()
        for when, kind, text in zip(time[rows].tolist(), own.text(name), values, strict=True):
            messages.append(Message(when, f"{kind} {text}".strip()))
            if kind.endswith("Start"):
                cues.append(Message(when, text))
    return tuple(sorted(messages, key=lambda message: message.time)), cues


def _resolution(table: Table, header: Header, sizes: list[int | None]) -> XY | None:
    texts = [max(table.coded(index)[0], default="") for index in sizes if index is not None]
    texts = [re.sub(r"(?<=\d)[.,\s](?=\d{3}$)", "", text) for text in texts]
    above = [line for line in header.above if "resolution" in line.casefold()]
    return quantities.size(" x ".join(texts or above[:1]))


STUDIO = Reader(
    "Tobii Studio data export (TSV or Excel).", columns.detector(_is_studio), read, strict=True
)
PRO_LAB = Reader(
    "Tobii Pro Lab data export (TSV or Excel).", columns.detector(_is_pro_lab), read, strict=True
)
