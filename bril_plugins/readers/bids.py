"""BIDS eye-tracking recordings: a table without a header for each eye, and JSON sidecars."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import Reader, ReadOptions, Recording, Screen, Source
from bril_core.recording import mended
from bril_core.types import Array
from bril_plugins.readers import bids_events
from bril_plugins.readers.bids_files import named_columns, sidecar, stem_of, time_unit, units_of
from bril_plugins.readers.tables import (
    columns,
    delimited,
    origins,
    quantities,
    timeline,
    validity,
)
from bril_plugins.readers.tables.table import Request

#: `ScreenOrigin` for each origin.
ORIGINS = {
    "top-left": ["top", "left"],
    "bottom-left": ["bottom", "left"],
    "center": ["center", "center"],
}


def detect(source: Source) -> bool:
    """Returns whether it has no header, and a sidecar or the name `*_physio.tsv.gz`."""
    if source.path is None or not source.lines or not re.search(r"(?i)\.tsv", source.path.name):
        return False
    stem = stem_of(source.path)
    first = [cell for cell in delimited.split(source.lines[0], "\t") if cell.strip() != "n/a"]
    if delimited.could_be_header(first) or source.lines[0].startswith("#"):
        return False
    return stem.endswith("_physio") or source.path.with_name(f"{stem}.json").is_file()


def other_eyes(path: Path) -> list[Path]:
    """Returns the files of the same run that hold the other eye."""
    pattern = r"_recording-(eye\d|left|right)(?=_)"
    run, found = re.subn(pattern, "", path.name)
    siblings = sorted(path.parent.iterdir()) if found else []
    return [p for p in siblings if p.name != path.name and re.subn(pattern, "", p.name) == (run, 1)]


def _is_combined(path: Path) -> bool:
    """Whether BRIL made this file from two others, so that it is no third eye beside them."""
    facts = sidecar(path.parent, stem_of(path))
    return facts.get("RecordedEye") == "cyclopean" and "'bril'" in str(facts.get("GeneratedBy"))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns this eye's file, the other eye's beside it, the events and the screen's geometry."""
    path = source.path
    if path is None:
        raise source.error("a BIDS recording is a file with sidecars. Leave the format out.")
    recording, facts, own = _one_file(source, options)
    for sibling in [] if _is_combined(path) else other_eyes(path):
        if _is_combined(sibling):
            continue
        other, *_ = _one_file(Source(sibling), options)
        same = np.array_equal(np.asarray(other.time), np.asarray(recording.time), equal_nan=True)
        if not same or other.eyes.keys() & recording.eyes.keys():
            source.warn(f"{sibling.name} has other times or the same eye. Read it on its own.")
            continue
        eyes = dict(sorted((recording.eyes | other.eyes).items()))
        suffix = next(iter(other.eyes))
        extra = recording.extra | {f"{name} ({suffix})": v for name, v in other.extra.items()}
        recording = replace(recording, eyes=eyes, extra=extra)
    assert recording.time is not None
    stem = stem_of(path)
    events = re.sub(r"(_recording-[^_]+)?(_physio)?$", "_events", stem, count=1)
    shown = sidecar(path.parent, events).get("StimulusPresentation")
    shown = facts | (shown if isinstance(shown, dict) else {})
    start = facts.get("StartTime")
    zero = float(mended(recording.time)[0]) - (start if isinstance(start, int | float) else 0)
    messages = bids_events.task(path.parent, events, zero)
    for file in [path, *other_eyes(path)]:
        # Each eye's file of events repeats the tracker's messages.
        if logged := bids_events.device(path.parent, stem_of(file), recording.time, own, source):
            messages += logged
            break
    if facts.get("SampleCoordinateSystem") == "gaze-in-world":
        source.warn("its gaze is in the world's coordinates, and not on a screen.")
    # An eye's position in the head may be given as x, y and z, of which the distance is the last.
    distance = shown.get("ScreenDistance")
    return replace(
        recording,
        messages=tuple(sorted([*recording.messages, *messages], key=lambda m: m.time)),
        origin=_origin(shown, source, options),
        screen=Screen(
            quantities.size(shown.get("ScreenResolution")),
            quantities.size(shown.get("ScreenSize"), 1000),
            quantities.quantity(distance[-1:] if isinstance(distance, list) else distance, 1000),
        ),
    )


def _origin(facts: dict[str, Any], source: Source, options: ReadOptions) -> str | None:
    """BIDS has no field for the direction of y, which only a description can give."""
    stated = facts.get("ScreenOrigin")
    if stated == ORIGINS["center"]:
        described = str(facts.get("SampleCoordinateSystemDescription"))
        return "center-y-down" if origins.grows_down(described) else "center"
    words = " ".join(map(str, stated)) if isinstance(stated, list) else str(stated)
    return origins.origin_in(words, source, options)


def _one_file(
    source: Source, options: ReadOptions
) -> tuple[Recording, dict[str, Any], bids_events.Clocks]:
    assert source.path is not None
    facts = sidecar(source.path.parent, stem_of(source.path))
    header = named_columns(source, facts)
    known: dict[str, int | None] = {
        role: next(iter(columns.usual_columns(header, role)), None)
        for role in (*columns.GAZE, "time", "trial")
    }
    for axis in "xy":
        if (index := header.find(f"{axis}coordinate")) is not None:
            known[axis] = index
    roles = columns.choose(header, source, options, known)
    # In BRIL's own files the source's flags are named source_*, and so are not applied twice.
    flags = {} if "valid" in options.columns else validity.flags(header)
    table = columns.load(header, roles, options, flags)
    if not len(table):
        raise source.error("it holds no samples. Export it again.")
    rate = quantities.quantity(facts.get("SamplingFrequency"))
    if "time" in roles:
        unit = time_unit(facts, header.names[roles["time"]])
        time: Array = timeline.seconds(table, roles["time"], unit)
    elif rate:
        time = np.arange(len(table)) / rate
    else:
        raise source.error("it has no times. Add SamplingFrequency to its sidecar.")
    recording = columns.assemble(table, roles, time)
    validity.apply_found(recording, table, flags)

    def clocks(name: str | None) -> tuple[Array, str | None] | None:
        index = header.names.index(name) if name in header.names else None
        if index is None and (name is not None or (index := roles.get("time")) is None):
            return None
        loaded = (
            table if index in table.columns else header.load(Request([index], [index], options))
        )
        unit = time_unit(facts, header.names[index])
        if index == roles.get("time"):
            unit = timeline.unit_of(table, index, unit)
        return loaded.numbers(index), unit

    eye = str(facts.get("RecordedEye")).casefold()
    eyes = recording.eyes
    if eye in ("left", "right") and list(eyes) == ["gaze"]:
        eyes = {eye: eyes["gaze"]}
    gaze = next(header.names[roles[role]] for role in columns.GAZE if role in roles)
    return (
        replace(
            recording,
            eyes=eyes,
            time=time,
            rate=rate,
            units=units_of(facts, gaze) or recording.units,
            target_units=units_of(facts, "target_x"),
        ),
        facts,
        clocks,
    )


READER = Reader(
    "BIDS *_physio.tsv.gz, with its sidecars.", detect, read, strict=True, twins=other_eyes
)
