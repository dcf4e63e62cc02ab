"""A calibration's own recording: whether a given one is it, and its times as they were fitted."""

import numpy as np

from bril_core.calibration.eye_pairing import as_set
from bril_core.calibration.model import Calibration, CalibrationSet
from bril_core.calibration.point import Point
from bril_core.errors import InputError
from bril_core.numerics.space import squared_distances
from bril_core.recording.model import Recording
from bril_core.recording.provenance import clock_of, fingerprint
from bril_core.types import Array

#: A place's samples lie within this many of its standard deviations.
_REACH = 3
#: The share of its samples that must be found again. Another `delay` or `skip` costs some.
_FOUND_AGAIN = 0.5


def belongs(calibration: Calibration | CalibrationSet, recording: Recording) -> bool | None:
    """Whether a calibration was made from this recording's gaze, whatever the file is now called.

    Returns:
        True if the fingerprints agree, and False if it was made from other samples. None if it
        may have been: it names no file, as when it was made live or by the first release, and its
        points are places where this recording's gaze dwelt.
    """
    answers = {_belongs(each, recording) for each in as_set(calibration).eyes.values()}
    return True if True in answers else False if False in answers else None


def require_belongs(
    calibration: Calibration | CalibrationSet, recording: Recording, remedy: str = ""
) -> None:
    """Raise an `InputError` if `belongs` says False. `remedy` is a sentence on how to insist."""
    if belongs(calibration, recording) is not False:
        return
    sources = (each.provenance for each in as_set(calibration).eyes.values())
    own = next((each.source for each in sources if each and each.source), "other samples")
    given = recording.source or "this recording"
    raise InputError(
        f"The calibration was made from {own}, and the gaze in {given} is not the same, so its "
        "verdict says nothing about that. Give its own recording, read with the same options, or "
        f"calibrate this one. {remedy}".strip()
    )


def fitted_times(calibrations: CalibrationSet, recording: Recording) -> Array | None:
    """Returns a recording's times, on the clock that its calibration was fitted on.

    The same gaze may come with another zero or unit of time, as from a second export, and a
    drift would then be corrected at the wrong moments. Any other recording keeps its times.
    """
    sources = (each.provenance for each in calibrations.eyes.values())
    fitted = next((each.clock for each in sources if each), None)
    own = clock_of(recording.time)
    if not fitted or not own or own == fitted or not belongs(calibrations, recording):
        return recording.time
    return np.interp(np.asarray(recording.time), own, fitted)


def _belongs(calibration: Calibration, recording: Recording) -> bool | None:
    own = recording.eyes.get(calibration.eye)
    eyes = list(recording.eyes.values()) if own is None else [own]
    provenance = calibration.provenance
    if provenance and provenance.fingerprints:
        if any(fingerprint(gaze) in provenance.fingerprints.values() for gaze in eyes):
            return True
        if provenance.source:
            return False
    # A log of live samples is rounded and may go on after the fit, so its fingerprint differs.
    points = [point for point in calibration.points if point.candidates]
    for gaze in eyes:
        if 2 * sum(_is_there(point, gaze, recording.targets) for point in points) >= len(points):
            return None
    return False


def _is_there(point: Point, gaze: Array, targets: Array | None) -> bool:
    """Whether gaze dwelt where the point's place is, and was centred on it."""
    place = point.candidates[point.chosen or 0]
    rows = np.isfinite(gaze[:, 0])
    if targets is not None:
        # A log rounds the targets too.
        size = np.nanmax(np.abs(targets), initial=0)
        rows &= np.isclose(targets, point.target, rtol=0, atol=1e-3 * size).all(axis=1)
    center, scatter = np.array(place.raw), np.array(place.scatter)
    near = gaze[rows][squared_distances(gaze[rows], center, scatter) <= _REACH**2]
    if len(near) < max(_FOUND_AGAIN * place.size, 1):
        return False
    return bool(squared_distances(np.median(near, axis=0)[None], center, scatter)[0] <= 1)
