"""Regions: the things that were on the screen, each with a place, a size and a time."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bril_core.errors import InputError
from bril_core.types import Array

#: The most rows in a table of regions: an hour of film with nine regions in each of 60 frames a
#: second. A longer table is mostly one of samples, given by mistake.
MOST_ROWS = 2_000_000
#: The most regions on the screen at once, which allows for every word on a page.
MOST_AT_ONCE = 200
#: The columns that every table has.
COLUMNS = ("name", "start", "end", "x", "y", "width", "height")
#: The value of `regions=` that asks for those in a recording's own messages.
EMBEDDED = "embedded"
#: Seconds. A shorter blank is a flicker, and a shorter row is a key frame: neither ends a showing.
_BRIEF = 0.5
_YES_AND_NO = {
    **dict.fromkeys(("true", "yes", "1", "1.0"), 1.0),
    **dict.fromkeys(("false", "no", "0", "0.0"), 0.0),
    **dict.fromkeys(("", "none", "nan", "<na>"), np.nan),
}
_IS_ELLIPSE = {"rectangle": 0.0, "ellipse": 1.0, "": 0.0, "none": 0.0, "nan": 0.0, "<na>": 0.0}

#: A table by column.
Rows = dict[str, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """A checked table of regions. Make one with `Regions.of`.

    A row is one thing that stands still from `start` up to `end`, so a moving thing has a row for
    each key frame. Several things may have one name, even at the same time.

    Attributes:
        names: The distinct names, and (r,) `name` each row's index among them.
        start: (r,) seconds on the recording's clock, as is `end`. Where that clock restarts, they
            are those of `continuous`.
        center: (r, 2) in target units, as is the (r, 2) `size`: the width and the height.
        ellipse: (r,) whether it is an ellipse, and no rectangle.
        angle: (r,) degrees by which it is turned, from the x axis towards the y axis.
        fit: (r,) 1 if the table says that it may move the map, 0 if not, and NaN if it is silent.
        showing: (r,) the index of its showing in `onsets`, `ends` and `stimuli`.
        onsets: (s,) when each showing began, ascending; `ends` is when its last region went.
        stimuli: The name of each showing's stimulus; empty where the table gives none.
    """

    names: tuple[str, ...]
    name: Array
    start: Array
    end: Array
    center: Array
    size: Array
    ellipse: Array
    angle: Array
    fit: Array
    showing: Array
    onsets: Array
    ends: Array
    stimuli: tuple[str, ...]

    @classmethod
    def of(cls, table: Any) -> "Regions":
        """Returns the regions of a DataFrame, a dict of columns, or a list of rows that are dicts.

        The columns are `name`, `start`, `end`, `x`, `y`, `width` and `height`. A row whose `end` is
        missing or equals its `start` lasts until the next row of that name. Optional columns are
        `shape` (`rectangle` or `ellipse`), `angle`, `fit`, `stimulus`, and `onset`: when the row's
        showing began. Without `onset`, a showing begins wherever everything is replaced.

        >>> row = {"name": "cat", "start": 0, "end": 2, "x": 5, "y": 0, "width": 4, "height": 3}
        >>> Regions.of([row, row | {"start": 2, "end": 4}])
        <Regions: 2 rows, 2 showings, of cat>
        """
        return table if isinstance(table, cls) else _checked(_columns(table))

    def __len__(self) -> int:
        return len(self.name)

    def __repr__(self) -> str:
        return (
            f"<Regions: {len(self)} rows, {len(self.onsets)} showings, of {', '.join(self.names)}>"
        )

    def to_dict(self) -> dict[str, Array]:
        """Returns the table by column, as `Regions.of` and `pandas.DataFrame` take it."""
        numbers = self.start, self.end, *self.center.T, *self.size.T
        return {
            "name": np.array(self.names, dtype=object)[self.name],
            **dict(zip(COLUMNS[1:], numbers, strict=True)),
            "shape": np.where(self.ellipse, "ellipse", "rectangle").astype(object),
            "angle": self.angle,
            "fit": np.array([False, True, None])[np.nan_to_num(self.fit, nan=2).astype(int)],
            "stimulus": np.array(self.stimuli, dtype=object)[self.showing],
            "onset": self.onsets[self.showing],
        }

    def at(self, time: Array) -> tuple[Array, Array]:
        """Returns a pair for each region that is up at each of some ascending times.

        The first array has indices into `time`, ascending, and the second has rows of the table.
        """
        first, last = np.searchsorted(time, self.start), np.searchsorted(time, self.end)
        rows = np.repeat(np.arange(len(self)), last - first)
        moments = np.arange(len(rows)) + (last - np.cumsum(last - first))[rows]
        order = np.argsort(moments, kind="stable")
        return moments[order], rows[order]

    def showing_at(self, time: Array) -> Array:
        """Returns the index of the showing at each of these times, and -1 where there is none."""
        latest = np.searchsorted(self.onsets, time, side="right") - 1
        return np.where(time < self._lasting[latest], latest, -1)

    @cached_property
    def _lasting(self) -> Array:
        """When the screen next went blank, at the earliest, for each showing and then for none."""
        return np.append(np.maximum.accumulate(self.ends), -np.inf)

    def reach(
        self, rows: Array, positions: Array, aspect: float = 1.0, margin: float = 0.0
    ) -> Array:
        """Returns how far out each (k, 2) position is in its row's region: 1 is on the edge.

        `aspect` is how many units of y one unit of x is long, and `margin` widens each side.
        """
        turned = (positions - self.center[rows]) @ [aspect, 1j]
        turned = turned * np.exp(-1j * np.radians(self.angle[rows]))
        half = np.maximum(self.size[rows] * (aspect, 1) / 2 + margin, 1e-150)
        x, y = np.abs(turned.real) / half[:, 0], np.abs(turned.imag) / half[:, 1]
        return np.where(self.ellipse[rows], np.hypot(x, y), np.maximum(x, y))


def region_paths(given: Any) -> list[str]:
    """Returns the files and folders in a value of `regions=`; none for a table or `EMBEDDED`."""
    if isinstance(given, str) and given == EMBEDDED:
        return []
    paths = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        return []
    return [os.path.expanduser(path) for path in paths]


def check_row_count(count: float, what: str) -> None:
    """Refuse more than `MOST_ROWS` rows; `what` is the subject of the sentence. Returns nothing."""
    if count > MOST_ROWS:
        raise InputError(
            f"{what} make {count:,.0f} rows, and the limit is {MOST_ROWS:,}. Give a row for each "
            "region or key frame, and none for each sample; or give fewer regions."
        )


def listed_rows(table: Any) -> Rows:
    """Returns a file's table with every optional column, checked before it is placed in time.

    Key frames last until the next of their name and stimulus, and a region that has no end gets
    an infinite one. A row with no place and no size only ends the key frame before it.
    """
    columns = _with_optional(_columns(table))
    gone = np.all([np.isnan(_numbers(columns, key)) for key in COLUMNS[3:]], axis=0)
    columns |= {key: np.where(gone, 0.0, _numbers(columns, key)) for key in COLUMNS[3:]}
    names, name, numbers = _names_and_numbers(columns)
    stimuli, stimulus = distinct_texts(columns["stimulus"])
    end = _held(name + len(names) * stimulus, numbers["start"], numbers["end"])
    ellipse = _words(columns, "shape", _IS_ELLIPSE, "rectangle or ellipse")
    rows = numbers | {
        "name": names.astype(object)[name],
        "stimulus": stimuli.astype(object)[stimulus],
        "end": np.where(np.isnan(end), np.inf, end),
        "shape": np.array(["rectangle", "ellipse"], object)[ellipse.astype(int)],
        "angle": np.nan_to_num(numbers["angle"]),
        "fit": _words(columns, "fit", _YES_AND_NO, "true or false, or leave it empty"),
    }
    if "onset" in columns:
        rows["onset"] = _numbers(columns, "onset")
    if not (kept := ~gone & (rows["end"] > rows["start"])).any():
        raise InputError("No region has a place and lasts for any time. Check the table.")
    return {key: values[kept] for key, values in rows.items()}


def _columns(table: Any) -> dict[str, Array]:
    """The table's columns by their names in lower case."""
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(key for row in table for key in row) or COLUMNS
        table = {key: [row.get(key) for row in table] for key in names}
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise InputError(
            f"regions must be a table, such as a DataFrame, and not {type(table).__name__}. "
            "To read them from a file, give its path to read_recording."
        )
    columns = {}
    for key in table if isinstance(table, Mapping) else table.columns:
        name = str(key).strip().casefold()
        columns[name.removesuffix("_s")] = np.atleast_1d(table[key])
    if missing := [name for name in COLUMNS if name not in columns]:
        raise InputError(
            f"The table of regions has no column {missing[0]!r}. It needs {', '.join(COLUMNS)}."
        )
    count = max(map(len, columns.values()))
    if not 0 < len(columns["start"]) <= count <= MOST_ROWS:
        raise InputError(
            f"The table of regions has {count:,} rows, and from 1 to {MOST_ROWS:,} are allowed. "
            "Give a row for each region or key frame, and none for each sample."
        )
    if uneven := [name for name, values in columns.items() if len(values) not in (1, count)]:
        raise InputError(
            f"The regions' column {uneven[0]!r} needs a value in each of {count} rows."
        )
    return {name: np.broadcast_to(values, count) for name, values in columns.items()}


