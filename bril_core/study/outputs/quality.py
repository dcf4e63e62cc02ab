"""The data quality of each recording of a study."""

from functools import partial
from typing import Any

from bril_core.calibration import CalibrationSet
from bril_core.calibration.own_recording import belongs
from bril_core.correction import correct_visit
from bril_core.files import jsonable
from bril_core.metrics import COMBINED, validate
from bril_core.recording import Recording
from bril_core.recording.provenance import fingerprint, shown_fingerprint
from bril_core.study import parallel
from bril_core.study.fits.source import restored
from bril_core.study.outputs.pairs import Pair, for_each, read_paired
from bril_core.study.results.subject import Row


def is_in_sample(saved: CalibrationSet | None, recording: Recording) -> bool:
    """Returns whether these very targets and samples were fitted, which flatters the accuracy."""
    if saved is None or recording.targets is None or not belongs(saved, recording):
        return False
    fitted = {own.provenance.targets_fingerprint for own in saved.eyes.values() if own.provenance}
    return bool({fingerprint(recording.targets), shown_fingerprint(recording)} & fitted)


def _measure(options: dict[str, Any], pair: Pair) -> Row:
    if pair.visit:
        live = correct_visit(
            pair.visit, eye=options["eye"], force=options["force"], **restored(pair.reading)
        )
        validation = validate(live.raw, live, **options)
        return {"status": "measured", "in_sample": True, **jsonable(validation.to_dict())}
    recording = read_paired(pair)
    validation = validate(recording, pair.saved, **options)
    in_sample = is_in_sample(pair.saved, recording)
    return {"status": "measured", "in_sample": in_sample, **jsonable(validation.to_dict())}


def validate_all(
    pairs: list[Pair],
    *,
    eye: str | None = None,
    force: bool = False,
    skip: float = 0.0,
    groups: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: parallel.Progress = True,
) -> list[Row]:
    """Returns a row for each pair, whose status is `measured`, `rejected` or `failed`."""
    work = partial(_measure, {"eye": eye, "force": force, "skip": skip, "groups": groups})
    return for_each(work, pairs, force=force, jobs=jobs, scheduler=scheduler, progress=progress)


def as_rows(rows: list[Row]) -> list[Row]:
    """Returns a row for each recording, eye and combined gaze, with the means over its targets."""
    table = []
    for row in rows:
        both = {COMBINED: row[COMBINED]} if row.get(COMBINED) else {}
        for eye, own in (both | row["eyes"] if row.get("eyes") else {None: {}}).items():
            group = {f"group_{name}": value for name, value in own.get("group_mean", {}).items()}
            table.append(
                {"file": row["file"], "status": row["status"], "eye": eye}
                | own.get("mean", {})
                | group
                | {name: row.get(name) for name in ("calibrated", "in_sample")}
                | {name: row[name] for name in ("problems", "warnings", "source")}
            )
    # The fullest row sets the order of the columns.
    names = max(table, key=len)
    return [{name: row.get(name) for name in names} for row in table]
