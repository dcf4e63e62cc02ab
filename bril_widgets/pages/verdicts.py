"""The verdict, and the evidence and settings behind it. Each function returns HTML."""

from dataclasses import replace
from typing import Any

from bril_core import Calibration, CalibrationSet
from bril_core.calibration import DEFAULT_SKIP, Check
from bril_core.text import listed, ranges
from bril_widgets.figures import wording
from bril_widgets.pages import markup, reading, remarks

BOUND = "The error bound is what the error of later gaze stays under in about nine cases of ten."
#: What a setting of None stands for.
_UNSET = {
    "skip": f"{DEFAULT_SKIP:g} s, or a quarter of a shorter trial",
    "max_iterations": "5",
    "max_error": "no limit",
}
#: The checks that have a longer name here, and those that are distances on the screen.
_CHECKS = {"evidence": "evidence that gaze followed the targets (log₁₀ Bayes factor)"}
_DISTANCES = ("shift", "error bound", "distance from the other eye")


def verdict(cal: Calibration, name_eye: bool = False) -> str:
    """Returns HTML: accepted or rejected, how good, what was fitted, and each problem with its
    remedy.
    """
    items = [*cal.problems, *_findings(cal)]
    return markup.banner(cal.ok, _word(cal, name_eye), _headline(cal), items)


def brief(calibrations: CalibrationSet, cal: Calibration) -> str:
    """Returns one eye's `verdict` in few lines, with a word on the other eye.

    Why it was rejected stands in full. Remarks on an accepted one open at a click.
    """
    said = [_headline(cal)]
    for eye, other in calibrations.eyes.items():
        if other is not cal:
            word = "accepted" if other.ok else "rejected"
            said.append(f"{wording.eye_name(eye)}, not shown: {word}.")
    if sum(each.ok for each in calibrations.eyes.values()) > 1 and calibrations.error_bound:
        said.append(f"Both eyes combined: bound {wording.distance(calibrations.error_bound, cal)}.")
    items, word = [*cal.problems, *_findings(cal)], _word(cal, len(calibrations.eyes) > 1)
    return markup.banner(cal.ok, word, " ".join(said), items, remarks.summary(items) * cal.ok)


def _word(cal: Calibration, name_eye: bool = False) -> str:
    word = "Accepted" if cal.ok else "Rejected"
    named = name_eye or cal.eye in ("left", "right")
    return f"{wording.whose(cal)}: {word.lower()}" if named else word


def _findings(cal: Calibration) -> list[str]:
    items = []
    if wording.left_alone(cal) and not any(cal.left_alone[0] in item for item in cal.problems):
        items.append(
            f"Left alone, as {wording.followed(cal)} do not determine it: {listed(cal.left_alone)}."
        )
    if cal.pursuit and cal.mapping:
        items.append(
            f"Gaze followed the moving target in {cal.pursuit.followed:.0%} of the samples, "
            f"{cal.pursuit.delay * 1000:.0f} ms behind it."
        )
    if drift := wording.drift(cal):
        items.append(f"Drift was followed: {drift}.")
    if (other := cal.comparison) is not None and other.verdict != "unknown":
        how = "About the same as" if other.verdict == "same" else f"{other.verdict.title()} than"
        errors = (wording.distance(e, cal, 3) for e in (other.error, other.previous_error))
        items.append(f"{how} the previous calibration: {' against '.join(errors)}.")
    if changes := wording.manual_changes(cal):
        items.append(f"Changed by hand: {'; '.join(changes)}.")
    return items


def _headline(cal: Calibration) -> str:
    if cal.mapping is None:
        return "No map could be fitted."
    sentences = []
    if wording.has_bound(cal):
        sentences.append(f"Error bound: {wording.distance(cal.error_bound, cal)}.")
    if cal.mapping == "none":
        sentences.append(f"Gaze is left as it is, and was checked on {wording.shown(cal)}.")
    else:
        lead = "Mapping" if cal.ok or wording.has_bound(cal) else "Mapping, as a best guess"
        sentences.append(f"{lead}: {wording.mapping_name(cal.mapping)}, from {wording.shown(cal)}.")
    if cal.accuracy is not None:
        sentences.append(f"Held-out accuracy: {wording.distance(cal.accuracy, cal)}.")
    return " ".join(sentences)


