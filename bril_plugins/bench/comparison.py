"""A method beside the default and a useless control, where the choice of method decides.

With the defaults, consolidation makes up for nearly any locator, test or scatter. So these are run
as published, alone and within calibrations of real subjects. A locator is also run as the centre,
which it alone decides.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError, bril, calibrate
from bril_core.types import Array
from bril_plugins.bench import capuchin, infant_protocols, infants
from bril_plugins.bench.controls import CONTROLS
from bril_plugins.bench.plan import DEFAULT, Plan
from bril_plugins.bench.synthetic import HIT
from bril_plugins.bench.tables import Estimate, Table, mean, median, percent
from bril_plugins.simulation import simulate_mixture

_DEFAULTS = {
    "locator": DEFAULT,
    "unimodality": "dip",
    "scatter": "mcd",
    "normality": "mardia",
    "center": "kernel-peak",
}
_STEPS = ("locator", "unimodality", "scatter", "normality")
#: The paper's cap for real data. Without one, a test that never passes takes a hundred iterations.
_PUBLISHED: dict[str, Any] = {"consolidate": False, "max_iterations": 5}
#: The share of uniform noise at which the published algorithm begins to miss.
_HEAVY_NOISE = 0.5
#: The level of the paired test. It is strict, since a table makes some ten comparisons.
_LEVEL = 0.01

#: The error that these keywords of `bril` or `calibrate` make; NaN if it cannot be scored.
Trial = Callable[[dict[str, Any]], float]


@dataclass(frozen=True, eq=False)
class Score:
    """How one method did in one contest.

    Attributes:
        argument: The argument of `bril` that it was given as.
        role: `default`, `entered` or `control`.
        errors: One for each run. The methods of a contest had the same samples.
        error: Their median, in `unit`.
        hits: The percentage of runs that found the main cluster; None on real data.
        versus: `worse` or `better` than the default, or `no clear difference`, by Wilcoxon's
            signed-rank test at 0.01. Empty for the default.
    """

    contest: str
    argument: str
    method: str
    role: str
    errors: Array
    error: float
    unit: str
    hits: float | None
    versus: str


@dataclass(frozen=True)
class _Contest:
    """`trial(data folder, number of the run, seed)` sets up one run."""

    name: str
    arguments: tuple[str, ...]
    trial: Callable[[Any, int, int], Trial]
    unit: str = "sd"


def _on(data: Array, truth: Array, fixed: dict[str, Any], scale: float = 1.0) -> Trial:
    return lambda choice: scale * float(np.linalg.norm(bril(data, **fixed, **choice).mode - truth))


def _mixture(fixed: dict[str, Any], noise: float, data: None, run: int, seed: int) -> Trial:
    mixture = simulate_mixture(noise=noise, seed=seed)
    return _on(mixture.data, mixture.mode, fixed)


def _monkey(fixed: dict[str, Any], where: Path, run: int, seed: int) -> Trial:
    session = capuchin.load(where, capuchin.SETS[run % len(capuchin.SETS)])
    k = run % len(session.layout)
    return _on(capuchin.draw(session, k, seed), session.truth[k], fixed, session.px_per_unit)


def _calibrated_monkey(where: Path, run: int, seed: int) -> Trial:
    """One trial of each target, as in protocol C. The error is the map's mean over the targets."""
    session = capuchin.load(where, capuchin.SETS[run % len(capuchin.SETS)])
    rows = capuchin.short_rows(session, 1, seed)
    gaze, targets, trials = session.gaze[rows], session.targets[rows], session.trials[rows]

    def error(choice: dict[str, Any]) -> float:
        found = calibrate(gaze, targets, trials, time=session.time[rows], **_PUBLISHED, **choice)
        # A rejection must count against a method, so it is scored as gaze put at the centre.
        apply = found.apply if found.ok else lambda raw: session.layout.mean(axis=0)
        return float(capuchin.misses(session, apply).mean())

    return error


def _infant(fixed: dict[str, Any], paths: list[Path], run: int, seed: int) -> Trial:
    fit, test = infants.split(infants.load(paths[run]), "F")
    return lambda choice: infant_protocols.with_bril(fit, test, **fixed, **choice).error


_SIMULATED = (
    _Contest("as published", _STEPS, partial(_mixture, _PUBLISHED, 0.25)),
    _Contest("heavy noise", _STEPS, partial(_mixture, _PUBLISHED, _HEAVY_NOISE)),
    _Contest("as the centre", ("center",), partial(_mixture, {}, 0.25)),
)
#: For the mode of a monkey's pooled samples, useless tests and scatters do as well as any.
_MONKEYS = (
    _Contest("as published, monkeys", ("locator",), partial(_monkey, _PUBLISHED), "px"),
    _Contest("as the centre, monkeys", ("center",), partial(_monkey, {}), "px"),
    _Contest("calibrating as published, monkeys", _STEPS, _calibrated_monkey, "px"),
)
_INFANTS = (
    _Contest("as the centre, infants", ("center",), partial(_infant, {}), "deg"),
    _Contest("calibrating as published, infants", _STEPS, partial(_infant, _PUBLISHED), "deg"),
)


