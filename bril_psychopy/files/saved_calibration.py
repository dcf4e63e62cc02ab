"""Finding and checking a subject's saved calibration."""

import contextlib
import glob
import os
import re
from pathlib import Path

from bril_core import BrilError, CalibrationSet, InputError, load_calibrations
from bril_core.calibration import InUse
from bril_core.files import PathLike
from bril_core.recording import unit_name

#: What `Files` and `InUseLog` add to the start of a name, for the calibrations that they save.
_SAVED_AS = re.compile(r"(_fit\d+|_drift\d*|(_\d+)?_copy)?\.json$")
_DRIFT_FILE = re.compile(r"_\d{3,}_drift\d*\.json$")


def find(
    path: PathLike, window_units: str | None, signals: set[str | None]
) -> CalibrationSet | None:
    """Returns a file's calibration, if it suits the rig.

    With `*` in the path, it is the newest match that stayed in use as a full calibration, and None
    if there is no such match.
    """
    path = os.fspath(path)
    calibration = _newest(path) if "*" in path else load_calibrations(path)
    for eye in calibration.eyes.values() if calibration else ():
        if eye.y_down or unit_name(eye.target_units) not in (None, unit_name(window_units)):
            theirs = f"{eye.target_units}{', with y down' if eye.y_down else ''}"
            raise InputError(
                f"The saved calibration is for a window in {theirs}, and this one is in "
                f"{window_units}. Change the experiment's units, or calibrate again."
            )
        if unit_name(eye.units) not in (None, *map(unit_name, signals)):
            raise InputError(
                f"The saved calibration is for a tracker that reports in {eye.units}, and this "
                "one does not. Calibrate again."
            )
    return calibration


def is_full(calibration: CalibrationSet) -> bool:
    """Returns whether some accepted eye corrects the gains as well as the offset."""
    return any(
        eye.ok and eye.mapping != "none" and not any("gain" in part for part in eye.left_alone)
        for eye in calibration.eyes.values()
    )


def _newest(path: str) -> CalibrationSet | None:
    pattern = "*".join(map(glob.escape, path.split("*")))
    matches = [Path(os.path.abspath(each)) for each in glob.glob(pattern) if each.endswith(".json")]
    visits = {folder: _Visits(folder) for folder in {match.parent for match in matches}}
    for match in sorted(matches, key=lambda each: (each.stat().st_mtime, each), reverse=True):
        known = visits[match.parent]
        with contextlib.suppress(BrilError):
            if match in known.to_load:
                return load_calibrations(match)
            # A file from an earlier release or from `bril calibrate` is in no visit's record.
            if not known.saved(match) and not _DRIFT_FILE.search(match.name):
                calibration = load_calibrations(match)
                if is_full(calibration):
                    return calibration
    return None


class _Visits:
    """What the records in one folder say of the calibrations beside them."""

    def __init__(self, folder: Path) -> None:
        self.to_load: set[Path] = set()
        self._starts: set[Path] = set()
        self._unknown: list[str] = []
        for path in folder.glob(f"*{InUse.ENDING}"):
            try:
                record = InUse.load(path)
            except BrilError:
                # Nothing tells any longer which of this visit's calibrations were discarded.
                self._unknown.append(path.name.removesuffix(InUse.ENDING))
                continue
            self.to_load |= set(map(record.file, record.to_load))
            self._starts |= {path.with_suffix(""), *map(record.file, record.attempts)}

    def saved(self, file: Path) -> bool:
        """Returns whether one of the visits saved this file."""
        start = file.with_name(_SAVED_AS.sub("", file.name, count=1) or file.name)
        return start in self._starts or file.name.startswith(tuple(self._unknown))