def together(calibrations: CalibrationSet) -> str:
    """Returns what the eyes come to in the corrected file; empty for one eye, or if none is
    accepted.
    """
    good = [cal for cal in calibrations.eyes.values() if cal.ok]
    if len(calibrations.eyes) < 2 or not good:
        return ""
    word = "Both eyes combined" if len(good) > 1 else f"{wording.eye_name(good[0].eye)} alone"
    sentence = ""
    if calibrations.error_bound is not None:
        sentence = f"Error bound: {wording.distance(calibrations.error_bound, good[0])}."
    return markup.banner(True, f"{word}: accepted", sentence)


def verdicts(calibrations: CalibrationSet) -> str:
    """Returns the verdict on the eyes together, and on each."""
    eyes = calibrations.eyes.values()
    return together(calibrations) + "".join(verdict(cal, len(eyes) > 1) for cal in eyes)


def evidence(cal: Calibration) -> str:
    """Returns each figure behind the verdict beside its threshold, and the samples' fate."""
    text = f"{wording.count(cal.samples, 'sample')}, of which {cal.missing:,} missing"
    text += f" and {cal.saturated:,} saturated."
    if cal.evidence is not None and all(check.name != "evidence" for check in cal.checks):
        text += " Evidence that gaze followed the targets (log₁₀ Bayes factor): "
        text += f"{cal.evidence:.1f}."
    if cal.p_value is not None:
        text += f" Permutation test over trials, for information: {wording.p_value(cal.p_value)}."
    if cal.viewing:
        text += f" Of {wording.number(cal.viewing.seconds, 2)} s of gaze while regions were up, "
        text += (
            f"{cal.viewing.explained:.0%} was at one, {cal.viewing.delay * 1000:.0f} ms behind it."
        )
    if not cal.checks:
        return markup.note(text)
    header = ["Check", "Outcome", "Value", "Must be"]
    kinds = ["used" if check.passed else "unused" for check in cal.checks]
    body = [_check(check, cal) for check in cal.checks]
    return markup.table(header, body, text=2, kinds=kinds) + markup.note(text)


def _check(check: Check, cal: Calibration) -> list[str]:
    def text(value: float) -> str:
        if check.name in _DISTANCES:
            return wording.distance(value, cal)
        return f"{value:.0%}" if check.name.startswith("chance") else wording.number(value)

    name = _CHECKS.get(check.name, check.name)
    name = name.replace("the targets", wording.followed(cal))
    side = "at least" if (check.value > check.limit) == check.passed else "at most"
    return [
        wording.capital(name),
        "✔ passed" if check.passed else "✘ failed",
        text(check.value),
        f"{side} {text(check.limit)}",
    ]


def settings(calibrations: CalibrationSet) -> str:
    """Returns the reading options, the keywords of `calibrate` and the versions; once if the eyes
    agree.
    """
    lists = {eye: markup.terms(_values(cal)) for eye, cal in calibrations.eyes.items()}
    if len(set(lists.values())) == 1:
        return next(iter(lists.values()))
    return "".join(markup.tag("h3", wording.eye_name(eye)) + each for eye, each in lists.items())


def _values(cal: Calibration) -> dict[str, str]:
    values = reading.options(cal) | {k: _setting(k, v) for k, v in cal.settings.items()}
    if values.get("mapping") == "auto" and cal.mapping:
        values["mapping"] = f"auto, saved as {cal.mapping}"
    if cal.degree and cal.target_units != "deg":
        values["one degree"] = wording.distance(cal.degree, replace(cal, degree=None), 3)
    if any(cal.drift):
        values["drift"] = wording.position(cal.drift)
    return values | {f"{package} version": version for package, version in cal.versions.items()}


def _setting(name: str, value: Any) -> str:
    if value is None:
        return _UNSET.get(name, "not given")
    if value in ([], (), {}):
        return "none"
    if name == "fit_regions":
        return ", ".join(f"{region}={'yes' if fit else 'no'}" for region, fit in value.items())
    if name == "exclude_trials":
        return ranges(value)
    return f"{value} s" if name == "skip" else str(value)
