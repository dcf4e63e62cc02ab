"""When a calibration is good enough to stop early, and which targets to show again.

Stopping at the first fit that is `ok` would pick out the lucky ones among many. So an early stop
asks for more than `ok`; the last fit, at the time limit or on the operator's key, does not.
"""

import numpy as np

from bril_core.calibration import layout
from bril_core.calibration.model import Calibration, CalibrationSet, Point
from bril_core.types import XY

#: The least Bayes factor as a power of ten: ten times what a single fit needs. The chance that a
#: Bayes factor ever gets this high by luck does not grow with the number of fits.
_EVIDENCE = 3.0
#: One look will do if the other targets predict it to within this share of the layout's size.
_CONFIRMED = 0.05
#: Showings after which a trusted calibration stops waiting for a target.
_PATIENCE = 4
#: Of the used targets, the share that must be settled when they cannot be shown again.
_MOST = 0.8


def _unsettled(eye: Calibration) -> list[Point]:
    """Targets that are weak, or rest on one look that may have been at something nearby."""
    if not eye.points:
        return []
    near = _CONFIRMED * layout.size(np.array([point.target for point in eye.points]))
    return [
        point
        for point in eye.points
        if point.status != "ok"
        or (point.trials_looked < 2 and (point.error is None or point.error > near))
    ]


def _convincing(result: CalibrationSet) -> bool:
    return any(eye.ok and (eye.evidence or 0) >= _EVIDENCE for eye in result.eyes.values())


def best_eye(result: CalibrationSet) -> Calibration:
    """The eye that is nearest to being calibrated."""
    return max(result.eyes.values(), key=lambda eye: (eye.ok, eye.evidence or -np.inf))


def wanted(result: CalibrationSet) -> set[XY]:
    """The targets worth showing again."""
    if not _convincing(result):
        return {point.target for point in _unsettled(best_eye(result))}
    accepted = [eye for eye in result.eyes.values() if eye.ok]
    return {p.target for eye in accepted for p in _unsettled(eye) if p.trials < _PATIENCE}


def enough(result: CalibrationSet) -> bool:
    """Whether to stop showing targets."""
    return _convincing(result) and not wanted(result)


def enough_collected(result: CalibrationSet) -> bool:
    """The same for an experiment's own targets, which come in an order that is not ours."""
    return _convincing(result) and all(
        sum(point.used for point in _unsettled(eye))
        <= (1 - _MOST) * sum(point.used for point in eye.points)
        for eye in result.eyes.values()
        if eye.ok
    )
