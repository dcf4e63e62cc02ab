"""The trials table of an NWB file, and its other tables of intervals: events and targets."""

import re
from dataclasses import dataclass

import numpy as np

from bril_core import Message, ReadOptions, Source
from bril_core.reading import listing
from bril_core.types import Array
from bril_plugins.readers.binary import hdf5, roles
from bril_plugins.readers.binary.values import Struct
from bril_plugins.readers.tables import one_axis
from bril_plugins.readers.tables.columns import is_off
from bril_plugins.readers.tables.table import along_x

_EVENT = re.compile(r"(^|_)(times?|on|off|onset|offset|start|end)$")
_UP = {"on", "onset", "shown", "presentation", "start", "appear"}
_DOWN = {"off", "offset", "end", "stop"}
#: The words for a target in a column's name, from the most to the least preferred.
_SUBJECTS = (
    {"target", "targets", "targ", "tgt", "tar"},
    {"fixation", "fix", "fp", "dot", "calibration", "cal"},
    {"stim", "stimulus"},
)
#: Words that add nothing to such a name.
_FILLERS = {"pos", "position", "positions", "loc", "location", "xy", "point", "time", "times"}
_UNITS = {"deg", "dva", "degrees", "px", "pix", "pixels", "mm", "cm"}
#: An event may miss its trial's bounds by rounding, or by a frame.
_SLACK_S = 0.05


@dataclass(frozen=True)
class Table:
    """A table of intervals, whose numeric columns are read when asked for, as (rows, width)."""

    name: str
    columns: Struct

    def event(self, name: str) -> Array | None:
        """Returns a column that holds times within their intervals, and else None."""
        times, start, stop = (self.columns[n][:, 0] for n in (name, "start_time", "stop_time"))
        inside = np.count_nonzero((times >= start - _SLACK_S) & (times <= stop + _SLACK_S))
        # Durations, and times from a trial's start, fall inside the first trial at most.
        return times if inside > np.count_nonzero(np.isfinite(times)) / 2 else None

    def label(self, column: str) -> str:
        """Returns what a column is called in messages and flags."""
        return column if self.name == "trials" else f"{self.name}/{column}"


def tables(file: hdf5.File) -> list[Table]:
    """Returns the tables of intervals, the trials first."""
    found = []
    for name, group in file.children(file.find("intervals")).items():
        nodes = file.children(group)
        numeric = [
            column
            for column, node in nodes.items()
            if getattr(node, "ndim", 0) in (1, 2)
            and node.dtype.kind in "iuf"
            and not (column.endswith("_index") and column[: -len("_index")] in nodes)
        ]
        if {"start_time", "stop_time"} <= set(numeric) and len(nodes["start_time"]):
            load = lambda column, nodes=nodes: _column(file, nodes, column)  # noqa: E731
            found.append(Table(name, Struct(numeric, load)))
    return sorted(found, key=lambda table: table.name != "trials")


def _column(file: hdf5.File, nodes: dict[str, object], name: str) -> Array:
    """A ragged column keeps the rows that hold one value or one position, and is NaN elsewhere."""
    held = file.values(nodes[name]).astype(float)
    held = held.reshape(len(held), held.shape[1] if held.ndim == 2 else 1)
    if f"{name}_index" not in nodes:
        return held
    ends = file.values(nodes[f"{name}_index"]).astype(np.int64)
    counts = np.diff(ends, prepend=0)
    filled = set(counts.tolist()) - {0}
    # Flat lists of two or three numbers are one position each.
    width = filled.pop() if held.shape[1] == 1 and filled in ({2}, {3}) else 1
    whole = counts == width
    column = np.full((len(ends), held.shape[1] * width), np.nan)
    column[whole] = held[ends[whole, None] - width + np.arange(width)].reshape(-1, column.shape[1])
    return column


def column_names(found: list[Table]) -> list[str]:
    """Returns the names of the numeric columns, as flags take them."""
    return [table.label(name) for table in found for name in table.columns if name != "id"]


