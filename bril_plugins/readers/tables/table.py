"""A table's columns, wherever they came from, as numbers or as text."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bril_core import InputError, ReadOptions, Source
from bril_core.reading import listing
from bril_core.types import Array
from bril_plugins.readers.tables import cells, names

#: `(cells, separator)` -> the time and the text of a row that is a message, and else None.
Sifter = Callable[[list[str], str], tuple[str, str] | None]
_PAIR = r"^\s*[(\[]?\s*(?P<x>[^\s,;()\[\]]+)(?:\s*[,;]\s*|\s+)(?P<y>[^\s,;()\[\]]+)\s*[)\]]?\s*$"


class Note(NamedTuple):
    """A row that is a message: its line, its time as it is written (or empty), and its text."""

    line: int
    time: str
    text: str


def along_x(x: Array) -> Array:
    """Returns positions along one axis as pairs in a last dimension, with a y of exactly 0."""
    return np.stack([x, np.where(np.isfinite(x), 0.0, np.nan)], axis=-1)


@dataclass(frozen=True)
class Request:
    """What to load from a table.

    Attributes:
        wanted: The columns, by position.
        numeric: Those that hold numbers. A row of a text file must reach each of them.
        is_event: Tells the rows that are no samples, and so may have any number of cells.
        sift: Tells the rows of a text file that become notes.
    """

    wanted: Sequence[int]
    numeric: Collection[int]
    options: ReadOptions
    is_event: Callable[[list[str]], bool] = lambda row: False
    sift: Sifter | None = None


@dataclass(frozen=True)
class Header:
    """The row of column names, the lines above it, and the way to the rows below it.

    If the file has no such row, the columns are `numbered` from 1.
    """

    names: list[str]
    above: list[str]
    load: Callable[[Request], "Table"]
    numbered: bool = False

    @cached_property
    def keys(self) -> list[str]:
        """Returns the names without case, spacing and unit."""
        return [names.key(name) for name in self.names]

    def find(self, *keys: str, unit: str | None = None) -> int | None:
        """Returns the column with the first of these keys; if several have it, that in `unit`."""
        for key in keys:
            found = [index for index, own in enumerate(self.keys) if own == key]
            if found:
                return next((index for index in found if self.unit(index) == unit), found[0])
        return None

    def named(self, name: str, source: Source) -> int:
        """Returns the column that the user named."""
        name = str(name)
        for same in (
            lambda own: own == name,
            lambda own: own.strip().casefold() == name.strip().casefold(),
            lambda own: names.key(own) == names.key(name),
        ):
            found = [index for index, own in enumerate(self.names) if same(own)]
            if len(found) > 1:
                raise source.error(f"{len(found)} columns are named {name!r}. Rename all but one.")
            if found:
                return found[0]
        if name.isascii() and name.isdigit() and 0 < int(name) <= len(self.names):
            return int(name) - 1
        raise source.error(f"no column is named {name!r}. It has: {listing(self.names, 60)}.")

    def unit(self, column: int) -> str | None:
        """Returns the unit in a column's name."""
        return names.parse(self.names[column])[1]


