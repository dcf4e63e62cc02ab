"""The corrected files of a study, one for each recording."""

import os
import re
import warnings
from collections import Counter
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bril_core.calibration import CalibrationSet, belongs
from bril_core.correction import Correction, correct, correct_visit
from bril_core.correction.coverage import left_out
from bril_core.errors import InputError, warn
from bril_core.files import PathLike, bare_name
from bril_core.recording import Recording
from bril_core.recording.provenance import fingerprint
from bril_core.study import parallel
from bril_core.study.fits.source import has_same_targets, read_source, restored, source_of
from bril_core.study.outputs import stale_files
from bril_core.study.outputs.pairs import Pair, for_each, read_paired
from bril_core.study.outputs.writers import write_corrected, writer_for
from bril_core.study.results.lock import locked
from bril_core.study.results.records import Item, digest, is_results
from bril_core.study.results.subject import Row
from bril_core.study.runs.paths import CORRECTED, as_folder


def warn_if_corrected(recording: Recording) -> None:
    """Point out a recording that is BRIL's own output."""
    if stale_files.is_corrected(recording):
        warn(
            f"{recording.source} seems to be corrected already, and is now corrected a second time."
        )


def corrected(recording: Recording, saved: CalibrationSet, **options: Any) -> Correction:
    """Returns `correct`'s result, having looked up any trials that were left out of the fit."""
    warn_if_corrected(recording)
    fitted, provenance = None, source_of(saved)
    if provenance and any(map(left_out, saved.eyes.values())):
        # If the calibration's own recording is not found, `correct` says what that leaves open.
        with warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("ignore")
            if not (belongs(saved, recording) and has_same_targets(provenance, recording)):
                fitted = read_source(saved)
    return correct(recording, saved, fitted=fitted, **options)


def corrected_pair(pair: Pair, **options: Any) -> Correction:
    """Returns a pair's correction, with all the other columns of its recording."""
    if pair.visit:
        del options["follow_drift"]
        reading = restored(pair.reading) | {"keep_columns": "numbers"}
        return correct_visit(pair.visit, **options, **reading)
    assert pair.saved is not None
    if pair.tie == "beside":
        warn(
            "It has no record of the calibrations in use. The only one that it saved was applied "
            "to all of it, also to the gaze from before that was made."
        )
        if options["follow_drift"] is None:
            options["follow_drift"] = True
    return corrected(read_paired(pair, keep_columns="numbers"), pair.saved, **options)


def counts(correction: Correction) -> Row:
    """Returns the samples, units and bound, what was done about drift, and each eye's counts."""
    eyes = {
        name: {
            "corrected": name in correction.calibrations,
            "valid": int(np.isfinite(gaze[:, 0]).sum()),
            "saturated": int(np.sum(correction.saturated.get(name, 0))),
            "outside": int(np.sum(correction.outside.get(name, 0))),
        }
        for name, gaze in correction.recording.eyes.items()
    }
    applied = CalibrationSet(correction.calibrations)
    drift = "followed" if correction.followed_drift else "last offset"
    drifts = correction.followed_drift or any(own.drift_track for own in applied.eyes.values())
    live = {"calibrated_on": ", ".join(each.name for each in correction.periods)}
    return (live if correction.periods else {}) | {
        "samples": len(correction.raw),
        "units": correction.recording.units,
        "error_bound": correction.error_bound,
        "excluded": 0 if correction.excluded is None else int(correction.excluded.sum()),
        "degree": applied.degree,
        "drift": drift if drifts else None,
        "eyes": eyes,
    }


