"""Pairs of a recording and its saved calibration, and reading the one to suit the other."""

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.own_recording import belongs, require_belongs
from bril_core.correction import RejectedError
from bril_core.errors import InputError, PooledError, warn
from bril_core.reading import NoEffect, read_recording
from bril_core.recording import Recording
from bril_core.study import parallel
from bril_core.study.fits.job import Job, Options, read_any
from bril_core.study.fits.source import reading_at, restored, source_of
from bril_core.study.repairs.repair import Repair
from bril_core.study.results import manifest
from bril_core.study.results.records import Item, is_results, recorded, same_file
from bril_core.study.results.subject import Row
from bril_core.study.runs.paths import is_stray, warn_passed_over
from bril_core.study.runs.planner import Planner
from bril_core.text import listed

_OF_SCHEDULES = {"schedule", "schedule_unit", "schedule_kind"}
_OF_MESSAGES = {"target_message", "target_end", "target_duration"}
#: The reading options that say when targets were up. They do not carry over to another recording.
_OF_TARGETS = {*_OF_SCHEDULES, *_OF_MESSAGES, "onset", "occurrence", "delay"}


@dataclass(frozen=True)
class Pair:
    """A recording, and the calibration to use on it.

    Attributes:
        tie: Why they are paired. `own`: it is this recording's result, and their gaze must agree.
            `kept`: it is a repair made from a part of the samples, so their gaze need not agree.
            `named`: only their names agree. `chosen`: the user gave this calibration.
        reading: Reading options that the user gave. They override the calibration's.
        lacking: Why it has no calibration, though it needs one.
    """

    item: Item
    saved: CalibrationSet | None = None
    tie: str = "chosen"
    reading: Options = field(default_factory=dict)
    lacking: str | None = None


def own_pair(item: Item, tie: str = "own") -> Pair:
    """Returns a recording of a study with its result."""
    record = item.record()
    row = record.get("row", {})
    # If the last run failed, a result that the study wrote is from an earlier run, and is stale.
    # One that the user has saved there since can be used.
    ours = item.result_digest() in record.get("results", ())
    if not os.path.exists(item.calibration) or (ours and row.get("status") == "failed"):
        return Pair(item, lacking=" ".join(["It has no calibration.", *row.get("problems", ())]))
    try:
        saved, repair = load_calibrations(item.calibration), Repair.load(item)
    except InputError as error:
        return Pair(item, lacking=str(error))
    # A repair from a part of the samples would fail the check of gaze. The study has examined it.
    checked = repair and repair.partial and ours
    return Pair(item, saved, "kept" if checked and tie == "own" else tie)


def pairs_of(saved: Path | None, paths: list[Path], pattern: str | None, job: Job) -> list[Pair]:
    """Returns a pair for each recording of these files and folders.

    Args:
        saved: A folder of results, one calibration for all, or None.
        paths: If empty, the recordings of the folder's last run.
        pattern: The files to take from folders.
        job: Has the reading options that were given.
    """
    if saved is None or not saved.is_dir():
        shared = load_calibrations(saved) if saved else None
        pairs = [Pair(item, shared) for item in Planner(job, None).files(paths, pattern)]
    elif paths:
        pairs = _matched(saved, paths, pattern, job)
    else:
        pairs = [own_pair(item) for item in manifest.load(saved).items]
    return [replace(pair, reading=job.reading_for(pair.item.file)) for pair in pairs]


def _matched(folder: Path, paths: list[Path], pattern: str | None, job: Job) -> list[Pair]:
    last = manifest.last_run(folder)
    # Of two results for one recording, the last run's counts.
    known = {(os.path.realpath(i.file), i.session): i for i in (*recorded(folder), *last.items)}
    by_file, by_name = defaultdict(list), defaultdict(list)
    for (file, session), item in known.items():
        if session is None or job.reading.get("session", session) == session:
            by_file[file].append(item)
            by_name[item.stem if session is None else item.stem.rpartition("@")[0]].append(item)
    schedule = job.reading.get("schedule", last.options.get("schedule"))
    finder = Job.of(schedule=schedule if isinstance(schedule, str | Path) else None)
    pairs = []
    for new in Planner(finder, None).files(paths, pattern or last.pattern):
        if replace(new, folder=folder).passed_over():
            continue
        own = by_file.get(os.path.realpath(new.file))
        # This very file's result comes first: one that only has its name may be another's.
        for old in own or by_name.get(new.stem) or [replace(new, folder=folder)]:
            name = new.name if old.session is None else f"{new.name} ({old.session})"
            pair = own_pair(old, "own" if own else "named")
            stem = new.stem if old.session is None else f"{new.stem}@{old.stem.rpartition('@')[2]}"
            pairs.append(
                replace(pair, item=replace(new, session=old.session, name=name, stem=stem))
            )
    if not is_results(folder) and not any(pair.saved for pair in pairs):
        raise InputError(
            f"{folder} holds no calibration of these recordings. Give the folder of results "
            "first, and then the recordings."
        )
    return pairs


def read_paired(pair: Pair, *, keep_columns: bool = False) -> Recording:
    """Returns the recording, read with its calibration's options where they hold for it."""
    file, saved = pair.item.file, pair.saved
    given = pair.reading | {"keep_columns": keep_columns}
    if pair.item.session is not None:
        given["session"] = pair.item.session
    if saved is None or pair.tie == "chosen":
        return _with_signal(partial(read_any, file), given, saved)
    stored = reading_at(source_of(saved), file)
    replaced = {
        *(_OF_MESSAGES if "schedule" in given else ()),
        *(_OF_SCHEDULES if "target_message" in given else ()),
        *(["occurrence"] if "onset" in given else ()),
    }
    whole = {name: value for name, value in stored.items() if name not in replaced} | given
    bare = {name: value for name, value in stored.items() if name not in _OF_TARGETS} | given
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
        warn(f"It was read without its targets. {error}")
    if pair.tie == "own":
        require_belongs(saved, recording, "Run the study again if the recording has changed.")
    return recording


def read_one(file: str, saved: CalibrationSet | None, given: Options) -> Recording:
    """Returns a single recording, read with its calibration's options if it needs those."""

    def read(reading: Options) -> Recording:
        return read_recording(file, **restored(reading))

    provenance = source_of(saved) if saved else None
    own = provenance and provenance.reading and same_file(Path(provenance.source), Path(file))
    try:
        recording = _with_signal(read, given, saved)
        # Without the options that it was fitted with, the same file can give other gaze.
        if not (own and saved and belongs(saved, recording) is False):
            return recording
    except InputError:
        if not own:
            raise
    stored = {k: v for k, v in reading_at(provenance, file).items() if k not in _OF_TARGETS}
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
            return read(reading | {"signal": "raw"})
        except NoEffect as error:
            if error.option != "signal":
                raise
    return read(reading)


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
        if pair.tie != "chosen" or not is_stray(pair.item, error):
            raise
        return {"sessions": []}


def for_each(
    function: Callable[[Pair], Row], pairs: list[Pair], *, force: bool, **pool: Any
) -> list[Row]:
    """Returns a row for each pair: what `function` gave, or why it failed or was not tried."""
    rows: list[list[Row]] = [[] for _ in pairs]
    todo = []
    for index, pair in enumerate(pairs):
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


def _row(pair: Pair, row: Row) -> Row:
    start = {"file": pair.item.name, "status": "", "problems": [], "warnings": []}
    return start | row | {"source": pair.item.file}
