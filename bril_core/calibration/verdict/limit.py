"""The lab's limit of error, which is held against the bound of the gaze that is analysed."""

from dataclasses import replace

from bril_core.calibration.findings import Check
from bril_core.calibration.model import CalibrationSet


def held_to(calibrations: CalibrationSet, limit: float | None) -> CalibrationSet:
    """Returns the eyes as they are, or all rejected if their combined bound is over the limit."""
    bound = calibrations.error_bound
    if limit is None or not calibrations.ok or bound is None:
        return calibrations
    check, eyes = Check("error bound", bound, float(limit), bound <= limit), dict(calibrations.eyes)
    for eye, own in calibrations.eyes.items():
        if own.ok:
            eyes[eye] = replace(
                own, checks=(*(c for c in own.checks if c.name != check.name), check)
            )
        if own.ok and not check.passed:
            problem = (
                f"The error bound is {own.distance_text(bound)}, and {limit:g} is acceptable. The "
                "subject did follow the targets: raise max_error to use this calibration."
            )
            problems = [problem, *own.problems]
            eyes[eye] = replace(eyes[eye], ok=False, reasons=("over_limit",), problems=problems)
    return CalibrationSet(eyes)