def _refuse(bad: Array, columns: dict[str, Array], name: str, wanted: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"Row {row + 1} of the regions has {str(columns[name][row])!r} as its {name}. "
            f"Give {wanted}."
        )


def _numbers(columns: dict[str, Array], name: str) -> Array:
    try:
        return np.array(columns[name], dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The regions' column {name!r} must hold numbers ({error}).") from error


def distinct_texts(values: Array) -> tuple[Array, Array]:
    """Returns a column's different values as trimmed texts, in order, and each row's index."""
    if values.dtype.kind in "OU":
        # Looking each row up is many times faster than sorting the rows' texts.
        cells = values.tolist()
        known = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
        found, which = list(known), np.fromiter(map(known.__getitem__, cells), np.intp, len(cells))
    else:
        numbers, which = np.unique(values, return_inverse=True)
        found = list(numbers)
    texts, order = np.unique([str(value).strip() for value in found], return_inverse=True)
    return texts, order[which]


def _words(columns: dict[str, Array], name: str, meanings: dict[str, float], wanted: str) -> Array:
    """The number that each word of an optional column stands for."""
    texts, which = distinct_texts(columns[name])
    values = np.array([meanings.get(text.casefold(), np.inf) for text in texts])[which]
    _refuse(np.isinf(values), columns, name, wanted)
    return values


def _with_optional(columns: Rows) -> Rows:
    absent = {"shape": "", "fit": "", "stimulus": "", "angle": 0.0}
    return {name: np.full(len(columns["name"]), value) for name, value in absent.items()} | columns


def _names_and_numbers(columns: Rows) -> tuple[Array, Array, Rows]:
    """The distinct names, each row's index among them, and the columns of numbers, checked."""
    names, name = distinct_texts(columns["name"])
    _refuse(np.isin(names, ("", "nan", "<NA>"))[name], columns, "name", "each region a name")
    numbers = {key: _numbers(columns, key) for key in (*COLUMNS[1:], "angle")}
    for key in ("start", "x", "y"):
        _refuse(~np.isfinite(numbers[key]), columns, key, "a number")
    for key in ("width", "height"):
        _refuse(
            ~(np.isfinite(numbers[key]) & (numbers[key] >= 0)), columns, key, "a size from 0 up"
        )
    early = numbers["end"] < numbers["start"]
    _refuse(early, columns, "end", "a time after its start, and not a duration")
    return names, name, numbers


def _checked(columns: Rows) -> Regions:
    columns = _with_optional(columns)
    names, name, numbers = _names_and_numbers(columns)
    start, (stimuli, stimulus) = numbers["start"], distinct_texts(columns["stimulus"])
    end = _held(name, start, numbers["end"])
    _refuse(~np.isfinite(end), columns, "end", "the time at which it went")
    _refuse_crowds(start, end)
    onset = _numbers(columns, "onset") if "onset" in columns else _onsets(start, end, stimulus)
    _refuse(~(onset <= start), columns, "onset", "a time no later than its start")
    onsets, first, showing = np.unique(onset, return_index=True, return_inverse=True)
    ends = np.full(len(onsets), -np.inf)
    np.maximum.at(ends, showing, end)
    return Regions(
        names=tuple(names.tolist()),
        name=name,
        start=start,
        end=end,
        center=np.column_stack([numbers["x"], numbers["y"]]),
        size=np.column_stack([numbers["width"], numbers["height"]]),
        ellipse=_words(columns, "shape", _IS_ELLIPSE, "rectangle or ellipse") == 1,
        angle=np.nan_to_num(numbers["angle"]),
        fit=_words(columns, "fit", _YES_AND_NO, "true or false, or leave it empty"),
        showing=showing,
        onsets=onsets,
        ends=ends,
        stimuli=tuple(stimuli[stimulus[first]].tolist()),
    )


def _held(name: Array, start: Array, end: Array) -> Array:
    """The ends, once each key frame that has none lasts until the next one of its name."""
    if np.all(end > start):
        return end
    keys = np.unique(name + 1j * start)
    after = np.append(keys, -1)[np.searchsorted(keys, name + 1j * start, side="right")]
    last = np.where(np.isnan(end) & (np.bincount(name)[name] > 1), start, end)
    return np.where(end > start, end, np.where(after.real == name, after.imag, last))


def _refuse_crowds(start: Array, end: Array) -> None:
    times = np.sort(start)
    up = np.searchsorted(times, times, "right") - np.searchsorted(np.sort(end), times, "right")
    if up.max() > MOST_AT_ONCE:
        raise InputError(
            f"{up.max():,} regions are on the screen at {times[up.argmax()]:g} s, and the limit is "
            f"{MOST_AT_ONCE}. Check that each key frame ends when the next begins, and that times "
            "which count from a stimulus's onset come with a column `stimulus`."
        )


def _onsets(start: Array, end: Array, stimulus: Array) -> Array:
    """Each row's onset: showings begin after a blank, or when all that stood still is replaced."""
    order = np.argsort(start, kind="stable")
    start, end, stimulus = start[order], end[order], stimulus[order]
    still = end - start >= _BRIEF
    gone, frames_gone = (
        np.maximum.accumulate(e)[:-1] for e in (end, np.where(still, -np.inf, end))
    )
    # Rounded times leave slivers and overlaps between rows that follow each other.
    replaced = (start[1:] > gone - _BRIEF / 10) & (start[1:] > frames_gone + _BRIEF) & still[1:]
    opens = np.append(
        True, (start[1:] >= gone + _BRIEF) | replaced | (stimulus[1:] != stimulus[:-1])
    )
    return start[opens][np.cumsum(opens) - 1][np.argsort(order)]
