"""The task of calibrating one recording: `work` does it in any process, and `keep` writes it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bril_core import registry
from bril_core.calibration import CalibrationSet
from bril_core.calibration.own_recording import belongs
from bril_core.calibration.saving import check_replaceable, save_document
from bril_core.calibration.verdict.limit import held_to
from bril_core.errors import BrilError, InputError, PooledError, warn
from bril_core.files import readable, relative, spare_others, with_paths, write_text
from bril_core.recording import Recording, provenance_of
from bril_core.study import parallel
from bril_core.study.fits.job import Job, read_any
from bril_core.study.repairs.repair import Repair, back_up_repair
from bril_core.study.repairs.repaired_result import examined, repaired
from bril_core.study.results.records import Item, digest, state, without_folders
from bril_core.study.results.subject import Row, row_of
from bril_core.study.results.summary import INDEX
from bril_core.study.runs.paths import is_stray
from bril_core.study.runs.visits import live_result


@dataclass(frozen=True)
class Task:
    """A recording, its repair, and whether a report is wanted."""

    item: Item
    repair: Repair | None
    report: bool


@dataclass(frozen=True)
class Done:
    """What a worker sends back. It writes nothing itself, so it needs no access to the results.

    Attributes:
        baseline: The study's own settings for this recording. What differs from them is a repair.
        sessions: In place of all else, the recordings of a file that pools several.
        no_gaze: In place of all else, why an optional file seems to be no recording.
        gaze: The fingerprints of its eyes, by which it is known again under another name.
        live: Whether the result is a calibration that was made in PsychoPy, and no new fit.
    """

    calibrations: CalibrationSet | None = None
    row: Row = field(default_factory=dict)
    page: str | None = None
    baseline: dict[str, Any] = field(default_factory=dict)
    repair: Repair | None = None
    sessions: tuple[str, ...] = ()
    no_gaze: str | None = None
    gaze: tuple[str, ...] = ()
    live: bool = False


def work(job: Job, task: Task) -> Done:
    """Returns one recording's result."""
    item, repair = task.item, task.repair
    reading = job.reading_for(item.file, item.session)
    live = None
    try:
        if item.visit and not repair:
            live, recording = live_result(item.visit, reading)
        else:
            recording = read_any(item.file, repair.reading(reading) if repair else reading)
    except PooledError as error:
        if "session" in reading or not error.sessions:
            raise
        return Done(sessions=error.sessions)
    except InputError as error:
        # A file that has had a result before is a subject, and must fail visibly in the summary.
        if repair or state(item.calibration) or not is_stray(item, error):
            raise
        return Done(no_gaze=str(error))
    if repair:
        repair = examined(repair, item, recording)
        if repair.verbatim:
            recording = read_any(item.file, repair.reading(reading))
    if repair and repair.describe():
        calibrations = repaired(repair, item, job, recording)
    else:
        limit = job.options.get("max_error")
        calibrations, repair = held_to(live, limit) if live else job.calibrate(recording), None
    row = row_of(calibrations, recording) | {"repair": repair.describe() if repair else ""}
    # A repair may be from a part of the samples, and a live result from an earlier visit's.
    shown = None if (repair or live) and belongs(calibrations, recording) is False else recording
    row["thumbnail"] = _view("thumbnail", calibrations, recording=shown)
    page = None
    if task.report:
        index = relative(item.folder / INDEX, item.report.parent)
        page = _view("report", calibrations, recording=shown, title=item.name, index=index)
    eyes = [*calibrations.eyes, *(repair.dropped_eyes() if repair else ())]
    baseline = baseline_of(job, item, recording, repair) | {"eyes": eyes}
    gaze = tuple(provenance_of(recording).fingerprints.values())
    return Done(
        without_samples(calibrations), row, page, baseline, repair, gaze=gaze, live=bool(live)
    )


def without_samples(calibrations: CalibrationSet) -> CalibrationSet:
    """Returns the calibrations without their recording, which is too large to send or to keep."""
    return CalibrationSet({e: replace(own, recording=None) for e, own in calibrations.eyes.items()})


