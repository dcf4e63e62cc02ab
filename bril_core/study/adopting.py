"""Finds the results that a user has saved over, and keeps each as a repair."""

import json
import os
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.options import defaults
from bril_core.calibration.saving import check_replaceable
from bril_core.errors import BrilWarning, InputError
from bril_core.study.job import Job, Options
from bril_core.study.records import Item, Record, digest, read_json, recorded, state
from bril_core.study.redoing import source_of
from bril_core.study.repairs import Repair, set_aside


def adopt(items: list[Item], job: Job) -> None:
    """Store a repair for each of these results that is not as the study wrote it."""
    if not items:
        return
    stems = {item.stem for item in items}
    sources = {(os.path.realpath(item.file), item.session): item for item in items}
    # A recording had another name if an earlier run was given other folders.
    renamed = {
        old: new
        for old in recorded(items[0].folder)
        if old.stem not in stems and (new := sources.get((os.path.realpath(old.file), old.session)))
    }
    unknown = {}
    for item in (*renamed, *items):
        record = item.record()
        ours = digest(read_json(item.calibration)) in record.get("results", ())
        if not ours and (saved := _loaded(item)):
            if "baseline" in record:
                _keep(item, saved, record["baseline"], None)
            else:
                unknown[item] = saved
    _adopt_unknown(unknown, job)
    for old, new in renamed.items():
        if old.kept("repair").exists() and not new.kept("repair").exists():
            new.kept("repair").parent.mkdir(parents=True, exist_ok=True)
            old.kept("repair").replace(new.kept("repair"))
            new.remember(new.record() | {"stamp": ""})


def _loaded(item: Item) -> CalibrationSet | None:
    try:
        check_replaceable(item.calibration)
        if not any(state(item.calibration)[:1]):
            return None
    except InputError:
        # It is someone's file of another kind. Saving will refuse it, and fail this one recording.
        return None
    try:
        return load_calibrations(item.calibration)
    except InputError as error:
        place = set_aside(item.calibration, item, "unreadable")
        warnings.warn(f"{error} It was moved to {place}.", BrilWarning, stacklevel=2)
        return None


def _keep(item: Item, saved: CalibrationSet, baseline: Options, verbatim: bool | None) -> None:
    record = item.record()
    if item.kept("repair").exists():
        set_aside(item.kept("repair"), item, "withdrawn")
    source = record.get("source", str(item.file))
    Repair(saved, baseline, source, record.get("size"), record.get("stamp", ""), verbatim).store(
        item
    )
    item.remember(record | {"results": [digest(read_json(item.calibration))], "stamp": ""})


def _adopt_unknown(found: dict[Item, CalibrationSet], job: Job) -> None:
    """Results of the first release, or without a record: the study's settings must be inferred."""
    untouched = [saved for item, saved in found.items() if is_untouched(item.record(), item, saved)]
    orphans = [saved for item, saved in found.items() if not item.record()]
    witnesses = untouched or orphans * (len(orphans) > 1)
    usual = usual_settings(witnesses)
    for item, saved in found.items():
        record = item.record()
        if is_untouched(record, item, saved):
            continue
        baseline: Options = {"settings": usual, "reading": job.reading_for(item.file, item.session)}
        if record:
            baseline["eyes"] = list(record.get("row", {}).get("eyes", ()))
            same = _has_figures(record, saved)
        else:
            baseline, same = _with_own(baseline, saved, job, witnesses), True
        if not same or Repair(saved, baseline, "").describe():
            _keep(item, saved, baseline, None)


def _with_own(
    baseline: Options, saved: CalibrationSet, job: Job, witnesses: list[CalibrationSet]
) -> Options:
    """With no record, only what neither this run nor most other results have is a repair."""
    own, now = next(iter(saved.eyes.values())).settings, job.settings_for(None)
    settings = baseline["settings"] | {k: v for k, v in own.items() if v == now.get(k)}
    reading = _most([each.reading for other in witnesses if (each := source_of(other))])
    mine = provenance.reading if (provenance := source_of(saved)) else {}
    reading |= {k: v for k, v in baseline["reading"].items() if v == mine.get(k)}
    return {"settings": settings, "reading": reading}


def usual_settings(results: list[CalibrationSet]) -> Options:
    """Returns the settings that most of these results have, and the defaults for the rest."""
    return defaults() | _most([next(iter(each.eyes.values())).settings for each in results])


def _most(options: list[Options]) -> Options:
    counts = Counter((name, json.dumps(value)) for each in options for name, value in each.items())
    return {name: json.loads(text) for (name, text), n in counts.items() if 2 * n > len(options)}


def is_untouched(record: Record, item: Item, saved: CalibrationSet) -> bool:
    """Returns whether a result is as the first release wrote it, whatever its file's time."""
    written: Any = next(iter(record.get("written", ())), None) or [None]
    return written[0] == state(item.calibration)[0] and _has_figures(record, saved)


def _has_figures(record: Record, saved: CalibrationSet) -> bool:
    """Whether a result has its row's figures, and a map that still goes through its points."""
    figures = {eye: (own.ok, own.mapping, own.accuracy) for eye, own in saved.eyes.items()}
    eyes = record.get("row", {}).get("eyes", {})
    if figures != {
        eye: (e.get("ok"), e.get("mapping"), e.get("accuracy")) for eye, e in eyes.items()
    }:
        return False
    for own in saved.eyes.values():
        used = [p for p in own.points if own.mapping and p.used and p.residual is not None]
        plain = replace(own, drift_track=None)
        misses = [np.linalg.norm(plain.apply(p.raw) - p.target) for p in used]
        if any(own.drift) or not np.allclose(misses, [p.residual or 0 for p in used], atol=1e-6):
            return False
    return True
