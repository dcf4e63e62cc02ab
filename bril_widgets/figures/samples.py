"""Pairs a calibration with the samples that it was made from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bril_core import Calibration, CalibrationSet, InputError, Recording, correct
from bril_core.calibration import calibrations_for, continuous, label_text, showings, with_regions
from bril_core.recording import Regions, aspect_of, provenance_of, restarts
from bril_core.study import belongs, require_belongs
from bril_core.text import listed
from bril_core.types import Array
from bril_widgets.figures import wording
from bril_widgets.figures.moments import Moment, moments_of

#: In place of a point's index: nothing was up, the target was moving, or only regions were up.
NONE, MOVING, REGIONS = -1, -2, -3
#: Pauses between samples are drawn as this many seconds, once they would take up this share of a
#: timeline.
_PAUSE, _MOSTLY_PAUSES = 1.0, 0.25


@dataclass(frozen=True)
class Trial:
    """One showing: the rows `start` to `stop`, and the index of its target among the points.

    A target that moves has the index `MOVING`, and a showing of regions has `REGIONS`.
    """

    label: Any
    target: int
    start: int
    stop: int
    dropped: bool


@dataclass(frozen=True, eq=False)
class Samples:
    """One eye's samples, ready to draw. Every array has a row for each.

    Attributes:
        gaze: Raw positions, NaN where missing or saturated.
        corrected: The same on the screen; NaN throughout if there is no map.
        positions: Where the target was, NaN while there was none.
        target: The index among the calibration's points of the target that was up, `MOVING` or
            `REGIONS`; `NONE` for none, and in a dropped trial.
        used: Whether the sample is in its target's chosen group, followed a moving target, or was
            on a region that set the map.
        time: A clock that starts at 0 and never goes back, described by `time_label`.
        clock: The recording's own time, made `continuous`, as the drift has it.
        regions: What was on the screen, on that clock.
    """

    gaze: Array
    corrected: Array
    positions: Array
    target: Array
    used: Array
    time: Array
    time_label: str
    clock: Array
    trials: list[Trial]
    regions: Regions | None = None

    @cached_property
    def moments(self) -> list[Moment]:
        """The parts of the regions' showings that can each be drawn as one picture."""
        return [] if self.regions is None else moments_of(self.regions)

    @property
    def roaming(self) -> Array:
        """Which samples were taken while a moving target or regions were up."""
        return self.target < NONE

    @property
    def moving(self) -> Array:
        """Which samples were taken while a target moved."""
        return self.target == MOVING

    @property
    def any_valid(self) -> bool:
        """Whether there is any gaze to draw."""
        return bool(np.isfinite(self.gaze[self.target != NONE]).all(axis=1).any())

    def drawn_at(self, times: Any) -> Array:
        """Returns where times on the recording's `clock` lie along `time`."""
        return np.interp(times, self.clock, self.time)

    def describe(self, cal: Calibration, index: int) -> str:
        """Returns a trial, its target, and how much of it was used."""
        trial = self.trials[index]
        share = self.used[trial.start : trial.stop].mean()
        state = "dropped" if trial.dropped else f"{share:.0%} used"
        if trial.target == REGIONS and self.regions is not None:
            name = (
                self.regions.stimuli[self.regions.showing_at(self.clock[trial.start])] or "regions"
            )
        else:
            name = "moving" if trial.target < 0 else wording.target_name(cal.points[trial.target])
        return f"Trial {label_text(trial.label)}: {name}, {state}"


def mismatch(calibrations: CalibrationSet, recording: Recording | None) -> str:
    """Returns a warning if the recording is not as it was calibrated, and else an empty text."""
    eyes = calibrations.eyes.values()
    if recording is None or all(cal.recording is recording for cal in eyes):
        return ""
    if belongs(calibrations, recording) is False:
        return (
            "The gaze shown is from another recording than the one that was calibrated. The "
            "verdict and the tables say nothing about it."
        )
    then = {c.provenance.targets_fingerprint for c in eyes if c.provenance and c.provenance.source}
    if then - {"", provenance_of(recording, []).targets_fingerprint}:
        return (
            f"The {'targets' if recording.regions is None else 'regions or targets'} shown differ "
            "from those that were calibrated. Read the recording with the calibration's "
            "own options, such as its delay or schedule."
        )
    return ""