@dataclass
class Table:
    """Loaded columns by position: Arrow strings, or NumPy numbers where the source has types.

    Attributes:
        lines: The line, or the spreadsheet's row, of each row.
        separator: Of a text file.
        numeric: The columns that hold numbers, from which the decimal mark is worked out.
        notes: The rows that are messages, which the columns do not hold.
    """

    source: Source
    options: ReadOptions
    names: list[str]
    columns: dict[int, Any]
    lines: Array
    numeric: Collection[int]
    separator: str | None = None
    notes: list[Note] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, keep: Array) -> "Table":
        """Returns the rows that a mask selects."""
        import pyarrow as pa

        if keep.all():
            return self
        bits = pa.py_buffer(np.packbits(keep, bitorder="little"))
        mask = pa.Array.from_buffers(pa.bool_(), len(keep), [None, bits])
        columns = {
            index: column[keep] if isinstance(column, np.ndarray) else column.filter(mask)
            for index, column in self.columns.items()
        }
        return replace(self, columns=columns, lines=self.lines[keep])

    def numbers(self, index: int) -> Array:
        """Returns a column as floats, with NaN for missing."""
        column = self.columns[index]
        if isinstance(column, np.ndarray):
            values = column.astype(float)
        else:
            plain = None if self._may_group_with_points else cells.plain_numbers(column)
            values = self._spelled(index) if plain is None else plain
        values[np.isinf(values)] = np.nan
        return values

    def filled(self, index: int) -> Array:
        """Returns which rows of a column hold a number, without copying one that is parsed."""
        column = self.columns[index]
        return np.isfinite(column if isinstance(column, np.ndarray) else self.numbers(index))

    def pair(self, x: int, y: int | None) -> Array:
        """Returns two columns as (n, 2) floats; or one, twice named, with cells like `(x, y)`.

        Without a column for y, the positions lie along one axis.
        """
        if y is None:
            return along_x(self.numbers(x))
        table, x, y = (self._halves(x), 0, 1) if x == y else (self, x, y)
        both = np.empty((len(table), 2))
        for axis, index in enumerate((x, y)):
            column = table.columns[index]
            both[:, axis] = column if isinstance(column, np.ndarray) else table.numbers(index)
        both[np.isinf(both)] = np.nan
        return both

    def _halves(self, index: int) -> "Table":
        import pyarrow.compute as pc

        column = self.columns[index]
        if isinstance(column, np.ndarray):
            column = cells.strings(self.text(index).tolist())
        found = pc.extract_regex(column, _PAIR)
        for text in pc.unique(column.filter(pc.is_null(found))).to_pylist():
            if (text or "").strip().casefold() not in cells.MISSING:
                raise self.source.error(
                    f"{text[:40]!r} in column {self.names[index]!r} is not a pair such as "
                    "(0.4, 0.5). Correct it, or name two columns with --column.",
                    int(self.lines[pc.index(column, text).as_py()]),
                )
        halves = {axis: pc.struct_field(found, axis) for axis in (0, 1)}
        options = replace(self.options, decimal=".")
        return Table(self.source, options, [self.names[index]] * 2, halves, self.lines, (0, 1))

    def of_notes(self, index: int) -> "Table":
        """Returns a table of the notes, with their times in this column and spelled like it."""
        return replace(
            self,
            options=replace(self.options, decimal=self._decimal(index)),
            columns={index: cells.strings([note.time for note in self.notes])},
            lines=np.array([note.line for note in self.notes], int),
        )

    def coded(self, index: int, *, trim: bool = True) -> tuple[list[str], Array]:
        """Returns a column's different texts, trimmed, empty for missing, and each row's index."""
        column = self.columns[index]
        if isinstance(column, np.ndarray):
            values, codes = np.unique(column, return_inverse=True)
            return ["" if v != v else str(v).removesuffix(".0") for v in values.tolist()], codes
        texts, codes = cells.distinct(column)
        texts = [text.strip() for text in texts] if trim else texts
        texts = ["" if text.casefold() in ("na", "nan", "n/a") else text for text in texts]
        order = {text: position for position, text in enumerate(dict.fromkeys(texts))}
        return list(order), np.array([order[text] for text in texts], np.intp)[codes]

    def text(self, index: int, *, trim: bool = True) -> Array:
        """Returns a column as strings."""
        texts, codes = self.coded(index, trim=trim)
        return np.array(texts, object)[codes]

    def test(self, index: int, holds: Callable[[str], bool]) -> Array:
        """Returns for each row, whether its text, in lower case, meets a condition."""
        texts, codes = self.coded(index)
        return np.array([holds(text.casefold()) for text in texts], bool)[codes]

    def verbatim(self, index: int) -> Array:
        """Returns a column as the source has it."""
        column = self.columns[index]
        if isinstance(column, np.ndarray):
            return column
        if self.options.keep_columns == "numbers" and not self._may_group_with_points:
            with suppress(ValueError):
                return cells.lossless_numbers(column)
        texts, codes = cells.distinct(column)
        if self.separator != "," and any("," in text for text in texts):
            # Decimal commas become points, as in the columns that have a role.
            with suppress(InputError):
                return self.numbers(index)
        return np.array(texts, object)[codes]

    def _spelled(self, index: int) -> Array:
        missing = [str(value) for value in self.options.missing]
        try:
            return cells.numbers(self.columns[index], self._decimal(index), missing)
        except cells.BadCell as bad:
            raise self.source.error(
                f"{bad.text[:40]!r} in column {self.names[index]!r} is not a number. Correct it, "
                "or, if it marks a missing value, name it with --missing.",
                int(self.lines[bad.row]),
            ) from None

    @cached_property
    def _may_group_with_points(self) -> bool:
        """Beside semicolons or decimal commas, a point may well mark thousands."""
        import pyarrow.compute as pc

        if self.options.decimal:
            return self.options.decimal == ","
        if self.separator in (";", ","):
            return self.separator == ";"
        texts = [
            self.columns[i] for i in self.numeric if not isinstance(self.columns[i], np.ndarray)
        ]
        return any(pc.any(pc.match_substring(text[:5000], ",")).as_py() for text in texts)

    @cached_property
    def _marks(self) -> dict[int, tuple[set[str], dict[str, str]]]:
        return {}

    def _marks_of(self, index: int) -> tuple[set[str], dict[str, str]]:
        if index not in self._marks:
            column = self.columns[index]
            typed = isinstance(column, np.ndarray)
            self._marks[index] = (set(), {}) if typed else cells.marks(column)
        return self._marks[index]

    def _decimal(self, index: int) -> str:
        if self.options.decimal:
            return self.options.decimal
        proven, doubtful = self._marks_of(index)
        if doubtful and not proven:
            proven = set().union(*(self._marks_of(other)[0] for other in self.numeric))
        usual = "," if self.separator == ";" else "."
        if len(proven) == 1:
            return next(iter(proven))
        odd = "." if usual == "," else ","
        # Where other columns show both marks, neither can be taken for the usual one.
        odd = usual if len(proven) == 2 and odd not in doubtful else odd
        if odd in doubtful and not self._marks_of(index)[0]:
            raise self.source.error(
                f"in {doubtful[odd]!r} (column {self.names[index]!r}), {odd!r} may be a decimal "
                "mark or separate thousands. Name the decimal mark: --decimal . or --decimal ,"
            )
        return usual
