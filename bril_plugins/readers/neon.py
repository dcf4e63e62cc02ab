"""The `gaze.csv` of Pupil Labs' Neon and Invisible, in the scene or mapped to a surface."""

from dataclasses import replace

from bril_core import Reader, ReadOptions, Recording, Source
from bril_plugins.readers.tables import columns, notes
from bril_plugins.readers.tables.table import Header

#: The keys of the gaze columns, best first, and their units.
_GAZE = {
    "gazepositiononsurface{}normalized": "fraction",
    "gazepositioninreferenceimage{}": "px",
    "gaze{}": "scene px",
}


def _family(header: Header) -> str | None:
    return next((key for key in _GAZE if key.format("x") in header.keys), None)


def _fits(header: Header) -> bool:
    time, family = header.find("timestamp"), _family(header)
    marked = header.find("worn", "sectionid", "recordingid", "blinkid") is not None
    in_ns = time is not None and header.unit(time) == "ns"
    return in_ns and family is not None and (marked or family != "gaze{}")


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns one recording's gaze while the glasses were worn, with `events.csv` as messages."""
    header = columns.header_of(source, options, _fits, "timestamp [ns] and gaze x [px]")
    family = str(_family(header))
    known = {axis: header.find(family.format(axis)) for axis in "xy"}
    known |= {"time": header.find("timestamp"), "valid": header.find("worn")}
    roles = columns.choose(header, source, options, known)
    owner = header.find("recordingid")
    table = columns.load(header, roles, options, [owner], owners=[owner])
    recording = columns.assemble(table, roles)
    messages = recording.messages
    if source.path is not None and len(table):
        name = "" if owner is None else table.text(owner)[0]
        path = source.path.with_name("events.csv")
        messages += notes.beside(path, ("timestamp",), ("name",), "ns", name)
    if roles.get("x") != known["x"] and recording.units == "deg":
        # Azimuth and elevation count from the camera's axis, with y up.
        return replace(recording, messages=messages, units="scene deg", origin="center")
    return replace(recording, messages=messages, units=_GAZE[family], origin="top-left")


READER = Reader("Pupil Labs Neon gaze.csv.", columns.detector(_fits), read, strict=True)
