"""A calibration beside an earlier one."""

from dataclasses import replace

import numpy as np

from bril_core.calibration.inference.eye import Fitted
from bril_core.calibration.inference.shrinkage import SURE_ENOUGH
from bril_core.calibration.model import Calibration, Comparison

#: Maps closer than this many layout sizes, about 0.1 degrees, are the same for any study.
_SAME = 0.01


def compare(new: Calibration, fitted: Fitted, previous: Calibration) -> Calibration:
    """The new calibration with its standing against an earlier one, at the new one's points."""
    error, scene, solution = new.accuracy, fitted.scene, fitted.solution
    if error is None or previous.mapping is None or not (scene and solution):
        verdict = "unknown" if new.ok == previous.ok else "better" if new.ok else "worse"
        return replace(new, comparison=Comparison(verdict, error, None))
    seen, frame = solution.observed, scene.frame
    used = seen.weight >= SURE_ENOUGH
    raw, targets = frame.raw(seen.signal[used]), frame.targets(seen.aim[used])
    before = previous.apply(raw)
    earlier = float(new.lengths(before - targets).mean())
    apart = new.lengths(before - new.apply(raw)).mean()
    noise = max(np.sqrt(2 * seen.variance[used]).mean(), _SAME) * frame.unit
    # A mean of n errors is itself uncertain by about 1 / sqrt(n) of its size.
    margin = 1 + 1 / np.sqrt(len(raw))
    if not new.ok:
        # Its points are not to be trusted, so they cannot convict the earlier map.
        verdict = "worse" if previous.ok else "unknown"
    elif apart > noise and earlier > margin * error:
        verdict = "better"
    elif apart > noise and error > margin * earlier:
        verdict = "worse"
    else:
        verdict = "same"
    advice = ["It is worse than the earlier calibration: keep that."] if verdict == "worse" else []
    return replace(
        new, comparison=Comparison(verdict, error, earlier), problems=new.problems + advice
    )
