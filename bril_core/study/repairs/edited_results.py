"""Results that a user has edited or saved over. Each is kept as a repair before the next run."""

import os

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.saving import check_replaceable
from bril_core.errors import InputError, warn
from bril_core.study.fits.job import Job, Options
from bril_core.study.fits.source import source_of
from bril_core.study.repairs.repair import Repair, back_up_repair, set_aside
from bril_core.study.results.first_release import (
    has_figures,
    is_untouched,
    majority,
    usual_settings,
)
from bril_core.study.results.records import Item, recorded, state


def adopt(items: list[Item], job: Job) -> None:
    """Store a repair for each of these results that is not as the study wrote it."""
    if not items:
        return
    stems = {item.stem for item in items}
    sources = {(os.path.realpath(item.file), item.session): item for item in items}
    # Names are relative to the folders given, so an earlier run may have named a recording
    # otherwise. Its repair then moves to the new name.
    known = recorded(items[0].folder)
    renamed = {
        old: new
        for old in known
        if old.stem not in stems and (new := sources.get((os.path.realpath(old.file), old.session)))
    }
    # A recording that is gone may be among these under another name, and then needs its repair.
    gone = [old for old in known if old.stem not in stems and not os.path.exists(old.file)]
    unknown = {}
    for item in (*renamed, *gone, *items):
        record = item.record()
        ours = item.result_digest() in record.get("results", ())
        if not ours and (saved := _loaded(item)):
            if "baseline" in record:
                _keep(item, saved, record["baseline"])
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
        warn(f"{error} It was moved to {place}.")
        return None


def _keep(item: Item, saved: CalibrationSet, baseline: Options) -> None:
    """Store an edited result as the repair, and note it so that it is not adopted twice."""
    record = item.record()
    back_up_repair(item)
    source = record.get("source", str(item.file))
    Repair(saved, baseline, source, record.get("size"), record.get("stamp", "")).store(item)
    item.remember(record | {"results": [item.result_digest()], "stamp": ""})


def _adopt_unknown(found: dict[Item, CalibrationSet], job: Job) -> None:
    """Adopt results whose record is missing, or is of the first release.

    Nothing says what the study's settings were. They are taken from `witnesses`: the results that
    are known to be unedited, or else all that have no record, if there are several.
    """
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
            baseline, same = _guessed_baseline(baseline, saved, job, witnesses), True
        if not same or Repair(saved, baseline, "").describe():
            _keep(item, saved, baseline)


def _guessed_baseline(
    baseline: Options, saved: CalibrationSet, job: Job, witnesses: list[CalibrationSet]
) -> Options:
    """The baseline of a result with no record: the settings that it shares with this run or with
    most other results are taken to be the study's, and only the rest to be a repair.
    """
    own, now = next(iter(saved.eyes.values())).settings, job.settings_for(None)
    settings = baseline["settings"] | {k: v for k, v in own.items() if v == now.get(k)}
    reading = majority([each.reading for other in witnesses if (each := source_of(other))])
    mine = provenance.reading if (provenance := source_of(saved)) else {}
    reading |= {k: v for k, v in baseline["reading"].items() if v == mine.get(k)}
    return {"settings": settings, "reading": reading}
