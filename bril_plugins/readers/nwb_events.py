"""The events of an NWB file, in each of the forms that the standard and ndx-events have had."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bril_core import Message, Span
from bril_plugins.readers.binary import hdf5
from bril_plugins.readers.nwb_series import Series, times_of

_PLACES = ("events", "acquisition", "processing", "stimulus/presentation")
#: A module, an interface and its events are three levels.
_DEPTH = 4
#: The columns of a table of events that hold an event's text, the most preferred first.
_TEXTS = ("annotation", "label", "text", "message", "event_name", "event_type", "name")
#: Those that hold its code, where it has no text.
_CODES = ("value", "code", "event_code", "pulse_value")
#: How the types of the lists of events end.
_LISTS = ("EventsTable", "TtlsTable", "Events")
_STIMULUS = re.compile(r"(?i)(stim|stimulus|image|movie|video)(_?(name|file))?")
#: A numeric series of more events than this is a signal, such as a photodiode's.
_MOST_CODES = 100_000


def messages(file: hdf5.File, series: list[Series]) -> list[Message]:
    """Returns a message for each event: its text, or else the name of its list and its code."""
    found = [note for place in _PLACES for note in _walk(file, file.find(place), "", 0)]
    for each in series:
        worded = each.data.dtype.kind in "OS"
        coded = _kind(each.group.parent) == "BehavioralEvents" or _kind(each.group) in (
            "LabeledEvents",
            "TTLs",
        )
        if each.data.ndim == 1 and (worded or (coded and each.length <= _MOST_CODES)):
            texts = _texts(file, each.data, each.name)
            found += map(Message, times_of(file, each)[0].tolist(), texts)
    return [message for message in found if message.text]


def _kind(node: Any) -> str:
    return hdf5.text(node.attrs.get("neurodata_type", ""))


def _texts(file: hdf5.File, column: Any, name: str) -> list[str]:
    held = file.values(column).tolist()
    if column.dtype.kind in "OS":
        return [hdf5.text(value).strip() for value in held]
    labels = dict(enumerate(map(hdf5.text, np.ravel(column.attrs.get("labels", [])))))
    return [labels.get(code) or f"{name} {code:g}" for code in held]


def _walk(file: hdf5.File, group: Any, name: str, depth: int) -> Iterator[Message]:
    """Tables of events, and bare lists of times. A group with `data` is a series."""
    nodes = file.children(group)
    if not nodes or "data" in nodes:
        return
    stamps = nodes.get("timestamp", nodes.get("timestamps"))
    if _kind(group).endswith(_LISTS) and stamps is not None and stamps.ndim == 1:
        columns = [
            own
            for own, node in nodes.items()
            if getattr(node, "shape", None) == stamps.shape and f"{own}_index" not in nodes
        ]
        worded = [own for own in columns if nodes[own].dtype.kind in "OS"]
        chosen = next((own for own in (*_TEXTS, *worded, *_CODES) if own in columns), None)
        texts = [""] * len(stamps) if chosen is None else _texts(file, nodes[chosen], name)
        times = file.values(stamps).astype(float).tolist()
        yield from map(Message, times, (text or name for text in texts))
    elif depth < _DEPTH:
        for own, node in nodes.items():
            yield from _walk(file, node, own, depth + 1)


def stimuli(file: hdf5.File) -> tuple[Span, ...]:
    """Returns the intervals of every table that has a column of its stimuli's names."""
    spans: list[Span] = []
    for group in file.children(file.find("intervals")).values():
        nodes = file.children(group)
        named = (own for own in nodes if _STIMULUS.fullmatch(own) and f"{own}_index" not in nodes)
        column = next((own for own in named if nodes[own].dtype.kind in "OS"), None)
        if column and nodes.keys() >= {"start_time", "stop_time"}:
            starts, stops = (file.values(nodes[n]).tolist() for n in ("start_time", "stop_time"))
            spans += map(Span, starts, stops, _texts(file, nodes[column], column))
    shown = (span for span in spans if span.name and span.end > span.start)
    return tuple(sorted(shown, key=lambda span: span.start))


def invalid_times(file: hdf5.File, gaze: list[Series]) -> list[tuple[float, float]]:
    """Returns the stretches that the file marks as invalid, less those of other series alone."""
    nodes = file.children(file.find("intervals/invalid_times"))
    if not nodes.keys() >= {"start_time", "stop_time"}:
        return []
    starts, stops = (file.values(nodes[name]).tolist() for name in ("start_time", "stop_time"))
    stretches = list(zip(starts, stops, strict=True))
    if not nodes.keys() >= {"timeseries", "timeseries_index"}:
        return stretches
    groups = [part.group for part in gaze]
    ours = [file.root[row["timeseries"]] in groups for row in file.values(nodes["timeseries"])]
    parts = np.split(np.array(ours, bool), file.values(nodes["timeseries_index"])[:-1].astype(int))
    return [own for own, part in zip(stretches, parts, strict=True) if part.any() or not len(part)]
