"""Protocols E to I: BRIL on infants, beside robust regression and doing nothing."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import (
    BrilWarning,
    CalibrationSet,
    InputError,
    Recording,
    calibrate_recording,
    correct,
)
from bril_plugins.bench import infants
from bril_plugins.bench.baselines import bisquare
from bril_plugins.bench.infants import Visit
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table, median, percent
from bril_plugins.bench.untidy import simulated_visit

CREDIT = "Data: Šimkovic and Träuble, CC BY-NC 4.0"
#: The groups of infants, each with the stream of its seeds in protocol I.
_STREAMS = {"development": 24, "held-out": 25}


@dataclass(frozen=True)
class Outcome:
    """What a method made of one recording. Distances are in degrees.

    Attributes:
        before: The error as recorded, and `error` the error afterwards.
        accepted: None from a method that gives no verdict.
        weak: For each target of each accepted eye, whether it was called weak.
        combined: The error with BRIL's own combination of the eyes in place of their mean.
    """

    before: float
    error: float
    accepted: bool | None = None
    bound: float = np.nan
    weak: tuple[bool, ...] = ()
    combined: float | None = None


def calibrated(fit: Visit | Recording, options: dict[str, Any]) -> CalibrationSet | None:
    """Returns BRIL's calibrations of these samples, or None if it refuses them."""
    try:
        return calibrate_recording(fit.recording() if isinstance(fit, Visit) else fit, **options)
    except InputError:  # To its user, a recording that is refused is one that is rejected.
        return None


def _scored(test: Visit, eyes: Sequence[Any]) -> float:
    """The error of corrected eyes. Where they leave too little to score, nothing was gained."""
    error = infants.score(test, infants.combine(eyes)) if eyes else np.nan
    return infants.score(test) if np.isnan(error) else error


def with_bril(fit: Visit | Recording, test: Visit, **options: Any) -> Outcome:
    """Returns the outcome of calibrating on `fit`, and correcting the accepted eyes of `test`."""
    before, found = infants.score(test), calibrated(fit, options)
    if found is None or not found.ok:
        return Outcome(before, before, False, combined=before)
    accepted = {eye: each for eye, each in found.eyes.items() if each.ok}
    error = _scored(test, [each.apply(test.eyes[eye]) for eye, each in accepted.items()])
    weak = tuple(point.status == "weak" for each in accepted.values() for point in each.points)
    with warnings.catch_warnings():
        # That one eye was rejected is no news here.
        warnings.simplefilter("ignore", BrilWarning)
        combined = _scored(test, [correct(test.recording(), found).combined])
    return Outcome(before, error, True, found.error_bound or 0.0, weak, combined)


def with_regression(fit: Visit, test: Visit) -> Outcome:
    """Returns the outcome of a bisquare regression on each axis and eye."""
    fit = fit[fit.settled()]
    maps = {eye: bisquare(gaze, fit.targets) for eye, gaze in fit.eyes.items()}
    eyes = [apply(test.eyes[eye]) for eye, apply in maps.items() if apply]
    return Outcome(infants.score(test), _scored(test, eyes))


def _one(calibrations: dict[str, Any], run: tuple[str, Path | int]) -> dict[str, Outcome] | None:
    protocol, source = run
    visit = infants.load(source) if isinstance(source, Path) else simulated_visit(source)
    fit, test = infants.split(visit, protocol)
    if np.isnan(before := infants.score(test)):
        return None
    return {
        **{name: with_bril(fit, test, **options) for name, options in calibrations.items()},
        "Robust regression": with_regression(fit, test),
        "Uncorrected": Outcome(before, before),
    }


def figures(outcomes: list[Outcome]) -> dict[str, Any]:
    """Returns a table's cells for these outcomes. Those of the bound are over accepted ones."""
    accepted = [each for each in outcomes if each.accepted]
    errors, bounds = [each.error for each in accepted], [each.bound for each in accepted]
    weak = [weak for each in accepted for weak in each.weak]
    combined = [each.combined for each in outcomes if each.combined is not None]
    return {
        "recordings": len(outcomes),
        "accepted %": percent([each.accepted for each in outcomes if each.accepted is not None]),
        "error deg": median([each.error for each in outcomes]),
        "harmed %": percent([each.error > each.before + infants.HARM for each in outcomes]),
        "bound holds %": percent(np.less_equal(errors, bounds)),
        "bound / error": float(np.median(bounds) / np.median(errors)) if accepted else None,
        "weak %": float(100 * np.mean(weak)) if weak else None,
        "combined deg": float(np.median(combined)) if combined else None,
    }


