"""Data quality in degrees, by ETDQualitizer's definitions, so that figures can be compared."""

import math
import os
import warnings
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from bril_core.calibration import Calibration, CalibrationSet, calibrate, load_calibrations
from bril_core.correction import Correction, correct
from bril_core.errors import BrilWarning, InputError
from bril_core.files import PathLike
from bril_core.reading import as_recording, require_targets, still_only
from bril_core.recording.model import Recording
from bril_core.recording.screen import SCREEN_UNITS, aspect_of, extent, target_aspect, to_degrees
from bril_core.recording.showings import first_rows, positions, showing_numbers
from bril_core.types import XY, Array

__all__ = ["Quality", "TargetQuality", "Validation", "check_frames", "validate"]

#: BCEA's ellipse holds this share of the samples.
_COVERAGE = 0.68
#: What both eyes together are called, where an eye's name would stand.
COMBINED = "combined"


@dataclass(frozen=True)
class Quality:
    """The metrics of a set of samples, in degrees. Each is NaN where there are too few.

    Attributes:
        accuracy: The angle between the target and the mean gaze direction.
        rms_s2s: The root mean square of the step between successive samples.
        std: The root of the summed variances of azimuth and elevation.
        bcea: The area, in square degrees, of the ellipse that holds 68% of the samples.
        valid: The samples that these rest on.
    """

    accuracy: float
    rms_s2s: float
    std: float
    bcea: float
    valid: int


@dataclass(frozen=True)
class TargetQuality(Quality):
    """The metrics over all samples recorded while one target was up.

    Attributes:
        target: Its position.
        samples: The rows recorded, valid or not.
        data_loss: The percentage of samples lost. Where the file states its rate, this counts the
            samples that the tracker never delivered too.
        invalid: The percentage of the rows that are missing.
        group: The metrics over only the group of samples that BRIL takes for the looks at the
            target, which suit a subject who also looks away. None if it found no such group.
    """

    target: XY
    samples: int
    data_loss: float
    invalid: float
    group: Quality | None = None


