"""Finds the results that a user has saved over, and keeps each as a repair."""

import os
import warnings

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.saving import check_replaceable
from bril_core.errors import BrilWarning, InputError
from bril_core.study.fits.job import Job, Options
from bril_core.study.fits.source import source_of
from bril_core.study.repairs.repair import Repair, set_aside
from bril_core.study.results.first_release import (
    has_figures,
    is_untouched,
    majority,
    usual_settings,
)
from bril_core.study.results.records import Item, digest, read_json, recorded, state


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
            same = has_figures(record, saved)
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
    reading = majority([each.reading for other in witnesses if (each := source_of(other))])
    mine = provenance.reading if (provenance := source_of(saved)) else {}
    reading |= {k: v for k, v in baseline["reading"].items() if v == mine.get(k)}
    return {"settings": settings, "reading": reading}
