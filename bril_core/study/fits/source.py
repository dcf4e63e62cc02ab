"""A calibration's source: the file that it was made from, and how that was read."""

import math
import os
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from bril_core.calibration import Calibration, CalibrationSet, as_set, load_calibrations
from bril_core.calibration.own_recording import require_belongs
from bril_core.errors import InputError
from bril_core.files import SIDE_FILES, PathLike, each_path
from bril_core.reading import Schedule, read_recording
from bril_core.recording import Recording
from bril_core.recording.provenance import Provenance, shown_fingerprint

Saved = Calibration | CalibrationSet | PathLike


def as_calibrations(saved: Saved) -> CalibrationSet:
    """Returns one eye's calibration, several, or those of a file, as a set."""
    return load_calibrations(saved) if isinstance(saved, str | os.PathLike) else as_set(saved)


def source_of(calibrations: CalibrationSet) -> Provenance | None:
    """Returns the provenance of the first eye that names a file, or None."""
    known = (each.provenance for each in calibrations.eyes.values())
    return next((each for each in known if each and each.source), None)


def reading_of(provenance: Provenance | None) -> dict[str, Any]:
    """Returns the keywords of `read_recording` with which the source was read."""
    return restored(provenance.reading if provenance else {})


def restored(reading: dict[str, Any]) -> dict[str, Any]:
    """Returns stored reading options with their schedule as it was given."""
    schedule = reading.get("schedule")
    try:
        if isinstance(schedule, list):
            schedule = _rows(schedule)
        elif isinstance(schedule, dict) and "table" in schedule:
            import pandas as pd

            schedule = pd.DataFrame(schedule["table"])
        elif isinstance(schedule, dict):
            parts: Any = {
                key: tuple(v) if isinstance(v, list) else v for key, v in schedule.items()
            }
            parts["rows"] = np.array(_rows(schedule["rows"]))
            if parts.get("velocity") is not None:
                parts["velocity"] = np.array(parts["velocity"], float)
            schedule = Schedule(**parts)
    except (TypeError, ValueError, KeyError) as error:
        raise InputError("The stored schedule is damaged. Give it again, as schedule=.") from error
    return dict(reading) if schedule is None else {**reading, "schedule": schedule}


def _rows(rows: list[Any]) -> list[list[float]]:
    # JSON has no infinity, which stands for the end of the stimulus.
    lost = [math.nan, math.inf, math.nan, math.nan]
    return [[lost[min(i, 3)] if v is None else float(v) for i, v in enumerate(row)] for row in rows]


def read_source(saved: Saved, file: PathLike | None = None, **reading: Any) -> Recording:
    """Read the recording that a calibration was made from, in the way that it was read then.

    Args:
        saved: A calibration, or the path of its file.
        file: Where the recording is now, if it was moved. It is also looked for beside `saved`.
        **reading: Keywords of `read_recording`, in place of the stored ones.

    Returns:
        The recording.

    Raises:
        InputError: If it is not found, or its gaze is not what was calibrated.
    """
    calibrations = as_calibrations(saved)
    own = next(iter(calibrations.eyes.values())).provenance
    provenance = source_of(calibrations) or own or Provenance()
    if lost := [name for name in provenance.unsaved if name not in reading]:
        raise InputError(f"The calibration could not keep its {lost[0]}. Give it, as {lost[0]}=.")
    path = _found(provenance, saved) if file is None else file
    try:
        recording = read_recording(path, **restored(reading_at(provenance, path)) | reading)
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"The calibration's reading options are damaged ({error}). Give them as keywords."
        ) from error
    require_belongs(calibrations, recording)
    return recording


def _found(provenance: Provenance, saved: Saved) -> Path:
    if not provenance.source:
        raise InputError("The calibration names no file that it was made from. Give its recording.")
    places = [Path(provenance.source)]
    if isinstance(saved, str | os.PathLike):
        places.append(Path(saved).with_name(PureWindowsPath(provenance.source).name))
    for place in places:
        if place.is_file():
            return place
    raise InputError(f"{provenance.source} is no longer there. Give the recording's new path.")


def reading_at(provenance: Provenance | None, file: Any) -> dict[str, Any]:
    """Returns the stored reading options for a recording that may have moved, with its files."""
    reading = dict(provenance.reading) if provenance else {}
    moved = partial(_moved_along, old=provenance.source if provenance else "", new=file)
    return {k: each_path(v, moved) if k in SIDE_FILES else v for k, v in reading.items()}


def _moved_along(schedule: str, old: str, new: Any) -> str:
    """Where a side file is if it moved with its recording, else where it was."""
    if os.path.exists(schedule) or not old or not isinstance(new, str | os.PathLike):
        return schedule
    try:
        way = os.path.relpath(schedule, os.path.dirname(old))
    except ValueError:
        # On Windows, they were on different drives.
        return schedule
    places = (Path(new).parent / way, Path(new).with_name(PureWindowsPath(schedule).name))
    return next((str(place) for place in places if place.exists()), schedule)


def has_same_targets(provenance: Provenance, recording: Recording) -> bool:
    """Returns whether a recording has the targets and the regions that it had when fitted."""
    return provenance.targets_fingerprint == shown_fingerprint(recording)
