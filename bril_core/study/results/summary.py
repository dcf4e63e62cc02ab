"""A study as a whole: its table, `summary.csv` and `index.html`."""

import csv
import functools
import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bril_core import registry
from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.errors import InputError, warn
from bril_core.files import HeldOpen, readable, relative, spare_others, write_text
from bril_core.study.results.records import state
from bril_core.study.results.subject import Row, Subject
from bril_core.text import guarded, printable

SUMMARY, INDEX = "summary.csv", "index.html"
#: Where the summary goes while another program holds the usual file open.
SPARE = "summary-new.csv"
#: Results kept in memory, so that a repair in a large study does not load all the others again.
_REMEMBERED = 2000
_SIGNED = "<!-- The index of a BRIL study. Each run writes it anew. -->"
_FIGURES = ("error_bound", "error_bound_deg", "error_before", "error_after")


def rows(subjects: list[Subject]) -> list[Row]:
    """Returns the summary's rows, all with the same columns."""
    eyes = [
        {f"{eye}_{key}": value for eye, own in each.eyes.items() for key, value in own.items()}
        for each in subjects
    ]
    per_eye = list(dict.fromkeys(name for own in eyes for name in own))
    return [
        {
            "file": each.name,
            "status": each.status,
            "problems": " ".join(each.problems),
            **{name: getattr(each, name) for name in (*_FIGURES, "repaired", "repair")},
            "reasons": " ".join(each.reasons),
            **{name: own.get(name) for name in per_eye},
            **{name: getattr(each, name) for name in ("target_units", "format", "samples")},
            "warnings": " ".join(each.warnings),
            **{name: getattr(each, name) for name in ("calibration", "report", "source")},
        }
        for each, own in zip(subjects, eyes, strict=True)
    ]


def as_frame(table: list[Row]) -> Any:
    """Returns rows as a pandas DataFrame, with paths as text and NaN for a missing figure."""
    import pandas as pd

    def cell(value: Any) -> Any:
        value = " ".join(value) if isinstance(value, list | tuple) else value
        return readable(str(value)) if isinstance(value, str | Path) else value

    frame = pd.DataFrame([{name: cell(value) for name, value in row.items()} for row in table])
    return frame.astype({name: float for name in frame if name.endswith((*_FIGURES, "accuracy"))})


def as_csv(table: list[Row]) -> str:
    """Returns rows as CSV, in which no text can be taken for a formula."""
    names = list(dict.fromkeys(name for row in table for name in row))
    text = io.StringIO()
    # The header is guarded too, since it holds the eyes' names, which come from the user's file.
    csv.writer(text, lineterminator="\n").writerow(guarded(printable(name)) for name in names)
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in table:
        writer.writerow(_cell(row.get(name)) for name in names)
    return text.getvalue()


def save_csv(path: Path, table: list[Row], base: Path) -> None:
    """Write rows for Excel, which needs a byte-order mark, with paths relative to `base`."""
    ways = [
        {name: relative(v, base) if isinstance(v, Path) else v for name, v in row.items()}
        for row in table
    ]
    write_text(path, f"\ufeff{as_csv(ways)}")


def _cell(value: Any) -> Any:
    if value is None or value != value:
        return ""
    if isinstance(value, list | tuple):
        value = " ".join(value)
    return value if isinstance(value, int | float) else guarded(printable(readable(str(value))))


def check_places(folder: Path, index: bool) -> None:
    """Refuse a folder whose summary or index is not BRIL's."""
    # A program that holds the file open may not let it be read. It cannot be replaced then either.
    with suppress(PermissionError):
        spare_others(folder / SUMMARY, b"file,status,", "summary of BRIL's")
    spare_others(folder / SPARE, b"file,status,", "summary of BRIL's")
    if index and (folder / INDEX).exists() and not has_index(folder):
        raise InputError(
            f"{folder / INDEX} exists and is no page of BRIL's. Choose another folder."
        )


def has_index(folder: Path) -> bool:
    """Returns whether the folder has an index that a study wrote."""
    page = folder / INDEX
    return page.is_file() and page.read_bytes().rstrip().endswith(_SIGNED.encode())


def write(folder: Path, subjects: list[Subject], title: str, index: bool) -> None:
    """Write the summary, and the index if it is wanted or would otherwise go stale."""
    check_places(folder, index)
    # Paths count from where the folder was named, so that a script there can open them.
    base = folder.parent if folder.is_absolute() else Path()
    try:
        save_csv(folder / SUMMARY, rows(subjects), base)
    except HeldOpen as error:
        save_csv(folder / SPARE, rows(subjects), base)
        warn(f"{error} Until then it is out of date, and the new summary is {folder / SPARE}.")
    else:
        with suppress(OSError):
            (folder / SPARE).unlink()
    # Each report links to the index, so there must be one as soon as there is a report.
    linked = any(each.report for each in subjects) and not (folder / INDEX).exists()
    if index or linked or has_index(folder):
        entries = [_entry(each, folder) for each in subjects]
        page = registry.get("views", "index").function(entries, title=readable(title))
        write_text(folder / INDEX, f"{page}\n{_SIGNED}\n")


def _entry(subject: Subject, folder: Path) -> Row:
    names = ("name", "status", "problems", "warnings", "repaired", "repair", "thumbnail")
    saved = subject.calibration
    return {
        **{name: getattr(subject, name) for name in (*names, "error_before", "error_after")},
        "report": subject.report and relative(subject.report, folder),
        "calibrations": saved and _without_candidates(saved.absolute(), *state(saved)),
    }


@functools.lru_cache(_REMEMBERED)
def _without_candidates(path: Path, *state: int) -> CalibrationSet | None:
    try:
        eyes = load_calibrations(path).eyes
    except InputError:
        return None
    return CalibrationSet(
        {
            eye: replace(own, points=[replace(p, candidates=(), chosen=None) for p in own.points])
            for eye, own in eyes.items()
        }
    )
