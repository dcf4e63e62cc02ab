"""What every correction does: choose each eye's calibration, check it, and map the samples."""

from dataclasses import replace

import numpy as np

from bril_core.calibration import Calibration, CalibrationSet, calibrations_for, continuous, layout
from bril_core.correction.areas import gaps
from bril_core.correction.model import Correction, RejectedError, pieces
from bril_core.errors import InputError, warn
from bril_core.recording.clock import end_to_end
from bril_core.recording.model import Recording
from bril_core.recording.screen import unit_name
from bril_core.types import Array

#: The most samples from which the range of the gaze is judged.
_ENOUGH = 50_000
#: The most pairs of regions that a warning names.
_NAMED = 3


def applied_to(
    recording: Recording, saved: Calibration | CalibrationSet, eye: str | None, force: bool
) -> dict[str, Calibration]:
    """Returns the calibration to apply to each eye that has a usable one."""
    paired = calibrations_for(saved, recording.eyes, eye)
    for name, own in paired.items():
        _check_units(recording, name, own, force)
    applied = {n: c for n, c in paired.items() if c.mapping is not None and (c.ok or force)}
    if not applied:
        problems = " ".join(dict.fromkeys(p for own in paired.values() for p in own.problems))
        fitted = any(own.mapping is not None for own in paired.values())
        remedy = "To apply it all the same, add --force." if fitted else "It has no map to apply."
        raise RejectedError(f"The calibration was rejected. {problems} {remedy}")
    return applied


def track_clock(calibration: Calibration, time: Array | None) -> Array | None:
    """Returns times as a calibration's drift counts them, for any part of the samples to use."""
    if time is None or calibration.drift_track is None:
        return None
    if calibration.drift_track.restarts:
        return end_to_end(time)
    return continuous(time) if np.isnan(time).any() else time


def corrected_eye(
    calibration: Calibration, gaze: Array, time: Array | None
) -> tuple[Array, Array, Array]:
    """Returns the corrected samples, and masks of the saturated and of those outside the area."""
    mapped, clock = np.empty(gaze.shape), track_clock(calibration, time)
    saturated, outside = np.empty((2, len(gaze)), bool)
    area = np.array(calibration.area or [p.target for p in calibration.points if p.used])
    even = (calibration.aspect, 1)
    for rows in pieces(len(gaze)):
        saturated[rows] = calibration.is_saturated(gaze[rows])
        mapped[rows] = calibration.apply(gaze[rows])
        mapped[rows][saturated[rows]] = np.nan
        if clock is not None and calibration.drift_track:
            mapped[rows] += calibration.drift_track.at(clock[rows])
        evened = mapped[rows] if calibration.aspect == 1 else mapped[rows] * even
        outside[rows] = len(area) and layout.outside(area * even, evened)
    return mapped, saturated, outside


def with_gaze(recording: Recording, eyes: dict[str, Array], calibration: Calibration) -> Recording:
    """Returns the recording with corrected eyes, in the units of the calibration's targets."""
    units = unit_name(calibration.target_units)
    # The corrected gaze is placed as the calibration's targets were, which may be another way.
    alike = calibration.y_down == recording.y_down and (
        recording.targets is not None or units in (None, recording.units)
    )
    return replace(recording, eyes=eyes, units=units, origin=recording.origin if alike else None)


def check_regions(correction: Correction) -> None:
    """Refuse regions in other units than the corrected gaze, and warn of any that are too close."""
    recording, first = correction.recording, next(iter(correction.calibrations.values()))
    if recording.regions is None:
        return
    if recording.units and unit_name(recording.target_units) not in (None, recording.units):
        raise InputError(
            f"The regions are in {recording.target_units} units, and the calibration gives gaze in "
            f"{recording.units}. Give the regions in those, with --target-units {recording.units}."
        )
    bound = correction.error_bound or 0
    close = [
        f"{one} and {other} ({f'{first.distance_text(gap)} apart' if gap else 'touching'})"
        for (one, other), gap in gaps(recording.regions, first.aspect).items()
        if gap < bound
    ]
    if close:
        more = ", and more" * (len(close) > _NAMED)
        warn(
            f"Regions are closer than the error bound: {', '.join(close[:_NAMED])}{more}. A look "
            "at one may be counted in the other. Analyse them as one, or leave out such subjects."
        )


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
            warn(
                "The calibration's y runs the other way than this recording's, so they may count "
                "from different origins. Check that both come from the same set-up."
            )
        return
    # Where one of the two does not name its units, a gross difference in the numbers still tells.
    points = np.array([point.raw for point in calibration.points if point.used]).reshape(-1, 2)
    gaze = recording.eyes[name][:: len(recording) // _ENOUGH + 1]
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
        warn(f"The {silent} does not name its units. They were taken to be {made or given}.")
