"""The corrected files of a study, one for each recording."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bril_core.calibration import CalibrationSet
from bril_core.correction import Correction, correct
from bril_core.errors import warn
from bril_core.files import PathLike, bare_name
from bril_core.recording import Recording
from bril_core.study import parallel
from bril_core.study.outputs.pairs import Pair, for_each, read_paired
from bril_core.study.outputs.writers import write_corrected, writer_for
from bril_core.study.results.records import Item, digest, state
from bril_core.study.results.subject import Row
from bril_core.study.runs.paths import CORRECTED, as_folder


def warn_if_corrected(recording: Recording) -> None:
    """Point out a recording that is BRIL's own output."""
    names = set(recording.columns)
    if names & {"raw_x", "left_raw_x", "right_raw_x"} and names & {"units", "x_coordinate"}:
        warn(
            f"{recording.source} seems to be corrected already, and is now corrected a second time."
        )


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
    return {
        "samples": len(correction.raw),
        "units": correction.recording.units,
        "error_bound": applied.error_bound,
        "degree": applied.degree,
        "drift": drift if any(own.drift_track for own in applied.eyes.values()) else None,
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
        assert pair.saved is not None
        recording = read_paired(pair, keep_columns=True)
        warn_if_corrected(recording)
        correction = correct(recording, pair.saved, **self.options)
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
) -> list[Row]:
    """Returns a row for each pair, whose status is `corrected`, `rejected` or `failed`."""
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
    rows = for_each(work, pairs, force=force, **pool)
    stale = {pair.item.name: work.destination(pair.item) for pair in pairs}
    for row in rows:
        if row["status"] == "corrected" and not os.path.exists(row["output"]):
            problem = f"A worker wrote {row['output']} on its own disk. Choose a shared folder."
            row |= {"status": "failed", "problems": [problem]}
        elif row["status"] != "corrected" and state(stale.get(row["file"])):
            row["warnings"].append(f"{stale[row['file']]} is from an earlier run.")
    return rows


def as_rows(rows: list[Row]) -> list[Row]:
    """Returns the rows of `apply_all` with a column for each figure of each eye."""
    return [
        {"file": row["file"], "status": row["status"], "output": None}
        | {name: value for name, value in row.items() if name not in ("eyes", "written")}
        | {f"{eye}_{k}": v for eye, own in row.get("eyes", {}).items() for k, v in own.items()}
        for row in rows
    ]
