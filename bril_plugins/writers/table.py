"""Writes a corrected recording as a table, which the plain reader reads back."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bril_core import Correction, InputError, Source
from bril_core.correction import pieces
from bril_core.files import atomic_path
from bril_plugins.writers import rows
from bril_plugins.writers.columns import Columns, Layout, as_numbers

_KINDS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".xlsx": "xlsx", ".parquet": "parquet"}
ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx", ".parquet")
_EXCEL_ROWS = 1_048_575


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
    kind, layout = kind_of(path), Layout(correction)
    _spare_recordings(path, kind)
    if kind == "xlsx" and len(correction.raw) > _EXCEL_ROWS:
        raise InputError(f"Excel holds {_EXCEL_ROWS:,} rows at most. Write .csv or .parquet.")
    with atomic_path(path) as temporary:
        if kind == "xlsx":
            _write_workbook(layout.columns(), temporary)
        elif kind == "parquet":
            import pandas as pd

            typed = {name: as_numbers(values) for name, values in layout.columns().items()}
            pd.DataFrame(typed).to_parquet(temporary, index=False)
        else:
            parts = map(layout.columns, pieces(len(correction.raw)))
            write_text(parts, temporary, kind, packed=path.name.lower().endswith(".gz"))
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


def write_text(
    parts: Iterable[Columns], path: Path, separator: str, *, packed: bool, bids: bool = False
) -> None:
    """Delimited text, from a few rows at a time. BIDS has no header, and `n/a` for missing."""
    with open(path, "wb") as raw:
        # BIDS wants neither a name nor a time in the gzip header.
        file: Any = gzip.GzipFile("", "wb", 4, raw, mtime=0) if packed else raw
        for number, columns in enumerate(parts):
            if not number and not bids:
                names = (rows.cell(name, separator) for name in columns)
                file.write(separator.join(names).encode() + b"\n")
            file.write(rows.lines(columns.values(), separator, "n/a" if bids else ""))
        if packed:
            file.close()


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