def messages(found: list[Table]) -> list[Message]:
    """Returns a message, named as its column, at each time that a table holds."""
    return [
        Message(time, table.label(name))
        for table in found
        for name in table.columns
        if _EVENT.search("_".join(roles.words(name))) and (times := table.event(name)) is not None
        for time in times[np.isfinite(times)].tolist()
    ]


def rows(
    found: list[Table], named: list[str], source: Source, options: ReadOptions
) -> Array | None:
    """Returns (start, end, x, y) for each interval with a target; None if no table has targets."""
    for table in found:
        columns = _named(table, named) if named else _usual(table, source)
        if columns:
            return _rows(table, columns, source, options)
    if named:
        raise source.error(
            f"no table or time series has {listing(named)}. The tables' columns: "
            f"{listing(column_names(found), 60) or 'none'}. Name one with x and y, or one for each."
        )
    return None


def _named(table: Table, named: list[str]) -> list[str]:
    labels = {table.label(name).lower(): name for name in table.columns}
    labels |= {f"{table.name}/{name}".lower(): name for name in table.columns}
    keys = dict.fromkeys(name.strip("/ ").lower().removeprefix("intervals/") for name in named)
    return [labels[key] for key in keys] if keys.keys() <= labels.keys() else []


def _about(table: Table, subject: set[str], words: set[str]) -> list[str]:
    """The columns named for a subject and one of some words, or for nothing else if none."""
    rests = {name: set(roles.words(name)) - _FILLERS - _UNITS for name in table.columns}
    return [
        name
        for name, rest in rests.items()
        if rest & subject and len(rest - subject) == bool(words) and rest - subject <= words
    ]


def _usual(table: Table, source: Source) -> list[str]:
    offers = []
    for subject in _SUBJECTS:
        xs, ys = _about(table, subject, {"x"}), _about(table, subject, {"y"})
        offers += [list(pair) for pair in zip(sorted(xs), sorted(ys), strict=False)]
        offers += [
            [n] for n in _about(table, subject, set()) if table.columns[n].shape[1] in (2, 3)
        ]
    if len(offers) > 1:
        source.warn(
            f"any of {listing(table.label(offer[0]) for offer in offers)} could be the target, and "
            "the first was taken. Choose with --column target_x=NAME --column target_y=NAME."
        )
    return offers[0] if offers else []


def _rows(table: Table, columns: list[str], source: Source, options: ReadOptions) -> Array:
    parts = [table.columns[name] for name in columns]
    if [part.shape[1] for part in parts] == [1] and "target_x" in options.columns:
        parts = [along_x(parts[0][:, 0])]
        if not is_off(options, "target_y"):
            one_axis.warn(source, columns[0], "target_y")
    if [part.shape[1] for part in parts] not in ([1, 1], [2], [3]):
        raise source.error(
            f"{listing(columns)} does not give one x and one y for each trial. Name a column of "
            "positions, or both --column target_x=NAME and --column target_y=NAME."
        )
    positions = np.hstack(parts)[:, :2]
    if lacking := np.count_nonzero(~np.isfinite(positions).all(1)):
        source.warn(f"{lacking} of {len(positions)} trials have no target, or several at once.")
    start, stop = (table.columns[name][:, 0] for name in ("start_time", "stop_time"))
    subject = next((s for s in _SUBJECTS if s & set(roles.words(columns[0]))), set())
    up = None if options.onset else _moment(table, subject, _UP, source)
    down = None if options.target_end else _moment(table, subject, _DOWN, source)
    # A trial without an onset was broken off before its target; one without an end, during it.
    start = start if up is None else up
    return np.column_stack([start, stop if down is None else np.fmin(stop, down), positions])


def _moment(table: Table, subject: set[str], words: set[str], source: Source) -> Array | None:
    for name in _about(table, subject, words):
        if (times := table.event(name)) is not None:
            return times
        source.warn(f"{name!r} was not used, since its times are not within their trials.")
    return None
