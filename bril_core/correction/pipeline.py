"""Applies a calibration to a whole recording."""

import os
from typing import Any

import numpy as np

from bril_core.calibration import (
    Calibration,
    CalibrationSet,
    belongs,
    calibrations_for,
    load_calibrations,
)
from bril_core.calibration.own_recording import fitted_times
from bril_core.correction.coverage import left_out, unvouched
from bril_core.correction.model import Correction
from bril_core.correction.samples import applied_to, check_regions, corrected_eye, with_gaze
from bril_core.correction.visit import warn_if_one_of_several
from bril_core.errors import InputError, warn
from bril_core.files import PathLike
from bril_core.reading import as_recording
from bril_core.recording.model import Recording
from bril_core.text import ranges
from bril_core.types import Array


def correct(
    recording: Any,
    calibration: Calibration | CalibrationSet | PathLike,
    *,
    eye: str | None = None,
    force: bool = False,
    follow_drift: bool | None = None,
    fitted: Recording | None = None,
) -> Correction:
    """Correct each eye with its own calibration. Saturated readings become missing.

    Args:
        recording: Any recording, with or without targets; or its path, or a DataFrame.
        calibration: For one eye or several, or the path of its file. One for an unnamed eye serves
            every eye.
        eye: Use only this eye's calibration, also on a recording of one other or unnamed eye.
        force: Apply a rejected calibration too.
        follow_drift: Whether to use the drift that the calibration found, by the samples' times.
            By default that is done for the recording that was fitted. Any other gets the offset
            at which that one ended, with a warning.
        fitted: The recording that the calibration was made from, with its targets. It tells which
            samples are `excluded`, if `recording` is a later one or lacks the targets.

    Returns:
        The recording before and after.

    Raises:
        RejectedError: If no eye has an accepted calibration, and `force` is not set.
        InputError: If the calibration is for other units or other eyes.
    """
    recording = as_recording(recording)
    if not isinstance(calibration, Calibration | CalibrationSet):
        if not isinstance(calibration, str | os.PathLike):
            raise InputError(
                "calibration must be a Calibration or its file's path, "
                f"not {type(calibration).__name__}."
            )
        calibration = load_calibrations(calibration)
    applied = applied_to(recording, calibration, eye, force)
    time = _drift_clock(recording, applied, follow_drift)
    eyes, saturated, outside = {}, {}, {}
    for name, gaze in recording.eyes.items():
        if name not in applied:
            eyes[name] = np.full_like(gaze, np.nan)
            if eye is None:
                had = name in calibrations_for(calibration, recording.eyes)
                why = "its calibration was rejected" if had else "it has no calibration"
                _warn(f"The {name} eye was not corrected: {why}.")
            continue
        if not applied[name].ok:
            _warn(f"A rejected calibration was applied to {_called(name)}.")
        eyes[name], saturated[name], outside[name] = corrected_eye(applied[name], gaze, time)
    first = next(iter(applied.values()))
    if not (first.provenance and first.provenance.source):
        warn_if_one_of_several(recording, time is not None)
    corrected = with_gaze(recording, eyes, first)
    excluded = _excluded(recording, CalibrationSet(applied), fitted)
    correction = Correction(
        corrected, recording, applied, saturated, outside, time is not None, excluded
    )
    check_regions(correction)
    return correction


def _excluded(
    recording: Recording, applied: CalibrationSet, fitted: Recording | None
) -> Array | None:
    """The samples that the calibration does not vouch for."""
    eyes = applied.eyes.values()
    if not all(own.ok for own in eyes):
        return np.ones(len(recording), bool)
    if not (trials := ranges(sorted(set().union(*map(left_out, eyes))))):
        return None
    own = belongs(applied, recording) is not False
    if own:
        source = fitted if fitted is not None and len(fitted) == len(recording) else recording
        if (mask := unvouched(eyes, source)[0]).any():
            return mask
    elif fitted is not None:
        if not unvouched(eyes, fitted)[1]:
            return None
        _warn(
            f"The calibration leaves out its last trials ({trials}), and does not hold in them, so "
            "all of this later recording is marked as excluded. After a shift, repair it with "
            "--track-drift, or leave out the trials before the shift instead."
        )
        return np.ones(len(recording), bool)
    _warn(
        f"The calibration leaves out trials {trials}, which are not found in this recording. If "
        "that was for a shift of the head, its bound may not hold here."
    )
    return None


def _drift_clock(
    recording: Recording, applied: dict[str, Calibration], follow: bool | None
) -> Array | None:
    """The samples' times, if drift is to be followed by them."""
    if follow is False or not any(each.drift_track for each in applied.values()):
        return None
    if follow and recording.time is None:
        raise InputError("Following drift needs the samples' times, and the recording has none.")
    if recording.time is not None and (follow or belongs(CalibrationSet(applied), recording)):
        return fitted_times(CalibrationSet(applied), recording)
    _warn(
        "The calibration follows the drift of another recording. This one is corrected with the "
        "offset at which that ended; calibrate it with --track-drift to follow its own."
    )
    return None


def _warn(text: str) -> None:
    warn(text, stacklevel=3)


def _called(name: str) -> str:
    return "the gaze" if name == "gaze" else f"the {name} eye"
