"""Reads a recording to suit its saved calibration, and works through many such pairs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bril_core.calibration import CalibrationSet
from bril_core.calibration.own_recording import belongs, require_belongs
from bril_core.correction import RejectedError
from bril_core.errors import InputError, PooledError, warn
from bril_core.reading import OF_REGIONS, NoEffect, read_recording
from bril_core.recording import Recording, unit_name
from bril_core.study import parallel
from bril_core.study.fits.job import Job, Options, read_any
from bril_core.study.fits.source import reading_at, restored, source_of
from bril_core.study.outputs.partners import Pair, has_visits, own_pair, pairs_of, subject_in
from bril_core.study.results import manifest
from bril_core.study.results.records import is_results, recorded, same_file
from bril_core.study.results.subject import Row
from bril_core.study.runs.paths import is_stray, warn_passed_over
from bril_core.study.runs.planner import Planner
from bril_core.text import listed

__all__ = [
    "Pair",
    "for_each",
    "has_visits",
    "holds_only_results",
    "own_pair",
    "pairs_of",
    "read_one",
    "read_paired",
    "subject_in",
]

_OF_SCHEDULES = {"schedule", "schedule_unit", "schedule_kind"}
_OF_MESSAGES = {"target_message", "target_end", "target_duration"}
_OF_REGIONS = {"regions", *OF_REGIONS}
#: The reading options that say what was up, and when. They do not carry over to another recording.
_OF_TARGETS = {*_OF_SCHEDULES, *_OF_MESSAGES, *_OF_REGIONS, "onset", "occurrence", "delay"}


def read_paired(pair: Pair, *, keep_columns: bool | str = False) -> Recording:
    """Returns the recording, read with its calibration's options where they hold for it."""
    file, saved = pair.item.file, pair.saved
    given = pair.reading | {"keep_columns": keep_columns}
    if pair.item.session is not None:
        given["session"] = pair.item.session
    if saved is None or pair.tie in ("chosen", "beside"):
        return _with_signal(partial(read_any, file), given, saved)
    stored = reading_at(source_of(saved), file)
    replaced = {
        *(_OF_MESSAGES if "schedule" in given else ()),
        *(_OF_SCHEDULES if "target_message" in given else ()),
        *(["regions_onset"] if "regions" in given else ()),
        *(["occurrence"] if "onset" in given else ()),
    }
    whole = {name: value for name, value in stored.items() if name not in replaced} | given
    bare = {name: value for name, value in stored.items() if name not in _OF_TARGETS} | given
    if pair.tie == "subject":
        # Its calibration's file may pool subjects, and has columns of targets that this lacks.
        columns = {k: v for k, v in stored.get("columns", {}).items() if not k.startswith("target")}
        other = {name: value for name, value in bare.items() if name != "session"}
        return _with_signal(partial(read_any, file), other | {"columns": columns} | given, saved)
    if pair.tie == "named":
        recording = _with_signal(partial(read_any, file), bare, saved)
        if belongs(saved, recording) is False:
            warn("Its calibration was made from another recording of the same name.")
            return recording
        if whole == bare:
            return recording
    try:
        recording = _with_signal(partial(read_any, file), whole, saved)
    except InputError as error:
        if whole == bare or given.keys() & _OF_TARGETS:
            raise
        recording = read_any(file, bare)
        warn(f"It was read without its targets or regions. {error}")
    if pair.tie == "own":
        require_belongs(saved, recording, "Run the study again if the recording has changed.")
    return recording


def read_one(file: str, saved: CalibrationSet | None, given: Options) -> Recording:
    """Returns a single recording, read with its calibration's options if it needs those."""

    def read(reading: Options) -> Recording:
        return read_recording(file, **restored(reading))

    provenance = source_of(saved) if saved else None
    own = provenance and provenance.reading and same_file(Path(provenance.source), Path(file))
    stored = reading_at(provenance, file) if own else {}
    if "regions" in stored and "regions" not in given:
        # Its own regions give the corrected table their columns, if they are still there.
        with suppress(InputError):
            recording = read(stored | given)
            if saved and belongs(saved, recording):
                return recording
        warn(f"{file} was read without the regions of its calibration. Give them with --regions.")
    try:
        recording = _with_signal(read, given, saved)
        # Without the options that it was fitted with, the same file can give other gaze.
        if not (own and saved and belongs(saved, recording) is False):
            return recording
    except InputError:
        if not own:
            raise
    stored = {name: value for name, value in stored.items() if name not in _OF_TARGETS}
    recording = read(stored | given)
    if added := sorted(stored.keys() - given.keys()):
        warn(f"{file} was read as for its calibration, with the same {listed(added)}.")
    return recording


