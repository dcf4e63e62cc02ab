"""Which calibration serves which eye: one rule for files, live gaze and figures."""

from collections.abc import Iterable

from bril_core.calibration.model import Calibration, CalibrationSet
from bril_core.errors import InputError


def as_set(calibration: Calibration | CalibrationSet) -> CalibrationSet:
    """Returns one eye or several, as a set."""
    if isinstance(calibration, Calibration):
        return CalibrationSet({calibration.eye: calibration})
    if not isinstance(calibration, CalibrationSet):
        raise InputError(
            f"A calibration is needed here, not {type(calibration).__name__}. "
            "Get one from calibrate(), calibrate_recording() or load_calibration()."
        )
    return calibration


def usable(calibration: CalibrationSet, force: bool = False) -> dict[str, Calibration]:
    """Returns the eyes to apply live: the accepted ones, or else, if forced, any with a map."""
    accepted = {eye: each for eye, each in calibration.eyes.items() if each.ok}
    mapped = {eye: each for eye, each in calibration.eyes.items() if each.mapping is not None}
    return accepted or (mapped if force else {})


def calibrations_for(
    calibration: Calibration | CalibrationSet,
    names: Iterable[str],
    eye: str | None = None,
    *,
    required: bool = True,
) -> dict[str, Calibration]:
    """Returns the calibration that serves each eye, accepted or not. Other eyes are left out.

    An eye gets the calibration of its own name, or of its twin; failing that, one of an unnamed
    eye (`gaze`). A lone unnamed signal gets the only calibration that there is. Of two it gets
    neither, since nothing tells whether it is one eye, the other, or their mean.

    Args:
        calibration: For one eye or several.
        names: The eyes that were recorded.
        eye: Use only this eye's calibration, also for a lone signal of another name.
        required: Whether it is an `InputError` if no eye is served.
    """
    held, names = as_set(calibration).eyes, list(names)
    by_name = {twin: each for each in held.values() for twin in each.twins} | held
    if eye is not None:
        own = by_name.get(eye) or (by_name.get("gaze") if eye in names else None)
        if own is None:
            raise InputError(f"The calibration has no {eye!r} eye. Choose {' or '.join(held)}.")
        served = {name: own for name in names if name == eye or len(names) == 1}
    elif names == ["gaze"] and len({id(each) for each in held.values()}) == 1:
        served = {"gaze": next(iter(held.values()))}
    else:
        served = {name: own for name in names if (own := by_name.get(name, by_name.get("gaze")))}
    if required and not served:
        raise InputError(
            f"The calibration is for {' and '.join(held)}, and the recording has "
            f"{' and '.join(names)}. Say which eye's calibration to use, with --eye."
        )
    return served
