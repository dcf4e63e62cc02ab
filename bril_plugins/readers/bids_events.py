"""A BIDS recording's messages: the task's events, and the tracker's own."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from bril_core import Message, ReadOptions, Source
from bril_core.reading import TIME_UNITS, sample_step
from bril_core.types import Array
from bril_plugins.readers.bids_files import applicable, named_columns, sidecar, time_unit
from bril_plugins.readers.tables import cells, containers
from bril_plugins.readers.tables.table import Header, Request

#: A column's name, or None for that of the times -> its values and its unit, if it is there.
Clocks = Callable[[str | None], tuple[Array, str | None] | None]
#: Messages that all fall within this share of a recording are in a unit 1,000 times too large.
_SQUEEZED = 0.002


def _listed(header: Header | None, keys: tuple[str, ...]) -> tuple[Array, list[str]]:
    """The onsets, and each row's first text among these columns."""
    onset = header.find("onset") if header else None
    texts = [index for key in keys if header and (index := header.find(key)) is not None]
    if header is None or onset is None or not texts:
        return np.empty(0), []
    table = header.load(Request([onset, *texts], [onset], ReadOptions()))
    rows = zip(*map(table.text, texts), strict=True)
    return table.numbers(onset), [cells.unguarded(next(filter(None, row), "")) for row in rows]


def _messages(times: Array, texts: list[str]) -> list[Message]:
    return [message for message in map(Message, times.tolist(), texts) if message.text]


def task(folder: Path, stem: str, zero: float) -> list[Message]:
    """Returns the task's events, whose onsets count from `zero`. Only the nearest table applies."""
    files = applicable(folder, stem, ("tsv",))
    if not files:
        return []
    source = Source(files[-1], side_file=True)
    header = containers.find_header(source, lambda header: "onset" in header.keys)
    onsets, texts = _listed(header, ("trialtype", "stimfile", "message", "value"))
    unit = time_unit(sidecar(folder, stem), "onset")
    return _messages(zero + onsets * TIME_UNITS.get(str(unit), 1.0), texts)


def device(folder: Path, stem: str, time: Array, clocks: Clocks, source: Source) -> list[Message]:
    """Returns the tracker's messages, placed by the column that `OnsetSource` names or by row."""
    files = applicable(folder, f"{stem}events", ("tsv", "tsv.gz"))
    if not files:
        return []
    facts, events = sidecar(folder, f"{stem}events"), Source(files[-1])
    onsets, texts = _listed(named_columns(events, facts), ("message",))
    # Drafts of the specification had the second name.
    name = facts.get("OnsetSource", facts.get("ForeignIndexColumn"))
    found = None if name == "n/a" else clocks(None if name is None else str(name))
    if found is None and name not in (None, "n/a"):
        raise events.error(
            f"its OnsetSource is {name!r}, which is no column of the samples. Correct the sidecar."
        )
    ticks, unit = found or (np.arange(len(time), dtype=float), None)
    own = time_unit(facts, "onset") if name != "n/a" else None
    if own in TIME_UNITS and (found is None or unit in TIME_UNITS):
        # Onsets that state a unit of their own are in that.
        ticks = (
            time / TIME_UNITS[own]
            if found is None
            else ticks * (TIME_UNITS[str(unit)] / TIME_UNITS[own])
        )
    messages = _messages(_on_clock(onsets, ticks, time, events), texts)
    times = {message.time for message in messages}
    if (
        len(times) > 3
        and max(times) - np.nanmin(time) < _SQUEEZED * np.ptp(time)
        and min(times) >= time[0]
    ):
        source.warn(
            f"all messages of {files[-1].name} fall at its very start. Check that their onsets are "
            "in the unit of the column that OnsetSource names."
        )
    return messages


def _on_clock(onsets: Array, ticks: Array, time: Array, events: Source) -> Array:
    """Between the samples by interpolation, and beyond them at their rate."""
    known = np.isfinite(ticks) & np.isfinite(time)
    ticks, time = ticks[known], time[known]
    if not len(ticks):
        return np.full(len(onsets), np.nan)
    slope = (sample_step(time) or 1.0) / (sample_step(ticks) or 1.0)
    if np.allclose(time, time[0] + (ticks - ticks[0]) * slope, rtol=0, atol=1e-6):
        return np.asarray(time[0] + (onsets - ticks[0]) * slope)
    if np.any(np.diff(ticks) < 0):
        raise events.error("the column that OnsetSource names goes backwards. Name another.")
    within = onsets.clip(ticks[0], ticks[-1])
    return np.asarray(np.interp(within, ticks, time) + (onsets - within) * slope)
