"""The paper's experiments on synthetic data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bril_core import locate, registry
from bril_core.types import Array
from bril_plugins.bench import baselines
from bril_plugins.bench.plan import DEFAULT, Estimators, Plan, first_estimates, measure, refined
from bril_plugins.bench.tables import Table, mean, percent
from bril_plugins.simulation import simulate_mixture

#: Protocol A: for each number of clusters, the main one's shares in percent.
_SHARES = {
    2: (51, 52, 53, 54, 55, 60, 70),
    3: (34, 35, 36, 38, 40, 45, 50, 55, 60, 70),
    4: (26, 28, 30, 35, 40, 45, 50, 55, 60, 70),
    5: (22, 24, 28, 30, 35, 40, 50, 55, 60, 70),
}
_PROTOCOL_A = [
    {"clusters": k, "share": share / 100, "noise": noise}
    for k, shares in _SHARES.items()
    for share in shares
    for noise in (0.0, 0.25)
]
#: An error under this many standard deviations is a hit.
HIT = 3.0
#: Two close clouds: their sizes, the standard deviations between them, and an error that is right.
_CLOSE_SIZES, _CLOSE_APART, _CLOSE_HIT = (300, 200), (2.0, 2.5, 3.0, 3.5, 4.0, 5.0), 0.5

#: What to simulate, and the seed.
Run = tuple[Any, int]
#: Each estimator's error and time in one run.
Measured = dict[str, tuple[float, float]]


def _one(estimators: Estimators, run: Run) -> Measured:
    mixture = simulate_mixture(**run[0], seed=run[1])
    return measure(estimators, mixture.data, mixture.mode)


def _scores(errors: Array) -> dict[str, Any]:
    return {"hits %": percent(errors < HIT), "error of hits": mean(errors[errors < HIT])}


def _sweep(
    plan: Plan, estimators: Estimators, levels: dict[Any, Any], repeats: int, stream: int
) -> dict[Any, list[Measured]]:
    """The results at each level of a condition. No two runs share a seed."""
    runs = iter(plan.seeded([each for each in levels.values() for _ in range(repeats)], stream))
    groups = {level: [next(runs) for _ in range(repeats)] for level in levels}
    return plan.grouped(partial(_one, estimators), groups)


def _rows(
    x: str, results: dict[Any, list[Measured]], cells: Callable[[Array, Array], dict[str, Any]]
) -> list[dict[str, Any]]:
    """A row for each estimator at each level of `x`, with the `cells` of its errors and times."""
    return [
        {"method": name, x: level} | cells(*np.transpose([run[name] for run in runs]))
        for name in next(iter(results.values()))[0]
        for level, runs in results.items()
    ]


def _ranking(plan: Plan, estimators: Estimators, runs: list[Run], name: str, title: str) -> Table:
    results = plan.map(partial(_one, estimators), runs)
    rows: list[dict[str, Any]] = []
    for method in estimators:
        errors = np.array([result[method][0] for result in results])
        rows.append({"method": method, **_scores(errors), "error of all": mean(errors)})
    rows.sort(key=lambda row: (-row["hits %"].value, row["error of all"].value))
    return Table(name, f"{title}, {len(runs)} mixtures", rows)


def protocol_a(plan: Plan) -> Table:
    """Protocol A with the default methods, on enough mixtures to resolve its few misses."""
    runs = plan.seeded(_PROTOCOL_A * plan.count(50, 1), 1)
    return _ranking(plan, plan.variants([DEFAULT]), runs, "synthetic", "Protocol A")


def general(plan: Plan) -> Table:
    """The paper's general table: Med, Max, Sup, Rec, BRL and BRIL for every locator."""
    locators = plan.locators(every=True)
    estimators = plan.variants(locators) | plan.baselines
    for locator in locators:
        estimators |= first_estimates(locator) | refined(locator)
    runs = plan.seeded(_PROTOCOL_A[:: 5 if plan.quick else 1] * plan.count(2, 1), 2)
    return _ranking(plan, estimators, runs, "general", "Every method on protocol A")


