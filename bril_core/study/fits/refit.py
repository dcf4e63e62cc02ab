"""The refit of a stored calibration, which `redo`, a study's repairs and the explorer all use."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bril_core.calibration import (
    Calibration,
    CalibrationSet,
    calibrate_recording,
    calibrations_for,
    require_belongs,
)
from bril_core.errors import InputError, warn
from bril_core.recording import Recording, Screen
from bril_core.study.fits.source import (
    Saved,
    as_calibrations,
    has_same_targets,
    read_source,
    source_of,
)

#: For each eye that is wanted, the keywords of `calibrate` to use in place of its stored ones.
Changes = Mapping[str, Mapping[str, Any]]
#: Coefficients that differ by no more than rounding does: this share of their size, or this much.
_SAME_SHARE = 1e-6
_SAME_AMOUNT = 1e-12


@dataclass(frozen=True)
class Fit:
    """One call of `calibrate_recording`.

    Attributes:
        keywords: Of the call.
        eyes: For each eye that is taken from its result: the recording's name for that eye, and
            the stored calibration that it replaces.
    """

    keywords: dict[str, Any]
    eyes: dict[str, tuple[str, Calibration]]


def fits_for(stored: CalibrationSet, recording: Recording | None, changes: Changes) -> list[Fit]:
    """Returns the calls that make the eyes of `changes` again.

    Eyes that are fitted together check each other. So each is fitted along with the same eyes as
    before, even if those are no longer wanted.
    """
    recorded = list(recording.eyes if recording else stored.eyes)
    # A recording's only eye may have been calibrated under another name.
    only = next(iter(stored.eyes)) if len(recorded) == len(stored.eyes) == 1 else None
    served = calibrations_for(stored, recorded, only)
    fits: dict[tuple[str, ...], Fit] = {}
    for eye in changes:
        old = stored[eye]
        names = [eye] if eye in served else [name for name in served if served[name] is old]
        others = old.provenance.fingerprints if old.provenance else stored.eyes
        together = tuple(name for name in recorded if name in (*others, *names))
        # Where the recording does not say, these were given to `calibrate` as keywords.
        given = {name: getattr(old, name) for name in ("units", "target_units", "y_down")}
        settings = {k: v for k, v in given.items() if v and not getattr(recording, k, None)}
        settings |= {**old.settings, **changes[eye]}
        if len(names) == 1 and names != [eye]:
            settings["eye"] = eye
        for name in names:
            subset = {"eyes": list(together)} if len(together) < len(recorded) else {}
            fit = fits.setdefault(together, Fit(subset | settings, {}))
            fit.eyes[eye if len(names) == 1 else name] = name, old
            if own := {k: v for k, v in settings.items() if v != fit.keywords.get(k)}:
                fit.keywords.setdefault("per_eye", {})[name] = own
    return list(fits.values())


def refit(
    stored: CalibrationSet, recording: Recording, changes: Changes, previous: Any = None
) -> CalibrationSet:
    """Returns the eyes of `changes` fitted again. Each keeps a shift that was added by hand."""
    eyes, unsaved = {}, {"previous": previous}
    aspect = next(iter(stored.eyes.values())).aspect
    if aspect != 1 and not (recording.screen.size_px or recording.screen.size_mm):
        # The screen was given as a keyword. Its shape sets every distance, so the fit needs it.
        unsaved["screen"] = Screen(size_px=(aspect, 1))
    for fit in fits_for(stored, recording, changes):
        fitted = calibrate_recording(recording, **unsaved | fit.keywords)
        for eye, (name, old) in fit.eyes.items():
            new = fitted[name]
            eyes[eye] = replace(new, drift=old.drift, degree=new.degree or old.degree)
    return CalibrationSet(eyes)


def redo(saved: Saved, recording: Any = None, **changes: Any) -> CalibrationSet:
    """Make a calibration again from its own file: the same recording, reading and settings.

    Args:
        saved: A calibration, or the path of its file.
        recording: The `Recording` or its path, if the calibration does not lead to it.
        **changes: Keywords of `calibrate`, in place of the stored ones.

    Returns:
        The calibrations, with their recording. Without changes, and with the same versions of
        BRIL and its plugins, they equal the saved ones; a warning says if they do not.
    """
    calibrations = as_calibrations(saved)
    if isinstance(recording, Recording):
        require_belongs(calibrations, recording)
    else:
        recording = read_source(saved, recording)
    provenance = source_of(calibrations)
    if provenance and not has_same_targets(provenance, recording):
        raise InputError(
            f"The targets or regions of {provenance.name} are not those that it was calibrated "
            "with. Restore their files and its reading options, or calibrate it anew."
        )
    again = refit(calibrations, recording, dict.fromkeys(calibrations.eyes, changes))
    if not changes and not same_maps(again, calibrations):
        versions = next(iter(calibrations.eyes.values())).versions
        made = ", ".join(f"{name} {version}" for name, version in versions.items())
        warn(f"It came out otherwise than the saved one, which was edited or made with {made}.")
    return again


def same_maps(first: CalibrationSet, second: CalibrationSet) -> bool:
    """Returns whether both have the same eyes, verdicts and maps, to within rounding."""
    return first.eyes.keys() == second.eyes.keys() and all(
        (a.ok, a.mapping) == (b.ok, b.mapping)
        and np.shape(a.coefficients) == np.shape(b.coefficients)
        and np.allclose(a.coefficients, b.coefficients, _SAME_SHARE, _SAME_AMOUNT)
        for a, b in ((first[eye], second[eye]) for eye in first.eyes)
    )