def _contests(plan: Plan, runs: int) -> list[tuple[_Contest, Any, int]]:
    """Those that the data allow, each with its data and its number of runs."""
    found: list[tuple[_Contest, Any, int]] = [(contest, None, runs) for contest in _SIMULATED]
    has_monkeys, has_infants = capuchin.is_in(plan), _has_infants(plan)
    if has_monkeys or (plan.data and not has_infants):
        found += [(contest, capuchin.folder(plan), runs) for contest in _MONKEYS]
    if has_infants:
        paths = infants.spread(infants.files(plan.data, "F", infants.GROUPS[plan.infants]), runs)
        found += [(contest, paths, len(paths)) for contest in _INFANTS]
    return found


def _has_infants(plan: Plan) -> bool:
    try:
        return bool(infants.folder(plan.data))
    except InputError:
        return False


def _entrants(plan: Plan) -> dict[str, list[tuple[str, str, Any]]]:
    """For each argument at stake, the role, label and value of each method, the default first."""
    entrants: dict[str, list[tuple[str, str, Any]]] = {}
    everything = [{argument: name} for argument, name in _DEFAULTS.items()]
    for choice in [*plan.choices, *plan.centers] if plan.entered else everything:
        ((argument, name),) = choice.items()
        if argument in _DEFAULTS:
            default = _DEFAULTS[argument]
            listed = entrants.setdefault(argument, [("default", default, default)])
            listed += [("entered", name, name)] * (name != default)
    return {name: [*listed, ("control", *CONTROLS[name])] for name, listed in entrants.items()}


def _run(job: tuple[_Contest, Any, int, int, list[dict[str, Any]]]) -> list[float]:
    contest, data, run, seed, choices = job
    return list(map(contest.trial(data, run, seed), choices))


def _versus(errors: Array, default: Array) -> str:
    from scipy.stats import wilcoxon

    # Rounded, so that the same estimate by another route is no difference.
    differences = (errors - default).round(6)
    for side, verdict in (("greater", "worse"), ("less", "better")):
        if differences.any() and wilcoxon(differences, alternative=side).pvalue < _LEVEL / 2:
            return verdict
    return "no clear difference"


def _scores(plan: Plan, mapped: Callable[[Any, list[Any]], list[Any]]) -> list[Score]:
    entrants, runs = _entrants(plan), plan.count(60, 15)
    heats = [
        (contest, argument, data, count)
        for argument in entrants
        for contest, data, count in _contests(plan, runs)
        if argument in contest.arguments
    ]
    jobs = [
        (contest, data, run, seed, [{argument: value} for *_, value in entrants[argument]])
        for contest, argument, data, count in heats
        for run, seed in enumerate(plan.seeds(count, 12))
    ]
    results, scores = iter(mapped(_run, jobs)), []
    for contest, argument, _, count in heats:
        table = np.array([next(results) for _ in range(count)])
        table = table[np.isfinite(table).all(axis=1)].T
        for (role, label, _), errors in zip(entrants[argument], table, strict=True):
            error = float(np.median(errors)) if len(errors) else np.nan
            hits = float(100 * np.mean(errors < HIT)) if contest.unit == "sd" else None
            versus = "" if role == "default" else _versus(errors, table[0])
            who = contest.name, argument, label, role
            scores.append(Score(*who, errors, error, contest.unit, hits, versus))
    return scores


def comparison(
    *,
    methods: Sequence[str] = (DEFAULT,),
    data: str | Path | None = None,
    repeats: int = 30,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> list[Score]:
    """Methods beside the default and a useless control, in contests where the method decides.

    It runs in this process, so it knows what a notebook has registered.

    Args:
        methods: Registered names of depths, locators, tests or scatter estimators.
        data: A folder with `capuchin/` or `infants/`, which adds the contests on real gaze.
        repeats: The runs of each contest. Under 8, no difference can be clear.
        seed: Of the samples.
        progress: Called with the runs done and their total, after each run.

    Returns:
        A `Score` for each method in each contest.
    """
    if not (isinstance(repeats, int | np.integer) and repeats >= 1):
        raise InputError(f"repeats must be a whole number from 1 up, not {repeats!r}.")

    def in_turn(function: Callable[[Any], Any], jobs: list[Any]) -> list[Any]:
        values = []
        for job in jobs:
            values.append(function(job))
            if progress:
                progress(len(values), len(jobs))
        return values

    names = (methods,) if isinstance(methods, str) else tuple(methods)
    return _scores(Plan(False, repeats, seed, Path(data) if data else None, names), in_turn)


def _excess(score: Score, default: Array) -> Estimate | None:
    """How much larger a method's error is than the default's on the same samples."""
    return None if score.role == "default" else mean(score.errors - default, least=-np.inf)


def compare(plan: Plan) -> Table:
    """Each method beside the default and a useless control, where the method decides."""
    scores = _scores(plan, plan.map)
    defaults = {(s.contest, s.argument): s.errors for s in scores if s.role == "default"}
    rows = [
        {
            "contest and method": f"{score.contest}: {score.argument} {score.method}",
            "role": score.role,
            "runs": len(score.errors),
            "median error": median(score.errors.tolist()),
            "unit": score.unit,
            "hits %": None if score.hits is None else percent(score.errors < HIT),
            "mean excess": _excess(score, defaults[score.contest, score.argument]),
            "against the default": score.versus or None,
        }
        for score in scores
    ]
    if not rows:
        raise InputError("`compare` takes a locator, a test or a scatter estimator, not a mapping.")
    return Table("compare", "Where the method decides", rows)
