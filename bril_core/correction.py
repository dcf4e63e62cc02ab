"""Applies a calibration to a whole recording."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bril_core.calibration import (
    Calibration,
    CalibrationSet,
    EyeCombiner,
    belongs,
    calibrations_for,
    load_calibrations,
)
from bril_core.calibration.own_recording import fitted_times
from bril_core.errors import BrilWarning, InputError
from bril_core.files import PathLike
from bril_core.reading import as_recording
from bril_core.recording.model import Recording
from bril_core.recording.screen import unit_name
from bril_core.types import Array

__all__ = ["Correction", "RejectedError", "correct"]


class RejectedError(InputError):
    """A calibration that was rejected was to be applied without force."""


@dataclass(frozen=True, eq=False)
class Correction:
    """A recording before and after a calibration.

    Attributes:
        recording: With corrected gaze. An eye that no calibration was applied to is all NaN.
        raw: The recording as it was.
        calibrations: The one that was applied to each eye.
        saturated: For each of those eyes, a mask of the readings that were made missing.
        outside: For each, a mask of the corrected samples beyond the calibrated area.
        followed_drift: Whether a calibration's drift was corrected sample by sample.
    """

    recording: Recording
    raw: Recording
    calibrations: dict[str, Calibration]
    saturated: dict[str, Array]
    outside: dict[str, Array]
    followed_drift: bool = False

    @cached_property
    def combined(self) -> Array:
        """(n, 2) the corrected eyes together, or the one that is there, with no jump between."""
        eyes = {name: self.recording.eyes[name] for name in self.calibrations}
        return EyeCombiner(CalibrationSet(self.calibrations)).push(eyes, self.recording.time)


def correct(
    recording: Any,
    calibration: Calibration | CalibrationSet | PathLike,
    *,
    eye: str | None = None,
    force: bool = False,
    follow_drift: bool | None = None,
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
    paired = calibrations_for(calibration, recording.eyes, eye)
    for name, own in paired.items():
        _check_units(recording, name, own, force)
    applied = {n: c for n, c in paired.items() if c.mapping is not None and (c.ok or force)}
    if not applied:
        problems = " ".join(dict.fromkeys(p for own in paired.values() for p in own.problems))
        fitted = any(own.mapping is not None for own in paired.values())
        remedy = "To apply it all the same, add --force." if fitted else "It has no map to apply."
        raise RejectedError(f"The calibration was rejected. {problems} {remedy}")
    time = _drift_clock(recording, applied, follow_drift)
    eyes, saturated, outside = {}, {}, {}
    for name, gaze in recording.eyes.items():
        if name not in applied:
            eyes[name] = np.full_like(gaze, np.nan)
            if eye is None:
                why = "its calibration was rejected" if name in paired else "it has no calibration"
                _warn(f"The {name} eye was not corrected: {why}.")
            continue
        if not applied[name].ok:
            _warn(f"A rejected calibration was applied to {_called(name)}.")
        saturated[name] = applied[name].is_saturated(gaze)
        usable = np.where(saturated[name][:, None], np.nan, gaze)
        eyes[name] = applied[name].apply(usable, time)
        outside[name] = applied[name].outside(usable, time) & np.isfinite(usable[:, 0])
    first = next(iter(applied.values()))
    units = unit_name(first.target_units)
    # The corrected gaze is placed as the calibration's targets were, which may be another way.
    alike = first.y_down == recording.y_down and (
        recording.targets is not None or units in (None, recording.units)
    )
    origin = recording.origin if alike else None
    corrected = replace(recording, eyes=eyes, units=units, origin=origin)
    return Correction(corrected, recording, applied, saturated, outside, time is not None)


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
    warnings.warn(text, BrilWarning, stacklevel=3)


def _called(name: str) -> str:
    return "the gaze" if name == "gaze" else f"the {name} eye"


def _check_units(recording: Recording, name: str, calibration: Calibration, force: bool) -> None:
    made, given = unit_name(calibration.units), unit_name(recording.units)
    if made == "raw" and given != "raw" and recording.format == "iohub":
        raise InputError(
            "The calibration was made from the raw pupil position, and this is the tracker's gaze. "
            "Read the file with signal='raw' (--signal raw)."
        )
    if made and given:
        if made != given:
            raise InputError(
                f"The calibration was made for gaze in {made} units, and this recording's is in "
                f"{given}. Use one made from a recording of the same kind; or, if the file's "
                "units are wrong, name them with --units."
            )
        on_screen = made == unit_name(calibration.target_units) and recording.origin
        if on_screen and calibration.y_down != recording.y_down:
            _warn(
                "The calibration's y runs the other way than this recording's, so they may count "
                "from different origins. Check that both come from the same set-up."
            )
        return
    # Where one of the two does not name its units, a gross difference in the numbers still tells.
    points = np.array([point.raw for point in calibration.points if point.used]).reshape(-1, 2)
    gaze = recording.eyes[name]
    gaze = gaze[np.isfinite(gaze[:, 0]) & ~calibration.is_saturated(gaze)]
    if force or len(points) < 2 or len(gaze) < 2:
        return
    reach = np.ptp(points, axis=0).max()
    middle = points.mean(axis=0)
    low, high = np.percentile(gaze, [2, 98], axis=0)
    spread = (high - low).max()
    near = np.mean(np.abs(gaze - middle).max(axis=1) <= (1 if made or given else 5) * reach)
    # Gaze that hardly moves is no sign by itself: it may be one long fixation.
    tiny = spread < reach / 200 and np.abs([low, high]).max() < np.abs(points).max() / 100
    if near < 0.01 or tiny:
        (x0, y0), (x1, y1) = points.min(axis=0), points.max(axis=0)
        raise InputError(
            f"The calibration seems to be in other units than the recording: it was made for x "
            f"from {x0:.4g} to {x1:.4g} and y from {y0:.4g} to {y1:.4g}, and this gaze has x from "
            f"{low[0]:.4g} to {high[0]:.4g} and y from {low[1]:.4g} to {high[1]:.4g}. Use one made "
            "from a recording of the same kind, or add --force if the units are the same."
        )
    if made or given:
        silent = "recording" if made else "calibration"
        _warn(f"The {silent} does not name its units. They were taken to be {made or given}.")
