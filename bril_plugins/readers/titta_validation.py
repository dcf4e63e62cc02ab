"""The targets of Titta's own validation, from its messages in any of its formats."""

import re
from dataclasses import replace

import numpy as np

from bril_core import ReadOptions, Recording, Source
from bril_core.recording import PIXELS_FROM, unit_name
from bril_core.types import Array
from bril_plugins.readers.binary import trials

_NUMBER = r"(-?\d+\.?\d*(?:e[-+]?\d+)?)"
#: Titta for Python counts its points from the centre with y up, and for MATLAB from the corner.
_POINT = re.compile(
    rf"validation point \d+ at position {_NUMBER} {_NUMBER}|POINT ON \d+ \({_NUMBER} {_NUMBER}\)"
)
#: The last of these opens the validation of the advanced routine, which is made for infants.
_VALIDATION = re.compile(
    r"Validation_start|START VALIDATION|VALIDATION START|ENTER VALIDATION MODE"
)
_OVER = re.compile(
    r"(?i)(calibration|validation)[_ ](start|stop|end)"
    r"|(start|stop|enter) (advanced |manual )?(calibration|validation)"
)


def with_targets(recording: Recording, source: Source, options: ReadOptions) -> Recording:
    """Returns the recording with the points of a validation as targets, if gaze was stored."""
    if options.brings_targets or recording.targets is not None or recording.time is None:
        return recording
    runs, centred = _validations(recording)
    if not runs:
        return recording
    number = int(options.occurrence or len(runs))
    if number > len(runs):
        raise source.error(f"it has {len(runs)} validation(s). Give a smaller --occurrence.")
    rows = np.array(runs[number - 1])
    # Until July 2023, Titta for Python gave degrees. No validation in pixels is that small.
    small = centred and 0 < max(np.abs(np.array(run)[:, 2:]).max() for run in runs) <= PIXELS_FROM
    units = "deg" if small else "px"
    if options.target_origin or unit_name(options.target_units) not in (None, "fraction"):
        # The user says what the points are, so they stay as they are written.
        own = "center" if centred and not options.target_origin else recording.origin
        recording = replace(recording, target_units=units, origin=own)
    elif (size := _screen_in(units, recording, source, options)) is not None:
        rows[:, 2:] = rows[:, 2:] / size * (1, -1) + 0.5 if centred else rows[:, 2:] / size
        recording = replace(recording, target_units="fraction")
    else:
        return recording
    if len(runs) > 1 and not options.occurrence:
        source.warn(f"of its {len(runs)} validations the last was taken. Choose with --occurrence.")
    return trials.with_targets(recording, rows, replace(options, occurrence=None), source)


def _validations(recording: Recording) -> tuple[list[list[list[float]]], bool]:
    """Each validation's rows of (start, end, x, y), and whether they count from the centre."""
    runs: list[list[list[float]]] = []
    rows: list[list[float]] | None = None
    centred = False
    for message in sorted(recording.messages, key=lambda message: message.time):
        text = message.text.strip()
        point, opens = _POINT.match(text), _VALIDATION.match(text)
        if rows and rows[-1][1] == np.inf:
            ends = point or opens or _OVER.match(text) or text.startswith("POINT OFF")
            rows[-1][1] = message.time if ends else np.inf
        if opens:
            runs.append(rows := [])
        elif _OVER.match(text):
            rows = None
        elif point and rows is not None:
            centred = point[1] is not None
            rows.append([message.time, np.inf, *map(float, filter(None, point.groups()))])
    # Titta for MATLAB keeps a validation's samples elsewhere, unless gaze was being recorded.
    time = np.asarray(recording.time)
    runs = [[row for row in run if row[1] < np.inf] for run in runs]
    runs = [run for run in runs if run and np.any((time >= run[0][0]) & (time < run[-1][1]))]
    return runs, centred


def _screen_in(
    units: str, recording: Recording, source: Source, options: ReadOptions
) -> Array | None:
    """The screen's width and height in the points' units; or None, with a warning."""
    if units == "px":
        if pixels := options.screen_px or recording.screen.size_px:
            return np.array(pixels, float)
        source.warn("for the targets of its validation, give --screen-px, such as 1920x1080.")
        return None
    size = options.screen_mm or recording.screen.size_mm
    if size and options.distance_mm:
        # These are PsychoPy's degrees, each as long as the one at the screen's centre.
        return np.asarray(np.degrees(np.array(size, float) / options.distance_mm))
    flags = " ".join(
        ["--screen-mm 528x297"] * (not size) + ["--distance-mm 650"] * (not options.distance_mm)
    )
    source.warn(
        "the points of its validation are in degrees, as Titta wrote them until July 2023. For its "
        f"targets, give the geometry, as in {flags}; or keep them so with --target-units deg."
    )
    return None
