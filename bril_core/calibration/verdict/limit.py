"""The lab's limit of error, which is held against the bound of the gaze that is analysed."""

from dataclasses import replace

from bril_core.calibration.model import CalibrationSet


def held_to(calibrations: CalibrationSet, limit: float | None) -> CalibrationSet:
    """Returns the eyes as they are, or all rejected if their combined bound is over the limit."""
    bound = calibrations.error_bound
    if limit is None or not calibrations.ok or bound is None or bound <= limit:
        return calibrations
    text = next(iter(calibrations.eyes.values())).distance_text(bound)
    problem = (
        f"The error bound is {text}, and {limit:g} is acceptable. The subject did follow the "
        "targets: raise max_error to use this calibration."
    )
    return CalibrationSet(
        {
            eye: replace(own, ok=False, reasons=("over_limit",), problems=[problem, *own.problems])
            if own.ok
            else own
            for eye, own in calibrations.eyes.items()
        }
    )
