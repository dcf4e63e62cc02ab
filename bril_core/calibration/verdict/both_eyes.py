"""What one eye tells about the other: they look at the same thing at the same time."""

from dataclasses import replace

import numpy as np

from bril_core.calibration.findings import Check
from bril_core.calibration.inference.eye import Fitted, Request, fit_beside
from bril_core.calibration.model import Calibration
from bril_core.calibration.verdict.judge import judge
from bril_core.types import Array

#: The reasons to reject an eye that the other's looks can lift.
_LIFTED = {"not_followed", "too_little_looking", "ambiguous", "too_noisy"}
#: The fewest samples of both eyes at once whose median distance says anything.
_TOGETHER = 10
#: Parts of a recording in which the eyes are compared if drift was corrected.
_PARTS = 3
#: Layout sizes by which corrected eyes may be apart: about 3 degrees, more than healthy eyes are.
_APART = 0.3
#: The same in error bounds of the leading eye, which decides if that is poorly known itself.
_BOUNDS = 2.0


def _gaze(c: Calibration) -> Array:
    assert c.recording is not None
    return c.recording.eyes[c.eye]


def _on_target(c: Calibration) -> Array:
    given = c.recording
    assert given is not None
    return c.used_samples(_gaze(c), given.targets, given.trials, given.time, given.regions)


def _disagreement(c: Calibration, leader: Calibration, looking: Array, unit: float) -> Check | None:
    """How far apart the corrected eyes are while the leader is on a target."""
    assert leader.recording is not None
    both, time = looking & np.isfinite(_gaze(c)).all(axis=1), leader.recording.time
    both &= ~c.is_saturated(_gaze(c))
    if both.sum() < _TOGETHER:
        return None
    apart = c.lengths((c.apply(_gaze(c), time) - leader.apply(_gaze(leader), time))[both])
    # A track of drift must keep the eyes together in every part of the recording.
    parts = np.array_split(apart, _PARTS if c.drift_track or leader.drift_track else 1)
    distance = float(max(map(np.median, parts)))
    limit = max(_APART * unit, _BOUNDS * (leader.error_bound or 0))
    return Check("distance from the other eye", distance, limit, distance <= limit)


def beside(
    c: Calibration, leader: Calibration, blank: Calibration, fitted: Fitted, asked: Request
) -> tuple[Calibration, Fitted]:
    """An eye's calibration in the light of the `leader`'s, which is accepted and better proven."""
    if fitted.scene is None or not (c.ok or set(c.reasons) <= _LIFTED):
        return c, fitted
    looking, unit = _on_target(leader), fitted.scene.frame.unit
    check = _disagreement(c, leader, looking, unit) if c.ok else None
    if not c.ok or (check and not check.passed):
        again = fit_beside(fitted, np.isfinite(_gaze(leader)).all(axis=1) & ~looking, asked)
        helped = judge(blank, again, asked)
        agrees = _disagreement(helped, leader, looking, unit) if helped.ok else None
        if agrees and agrees.passed:
            return replace(helped, checks=(*helped.checks, agrees)), again
    if check is None:
        return c, fitted
    c = replace(c, checks=(*c.checks, check))
    if not check.passed:
        text = (
            f"Once corrected, it is {c.distance_text(check.value)} from the {leader.eye} eye, "
            "whose calibration is better proven. Use that eye; if the subject squints, calibrate "
            "each eye alone with --eye."
        )
        c = replace(c, ok=False, reasons=("eyes_disagree",), problems=[text])
    return c, fitted
