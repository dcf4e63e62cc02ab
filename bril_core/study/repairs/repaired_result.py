"""A repaired recording's result: refitted under the study's present settings, or kept as saved."""

import os
from contextlib import suppress
from dataclasses import replace

from bril_core import registry
from bril_core.calibration import Calibration, CalibrationSet
from bril_core.calibration.own_recording import belongs
from bril_core.calibration.verdict.limit import held_to
from bril_core.errors import BrilError, InputError, warn
from bril_core.recording import Recording
from bril_core.recording.provenance import Provenance
from bril_core.study.fits.job import Job, read_any
from bril_core.study.fits.refit import refit, same_maps
from bril_core.study.fits.source import has_same_targets, source_of
from bril_core.study.repairs.repair import WITHDRAW, Repair
from bril_core.study.results.records import Item, state


def _recording_changed(repair: Repair, item: Item) -> bool:
    return repair.size is not None and state(item.file)[:1] != [repair.size]


def examined(repair: Repair, item: Item, recording: Recording) -> Repair:
    """Returns the repair, having found out whether a refit can reproduce it (`verbatim`).

    Raises:
        InputError: If the calibration that the user saved was made from another recording.
    """
    if repair.verbatim is not None:
        return repair
    provenance = source_of(repair.saved)
    if provenance and recording.provenance and provenance.reading != recording.provenance.reading:
        # Other reading options can give other gaze, so compare with the file as it was read then.
        with suppress(InputError):
            session = {} if item.session is None else {"session": item.session}
            recording = read_any(item.file, provenance.reading | session)
    if belongs(repair.saved, recording) is False:
        same_file = provenance and _same_source(provenance, repair, item)
        if _recording_changed(repair, item) and (same_file or not provenance):
            # The file has changed since, which `repaired` will point out.
            return replace(repair, verbatim=False)
        if not same_file:
            other = provenance.name if provenance else "another recording"
            where = f", in {os.path.dirname(provenance.source)}" if provenance else ""
            raise InputError(
                f"What was saved as its result was made from {other}{where}. {WITHDRAW}"
            )
        # It was made from this file, but from samples that were cut or edited in Python.
        return replace(repair, verbatim=True, partial=True)
    if not all(map(_is_of_these_versions, repair.saved.eyes.values())):
        # Another version fits otherwise, so a refit proves nothing. If its settings differ from
        # the study's, they are taken to be the repair; if not, the file must have been edited.
        return replace(repair, verbatim=not repair.describe())
    if provenance and not has_same_targets(provenance, recording):
        # Either the schedule has changed since, or the targets were edited in Python.
        return replace(repair, verbatim=repair.stamp == item.stamp or not repair.describe())
    try:
        again = refit(repair.saved, recording, {eye: {} for eye in repair.saved.eyes})
    except BrilError:
        return replace(repair, verbatim=True)
    return replace(repair, verbatim=not same_maps(again, repair.saved))


def _same_source(provenance: Provenance, repair: Repair, item: Item) -> bool:
    files = {os.path.realpath(repair.source), os.path.realpath(item.file)}
    session = str(provenance.reading.get("session", "")).casefold()
    same_session = item.session is None or item.session.casefold() == session
    return os.path.realpath(provenance.source) in files and same_session


def _is_of_these_versions(calibration: Calibration) -> bool:
    now = {m.package: m.version for kind in registry.KINDS for m in registry.methods(kind)}
    same = all(now.get(name) == version for name, version in calibration.versions.items())
    return same and calibration.provenance is not None


def _as_saved(repair: Repair, job: Job) -> CalibrationSet:
    """The saved calibration, held to `max_error`: the one setting that needs no new fit."""
    settings = repair.settings(next(iter(repair.saved.eyes)), job.settings_for(None))
    return held_to(repair.saved, settings["max_error"])


def repaired(repair: Repair, item: Item, job: Job, recording: Recording) -> CalibrationSet:
    """Returns the recording's calibrations under the study's present settings and the repair."""
    # Gaze that differs from the repair's need not mean that the recording has changed: the repair
    # may have used only a part of it, or the study may now read it with other options.
    comparable = _recording_changed(repair, item) or (repair.verbatim and not repair.partial)
    stale = comparable and belongs(repair.saved, recording) is False
    if repair.verbatim and stale:
        raise InputError(f"The recording has changed since it was repaired. {WITHDRAW}")
    if repair.stamp == item.stamp and not stale:
        return repair.saved
    if repair.verbatim:
        warn("Its repair cannot be made again from settings, so the study's do not apply to it.")
        return _as_saved(repair, job)
    if stale:
        warn("The recording has changed since it was repaired. Check the repair.")
    wanted = job.options.get("eyes") or repair.saved.eyes
    eyes = [eye for eye in repair.saved.eyes if eye in wanted] or list(repair.saved.eyes)
    try:
        study = job.settings_for(recording)
        settings = {eye: repair.settings(eye, study) for eye in eyes}
        again = refit(repair.saved, recording, settings, job.previous)
    except BrilError as error:
        if stale:
            raise InputError(
                f"Its repair no longer fits the recording. {error} {WITHDRAW}"
            ) from error
        warn(f"Its repair does not fit the new settings, and is kept as it was saved. {error}")
        return _as_saved(repair, job)
    if repair.saved.ok and not again.ok:
        warn("It was accepted when it was repaired, and is not with the present settings.")
    return again
