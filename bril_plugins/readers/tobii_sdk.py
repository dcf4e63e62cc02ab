"""Tables of the Tobii Pro SDK's gaze data, as Titta and labs' own scripts save them."""

from dataclasses import replace

from bril_core import Reader, ReadOptions, Recording, Source
from bril_plugins.readers import titta_validation
from bril_plugins.readers.tables import columns, notes, row_types, sessions, timeline
from bril_plugins.readers.tables.table import Header

#: Each axis has a column that ends in its name or number, or the two share one as a pair.
_GAZE = [
    f"{{side}}{eye}gazepointondisplayarea{end}"
    for eye in ("", "eye")
    for end in ("{axis}", "{number}", "")
]
_VALID = ("{side}gazepointvalidity", "{side}gazepointvalid")


def _fits(header: Header) -> bool:
    return bool(columns.of_eyes(header, *_GAZE))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the samples on the computer's clock, with Titta's messages from beside them."""
    header = columns.header_of(source, options, _fits, "left_gaze_point_on_display_area")
    known = columns.of_eyes(header, *_GAZE, valid=_VALID) | {
        "time": header.find("systemtimestamp", "devicetimestamp", "time", "timestamp"),
        "message": header.find("msg", "message", "event", "events", "trigger", "marker"),
    }
    for role in ("trial", "stimulus"):
        known[role] = next(iter(columns.usual_columns(header, role)), None)
    roles = columns.choose(header, source, options, known)
    sift = notes.sifter(header, roles, source, options)
    typed = row_types.columns(header, roles)
    table = columns.load(header, roles, options, typed, sift=sift, owners=sessions.owners(header))
    table = notes.without_event_rows(row_types.samples_only(table, roles, *typed), roles)
    # The SDK counts microseconds, but many scripts divide them before saving.
    recording = columns.assemble(table, roles)
    messages = recording.messages
    if source.path and "time" in roles and header.keys[roles["time"]] == "systemtimestamp":
        stem, dot, ending = source.path.name.rpartition(".")
        unit = timeline.unit_of(table, roles["time"])
        for name in ("msg", "messages"):
            path = source.path.with_name(f"{stem.removesuffix('_gaze')}_{name}{dot}{ending}")
            texts = ("msg", "message")
            messages += notes.beside(path, ("systemtimestamp", "timestamp"), texts, unit)
    recording = replace(recording, messages=messages, units="fraction", origin="top-left")
    return titta_validation.with_targets(recording, source, options)


READER = Reader(
    "A table of the Tobii Pro SDK's gaze data, as from Titta.",
    columns.detector(_fits),
    read,
    strict=True,
)