def medians(plan: Plan) -> Table:
    """Depth medians of one normal cluster under uniform noise."""
    estimators: Estimators = {}
    for name in plan.locators(every=True):
        if registry.get("locators", name).form == "rec":
            estimators[f"Med-{name}"] = first_estimates(name)[f"Med-{name}"]
    estimators["Mean"] = baselines.mean
    levels = {noise: {"clusters": 1, "noise": noise / 100} for noise in (0, 25, 50, 75, 95)}
    results = _sweep(plan, estimators, levels, plan.count(25, 5), 3)
    rows = _rows("noise %", results, lambda errors, _: {"error": mean(errors)})
    return Table("medians", "Depth medians under uniform noise", rows, "noise %")


def _swept(plan: Plan, name: str, title: str, x: str, levels: dict[Any, Any], stream: int) -> Table:
    estimators = plan.variants(plan.locators()) | plan.baselines
    results = _sweep(plan, estimators, levels, plan.count(12, 2), stream)
    return Table(name, title, _rows(x, results, lambda errors, _: _scores(errors)), x)


def noise(plan: Plan) -> Table:
    """Three clusters, 40% in the main one, under more and more uniform noise."""
    levels = {level: {"noise": level / 100} for level in range(0, 51, 25 if plan.quick else 10)}
    return _swept(plan, "noise", "Uniform noise", "noise %", levels, 4)


def _pair(estimators: Estimators, run: Run) -> Measured:
    rng = np.random.default_rng(run[1])
    angle = rng.uniform(0, 2 * np.pi)
    centers = np.repeat([[0, 0], [np.cos(angle), np.sin(angle)]], _CLOSE_SIZES, axis=0) * run[0]
    return measure(estimators, rng.permutation(rng.normal(centers)), np.zeros(2))


def close(plan: Plan) -> Table:
    """Normal clouds of 300 and 200 samples, a few standard deviations apart."""
    estimators, count = plan.variants([DEFAULT], max_iterations=5), plan.count(40, 3)
    runs = {apart: [(apart, seed) for seed in plan.seeds(count, 13)] for apart in _CLOSE_APART}

    def cells(errors: Array, times: Array) -> dict[str, Any]:
        return {f"within {_CLOSE_HIT} %": percent(errors < _CLOSE_HIT), "error": mean(errors)}

    rows = _rows("apart", plan.grouped(partial(_pair, estimators), runs), cells)
    return Table("close", f"Close clouds, {count} runs for each row", rows, "apart")


def _sizes(plan: Plan) -> tuple[int, ...]:
    return (250, 1000) if plan.quick else (250, 500, 1000, 2000)


def size(plan: Plan) -> Table:
    """Three clusters, 40% in the main one and 25% noise, with more and more samples."""
    return _swept(plan, "size", "Sample size", "samples", {n: {"n": n} for n in _sizes(plan)}, 5)


def timing(plan: Plan) -> Table:
    """Processor time of each step and each method, by sample size."""
    estimators = plan.variants(plan.locators()) | plan.baselines
    for locator in plan.locators():
        estimators[f"Rec-{locator}"] = partial(locate, locator=locator)
        estimators |= refined(locator)
    seeds = plan.seeds(plan.count(4, 2), 6)
    runs = {n: [({"n": n, "clusters": 4}, seed) for seed in seeds] for n in _sizes(plan)}
    results = plan.grouped(partial(_warm, estimators), runs)
    rows = _rows("samples", results, lambda _, times: {"time ms": mean(times)})
    return Table("time", "Processor time, four clusters and 25% noise", rows, "samples")


def _warm(estimators: Estimators, run: Run) -> Measured:
    """One run, after a small one that pays for the imports."""
    _one(estimators, ({"n": 60, "clusters": 2, "noise": 0.0}, 0))
    return _one(estimators, run)
