"""Turns a column of text into numbers, however people and their programs spell them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from bril_core.types import Array

MISSING = frozenset(
    {"", ".", "-", "--", "?", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "null", "none"}
    | {"nil", "missing", "undefined", "nan(ind)", "-nan(ind)", "\\n"}
    | {
        f"{sign}1.#{word}{zeros}"
        for sign in ("", "-")
        for word in ("qnan", "ind", "inf")
        for zeros in ("", "0", "00")
    }
    | {"#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#null!", "#ref!", "–", "—", "∞"}
)
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.ASCII)
_COMMON = r"^(?i)(\.|-|na|n/a|#n/a|null|none|)$"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+"
#: A double holds this many digits. Below `_SMALL`, any more are decimals that no device resolves.
_DIGITS = 15
_SMALL = 1e6
EXACT_BELOW = 10.0**_DIGITS


class BadCell(Exception):
    """A cell that is neither a number nor a spelling of missing."""

    def __init__(self, row: int, text: str) -> None:
        self.row, self.text = row, text


def is_number(text: str) -> bool:
    """Returns whether a cell looks like a number, with either decimal mark."""
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    return bool(_NUMBER.fullmatch(text.replace(",", ".")))


def as_array(column: Any) -> Array:
    """Returns an Arrow column of floats as a NumPy array of its own, with NaN for null."""
    # Arrow's own conversion imports pandas, which takes longer than reading most files.
    numbers, row = np.empty(len(column)), 0
    for chunk in filter(len, getattr(column, "chunks", [column])):
        valid, data = chunk.buffers()
        span, own = slice(chunk.offset, chunk.offset + len(chunk)), numbers[row : row + len(chunk)]
        own[:] = np.frombuffer(data, float, span.stop)[span]
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            own[bits[span] == 0] = np.nan
        row += len(chunk)
    return numbers


def indices(positions: Array) -> Any:
    """Returns positions as an Arrow array, again without pandas."""
    import pyarrow as pa

    data = pa.py_buffer(np.ascontiguousarray(positions, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(positions), [None, data])


def strings(texts: Sequence[str]) -> Any:
    """Returns texts as an Arrow column, with null for an empty one."""
    import pyarrow as pa

    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    valid = np.packbits(np.array([bool(text) for text in texts], bool), bitorder="little")
    buffers = [pa.py_buffer(part) for part in (valid, offsets, b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def plain_numbers(column: Any) -> Array | None:
    """Returns the column as numbers if each cell is a clean one or plainly missing, else None."""
    import pyarrow as pa
    import pyarrow.compute as pc

    for attempt in range(2):
        try:
            text = pc.replace_substring_regex(column, _COMMON, "nan") if attempt else column
            return as_array(text.cast(pa.float64()))
        except pa.ArrowInvalid:
            continue
    return None


def lossless_numbers(column: Any) -> Array:
    """Returns a column as numbers. Raises `ValueError` for text, 007 or a 19-digit timestamp."""
    import pyarrow as pa

    values, row = np.empty(len(column)), 0
    for chunk in filter(len, getattr(column, "chunks", [column])):
        text = chunk.cast(pa.string())
        own = values[row : row + len(text)] = as_array(text.cast(pa.float64()))
        row += len(text)
        starts = np.frombuffer(text.buffers()[1], np.int32)[text.offset :][: len(text) + 1]
        lengths, data = np.diff(starts), np.frombuffer(text.buffers()[2] or b"", np.uint8)
        longer = starts[:-1][lengths > 1]
        padded = (data[longer] == ord("0")) & (data[longer + 1] != ord("."))
        cut = (lengths > _DIGITS) & (np.abs(own) >= _SMALL)
        # A capital E is more often in a code, such as 3E5, than in a number.
        if padded.any() or cut.any() or np.isinf(own).any() or (data == ord("E")).any():
            raise ValueError("The column's text says more than its numbers.")
    if np.isnan(values).all():
        raise ValueError("The column holds no number.")
    return values


def distinct(column: Any) -> tuple[list[str], Array]:
    """Returns a column's different texts, and each cell's index among them. Null is empty text."""
    import pyarrow as pa

    if hasattr(column, "chunks"):
        column = column.cast(pa.large_string()).combine_chunks()
    coded = column.dictionary_encode(null_encoding="encode")
    texts = [text or "" for text in coded.dictionary.to_pylist()]
    return texts, as_array(coded.indices.cast(pa.float64())).astype(np.intp)


def marks(column: Any) -> tuple[set[str], dict[str, str]]:
    """Returns the decimal marks that a column's cells prove, and a cell for each in doubt.

    `0,5` proves a decimal comma and so does `1.234.567`; `1,234` proves nothing.
    """
    import pyarrow.compute as pc

    proven, doubtful = set(), {}
    for mark, other in (".,", ",."):
        cells = pc.utf8_trim_whitespace(column.filter(pc.match_substring(column, mark)))
        grouped = pc.match_substring_regex(cells, f"^{_GROUPED.format(mark)}$")
        decimal = pc.match_substring_regex(cells, rf"^[-+−]?[\d{other}\pZ]*[{mark}]\d+([eE].*)?$")
        if pc.any(pc.and_not(decimal, grouped)).as_py():
            proven.add(mark)
        if len(maybe := cells.filter(grouped)):
            doubtful[mark] = maybe[0].as_py()
            if pc.max(pc.count_substring(maybe, mark)).as_py() > 1:
                proven.add(other)
    return proven, doubtful


def numbers(column: Any, decimal: str, missing: Iterable[str] = ()) -> Array:
    """Returns the cells as numbers, with NaN for missing. Raises `BadCell` for anything else."""
    import pyarrow.compute as pc

    thousands = "." if decimal == "," else ","
    if not pc.any(pc.match_substring(column, thousands)).as_py():
        tidy = pc.utf8_trim_whitespace(pc.replace_substring(column, decimal, "."))
        if (values := plain_numbers(tidy)) is not None:
            return values
    absent = MISSING | {text.strip().casefold() for text in missing}
    grouped = re.compile(_GROUPED.format(thousands + " '’") + rf"(?:[{decimal}]\d*)?")

    def number(cell: str) -> float | None:
        text = unicodedata.normalize("NFKC", cell).strip().casefold()
        if text in absent:
            return np.nan
        text = text.replace("−", "-").replace("–", "-")
        if grouped.fullmatch(text):
            text = re.sub(f"[{thousands} '’]", "", text)
        elif thousands in text:
            return None
        text = text.replace(decimal, ".")
        return float(text) if _NUMBER.fullmatch(text) else None

    return convert(column, number)


def convert(column: Any, function: Callable[[str], float | None]) -> Array:
    """Returns a function of each cell, called once a text. If it gives None, raises `BadCell`."""
    texts, index = distinct(column)
    values = np.empty(len(texts))
    for position, text in enumerate(texts):
        if (value := function(text)) is None:
            raise BadCell(int(np.argmax(index == position)), text)
        values[position] = value
    return values[index]


def continued(values: Array, filled: Array) -> Array:
    """Returns a column in which an empty cell has the value above it, or at the top the first."""
    if filled.all():
        return values
    last = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
    return values[np.maximum(last, np.argmax(filled))]


def unguarded(text: str) -> str:
    """Returns text without the apostrophe that kept a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-=+@])", "", text)