def protocol_files(plan: Plan, protocol: str) -> dict[str, list[Path]]:
    """Returns the recordings of each group that the plan asks for; a subset is spread evenly."""
    groups = {}
    for group in _STREAMS:
        if plan.infants in ("all", group):
            paths = infants.files(plan.data, protocol, infants.GROUPS[group])
            groups[group] = infants.spread(paths, plan.count(len(paths), 2))
    return groups


def _with_all(groups: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Returns the groups and, if there are several, one more of `all` their members."""
    together = [each for group in groups.values() for each in group]
    return groups | {"all": together} if len(groups) > 1 else groups


def _with_tracker(function: Callable[[Any], Any], run: Any) -> tuple[str | None, Any] | None:
    result = function(run)
    paths = [part for part in run if isinstance(part, Path)] if isinstance(run, tuple) else []
    return None if result is None else (infants.tracker(paths[0]) if paths else None, result)


def by_group(
    plan: Plan, function: Callable[[Any], Any], runs: dict[str, list[Any]]
) -> dict[str, list[Any]]:
    """Returns the results of each group and of all, each followed by those of each tracker.

    The trackers differ: gaze that is 13 degrees off as recorded can hardly be harmed. A run is made
    once, and its tracker is that of the file among its parts.
    """
    groups = {}
    for group, results in _with_all(plan.grouped(partial(_with_tracker, function), runs)).items():
        groups[group] = [result for _, result in results]
        for name in sorted({tracker for tracker, _ in results if tracker}):
            groups[f"{group}, {name}"] = [result for tracker, result in results if tracker == name]
    return groups


def _rows(plan: Plan, key: str, groups: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [
        {"method": method, key: group} | figures([result[method] for result in results])
        for group, results in groups.items()
        for method in (*plan.calibrations, "Robust regression", "Uncorrected")
    ]


def _protocol(plan: Plan, name: str, protocol: str) -> Table:
    runs = {
        group: [(protocol, p) for p in paths]
        for group, paths in protocol_files(plan, protocol).items()
    }
    rows = _rows(plan, "infants", by_group(plan, partial(_one, plan.calibrations), runs))
    return Table(name, f"Protocol {protocol}. {CREDIT}", rows, "infants")


def five(plan: Plan) -> Table:
    """Protocol E: real infants shown five targets."""
    return _protocol(plan, "five", "E")


def nine(plan: Plan) -> Table:
    """Protocol F: real infants shown nine targets, and scored at other distances."""
    return _protocol(plan, "nine", "F")


def corners(plan: Plan) -> Table:
    """Protocol G: real infants shown two corners."""
    return _protocol(plan, "corners", "G corners")


def line(plan: Plan) -> Table:
    """Protocol G: real infants shown a line of targets."""
    return _protocol(plan, "line", "G line")


def pursuit(plan: Plan) -> Table:
    """Protocol H: real infants who follow a ball."""
    return _protocol(plan, "pursuit", "H")


def untidy(plan: Plan) -> Table:
    """Protocols E and F on simulated infants as untidy as the real ones."""
    seeds = plan.seeds(plan.count(120, 2), 23)
    runs = {protocol: [(protocol, seed) for seed in seeds] for protocol in ("E", "F")}
    rows = _rows(plan, "protocol", plan.grouped(partial(_one, plan.calibrations), runs))
    return Table("untidy", "Untidy simulated infants", rows, "protocol")


def _fooled(
    calibrations: dict[str, dict[str, str]], case: str, run: tuple[Path, int]
) -> dict[str, bool] | None:
    protocol, _, blocks = case.partition(" ")
    visit = infants.load(run[0])
    # The same recordings as in the protocol itself: an empty one is no test of a verdict.
    if np.isnan(infants.score(infants.split(visit, protocol)[1])):
        return None
    fit = infants.unrelated(visit, protocol, run[1])
    fit = infants.in_blocks(fit) if blocks else fit
    found = {name: calibrated(fit, options) for name, options in calibrations.items()}
    return {name: each is not None and each.ok for name, each in found.items()}


def unrelated(plan: Plan) -> Table:
    """Protocol I: real infants' gaze under targets that have nothing to do with it."""
    rows = []
    for case in ("E", "F", "F in blocks", "H"):
        files = protocol_files(plan, case[0])
        runs = {group: plan.seeded(paths, _STREAMS[group]) for group, paths in files.items()}
        groups = by_group(plan, partial(_fooled, plan.calibrations, case), runs)
        rows += [
            {
                "case": f"{case}, {method}",
                "infants": group,
                "recordings": len(results),
                "accepted": sum(result[method] for result in results),
                "accepted %": percent([result[method] for result in results]),
            }
            for group, results in groups.items()
            for method in plan.calibrations
        ]
    title = f"Protocol I; robust regression accepts everything. {CREDIT}"
    return Table("unrelated", title, rows, "infants")
