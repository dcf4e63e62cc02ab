"""The entry points of calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core.algorithm.estimate import Choice
from bril_core.calibration.arguments import Inputs, Job, job_of
from bril_core.calibration.eye_pairing import as_set, calibrations_for
from bril_core.calibration.inference.pair import fit_eyes
from bril_core.calibration.looking.scene import Pins
from bril_core.calibration.model import Calibration, CalibrationSet
from bril_core.calibration.verdict.both_eyes import beside
from bril_core.calibration.verdict.comparison import compare
from bril_core.calibration.verdict.judge import judge
from bril_core.calibration.verdict.limit import held_to
from bril_core.errors import InputError
from bril_core.reading import as_recording, require_targets
from bril_core.recording.model import Recording, Screen
from bril_core.recording.provenance import provenance_of


def _run(jobs: list[Job]) -> list[Calibration]:
    """Each eye on its own, and then in the light of the one that is best proven."""
    fits = fit_eyes([job.samples for job in jobs], [job.asked for job in jobs])
    alone = [judge(job.blank, fit, job.asked) for job, fit in zip(jobs, fits, strict=True)]
    leader = max(alone, key=lambda c: (c.ok, c.evidence or 0))
    eyes = {}
    for i, (c, job) in enumerate(zip(alone, jobs, strict=True)):
        if leader.ok and c is not leader:
            c, fits[i] = beside(c, leader, job.blank, fits[i], job.asked)
        eyes[str(i)] = c
    limit = min(
        (job.asked.max_error for job in jobs if job.asked.max_error is not None), default=None
    )
    return [
        c if job.previous is None else compare(c, fit, job.previous)
        for c, job, fit in zip(
            held_to(CalibrationSet(eyes), limit).eyes.values(), jobs, fits, strict=True
        )
    ]


def calibrate(
    gaze: ArrayLike,
    targets: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    *,
    time: ArrayLike | None = None,
    skip: float | None = None,
    mapping: str = "auto",
    max_error: float | None = None,
    locator: Choice = "projection",
    unimodality: Choice = "dip",
    scatter: Choice = "mcd",
    normality: Choice = "mardia",
    max_iterations: int | None = None,
    consolidate: bool = True,
    random_state: Any = 0,
    exclude_targets: Sequence[Sequence[float]] = (),
    exclude_trials: Sequence[Any] = (),
    pins: Pins = (),
    previous: Calibration | None = None,
    eye: str = "gaze",
    units: str | None = None,
    target_units: str | None = None,
    y_down: bool = False,
    center: Choice | None = None,
    track_drift: bool = False,
    screen: Screen | None = None,
    regions: Any = None,
    fit_regions: Mapping[str, bool] | None = None,
) -> Calibration:
    """Find where each target was fixated, fit the map from raw signal to screen, and judge it.

    Poor data is no error: it gives a calibration that is not `ok`, with `problems` that say why.

    Args:
        gaze: (n, 2) one eye's raw signal in any units, in the order recorded; NaN where missing.
        targets: (n, 2) the position of the target shown at each sample; NaN while there is none.
            It may stand still or move, and both may occur in one recording.
        trials: (n,) a label for each showing. Without it, each run of one target is a trial.
        time: (n,) seconds, which may restart in each trial. A moving target, `skip` and
            `track_drift` need it.
        skip: Seconds left out after each onset. By default 0.2, about a saccade's latency, or a
            quarter of a shorter trial.
        mapping: A registered mapping, fitted by least squares; or `auto`, which corrects as far as
            the looks support and leaves the rest alone.
        max_error: The largest acceptable `error_bound`, in target units. With two eyes it is held
            against that of their combined gaze. By default there is none.
        locator: As in `bril`, which finds each target's candidates.
        unimodality: As in `bril`.
        scatter: As in `bril`.
        normality: As in `bril`.
        max_iterations: As in `bril`, for each target; None means 5 here.
        consolidate: As in `bril`.
        random_state: A seed. The same input and seed give the same calibration.
        exclude_targets: Positions of targets to leave out.
        exclude_trials: Labels of trials to leave out.
        pins: Pairs `(target, raw)`: the target's point is its candidate nearest that raw position.
        previous: An earlier calibration, for `comparison`.
        eye: The eye's name, for the record.
        units: Of the gaze. If they are the targets', the signal is expected to be roughly right
            already. If either is left out, that is told from the numbers.
        target_units: Of the targets. With `screen`, or if they are `deg`, they give degrees.
        y_down: Whether the targets' y grows down the screen. It only affects their names.
        center: The locator that finds the centre of each target's samples, and so sets its point.
            By default `kernel-peak`, or the mean if `consolidate` is off.
        track_drift: Also correct an offset that changes over time, if there is one.
        screen: The screen's geometry, so that errors can be given in degrees.
        regions: What was on the screen, beside or in place of `targets`: a table that `Regions.of`
            takes, on the clock of `time` and in target units.
        fit_regions: For a region's name, whether it may move the map. It goes before the table's
            column `fit`. By default all may, but for one with parts listed inside it, and those.

    Returns:
        The calibration, whose `ok` says whether to use it and `error_bound` how good it is.

    Examples:
        >>> from bril_plugins.simulation import simulate_recording
        >>> recording = simulate_recording(seed=1).recording
        >>> cal = calibrate(recording.eyes["gaze"], recording.targets, recording.trials)
        >>> cal.ok, cal.mapping
        (True, 'gain_offset')
    """
    inputs = Inputs(
        gaze=gaze,
        targets=targets,
        regions=regions,
        trials=trials,
        time=time,
        previous=previous,
        eye=eye,
        units=units,
        target_units=target_units,
        y_down=y_down,
        screen=screen,
    )
    options = {
        "skip": skip,
        "mapping": mapping,
        "max_error": max_error,
        "locator": locator,
        "unimodality": unimodality,
        "scatter": scatter,
        "normality": normality,
        "max_iterations": max_iterations,
        "consolidate": consolidate,
        "random_state": random_state,
        "exclude_targets": exclude_targets,
        "exclude_trials": exclude_trials,
        "pins": pins,
        "fit_regions": fit_regions,
        "center": center,
        "track_drift": track_drift,
    }
    (calibration,) = _run([job_of(inputs, options)])
    return replace(calibration, provenance=provenance_of(calibration.recording))


def _earlier(previous: Any, names: list[str]) -> dict[str, Calibration]:
    """The earlier calibration that each eye is compared with, if there is one."""
    if not isinstance(previous, Calibration | CalibrationSet):
        return dict.fromkeys(names, previous)
    if not (earlier := calibrations_for(previous, names, required=False)):
        raise InputError(
            f"The earlier calibration is of {' and '.join(as_set(previous).eyes)}, and this one of "
            f"{' and '.join(names)}. Give one of the same eye."
        )
    return earlier


def _job(recording: Recording, name: str, keywords: dict[str, Any]) -> Job:
    """The job for one eye of a recording. A keyword goes before what the recording says."""
    names = [each.name for each in fields(Inputs)]
    recorded = {n: getattr(recording, n) for n in names if hasattr(recording, n)}
    given = recorded | {"gaze": recording.eyes[name], "eye": name} | keywords
    inputs = Inputs(**{n: given.pop(n) for n in names})
    return job_of(inputs, given)


def calibrate_recording(
    recording: Any,
    *,
    eyes: Sequence[str] | None = None,
    previous: Calibration | CalibrationSet | None = None,
    per_eye: Mapping[str, Mapping[str, Any]] | None = None,
    **options: Any,
) -> CalibrationSet:
    """Calibrate the eyes of a recording. Each gets its own map, and they check each other.

    Args:
        recording: A `Recording` with targets, a file's path, or a pandas or polars DataFrame.
        eyes: The eyes' names; by default all.
        previous: Earlier calibrations. Each eye is compared with its namesake.
        per_eye: For an eye's name, keywords that hold for it alone, such as `pins`.
        **options: The keywords of `calibrate`.

    Returns:
        A calibration for each eye. Eyes with the same signal share one, under the first's name.
    """
    recording = as_recording(recording)
    require_targets(recording)
    names = list(recording.eyes if eyes is None else [eyes] if isinstance(eyes, str) else eyes)
    own = dict(per_eye or {})
    if not names or not {*names, *own} <= set(recording.eyes):
        given = f"per_eye has {list(own)}" if set(own) - set(recording.eyes) else f"eyes is {names}"
        raise InputError(f"{given}, but the recording has: {', '.join(recording.eyes)}.")
    earlier = _earlier(previous, names)
    twins: dict[str, list[str]] = {}
    for eye in names:
        gaze = recording.eyes[eye]
        alike = (e for e in twins if np.array_equal(recording.eyes[e], gaze, equal_nan=True))
        twins.setdefault(next(alike, eye), []).append(eye)

    jobs = [
        _job(recording, eye, {"previous": earlier.get(eye), **options, **own.get(eye, {})})
        for eye in twins
    ]
    source = {"recording": recording, "provenance": provenance_of(recording, names)}
    return CalibrationSet(
        {
            eye: replace(each, twins=tuple(twins[eye][1:]), **source)
            for eye, each in zip(twins, _run(jobs), strict=True)
        }
    )
