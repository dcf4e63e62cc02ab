"""The columns of a corrected table, made for a few rows at a time so that memory stays small."""

import re
import warnings

import numpy as np

from bril_core import BrilWarning, Correction, Recording
from bril_core.correction import pieces
from bril_core.reading import restarts
from bril_core.types import Array
from bril_plugins.readers.plain import FACTS, MESSAGE_GAP

#: Columns by name: numbers with NaN for missing, truth values, or text in an array of objects.
Columns = dict[str, Array]
#: A number that a spreadsheet holds exactly, which 007 and a 19-digit timestamp are not.
_EXACT = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?|", re.ASCII)


class Layout:
    """Times, targets, corrected and raw gaze, what was logged, the input's own, and the marks."""

    def __init__(self, correction: Correction) -> None:
        self._correction = correction
        self._logged = _logged(correction.recording)
        own, extra = self._own(slice(0, 1)), correction.raw.extra
        # A file that says whose it is goes on saying so, unless the user has named the subject.
        theirs = ["subject"] * ("subject" in extra and not correction.subject)
        self._marks = [
            name for name in correction.marks(slice(0, 1)) if name not in (*own, *theirs)
        ]
        # Names that the reader would take for its own are kept clear, in any letter case.
        taken = {*own, *FACTS, "time_s", "trial", "message", "stimulus", "target_x", "target_y"}
        taken |= {f"{side}{axis}" for side in ("", "left_", "right_") for axis in "xy"}
        self._extra: Columns = {}
        for name, values in extra.items():
            if name.casefold() in own and self._repeats(name.casefold(), values):
                continue
            if name in self._marks and name not in ("subject", "stimulus"):
                text = f"The input's column {name} is written as source_{name}, beside BRIL's own."
                warnings.warn(text, BrilWarning, stacklevel=2)
            while name.casefold() in taken or name in self._marks:
                name = f"source_{name}"
            taken.add(name.casefold())
            self._extra[name] = values

    def columns(self, rows: slice = slice(None)) -> Columns:
        """Returns every column, for these rows."""
        marks = self._correction.marks(rows)
        extra = {name: values[rows] for name, values in self._extra.items()}
        return self._own(rows) | extra | {name: marks[name] for name in self._marks}

    def _as_read(self, rows: slice) -> Columns:
        recording, columns = self._correction.recording, {}
        if recording.time is not None:
            columns["time_s"] = recording.time[rows]
        if recording.trials is not None:
            columns["trial"] = recording.trials[rows]
        if recording.targets is not None:
            columns["target_x"], columns["target_y"] = recording.targets[rows].T
        return columns

    def _own(self, rows: slice) -> Columns:
        correction, columns = self._correction, self._as_read(rows)
        recording, raw = correction.recording, correction.raw
        for eye, gaze in recording.eyes.items():
            prefix = "" if eye == "gaze" else f"{eye}_"
            columns[f"{prefix}x"], columns[f"{prefix}y"] = correction.rounded(gaze[rows]).T
            columns[f"{prefix}raw_x"], columns[f"{prefix}raw_y"] = raw.eyes[eye][rows].T
            outside = correction.outside[eye][rows] if eye in correction.outside else False
            columns[f"{prefix}outside"] = np.where(np.isfinite(gaze[rows, 0]), outside, np.nan)
        if list(recording.eyes) != ["gaze"]:
            combined = correction.rounded(correction.combined[rows])
            columns["combined_x"], columns["combined_y"] = combined.T
        columns |= {name: values[rows] for name, values in self._logged.items()}
        return columns | _facts(recording, range(len(recording))[rows])

    def _repeats(self, name: str, values: Array) -> bool:
        """Whether a column of the input holds just what BRIL's column of that name does."""
        own = self._as_read if name in self._as_read(slice(0, 1)) else self._own
        return all(_same(values[rows], own(rows)[name]) for rows in pieces(len(values)))


def _same(first: Array, second: Array) -> bool:
    first, second = as_numbers(first), as_numbers(second)
    if object in (first.dtype, second.dtype):
        return first.tolist() == second.tolist()
    return np.array_equal(first, second, equal_nan=True)


def as_numbers(values: Array) -> Array:
    """Returns a column of text as numbers, if nothing is lost by that."""
    if values.dtype != object:
        return values
    texts = set(values.tolist())
    if texts == {""} or not all(_EXACT.fullmatch(text) for text in texts):
        return values
    return np.where(values == "", "nan", values).astype(float)


def _logged(recording: Recording) -> Columns:
    """Each message on the first sample at or after it, and each stimulus on all of its samples."""
    time, columns = recording.time, {}
    if time is None or not (recording.stimuli or recording.messages):
        return {}
    order = np.argsort(time, kind="stable")
    ordered = time[order]
    if recording.stimuli:
        columns["stimulus"] = _text(len(time))
        for span in recording.stimuli:
            start, end = np.searchsorted(ordered, [span.start - 1e-9, span.end - 1e-9])
            columns["stimulus"][order[start:end]] = span.name
    if recording.messages:
        found = np.searchsorted(ordered, [message.time - 1e-9 for message in recording.messages])
        rows: dict[int, list[str]] = {}
        for row, message in zip(
            order[found.clip(max=len(time) - 1)], recording.messages, strict=True
        ):
            rows.setdefault(row, []).append(message.text)
        columns["message"] = _text(len(time))
        for row, texts in rows.items():
            columns["message"][row] = MESSAGE_GAP.join(texts)
    if len(restarts(time)) and recording.format == "table":
        # Where the clock restarts, a time does not tell the row; the source's own columns do.
        return {name: recording.extra[name] for name in columns if name in recording.extra}
    return columns


def _facts(recording: Recording, rows: range) -> Columns:
    """The units on every row and the rest on the first, so that the header stays on top."""
    screen = recording.screen
    facts = {
        "target_units": recording.target_units,
        "origin": recording.origin,
        "screen_px": screen.size_px and "{:g}x{:g}".format(*screen.size_px),
        "screen_mm": screen.size_mm and "{:g}x{:g}".format(*screen.size_mm),
        "distance_mm": screen.distance_mm and f"{screen.distance_mm:g}",
        "px_per_degree": screen.px_per_degree and f"{screen.px_per_degree:g}",
        "rate_hz": recording.rate and f"{recording.rate:g}",
    }
    columns = {"units": np.broadcast_to(np.array(recording.units or "", object), len(rows))}
    for name, value in facts.items():
        if value:
            columns[name] = np.broadcast_to(np.array("", object), len(rows))
            if rows.start == 0:
                columns[name] = np.append(np.array(value, object), columns[name][1:])
    return columns


def _text(count: int, value: str = "") -> Array:
    return np.full(count, value, object)
