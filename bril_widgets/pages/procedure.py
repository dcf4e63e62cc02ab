"""How a calibration was made, in sentences for a paper. They credit what decided the result."""

from collections.abc import Sequence
from typing import Any

from bril_core import Calibration, InputError, registry
from bril_core.calibration import DEFAULT_SKIP, LEAST_EVIDENCE, OPTIONS, usual_center
from bril_core.text import listed
from bril_widgets.figures import wording
from bril_widgets.pages import reading

_BRIL = "the BRIL algorithm (Brilhault, Neuenschwander & Rios, 2022)"
_PROSE = {
    "mcd": "the minimum covariance determinant",
    "mve": "the minimum volume ellipsoid",
    "ogk": "the orthogonalised Gnanadesikan-Kettenring",
    "mardia": "Mardia's",
    "kankainen": "Kankainen's",
    "chisq": "the chi-square",
    "classic": "the classical",
    "silverman": "Silverman's",
    "excess_mass": "the excess mass",
    "henze_zirkler": "the Henze-Zirkler",
    "royston": "Royston's",
    "doornik_hansen": "the Doornik-Hansen",
}
_CENTERS = {
    "kernel-peak": "the peak of a kernel density estimate",
    "mean": "the mean",
    "median": "the coordinate-wise median",
}
#: What the form of a depth's locator makes of the depth.
_FORMS = {
    "rec": "recursive trimming by {} depth",
    "max": "the deepest point by {} depth",
    "mean": "the mean after trimming by {} depth",
}


def procedure(cal: Calibration, alike: Sequence[Calibration] = ()) -> str:
    """Returns the procedure of `cal`. Targets are counted over those `alike`, if any are given."""
    alike = alike or [cal]
    still, moving = any(c.points for c in alike), any(_moved(c) for c in alike)
    version = f" {cal.versions['bril']}" if "bril" in cal.versions else ""
    sentences = [
        f"Gaze was calibrated with the Python package bril{version}, on {_targets(alike)}.",
        *reading.sentences(cal),
        _skip(cal) if wording.followed(*alike) != "the regions" else "",
    ]
    if still:
        sentences += [_groups(cal.settings), _choice(cal)]
    if moving:
        sentences.append(
            "While the target moved, gaze was modelled as either following it at a delay, which "
            "was estimated, or being elsewhere."
        )
    if any(map(wording.of_regions, alike)):
        sentences.append(
            "While regions were shown, a mixture model took each look to be at one of them, at an "
            "estimated delay, or elsewhere. The fit was blind to experimental conditions: nothing "
            "was fitted trial by trial, and no sample was moved onto a region."
        )
    return " ".join(filter(None, [*sentences, *_fit(cal, wording.followed(*alike))]))


def _is_of_first_release(cal: Calibration) -> bool:
    """Such a calibration was chosen by agreement and cross-validation, with no mixture model."""
    return "track_drift" not in cal.settings


def _moved(cal: Calibration) -> bool:
    return bool(cal.pursuit or (cal.area and not cal.viewing))


def _span(values: Sequence[int]) -> str:
    return f"{min(values):,}" + (f" to {max(values):,}" if max(values) > min(values) else "")


def _targets(cals: Sequence[Calibration]) -> str:
    parts = []
    if counts := [len(cal.points) for cal in cals if cal.points]:
        trials = _span([point.trials for cal in cals for point in cal.points])
        times = "once" if trials == "1" else f"{trials} times"
        many = f"{_span(counts)} targets shown {times} each"
        parts.append(f"one target shown {times}" if max(counts) == 1 else many)
    parts += ["a moving target"] * any(map(_moved, cals))
    parts += ["the listed regions of the stimuli"] * any(map(wording.of_regions, cals))
    link = " and " if len(cals) == 1 else " and, in some or all recordings, "
    return link.join(parts) or "the targets shown"


def _skip(cal: Calibration) -> str:
    skip = cal.settings.get("skip")
    if skip:
        return f"The first {skip * 1000:g} ms after each target's onset were left out."
    if skip is not None or (cal.recording is not None and cal.recording.time is None):
        return ""
    return (
        f"{'The' if cal.recording else 'Where times were known, the'} first "
        f"{DEFAULT_SKIP * 1000:g} ms after each target's onset (at most a quarter of the trial) "
        "were left out."
    )


def _prose(name: str) -> str:
    return _PROSE.get(name, f"the {name}")


def _locator(name: str) -> str:
    try:
        method = registry.get("locators", name)
    except InputError:
        return f"the {name} locator"
    if method.form in _FORMS:
        return _FORMS[method.form].format(method.function_name)
    return _CENTERS.get(method.name, f"the {name} locator")


def _groups(saved: dict[str, Any]) -> str:
    settings = {name: saved.get(name, option.default) for name, option in OPTIONS.items()}
    methods = listed(
        [
            _locator(settings["locator"]),
            f"{_prose(settings['unimodality'])} test of unimodality",
            f"{_prose(settings['scatter'])} estimator of scatter",
            f"{_prose(settings['normality'])} test of normality",
        ]
    )
    text = f"Candidate fixations for each target were proposed by {_BRIL}, using {methods}"
    if settings["consolidate"]:
        text += "; these only seeded the groups, which were then merged and grown to whole clouds"
    return f"{text}."


def _choice(cal: Calibration) -> str:
    choice = (
        "A mixture model, in which a look is either at the target through an affine map, with "
        "Student-distributed scatter, or elsewhere, chose one for each target."
    )
    if _is_of_first_release(cal):
        choice = "One was chosen for each target such that all agreed with one map."
    center = _locator(str(cal.settings.get("center") or usual_center(cal.settings)))
    return f"{choice} The centre of its samples, found as {center}, was the target's point."


def _fit(cal: Calibration, followed: str) -> list[str]:
    settings = cal.settings
    automatic = str(settings.get("mapping", "auto")).casefold() == "auto"
    if _is_of_first_release(cal):
        return ["The simplest mapping that cross-validation supported was taken."] * automatic
    said = [
        "The map was a Bayesian average of maps from none to second order."
        if automatic
        else f"The {wording.mapping_name(settings['mapping'])} mapping was fitted by weighted "
        "least squares."
    ]
    if settings.get("track_drift"):
        said.append(
            "An offset that changes over time was modelled as a random walk with a trend and "
            "steps, and kept only where the data clearly called for it."
        )
    rules = [
        f"a Bayes factor of at least {10**LEAST_EVIDENCE:.0f} for following {followed}",
        "no rival map",
        "no large uncorrected shift of the signal",
    ]
    if settings.get("max_error") is not None:
        rules.append(f"an error bound of at most {wording.distance(settings['max_error'], cal, 3)}")
    return [*said, f"The checks for acceptance included {listed(rules)}."]