@dataclass(frozen=True)
class _Corrector:
    """Corrects one pair and writes its file, in any process.

    Attributes:
        ending: Of the files; None for a dataset such as BIDS, whose writer names them.
        crowded: The short names that several recordings share. Those get longer names.
    """

    folder: Path
    ending: str | None
    writer: str
    options: dict[str, Any]
    crowded: frozenset[str]

    def name(self, item: Item) -> str:
        name = _short_name(item, dataset=self.ending is None)
        if name.casefold() not in self.crowded:
            return name
        if self.ending is not None:
            return item.stem
        # A dataset has no room for the study's folders, and keeps only letters and digits.
        return re.sub(r"[^A-Za-z0-9]", "", item.stem) + digest(item.stem)[:4]

    def destination(self, item: Item) -> Path:
        if self.ending is None:
            return self.folder
        return self.folder / f"{self.name(item)}{CORRECTED}{self.ending}"

    def __call__(self, pair: Pair) -> Row:
        correction = corrected_pair(pair, **self.options)
        subject = pair.subject or correction.subject
        correction = replace(
            correction, subject=subject, name=_short_name(pair.item, dataset=False)
        )
        # A dataset names its files after the source.
        named = replace(correction.raw, source=f"{Path(self.name(pair.item)).name}.csv")
        written = write_corrected(
            replace(correction, raw=named) if self.ending is None else correction,
            self.destination(pair.item),
            writer=self.writer,
            spare=[pair.item.file],
        )
        return {
            "status": "corrected",
            "output": written[0],
            "written": written,
            "subject": subject or correction.name,
            "gaze": fingerprint(next(iter(correction.raw.eyes.values()))),
            **counts(correction),
        }


def _short_name(item: Item, *, dataset: bool) -> str:
    """The recording's name without its ending, and with its session."""
    stem, at, session = (item.stem, "", "") if item.session is None else item.stem.rpartition("@")
    name = f"{bare_name(stem)}{at}{session}"
    if not dataset:
        return Path(stem).with_name(name or Path(stem).name).as_posix()
    return name if name.startswith("sub-") and not at else re.sub(r"[^A-Za-z0-9]", "", name)


def apply_all(
    pairs: list[Pair],
    output: PathLike,
    *,
    ending: str | None = None,
    writer: str | None = None,
    eye: str | None = None,
    force: bool = False,
    follow_drift: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: parallel.Progress = True,
    results: Path | None = None,
) -> list[Row]:
    """Returns a row for each pair, whose status is `corrected`, `rejected` or `failed`.

    Files that earlier runs left in `output`, and that no longer hold, are moved aside.
    """
    folder = as_folder(output)
    if ending is not None and not ending.startswith((".", "_")):
        ending = f".{ending}"
    method = writer_for(f"name{ending or '.csv'}", writer)
    if not (ending or method.function.folder):
        ending = method.function.endings[0]
    names = Counter(_short_name(pair.item, dataset=ending is None).casefold() for pair in pairs)
    crowded = frozenset(name for name, count in names.items() if count > 1)
    work = _Corrector(
        folder.absolute(),
        ending,
        method.name,
        {"eye": eye, "force": force, "follow_drift": follow_drift},
        crowded,
    )
    # Another process does not know a writer that was registered in this one.
    pool = {"jobs": jobs if method.version else 1, "scheduler": scheduler, "progress": progress}
    results = results if results and is_results(results) else None
    endings = tuple(f"{CORRECTED}{each}" for each in {ending or "", *method.function.endings})
    usual = {
        pair.item.name: stale_files.patterns_for(work.name(pair.item), endings, ending is None)
        for pair in pairs
    }
    name = stale_files.ledger_name(results, folder) if results else ""
    with locked(results, name, needed=False) if results else nullcontext():
        used = {p.result.name: (p.result.stem, p.result.result_digest()) for p in pairs if p.result}
        used |= {p.item.name: used[p.result.name] for p in pairs if p.visit and p.result}
        rows = for_each(work, pairs, force=force, **pool)
        made = []
        for row in rows:
            if row["status"] == "corrected" and not os.path.exists(row["output"]):
                problem = f"A worker wrote {row['output']} on its own disk. Choose a shared folder."
                row |= {"status": "failed", "problems": [problem], "written": []}
            result, content = used.get(row["calibrated_on"]) or used.get(row["file"], ("", ""))
            made.append(row | {"gaze": row.pop("gaze", None), "result": result, "digest": content})
        stale_files.set_aside(folder, made, usual, results, force)
    return rows


def as_rows(rows: list[Row]) -> list[Row]:
    """Returns the rows of `apply_all` with a column for each figure of each eye."""
    return [
        {"file": row["file"], "status": row["status"], "output": None}
        | {name: value for name, value in row.items() if name not in ("eyes", "written", "session")}
        | {f"{eye}_{k}": v for eye, own in row.get("eyes", {}).items() for k, v in own.items()}
        for row in rows
    ]
