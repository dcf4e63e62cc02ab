"""The visits in PsychoPy's data folder, each of which leaves many files and one recording."""

import os
import re
from dataclasses import replace
from pathlib import Path

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.in_use import InUse
from bril_core.correction.visit import read_visit
from bril_core.errors import InputError, warn
from bril_core.recording import Recording
from bril_core.study.fits.job import Job, Options
from bril_core.study.fits.source import restored

#: The reading options that ask for a fit to something else than what was calibrated live.
_ANOTHER_FIT = {"schedule", "target_message", "regions", "signal", "delay"}


def visits_in(paths: list[Path]) -> list[InUse]:
    """Returns the record of each visit in these folders. A damaged one gives a warning."""
    found = []
    for path in (own for folder in paths if folder.is_dir() for own in InUse.find(folder)):
        try:
            found.append(InUse.load(os.path.abspath(path)))
        except InputError as error:
            warn(str(error))
    return found


def by_products(files: list[Path], visits: list[InUse]) -> set[Path]:
    """Returns the files that belong to a visit and are not its recording.

    Those are PsychoPy's tables, the maker's own file, and the log of each attempt. The logs of a
    visit that saved no other samples are its recordings.
    """
    found: set[Path] = set()
    kept: set[Path] = set()
    for visit in visits:
        logs = {visit.file(f"{attempt}_samples.csv") for attempt in visit.attempts}
        recording = visit.file(visit.recording) if visit.recording else None
        saved = recording is not None and recording.is_file()
        (found if saved else kept).update(logs)
        if visit.data_file:
            start = re.escape(str(visit.file(visit.data_file)))
            own = re.compile(rf"{start}(\D.*)?\.(csv|xlsx)" + rf"|{start}\.(edf|asc|tsv)" * saved)
            found.update(file for file in files if own.fullmatch(str(file)))
    return found - kept


def takes_live(job: Job) -> bool:
    """Returns whether a study keeps the live calibrations, as it does unless told how to fit."""
    return not (job.options.keys() - {"max_error"} or job.reading.keys() & _ANOTHER_FIT)


def live_result(path: Path, reading: Options) -> tuple[CalibrationSet, Recording]:
    """Returns the calibration that stands for a visit in its study, and the visit's samples.

    Of several, it is the accepted one with the widest bound, which holds for all of the visit.
    """
    record = InUse.load(path)
    signals = {c.calibration: c.signal for c in record.changes if c.calibration}
    used = {name: load_calibrations(record.file(name)) for name in signals}
    name = max(used, key=lambda name: (used[name].ok, used[name].error_bound or 0))
    if len(used) > 1:
        warn(f"{len(used)} calibrations were in use. The figures are of the worst, {name}.")
    eyes = {eye: replace(own, drift_track=None) for eye, own in used[name].eyes.items()}
    return CalibrationSet(eyes), read_visit(record, **restored(reading) | {"signal": signals[name]})
