"""The methods paragraph."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bril_core import Calibration, CalibrationSet
from bril_core.calibration import OPTIONS, as_set
from bril_core.text import listed
from bril_widgets.figures import wording
from bril_widgets.pages import markup
from bril_widgets.pages.procedure import procedure
from bril_widgets.pages.subjects import Subject, accepted_errors, common_units, with_units

REFERENCE = (
    "Brilhault, A., Neuenschwander, S., & Rios, R. A. (2022). A new robust multivariate mode "
    "estimator for eye-tracking calibration. Behavior Research Methods. arXiv:2107.08030."
)
_BOUND = "The error of later gaze is expected to stay under the bound in about nine cases of ten."
#: The most regions that a paragraph names.
_NAMED = 20


def section(paragraph: str) -> str:
    """Returns a methods paragraph as a section of a page, with the reference that it cites."""
    body = markup.tag("p", paragraph, "methods") + markup.note(REFERENCE)
    return markup.section("Methods paragraph", body)


def methods_paragraph(calibration: Calibration | CalibrationSet) -> str:
    """Returns what was done and what came of it, manual changes included, as text for a paper."""
    calibrations = as_set(calibration)
    eyes = list(calibrations.eyes.values())
    procedures = [procedure(cal) for cal in eyes]
    shared = len(set(procedures)) == 1
    sentences = procedures[:1] * shared + _eyes([calibrations])
    for cal, own in zip(eyes, procedures, strict=True):
        eye = wording.eye_name(cal.eye)
        if not shared:
            sentences.append(f"{eye}: {own}")
        named = shared and not cal.twins and (len(eyes) > 1 or cal.eye != "gaze")
        outcome = _outcome(cal)
        sentences.append(f"For the {eye.lower()}, {outcome}" if named else wording.capital(outcome))
    if sum(cal.ok for cal in eyes) > 1 and calibrations.error_bound is not None:
        bound = wording.distance(calibrations.error_bound, eyes[0])
        sentences.append(f"The combined gaze had an error bound of {bound}.")
    if any(map(wording.has_bound, eyes)):
        sentences.append(_BOUND)
    return " ".join([*sentences, *_regions([calibrations])])


def study_paragraph(subjects: Sequence[Subject]) -> str:
    """Returns the same for a whole study: the procedure, who was left out, repairs and errors."""
    sets = [subject.calibrations for subject in subjects if subject.calibrations]
    if not sets:
        return "No recording has been calibrated."
    firsts = [next(iter(each.eyes.values())) for each in sets]
    # Those that nobody touched tell the study's own settings.
    plain = [s.calibrations for s in subjects if s.calibrations and not s.repaired] or sets
    usual = next(iter(plain[0].eyes.values()))
    said = [procedure(usual, firsts)]
    if plain is not sets and (changes := wording.manual_changes(usual)):
        said.append(f"In every recording, {listed(changes)}.")
    return " ".join(
        [*said, *_eyes(sets), *_tally(subjects, usual), *_errors(subjects), *_regions(sets)]
    )


def _regions(sets: Sequence[CalibrationSet]) -> list[str]:
    """Which regions set some accepted map, and what that rules out."""
    cals = [cal for each in sets for cal in each.eyes.values() if cal.ok]
    uses = [use for cal in cals if cal.viewing for use in cal.viewing.regions]
    used = {use.name for use in uses if use.used}
    others = {use.name for use in uses} - used

    def named(names: set[str]) -> str:
        quoted = [f"“{name}”" for name in sorted(names, key=wording.natural)]
        more = [f"{len(names) - _NAMED:,} more"] * (len(names) > _NAMED)
        return listed([*quoted[:_NAMED], *more])

    if not used:
        return ["No region set the map."] * bool(uses)
    where = " in at least one recording" * (len(sets) > 1)
    if len(used) > _NAMED >= len(others):
        but = f" but {named(others)}" if others else ""
        said = [f"All {len(used | others):,} regions{but} set the map{where}."]
    else:
        said = [f"The regions that set the map{where} were {named(used)}"]
        said[0] += f"; {named(others)} did not." if others else "."
    return [
        *said,
        "Preferences within a region that set the map cannot be measured in the corrected gaze.",
    ]


def _eyes(sets: Sequence[CalibrationSet]) -> list[str]:
    several = [each for each in sets if len(each.eyes) > 1]
    if not several:
        twins = all(cal.twins for each in sets for cal in each.eyes.values())
        return ["The two eyes had the same signal, and shared one map."] * twins
    if not any(cal.checks for each in several for cal in each.eyes.values()):
        return ["Each eye was calibrated separately."]
    return [
        "Each eye had its own map and was checked against the other, and the accepted eyes were "
        "combined after correction."
    ]


def _tally(subjects: Sequence[Subject], usual: Calibration) -> list[str]:
    counts = Counter(subject.status for subject in subjects)
    total, accepted = len(subjects), counts["accepted"]
    text = f"Of {wording.count(total, 'recording')}, {accepted:,} ({accepted / total:.0%}) passed "
    text += "the package's checks"
    reasons = Counter(r for s in subjects if s.status == "rejected" for r in s.reasons)
    why = "; ".join(f"{reason}: {n:,}" for reason, n in reasons.most_common())
    why += "; a recording can have several reasons" * (reasons.total() > counts["rejected"])
    others = {
        "rejected": f"did not ({why})",
        "failed": "could not be read or calibrated",
        "not done": "had not been processed",
    }
    parts = [f"{counts[status]:,} {words}" for status, words in others.items() if counts[status]]
    said = [f"{listed([text, *parts])}."]
    if repaired := [subject for subject in subjects if subject.repaired]:
        kinds = listed(list(dict.fromkeys(k for s in repaired for k in _repairs(s, usual))))
        said.append(
            f"{wording.count(len(repaired), 'recording')} had been adjusted on inspection, by "
            f"{kinds}, after which {sum(subject.ok for subject in repaired):,} passed."
        )
    return said


def _repairs(subject: Subject, usual: Calibration) -> list[str]:
    found = []
    for cal in subject.calibrations.eyes.values() if subject.calibrations else ():
        changed = (key for key, value in cal.settings.items() if usual.settings.get(key) != value)
        found += [OPTIONS[key].change for key in changed]
    return found or ["changing how it was read or fitted"]


def _errors(subjects: Sequence[Subject]) -> list[str]:
    units = common_units(subjects)
    accepted = [subject for subject in subjects if subject.ok and subject.units == units]

    def spread(key: str) -> str:
        if not (values := accepted_errors(subjects, units, key)):
            return ""
        low, middle, high = (with_units(q, units) for q in np.percentile(values, [25, 50, 75]))
        return f"{middle} (interquartile range {low} to {high})" if len(values) > 1 else middle

    among = "the accepted recordings"
    if len(accepted) < sum(subject.ok for subject in subjects):
        among = f"the {len(accepted):,} accepted recordings measured in {units}"
    said = []
    if after := spread("after"):
        eyes = [cal for s in accepted if s.calibrations for cal in s.calibrations.eyes.values()]
        aims, aim = "targets", "target"
        if any(cal.viewing for cal in eyes):
            aims, aim = "targets or regions' centres", "place"
        before = spread("before") and f"{spread('before')} before correction and "
        said.append(
            f"In {among}, the mean distance of the looks from their {aims} had a median of "
            f"{before}{after} after correction by maps fitted without the {aim} in question."
        )
    if bound := spread("bound"):
        said += [f"Their median error bound was {bound}.", _BOUND]
    return said


def _outcome(cal: Calibration) -> str:
    if cal.mapping is None:
        said = ["no map could be fitted."]
    else:
        text = f"the map ({wording.mapping_name(cal.mapping)}) rested on {wording.shown(cal)}"
        if cal.mapping == "none":
            text = f"gaze was left uncorrected, and checked against {wording.shown(cal)}"
        if cal.accuracy is not None:
            text += f", with a mean held-out error of {wording.distance(cal.accuracy, cal)}"
        said = [f"{text}."]
    if wording.left_alone(cal):
        said.append(
            f"{wording.capital(wording.followed(cal))} did not determine {listed(cal.left_alone)}, "
            "which the map left alone."
        )
    if cal.pursuit and cal.mapping:
        said.append(f"Gaze trailed the moving target by {cal.pursuit.delay * 1000:.0f} ms.")
    if drift := wording.drift(cal):
        said.append(f"{wording.capital(drift)}.")
    if changes := wording.manual_changes(cal):
        said.append(f"On inspection, {listed(changes)}.")
    if any(cal.drift):
        offset = f"({wording.position(cal.drift)}) {wording.target_units(cal)}"
        said.append(f"A drift correction of {offset} was added.")
    text = f"The calibration {'passed' if cal.ok else 'failed'} the package's checks"
    if cal.reasons:
        text += f" ({'; '.join(wording.reason(code, cal) for code in cal.reasons)})"
    if wording.has_bound(cal):
        text += f", with an error bound of {wording.distance(cal.error_bound, cal)}"
    return " ".join([*said, f"{text}."])