def holds_only_results(folder: Path) -> bool:
    """Returns whether a folder has a study's results, and its recordings are elsewhere."""
    items = manifest.last_run(folder).items or (recorded(folder) if is_results(folder) else [])
    return bool(items) and not any(folder.resolve() in i.file.resolve().parents for i in items)


def _with_signal(
    read: Callable[[Options], Recording], reading: Options, saved: CalibrationSet | None
) -> Recording:
    """The recording with the raw signal, if it has both and that is what was calibrated."""
    raw = saved is not None and any(own.units == "raw" for own in saved.eyes.values())
    if raw and "signal" not in reading:
        try:
            return _in_its_units(read, reading | {"signal": "raw"}, saved)
        except NoEffect as error:
            if error.option != "signal":
                raise
    return _in_its_units(read, reading, saved)


def _in_its_units(
    read: Callable[[Options], Recording], reading: Options, saved: CalibrationSet | None
) -> Recording:
    """The recording, with its regions in the units that the corrected gaze will have."""
    recording = read(reading)
    units = unit_name(next(iter(saved.eyes.values())).target_units) if saved else None
    free = recording.regions is not None and recording.targets is None
    if free and units not in (None, recording.target_units) and "target_units" not in reading:
        return read(reading | {"target_units": units})
    return recording


def _tried(function: Callable[[Pair], Row], pair: Pair) -> Row:
    """The function's row, a rejection, or the `sessions` that the file pools: none if no gaze."""
    try:
        return function(pair)
    except RejectedError as error:
        return {"status": "rejected", "problems": [str(error)]}
    except PooledError as error:
        if pair.item.session is not None or "session" in pair.reading:
            raise
        return {"sessions": list(error.sessions)}
    except InputError as error:
        if pair.tie not in ("chosen", "subject") or not is_stray(pair.item, error):
            raise
        return {"sessions": []}


def for_each(
    function: Callable[[Pair], Row], pairs: list[Pair], *, force: bool, **pool: Any
) -> list[Row]:
    """Returns a row for each pair: what `function` gave, or why it failed or was not tried."""
    rows: list[list[Row]] = [[] for _ in pairs]
    todo = []
    for index, pair in enumerate(pairs):
        if pair.lacking and pair.item.optional and _is_no_recording(pair):
            continue
        if pair.lacking:
            rows[index] = [_row(pair, {"status": "failed", "problems": [pair.lacking]})]
        elif pair.saved and not pair.saved.ok and not force:
            rows[index] = [_row(pair, {"status": "rejected", "problems": pair.saved.problems})]
        else:
            todo.append((index, pair))
    while todo:
        batch, todo = todo, []
        work, planner = partial(_tried, function), Planner(Job({}, {}), None)
        outcomes = parallel.run(work, [pair for _, pair in batch], unit="file", **pool)
        for outcome in sorted(outcomes, key=lambda each: each.index):
            index, pair = batch[outcome.index]
            reason = str(outcome.error).removeprefix(str(pair.item.file)).lstrip(":, ")
            row = outcome.value or {"status": "failed", "problems": [reason]}
            if "sessions" in row:
                parts = planner.sessions(pair.item, row["sessions"])
                todo += [(index, replace(pair, item=part)) for part in parts]
            else:
                rows[index].append(_row(pair, row | {"warnings": list(outcome.warnings)}))
    warn_passed_over([p.item.name for p, own in zip(pairs, rows, strict=True) if not own])
    return [row for own in rows for row in own]


def _is_no_recording(pair: Pair) -> bool:
    try:
        read_recording(pair.item.file)
    except InputError as error:
        return not pair.item.record() and is_stray(pair.item, error)
    return False


def _row(pair: Pair, row: Row) -> Row:
    start = {"file": pair.item.name, "status": "", "problems": [], "warnings": []}
    partner = {"subject": pair.subject, "calibrated_on": pair.result.name if pair.result else None}
    return start | partner | row | {"source": pair.item.file, "session": pair.item.session}
