"""The HDF5 files that PsychoPy's ioHub writes."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Source
from bril_core.reading import fixed_time_unit, heed_roles, limits, listing, one_session
from bril_core.types import Array
from bril_plugins.readers import iohub_signals, marks
from bril_plugins.readers.binary import hdf5
from bril_plugins.readers.tables.containers import damaged

_EVENTS = "data_collection/events"
_TABLES = (
    "BinocularEyeSampleEvent",
    "GazepointSampleEvent",
    "MonocularEyeSampleEvent",
    "EyeSampleEvent",
)
_KEPT = ("status", "pupil_measure1", "left_pupil_measure1", "right_pupil_measure1")
#: The columns that are read, besides those of gaze and of the raw signal.
_READ = ("time", "session_id", "eye", "text", "category", "msg_offset", "code", "x", "y", *_KEPT)


def detect(source: Source) -> float:
    """Returns a bid for any HDF5 file, so that one that no reader knows is told what it is."""
    if not hdf5.is_hdf5(source):
        return 0
    return 1 if b"data_collection" in source.head else 0.5


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns one session's samples, of every kind, and its messages."""
    fixed_time_unit(source, options, "s")
    heed_roles(source, options, ())
    if source.packed:
        raise source.error("it is a packed HDF5 file. Unpack it first.")
    with damaged(source, "an ioHub HDF5 file"), hdf5.opened(source) as file:
        if "data_collection" not in file.root:
            raise source.error(
                "it is an HDF5 file, but not an ioHub file, and has no eye samples that BRIL "
                f"knows. It holds {listing(file.root) or 'nothing'}. Export them as a table."
            )
        tables = [_table(file, f"{_EVENTS}/eyetracker/{name}", source) for name in _TABLES]
        tables = [table for table in tables if table]
        if not tables:
            raise source.error(
                f"it has no eye samples under /{_EVENTS}/eyetracker. In PsychoPy, save the HDF5 "
                "file and start the tracker's recording."
            )
        notes = _table(file, f"{_EVENTS}/experiment/MessageEvent", source)
        codes = _table(file, "data_collection/session_meta_data", source)
        session = _session(tables, codes, source, options)
        tables = [_of_session(table, session) for table in tables]
        notes = _of_session(notes, session)
        recording = _assembled(tables, _messages(notes), options, source)
    categories = map(_text, notes.get("category", ()))
    ours = tuple(
        m for m, kind in zip(recording.messages, categories, strict=False) if kind == "BRIL"
    )
    recording = _with_marks(recording, ours, options, source)
    if not options.brings_targets:
        return marks.with_targets(recording, ours, options, source)
    return recording


def _with_marks(
    recording: Recording, ours: tuple[Message, ...], options: ReadOptions, source: Source
) -> Recording:
    """BRIL's routine notes the window's units, and each time that the tracker was calibrated."""
    time, raw = recording.time, options.signal == "raw"
    assert time is not None
    stated = {mark.text.split()[1] for mark in ours if re.fullmatch(r"units \S+", mark.text)}
    units = stated.pop() if len(stated) == 1 else None
    for mark in ours:
        if mark.text == "tracker calibrated" and not raw and time.min() < mark.time < time.max():
            source.warn(
                f"the tracker's own calibration ran at {mark.time:.1f} s, so one correction does "
                "not hold for the gaze both before and after it."
            )
    return replace(recording, units="raw" if raw else units, target_units=units)


def _table(file: hdf5.File, path: str, source: Source) -> dict[str, Array]:
    node = file.find(path)
    if node is None or node.ndim != 1 or not len(node) or not node.dtype.names:
        return {}
    limits.check_rows(source.name, len(node))
    limits.check_unpacked(source.name, len(node) * node.dtype.itemsize, source.size)
    names = [
        name for name in node.dtype.names if name in _READ or re.search("(gaze|raw)_[xyz]$", name)
    ]
    rows = node.fields(names)[:]
    return {name: rows[name] for name in names}


def _session(
    tables: list[dict[str, Array]], codes: dict[str, Array], source: Source, options: ReadOptions
) -> int | None:
    found = sorted({int(i) for table in tables for i in np.unique(table.get("session_id", []))})
    if not found or (len(found) == 1 and options.session is None):
        return None
    known = dict(zip(codes.get("session_id", []), codes.get("code", []), strict=False))
    names = [_text(known.get(number, b"")) or str(number) for number in found]
    if len(set(names)) < len(names) or str(options.session) in map(str, found):
        names = [str(number) for number in found]
    return found[names.index(one_session(source, names, options.session))]


def _of_session(table: dict[str, Array], session: int | None) -> dict[str, Array]:
    if session is None or "session_id" not in table:
        return table
    return {name: values[table["session_id"] == session] for name, values in table.items()}


def _text(value: Any) -> str:
    return hdf5.text(value).strip()


def _messages(notes: dict[str, Array]) -> tuple[Message, ...]:
    if not notes:
        return ()
    times = notes["time"] + notes.get("msg_offset", 0)
    return tuple(map(Message, times.tolist(), map(_text, notes["text"])))


def _assembled(
    tables: list[dict[str, Array]],
    messages: tuple[Message, ...],
    options: ReadOptions,
    source: Source,
) -> Recording:
    """Some trackers send both kinds of sample, so the tables are merged by time."""
    tables, parts = iohub_signals.eyes(tables, options, source)
    time = np.concatenate([table["time"] for table in tables]).astype(float)
    order = np.argsort(time, kind="stable") if len(tables) > 1 else slice(None)

    def merged(parts: list[dict[str, Array]], shape: tuple[int, ...]) -> dict[str, Array]:
        blanks = [np.broadcast_to(np.nan, (len(table["time"]), *shape)) for table in tables]
        return {
            name: np.concatenate(list(map(dict.get, parts, [name] * len(parts), blanks)))[order]
            for name in dict.fromkeys(name for part in parts for name in part)
        }

    kept = [{n: t[n] for n in _KEPT if n in t and options.keep_columns} for t in tables]
    eyes = merged(parts, (2,))
    return Recording(eyes, time[order], messages=messages, origin="center", extra=merged(kept, ()))


READER = Reader("PsychoPy ioHub HDF5.", detect, read, strict=True)