@dataclass(frozen=True)
class Validation:
    """The quality of a recording: for each eye, that of each target.

    Attributes:
        combined: The same for both eyes together, which is the gaze that is analysed; None for one.
    """

    eyes: dict[str, list[TargetQuality]]
    calibrated: bool
    combined: list[TargetQuality] | None = None

    @property
    def signals(self) -> dict[str, list[TargetQuality]]:
        """The combined gaze, if there is one, and then each eye."""
        return ({COMBINED: self.combined} if self.combined else {}) | self.eyes

    def mean(self, eye: str, *, group: bool = False) -> dict[str, float]:
        """Returns each metric's mean over the targets that have it. `eye` may be `combined`."""
        points = [point.group if group else point for point in self.signals[eye]]
        names = [field.name for field in fields(Quality)][:4] + ([] if group else ["data_loss"])
        columns = {name: np.array([getattr(p, name) for p in points if p]) for name in names}
        return {
            name: float(np.nanmean(values)) if np.isfinite(values).any() else math.nan
            for name, values in columns.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """Returns plain values, as `bril validate --json` prints them."""
        eyes = {
            eye: {
                "points": [{"target": point.target} | asdict(point) for point in points],
                "mean": self.mean(eye),
                "group_mean": self.mean(eye, group=True),
            }
            for eye, points in self.signals.items()
        }
        both = eyes.pop(COMBINED, None)
        return {"units": "deg", "calibrated": self.calibrated, COMBINED: both, "eyes": eyes}


def _direction(angles: Array) -> Array:
    azimuth, elevation = np.radians(angles).T
    flat = np.cos(elevation)
    return np.stack([flat * np.sin(azimuth), np.sin(elevation), flat * np.cos(azimuth)], axis=-1)


def quality(angles: Array, target: Array, successive: Array | None = None) -> Quality:
    """Returns the metrics of (n, 2) azimuths and elevations, NaN where missing, at a target.

    `successive` has n - 1 entries, False where two rows are not neighbours in time.

    >>> round(quality(np.array([[1.0, 0.0], [3.0, 0.0]]), np.zeros(2)).accuracy, 6)
    2.0
    """
    valid = angles[np.isfinite(angles[:, 0])]
    if not len(valid):
        return Quality(math.nan, math.nan, math.nan, math.nan, 0)
    mean, aim = _direction(valid).mean(axis=0), _direction(target)
    accuracy = math.degrees(math.atan2(np.linalg.norm(np.cross(mean, aim)), mean @ aim))
    steps = np.square(np.diff(angles, axis=0)).sum(axis=1)
    steps = steps[np.isfinite(steps) & (True if successive is None else successive)]
    rms = math.sqrt(steps.mean()) if len(steps) else math.nan
    if len(valid) < 2:
        return Quality(accuracy, rms, math.nan, math.nan, 1)
    # σx σy sqrt(1 - ρ²) is the root of the covariance's determinant, also where a σ is zero.
    area = math.sqrt(max(np.linalg.det(np.cov(valid.T)), 0.0))
    bcea = -2 * math.pi * math.log(1 - _COVERAGE) * area
    return Quality(accuracy, rms, math.sqrt(valid.var(axis=0).sum()), bcea, len(valid))


def validate(
    recording: Any,
    calibration: Calibration | CalibrationSet | Correction | PathLike | None = None,
    *,
    eye: str | None = None,
    force: bool = False,
    skip: float = 0.0,
    groups: bool = True,
    **reading: Any,
) -> Validation:
    """Measure accuracy, precision and data loss for each eye and target.

    Args:
        recording: A `Recording`, a file's path or a DataFrame. It needs targets that stand still,
            and the screen's geometry unless it is in degrees.
        calibration: To apply first, or its file; or this recording's `Correction`. Without one,
            the gaze must be in the targets' units.
        eye: Measure only this eye.
        force: Apply a rejected calibration too.
        skip: Seconds left out after each target's onset.
        groups: Also measure the groups of samples on the targets, which takes a calibration's time.
        **reading: Keywords of `read_recording`, for a path or a DataFrame.

    Returns:
        The metrics of each eye at each target.
    """
    recording = as_recording(recording, **reading)
    require_targets(recording)
    if isinstance(calibration, str | os.PathLike):
        calibration = load_calibrations(calibration)
    if not 0 <= skip < math.inf or (skip and recording.time is None):
        raise InputError("--skip is a number of seconds from 0 up, and needs the samples' times.")
    raw, names = recording, [name for name in recording.eyes if eye in (None, name)]
    if calibration is not None:
        correction = (
            calibration
            if isinstance(calibration, Correction)
            else correct(recording, calibration, eye=eye, force=force)
        )
        recording, names = replace(correction.recording, origin=raw.origin), [*correction.outside]
    elif not names:
        raise InputError(f"The recording has no {eye!r} eye. Choose {' or '.join(raw.eyes)}.")
    raw = _standing_still(raw)
    recording = replace(recording, targets=raw.targets, trials=raw.trials)
    targets, time = recording.targets, recording.time
    assert targets is not None
    units = _common_units(recording, calibration is not None)
    places = positions(targets)
    origin = recording.origin or _likely_origin(places, units, recording)
    aims = to_degrees(places, units, origin, recording.screen)
    numbers = showing_numbers(targets, time, recording.trials, aspect=target_aspect(raw, targets))
    rows = _rows(targets, places, numbers, time, skip)
    signals = {
        name: (recording.eyes[name], _on_targets(raw, name) if groups else np.zeros(len(raw), bool))
        for name in names
    }
    if {"left", "right"} <= signals.keys():
        both = _mean_of(recording) if calibration is None else correction.combined
        # A look counts if either eye shows it, as the combined gaze is there if either eye is.
        signals[COMBINED] = both, signals["left"][1] | signals["right"][1]
    eyes = {}
    for name, (gaze, used) in signals.items():
        eyes[name] = [
            _measured(to_degrees(gaze[own], units, origin, recording.screen), aim, place, *parts)
            for place, aim, own in zip(places, aims, rows, strict=True)
            for parts in [(_slots(recording, numbers, own), used[own])]
        ]
    seen = [np.concatenate([recording.eyes[name][own] for name in names]) for own in rows]
    seen = [gaze[np.isfinite(gaze[:, 0])] for gaze in seen]
    looked = np.array([np.median(gaze, axis=0) if len(gaze) else [np.nan] * 2 for gaze in seen])
    check_frames(places, looked, recording)
    combined = eyes.pop(COMBINED, None)
    return Validation(eyes, calibration is not None, combined)


def _mean_of(recording: Recording) -> Array:
    """The uncorrected eyes' mean, or the one that is there, as trackers combine them."""
    left, right = recording.eyes["left"], recording.eyes["right"]
    return np.where(np.isnan(left), right, np.where(np.isnan(right), left, (left + right) / 2))


def _standing_still(recording: Recording) -> Recording:
    """Without the targets that move, at which gaze has no one direction to be measured."""
    still = still_only(recording)
    assert recording.targets is not None
    before = np.isfinite(recording.targets[:, 0]).sum()
    after = 0 if still.targets is None else np.isfinite(still.targets[:, 0]).sum()
    if not after:
        raise InputError(
            "The target only moves, and accuracy and precision are defined at targets that stand "
            "still. Validate on such targets, or go by the calibration's error_bound."
        )
    if after < before:
        text = f"The {before - after:,} samples during which the target moves were left out."
        warnings.warn(text, BrilWarning, stacklevel=3)
    return still


def _common_units(recording: Recording, calibrated: bool) -> str | None:
    gaze, targets = recording.units, recording.target_units
    unscaled = gaze == "fraction" and targets is None and not calibrated
    if (gaze and targets and gaze != targets) or unscaled or (gaze and gaze not in SCREEN_UNITS):
        subject = "The calibration gives gaze" if calibrated else "The gaze is"
        raise InputError(
            f"{subject} in {gaze} units, and the targets are in {targets or 'other'} units. Apply "
            "a calibration made for such targets (--calibration), or name the right units with "
            "--units and --target-units."
        )
    return targets or gaze


def _likely_origin(places: Array, units: str | None, recording: Recording) -> str:
    """Which way y runs changes no metric, so only centre or corner needs settling."""
    size = extent(units, recording.screen)
    if size is None or places.min() < 0:
        return "center"
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    even = aspect_of(units, recording.screen), 1
    corner = np.hypot(*(middle - size / 2) * even) < np.hypot(*middle * even)
    warnings.warn(
        f"Positions were taken to count from {'a corner' if corner else 'the centre'} of the "
        "screen. Say which with --origin.",
        BrilWarning,
        stacklevel=3,
    )
    return "top-left" if corner else "center"


def _rows(
    targets: Array, places: Array, numbers: Array, time: Array | None, skip: float
) -> list[Array]:
    """The rows of each target, less the first `skip` seconds of each showing."""
    starts = first_rows(numbers)
    index = {tuple(place): i for i, place in enumerate(places.tolist())}
    owner = np.array([-1, *(index[tuple(place)] for place in targets[starts].tolist())])[numbers]
    if skip and time is not None:
        owner[time - time[starts[numbers - 1]] < skip - 1e-9] = -1
    order = np.argsort(owner, kind="stable")
    return np.split(order, np.searchsorted(owner[order], np.arange(len(places))))[1:]


def _slots(recording: Recording, numbers: Array, rows: Array) -> Array:
    """How many sampling intervals lie between each two rows; 0 across a blank or two showings."""
    slots = ((numbers[rows[1:]] == numbers[rows[:-1]]) & (np.diff(rows) == 1)).astype(float)
    if recording.rate and recording.time is not None:
        # Counting steps, and not the whole duration, keeps a clock's slight drift out of the loss.
        slots *= np.fmax(np.rint(np.diff(recording.time[rows]) * recording.rate - 0.1), 1)
    return slots


def _measured(angles: Array, aim: Array, place: Array, slots: Array, used: Array) -> TargetQuality:
    whole = quality(angles, aim, slots == 1)
    group = quality(np.where(used[:, None], angles, np.nan), aim, slots == 1)
    count, skipped = len(angles), float(np.maximum(slots - 1, 0).sum())
    return TargetQuality(
        **asdict(whole),
        target=(float(place[0]), float(place[1])),
        samples=count,
        data_loss=100 * (1 - whole.valid / (count + skipped)) if count else math.nan,
        invalid=100 * (1 - whole.valid / count) if count else math.nan,
        group=group if group.valid else None,
    )


def _on_targets(recording: Recording, eye: str) -> Array:
    assert recording.targets is not None
    gaze = recording.eyes[eye] * (aspect_of(recording.units, recording.screen), 1)
    targets = recording.targets * (target_aspect(recording, recording.targets), 1)
    samples = gaze, targets, recording.trials
    try:
        own = calibrate(*samples, time=recording.time, eye=eye)
    except InputError as error:
        warnings.warn(f"No groups were found for {eye}: {error}", BrilWarning, stacklevel=3)
        return np.zeros(len(recording), bool)
    if not own.ok and any(point.used for point in own.points):
        warnings.warn(
            f"The groups found for {eye} may not be the looks at the targets. {own.problems[0]}",
            BrilWarning,
            stacklevel=3,
        )
    return np.asarray(own.used_samples(*samples, time=recording.time))


def check_frames(targets: Array, looked: Array, recording: Recording) -> None:
    """Warn where gaze on the screen and its targets seem to count from different origins.

    A calibration absorbs such a difference and a metric does not, and neither would show it.
    """
    found = np.isfinite(looked[:, 0])
    targets, looked = targets[found], looked[found]
    if len(targets) < 3:
        return
    reach, hint = np.ptp(targets, axis=0), None
    mirrored = looked * [1, -1]
    misses = [
        np.median(np.abs(d - np.median(d, 0)), 0) for d in (looked - targets, mirrored - targets)
    ]
    size = extent(recording.units, recording.screen)
    offset = np.abs(np.median(looked - targets, axis=0))
    even = aspect_of(recording.units, recording.screen), 1
    if (np.ptp(looked, axis=0) * even).max() > 8 * (reach * even).max():
        hint = "is on another scale than the targets. Apply a calibration, or check --target-units"
    elif misses[1][1] < misses[0][1] / 3 and misses[0][1] > reach[1] / 4:
        hint = "moves down where the targets move up. Name their origin with --target-origin"
    elif size is not None and np.all(np.abs(offset - size / 2) < size / 10):
        hint = "lies half a screen from the targets. Name their origin with --target-origin"
    if hint:
        warnings.warn(f"The gaze {hint}.", BrilWarning, stacklevel=3)
