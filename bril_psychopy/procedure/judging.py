"""What to make of a fit while the subject is still there: how good it is, and what to do."""

from dataclasses import replace
from typing import Any

import numpy as np

from bril_core import CalibrationSet
from bril_core.calibration import REASONS, usable
from bril_psychopy.fitting.stopping import Need, best_eye
from bril_psychopy.outcome import Outcome
from bril_psychopy.procedure.equipment import Rig
from bril_psychopy.procedure.showings import SILENT_AFTER, Procedure

_AGAIN = "Show the targets again."
#: For each of the core's reasons, whose own words are about a recording that is finished.
_REMEDIES = {
    "no_targets": "Let the targets run before you accept.",
    "no_samples": "Check that the tracker sees the eye, and show the targets again.",
    "too_few_samples": "Show each target for longer.",
    "too_few_targets": "Choose a layout with more targets.",
    "not_followed": "Show them again, with a sound, another picture or another layout.",
    "too_little_looking": "Show the targets again, with a sound or another picture.",
    "ambiguous": "Clear the view of other things to look at, and show the targets again.",
    "undetermined": "Choose a layout with more targets, or leave the mapping at its default.",
    "wrong_mapping": "Leave the mapping at its default.",
    "too_noisy": "Check the camera's focus, the light and the subject's position, and try again.",
    "drifting": "Settle the subject's head, and show the targets again.",
    "wrong_clock": "Start the component together with its stimuli, and check the regions' times.",
    "shifted": "Settle the subject's head, and show the targets again.",
}


def quality(calibration: CalibrationSet, need: Need) -> dict[str, Any]:
    """Returns the outcome's fields on how good it is, over the eyes that are applied."""
    eyes = usable(calibration, force=True).values()
    errors = [eye.accuracy for eye in eyes if eye.accuracy is not None]
    bound, degree = calibration.error_bound, calibration.degree
    return {
        "accuracy": float(np.mean(errors)) if errors else None,
        "error_bound": bound,
        "error_bound_deg": need.bound(calibration) if bound is not None and degree else None,
        "accurate": need.is_met(calibration),
        "worse": "worse" in _standings(calibration),
    }


def is_worse(calibration: CalibrationSet) -> bool:
    """Returns whether the earlier calibration should stay: an eye got worse, and none better."""
    standings = _standings(calibration)
    return "worse" in standings and "better" not in standings


def _standings(calibration: CalibrationSet) -> set[str]:
    eyes = usable(calibration, force=True).values()
    return {eye.comparison.verdict for eye in eyes if eye.comparison}


def advice(calibration: CalibrationSet, need: Need) -> tuple[str, ...]:
    """Returns what the operator can do about this fit; nothing if all is well."""
    if not calibration.ok:
        return tuple(
            f"{REASONS.get(code, code).capitalize()}. {_REMEDIES.get(code, _AGAIN)}"
            for code in best_eye(calibration).reasons
        )
    found = []
    if calibration.error_bound is not None and not need.is_met(calibration):
        found.append(
            f"It is less accurate than the {need.degrees:g}° asked for. Check the subject's "
            "position and calibrate again, or go on."
        )
    if left_alone := best_eye(calibration).left_alone:
        found.append(
            f"Not corrected: {', '.join(left_alone)}. That takes looks at targets in more places."
        )
    return tuple(found)


def for_the_operator(outcome: Outcome) -> tuple[str, ...]:
    """Returns the problems, with advice in place of the fit's words, which are for an analyst."""
    calibration = outcome.calibration
    theirs = calibration.problems if calibration and (outcome.advice or outcome.ok) else ()
    return (*(problem for problem in outcome.problems if problem not in theirs), *outcome.advice)


def rejected(calibration: CalibrationSet, why: str) -> CalibrationSet:
    """Returns the calibration with every eye rejected for this reason."""
    eyes = calibration.eyes.items()
    return CalibrationSet({n: replace(e, ok=False, problems=[why, *e.problems]) for n, e in eyes})


def circumstances(procedure: Procedure, rig: Rig) -> list[str]:
    """Returns what went wrong around the fit, which the fit itself cannot know."""
    found, sampled = [], len(procedure.store) > 0
    if procedure.ending in ("abort", "quit"):
        found.append("The calibration was stopped before it was finished.")
    if procedure.ending == "silence" or (procedure.elapsed > 1 and not sampled):
        since = f"for {SILENT_AFTER:.0f} s" if sampled else "at all"
        found.append(f"The tracker sent no sample {since}. {rig.feed.advice}")
    elif sampled and procedure.watch.never_seen and procedure.elapsed:
        found.append("The tracker never found an eye. Check the subject's position.")
    if procedure.fits.error:
        found.append(procedure.fits.error)
    return found