def baseline_of(
    job: Job, item: Item, recording: Recording | None = None, repair: Repair | None = None
) -> dict[str, Any]:
    """Returns the settings and reading options that the study itself has for a recording."""
    reading = job.reading_for(item.file, item.session)
    if recording and recording.provenance:
        used = recording.provenance.reading.keys() | (repair.reading_changes() if repair else ())
        reading = {name: value for name, value in reading.items() if name in used}
    try:
        return {"settings": job.settings_for(recording), "reading": reading}
    except BrilError:
        return {"settings": job.settings_for(None), "reading": reading}


def _view(name: str, calibrations: CalibrationSet, **options: Any) -> str | None:
    """The view, or None with a warning: a fault in drawing must not lose the calibration."""
    try:
        return str(registry.get("views", name).function(calibrations, **options))
    except Exception as error:
        warn(f"Its {name} could not be made ({type(error).__name__}: {error}).")
        return None


def report(calibrations: CalibrationSet, recording: Recording) -> str:
    """Returns the HTML of a single recording's report."""
    name = recording.provenance.name if recording.provenance else Path(recording.source).name
    view = registry.get("views", "report").function
    return str(view(calibrations, recording=recording, title=readable(name)))


def finished(item: Item, report: bool) -> Row | None:
    """Returns the row of an earlier run, if its results are still there and still hold."""
    record = item.current_record()
    if record.get("row", {}).get("status") == "failed":
        return None
    intact = item.result_digest() in record.get("results", [])[:1]
    reported = not report or (
        state(item.report) and state(item.report) in record.get("written", ())
    )
    repaired = bool(record.get("row", {}).get("repair")) == item.kept("repair").exists()
    return record.get("row") if intact and reported and repaired else None


def keep(job: Job, task: Task, outcome: parallel.Outcome) -> Row:
    """Write what came back. Returns the recording's row, which says so if that failed."""
    item, error = task.item, outcome.error
    if error is None:
        try:
            return _write(task, outcome.value, list(outcome.warnings))
        except (BrilError, OSError) as failure:
            error = str(failure)
    notes = list(outcome.warnings)
    if state(item.calibration) and not task.repair:
        notes.append(f"{item.calibration} is from an earlier run.")
    reason = error.removeprefix(str(item.file)).lstrip(":, ")
    repair = task.repair.describe() if task.repair else ""
    problems, notes = ([without_folders(text, item) for text in own] for own in ([reason], notes))
    row = {"status": "failed", "problems": problems, "warnings": notes, "repair": repair}
    record = {key: value for key, value in item.record().items() if key != "sessions"}
    # A record with no baseline is from the first release. It is left as it is, since only its old
    # figures can tell whether the result was edited.
    if "baseline" in record or not state(item.calibration):
        now = {"stamp": item.stamp, "row": row, "baseline": baseline_of(job, item)}
        try:
            item.remember(record | now | _size(item))
        except BrilError as failure:
            notes.append(str(failure))
    return row


def _size(item: Item) -> dict[str, int]:
    return dict(zip(("size", "changed"), state(item.file), strict=False))


def _write(task: Task, done: Done, notes: list[str]) -> Row:
    item, row = task.item, done.row | {"warnings": [without_folders(n, task.item) for n in notes]}
    assert done.calibrations is not None
    check_replaceable(item.calibration)
    if done.page is not None:
        spare_others(item.report, b"<", "report")
        write_text(item.report, done.page)
    if done.repair:
        done.repair.store(item)
    else:
        back_up_repair(item)
    # The record is written before the result, with the digests of both the new and the old one.
    # After a crash between the two writes, neither is then mistaken for a user's edit.
    document = with_paths(done.calibrations.to_dict(), relative, item.calibration.parent)
    results = [digest(document), item.result_digest()]
    record: dict[str, Any] = {"stamp": item.stamp, "row": row, "baseline": done.baseline}
    record |= {"gaze": done.gaze, **_size(item)}
    record |= {"visit": {"source": item.visit}} if done.live else {}
    record["written"] = [state(item.report)] if done.page is not None else []
    item.remember(record | {"results": results})
    save_document(document, item.calibration)
    if len(set(results)) > 1:
        item.remember(record | {"results": results[:1]})
    return row
