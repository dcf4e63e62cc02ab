"""Writes a corrected recording as a table, which the plain reader reads back."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import Correction, InputError, Recording, Source
from bril_core.files import atomic_path
from bril_core.reading import restarts
from bril_core.text import guarded
from bril_core.types import Array
from bril_plugins.readers.plain import FACTS, MESSAGE_GAP
from bril_plugins.readers.tables import cells

#: Columns by name: numbers with NaN for missing, or text in an array of objects.
Columns = dict[str, Array]
_KINDS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".xlsx": "xlsx", ".parquet": "parquet"}
ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_EXCEL_ROWS = 1_048_575
_ROWS_AT_ONCE = 50_000
#: A number that a spreadsheet holds exactly, which 007 and a 19-digit timestamp are not.
_EXACT = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?|", re.ASCII)


def kind_of(path: Path) -> str:
    """Returns the separator, `xlsx` or `parquet`, by the file's name."""
    name = path.name.lower()
    kind = _KINDS.get(Path(name.removesuffix(".gz")).suffix)
    if kind is None or (name.endswith(".gz") and len(kind) > 1):
        raise InputError(
            f"The name {path.name!r} does not say what to write. End it in .csv, .tsv, .csv.gz, "
            ".tsv.gz, .xlsx, .parquet or _physio.tsv.gz, or add --bids."
        )
    return kind


def write(correction: Correction, path: Path, inputs: list[Any]) -> list[Path]:
    """Write a row for each sample, atomically. Returns the one file."""
    kind, columns = kind_of(path), columns_of(correction)
    _spare_recordings(path, kind)
    if kind == "xlsx" and len(correction.raw) > _EXCEL_ROWS:
        raise InputError(f"Excel holds {_EXCEL_ROWS:,} rows at most. Write .csv or .parquet.")
    with atomic_path(path) as temporary:
        if kind == "xlsx":
            _write_workbook(columns, temporary)
        elif kind == "parquet":
            import pandas as pd

            typed = {name: as_numbers(values) for name, values in columns.items()}
            pd.DataFrame(typed).to_parquet(temporary, index=False)
        else:
            write_text(columns, temporary, kind, packed=path.name.lower().endswith(".gz"))
    return [path]


def _spare_recordings(path: Path, kind: str) -> None:
    """Rows that BRIL did not write may be the only copy of someone's samples."""
    if not path.is_file() or not path.stat().st_size:
        return
    try:
        if kind == "parquet":
            from pyarrow.parquet import read_schema

            header = " ".join(read_schema(path).names)
        elif kind == "xlsx":
            import pandas as pd

            header = " ".join(map(str, pd.read_excel(path, nrows=0).columns))
        else:
            header, *rows = Source(path).lines
            if not any(rows):
                return
    except Exception:
        header = ""
    if not all(name in header for name in ("raw_x", "outside", "units")):
        raise InputError(
            f"{path} exists and holds no gaze that BRIL corrected. Choose another name."
        )


def _text(count: int, value: str = "") -> Array:
    return np.full(count, value, object)


def columns_of(correction: Correction) -> Columns:
    """Returns times, targets, corrected and raw gaze, what was logged, and the other columns."""
    recording, raw = correction.recording, correction.raw
    columns: Columns = {}
    if recording.time is not None:
        columns["time_s"] = recording.time
    if recording.trials is not None:
        columns["trial"] = recording.trials
    if recording.targets is not None:
        columns["target_x"], columns["target_y"] = recording.targets.T
    for eye, gaze in recording.eyes.items():
        prefix = "" if eye == "gaze" else f"{eye}_"
        columns[f"{prefix}x"], columns[f"{prefix}y"] = gaze.T
        columns[f"{prefix}raw_x"], columns[f"{prefix}raw_y"] = raw.eyes[eye].T
        outside = correction.outside.get(eye, False)
        columns[f"{prefix}outside"] = np.where(np.isfinite(gaze[:, 0]), outside, np.nan)
    if list(recording.eyes) != ["gaze"]:
        columns["combined_x"], columns["combined_y"] = correction.combined.T
    columns |= _logged(recording) | _facts(recording)
    # Names that the reader would take for its own are kept clear, in any letter case.
    taken = {*columns, *FACTS, "time_s", "trial", "message", "stimulus", "target_x", "target_y"}
    taken |= {f"{side}{axis}" for side in ("", "left_", "right_") for axis in "xy"}
    for name, values in raw.extra.items():
        if name.casefold() in columns and _same(values, columns[name.casefold()]):
            continue
        while name.casefold() in taken:
            name = f"source_{name}"
        taken.add(name.casefold())
        columns[name] = values
    return columns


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
    if time is None:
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


def _facts(recording: Recording) -> Columns:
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
    columns = {"units": _text(len(recording), recording.units or "")}
    for name, value in facts.items():
        if value:
            columns[name] = _text(len(recording))
            columns[name][0] = value
    return columns


def write_text(
    columns: Columns, path: Path, separator: str, *, packed: bool, bids: bool = False
) -> None:
    """Delimited text. For BIDS it has no header, and `n/a` for missing."""
    with open(path, "wb") as raw:
        # BIDS wants neither a name nor a time in the gzip header.
        file: Any = gzip.GzipFile("", "wb", 4, raw, mtime=0) if packed else raw
        if not bids:
            file.write(separator.join(_cell(name, separator) for name in columns).encode() + b"\n")
        file.writelines(_lines(columns, separator, "n/a" if bids else ""))
        if packed:
            file.close()


def _cell(text: str, separator: str) -> str:
    text = guarded(text)
    # Semicolons too, since a spreadsheet in many countries splits at them.
    if re.search(f'[{separator};"\n\r]', text):
        return '"{}"'.format(text.replace('"', '""'))
    return text


def _lines(columns: Columns, separator: str, missing: str) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.compute as pc

    def spelled(values: Array) -> Any:
        if values.dtype != object:
            return pa.array(values, from_pandas=True).cast(pa.string())
        texts, codes = cells.distinct(pa.array(values, pa.string()))
        return pa.array([_cell(text, separator) or None for text in texts], pa.string()).take(codes)

    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        parts = [spelled(values[start : start + _ROWS_AT_ONCE]) for values in columns.values()]
        rows = pc.binary_join_element_wise(
            *parts, separator, null_handling="replace", null_replacement=missing
        )
        yield "\n".join(rows.to_pylist()).encode() + b"\n"


def _write_workbook(columns: Columns, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet("gaze")

    def cell(value: Any) -> Any:
        if not isinstance(value, str) or not value:
            return value if value == value and value != "" else None
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        return text

    sheet.append([cell(name) for name in columns])
    for row in zip(*(as_numbers(values).tolist() for values in columns.values()), strict=True):
        sheet.append([cell(value) for value in row])
    book.save(path)
