"""When a calibration is good enough to stop early, and which targets to show again.

Stopping at the first fit that is `ok` would pick out the lucky ones among many. So an early stop
asks for more than `ok`; the last fit, at the time limit or on the operator's key, does not.
"""

from dataclasses import dataclass

import numpy as np

from bril_core import Calibration, CalibrationSet
from bril_core.calibration import LEAST_EVIDENCE
from bril_core.types import XY

#: The least Bayes factor as a power of ten: ten times what a single fit needs. The chance that a
#: Bayes factor ever gets this high by luck does not grow with the number of fits.
_EVIDENCE = LEAST_EVIDENCE + 1
#: Twice the samples take 29% off an error that is due to chance. If they leave more than this share
#: of the bound, it is mostly the subject's own scatter, and more targets will not help.
_NO_PROGRESS = 0.85
#: Showings after which a weak target is no longer preferred to the others.
_PATIENCE = 4


@dataclass(frozen=True)
class Need:
    """The error bound that the lab needs.

    Attributes:
        degrees: That bound.
        degree: Target units of y in a degree, for a calibration that does not know.
        stretch: True degrees in one of a calibration's; see `Setup`.
    """

    degrees: float
    degree: float
    stretch: float = 1.0

    def bound(self, result: CalibrationSet) -> float:
        """Returns the calibration's error bound in degrees; infinite if it has none."""
        bound = result.error_bound
        degree = result.degree / self.stretch if result.degree else self.degree
        return np.inf if bound is None else bound / degree

    def is_met(self, result: CalibrationSet) -> bool:
        """Returns whether the calibration is accepted, and as accurate as needed."""
        return result.ok and self.bound(result) <= self.degrees


class Rule:
    """Is given each fit of one attempt in turn."""

    def __init__(self, need: Need) -> None:
        self._need = need
        #: The samples and the bound of each convincing fit so far.
        self._past: list[tuple[int, float]] = []

    def __call__(self, result: CalibrationSet) -> bool:
        """Returns whether to stop showing targets."""
        if not any(eye.ok and (eye.evidence or 0) >= _EVIDENCE for eye in result.eyes.values()):
            return False
        if len(best_eye(result).points) == 1 and best_eye(result).pursuit is None:
            # Its bound is that of the gains, about which one target will never say more.
            return True
        samples, bound = best_eye(result).samples, self._need.bound(result)
        halfway = [earlier for count, earlier in self._past if 2 * count <= samples]
        self._past.append((samples, bound))
        return self._need.is_met(result) or (bool(halfway) and bound > _NO_PROGRESS * halfway[-1])


def best_eye(result: CalibrationSet) -> Calibration:
    """Returns the eye that is nearest to being calibrated."""
    return max(result.eyes.values(), key=lambda eye: (eye.ok, eye.evidence or -np.inf))


def wanted(result: CalibrationSet) -> set[XY]:
    """Returns the targets that are worth showing again before the others."""
    points = best_eye(result).points
    return {point.target for point in points if point.status != "ok" and point.trials < _PATIENCE}
