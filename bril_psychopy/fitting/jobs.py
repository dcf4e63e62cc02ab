"""The slow work, in functions that the worker process can be sent."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import CalibrationSet, Recording, calibrate, calibrate_recording, registry
from bril_core.calibration import calibrations_for
from bril_core.files import write_text
from bril_core.recording import unit_name


def chosen_eyes(recording: Recording, eyes: str) -> Recording:
    """Returns the recording with only the eye asked for. One that names no eye is kept."""
    if eyes == "both" or "gaze" in recording.eyes:
        return recording
    nothing = np.full((len(recording), 2), np.nan)
    return replace(recording, eyes={eyes: recording.eyes.get(eyes, nothing)})


def fit(
    recording: Recording,
    excluded: list[int],
    *,
    eyes: str,
    previous: CalibrationSet | None,
    settings: dict[str, Any],
) -> CalibrationSet:
    """Returns a calibration from the samples so far; if the head has moved, from those since."""
    chosen = chosen_eyes(recording, eyes)
    if previous is not None and not _comparable(previous, chosen):
        previous = None
    result = calibrate_recording(chosen, previous=previous, exclude_trials=excluded, **settings)
    shifts = [int(eye.shifted_at) for eye in result.eyes.values() if eye.shifted_at]
    if shifts and not result.ok:
        since = sorted({*excluded, *range(1, max(shifts))})
        return calibrate_recording(chosen, previous=previous, exclude_trials=since, **settings)
    return result


def _comparable(previous: CalibrationSet, recording: Recording) -> bool:
    units = (unit_name(recording.units), unit_name(recording.target_units))
    return bool(calibrations_for(previous, recording.eyes, required=False)) and all(
        unit_name(theirs) in (None, ours)
        for eye in previous.eyes.values()
        for theirs, ours in zip((eye.units, eye.target_units), units, strict=True)
    )


def warm_up() -> None:
    """Load what a fit needs while the first targets are still being shown."""
    targets = np.repeat([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)], 60, axis=0)
    calibrate(np.random.default_rng(0).normal(targets, 0.02), targets)


def write_report(path: Path, calibration: CalibrationSet, recording: Recording | None) -> None:
    """Write the HTML report."""
    page = registry.get("views", "report").function(calibration, recording, title=path.stem)
    write_text(path, page)
