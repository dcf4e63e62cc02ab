"""When to stop."""

from bril_core.calibration.model import CalibrationSet


def rule(result: CalibrationSet, chances: int, last: bool) -> tuple[CalibrationSet, bool]:
    return result, result.ok