def combined_gaze(calibrations: CalibrationSet, recording: Recording | None) -> Array | None:
    """Returns the (n, 2) gaze of the accepted eyes together; None unless there are several."""
    good = {eye: cal for eye, cal in calibrations.eyes.items() if cal.ok}
    if len(good) < 2:
        return None
    recording = next(iter(good.values())).recording if recording is None else recording
    if recording is None or not set(good) <= set(recording.eyes):
        return None
    # A figure needs no columns for regions, nor the warning about those that lie close together.
    own = replace(recording, eyes={eye: recording.eyes[eye] for eye in good}, regions=None)
    return correct(own, CalibrationSet(good), force=True, follow_drift=True).combined


def samples_of(
    cal: Calibration, recording: Recording | None = None, force: bool = False
) -> Samples | None:
    """Returns the calibration's eye in a recording, by default its own; None if there is none.

    Without `force`, a recording that it was not made from is refused.
    """
    recording = cal.recording if recording is None else recording
    if recording is None:
        return None
    raw, targets, regions = _eye(cal, recording), recording.targets, recording.regions
    if targets is None and regions is None:
        raise InputError(
            "The recording does not say where the targets or regions were, so it cannot be the one "
            "that was calibrated. Read it with the options used for the calibration."
        )
    if not force and recording is not cal.recording:
        require_belongs(cal, recording, "To show it all the same, pass force=True.")
    time, time_label, clock = _clock(recording)
    targets = np.full(raw.shape, np.nan) if targets is None else targets
    target, trials = _showings(cal, recording, targets)
    if cal.points and (target < 0).all() and not force:
        raise InputError(
            "None of the calibration's targets is in this recording. "
            "Give the recording that was calibrated."
        )
    used = cal.used_samples(raw, targets, recording.trials, recording.time, regions=regions)
    gaze = np.where(cal.is_saturated(raw)[:, None], np.nan, raw)
    corrected = gaze * np.nan if cal.mapping is None else cal.apply(gaze, time=recording.time)
    for trial in trials:
        if trial.dropped:
            target[trial.start : trial.stop] = NONE
    return Samples(gaze, corrected, targets, target, used, time, time_label, clock, trials, regions)


def _eye(cal: Calibration, recording: Recording) -> Array:
    if not isinstance(recording, Recording):
        raise InputError(
            f"A Recording is needed here, not {type(recording).__name__}. "
            "Get one from read_recording()."
        )
    served = list(calibrations_for(cal, recording.eyes, required=False))
    if cal.eye in served or len(served) == 1:
        return recording.eyes[cal.eye if cal.eye in served else served[0]]
    raise InputError(
        f"The calibration is of the eye {cal.eye!r}, but the recording has "
        f"{listed([repr(eye) for eye in recording.eyes])}. Give the recording that was calibrated."
    )


def _clock(recording: Recording) -> tuple[Array, str, Array]:
    clock = np.zeros(0) if recording.time is None else continuous(recording.time)
    if recording.time is None or not len(clock) or clock[-1] <= clock[0]:
        numbers = np.arange(len(recording), dtype=float)
        return numbers, "sample (row number)", numbers
    short = np.r_[0.0, np.minimum(np.diff(clock), _PAUSE).cumsum()]
    if short[-1] < (1 - _MOSTLY_PAUSES) * (clock[-1] - clock[0]):
        return short, "time, pauses shortened (s)", clock
    label = "time, trials end to end (s)" if len(restarts(recording.time)) else "time (s)"
    return clock - clock[0], label, clock


def _showings(cal: Calibration, recording: Recording, targets: Array) -> tuple[Array, list[Trial]]:
    """Each sample's index among the points, `MOVING`, `REGIONS` or `NONE`; and the trials."""
    aspect = aspect_of(recording.target_units, recording.screen)
    shown = showings(targets, recording.trials, recording.time, aspect=aspect)
    shown, of_regions = with_regions(shown, recording.regions, recording.trials, recording.time)
    known = {tuple(point.target): index for index, point in enumerate(cal.points)}
    # The last entry of each table answers to the index -1.
    points = np.array([*(known.get(tuple(xy), NONE) for xy in shown.layout.tolist()), MOVING])
    target = np.append(np.where(of_regions, REGIONS, points[shown.target]), NONE)[shown.index]
    rows = np.flatnonzero(target != NONE)
    runs = np.split(rows, np.flatnonzero(np.diff(shown.index[rows])) + 1) if len(rows) else []
    if len(runs) > len(shown.labels):
        # The rows are not in the order recorded.
        return target, []
    dropped = {label_text(label) for label in cal.settings.get("exclude_trials") or ()}
    trials = []
    for first, last in (run[[0, -1]].tolist() for run in runs):
        label = shown.labels[shown.index[first]]
        trials.append(
            Trial(label, int(target[first]), first, last + 1, label_text(label) in dropped)
        )
    return target, trials
