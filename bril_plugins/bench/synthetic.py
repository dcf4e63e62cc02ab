"""The paper's experiments on synthetic data."""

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

Condition = dict[str, Any]


def _one(estimators: Estimators, condition: Condition) -> dict[str, tuple[float, float]]:
    mixture = simulate_mixture(**condition)
    return measure(estimators, mixture.data, mixture.mode)


def _run(
    plan: Plan, estimators: Estimators, conditions: list[Condition], stream: int
) -> dict[str, Array]:
    """For each estimator, (runs, 2) errors and times."""
    seeds = plan.seeds(len(conditions), stream)
    seeded = [
        {**condition, "seed": seed} for condition, seed in zip(conditions, seeds, strict=True)
    ]
    runs = plan.map(partial(_one, estimators), seeded)
    return {name: np.array([run[name] for run in runs]) for name in estimators}


def _scores(results: Array) -> dict[str, Any]:
    errors = results[:, 0]
    return {"hits %": percent(errors < HIT), "error of hits": mean(errors[errors < HIT])}


def _sweep(
    plan: Plan,
    estimators: Estimators,
    x: str,
    levels: dict[Any, Condition],
    repeats: int,
    stream: int,
) -> list[tuple[dict[str, Any], Array]]:
    """For each estimator and level, the start of its row and its results."""
    results = _run(plan, estimators, [c for c in levels.values() for _ in range(repeats)], stream)
    return [
        ({"method": name, x: level}, values[i * repeats : (i + 1) * repeats])
        for name, values in results.items()
        for i, level in enumerate(levels)
    ]


def _ranking(name: str, title: str, results: dict[str, Array]) -> Table:
    rows = [
        {"method": method, **_scores(values), "error of all": mean(values[:, 0])}
        for method, values in results.items()
    ]
    rows.sort(key=lambda row: (-row["hits %"].value, row["error of all"].value))
    return Table(name, f"{title}, {len(next(iter(results.values())))} mixtures", rows)


def protocol_a(plan: Plan) -> Table:
    """Protocol A with the default methods, on enough mixtures to resolve its few misses."""
    conditions = _PROTOCOL_A * plan.count(50, 1)
    results = _run(plan, plan.variants([DEFAULT]), conditions, 1)
    return _ranking("synthetic", "Protocol A", results)


def general(plan: Plan) -> Table:
    """The paper's general table: Med, Max, Sup, Rec, BRL and BRIL for every locator."""
    locators = plan.locators(every=True)
    estimators = plan.variants(locators) | plan.baselines
    for locator in locators:
        estimators |= first_estimates(locator) | refined(locator)
    conditions = _PROTOCOL_A[:: 5 if plan.quick else 1] * plan.count(2, 1)
    return _ranking("general", "Every method on protocol A", _run(plan, estimators, conditions, 2))


def medians(plan: Plan) -> Table:
    """Depth medians of one normal cluster under uniform noise."""
    estimators: Estimators = {}
    for name in plan.locators(every=True):
        if registry.get("locators", name).form == "rec":
            estimators[f"Med-{name}"] = first_estimates(name)[f"Med-{name}"]
    estimators["Mean"] = baselines.mean
    levels = {noise: {"clusters": 1, "noise": noise / 100} for noise in (0, 25, 50, 75, 95)}
    cells = _sweep(plan, estimators, "noise %", levels, plan.count(25, 5), 3)
    rows = [row | {"error": mean(values[:, 0])} for row, values in cells]
    return Table("medians", "Depth medians under uniform noise", rows, "noise %")


def _swept(
    plan: Plan, name: str, title: str, x: str, levels: dict[Any, Condition], stream: int
) -> Table:
    estimators = plan.variants(plan.locators()) | plan.baselines
    cells = _sweep(plan, estimators, x, levels, plan.count(12, 2), stream)
    return Table(name, title, [row | _scores(values) for row, values in cells], x)


def noise(plan: Plan) -> Table:
    """Three clusters, 40% in the main one, under more and more uniform noise."""
    levels = {level: {"noise": level / 100} for level in range(0, 51, 25 if plan.quick else 10)}
    return _swept(plan, "noise", "Uniform noise", "noise %", levels, 4)


def _pair(estimators: Estimators, run: tuple[float, int]) -> dict[str, tuple[float, float]]:
    rng = np.random.default_rng(run[1])
    angle = rng.uniform(0, 2 * np.pi)
    centers = np.repeat([[0, 0], [np.cos(angle), np.sin(angle)]], _CLOSE_SIZES, axis=0) * run[0]
    return measure(estimators, rng.permutation(rng.normal(centers)), np.zeros(2))


def close(plan: Plan) -> Table:
    """Normal clouds of 300 and 200 samples, a few standard deviations apart."""
    estimators, count = plan.variants([DEFAULT], max_iterations=5), plan.count(40, 3)
    runs = [(apart, seed) for apart in _CLOSE_APART for seed in plan.seeds(count, 13)]
    results = plan.map(partial(_pair, estimators), runs)
    rows = []
    for name in estimators:
        errors = np.reshape([result[name][0] for result in results], (-1, count))
        for apart, row in zip(_CLOSE_APART, errors, strict=True):
            found = {f"within {_CLOSE_HIT} %": percent(row < _CLOSE_HIT)}
            rows.append({"method": name, "apart": apart, **found, "error": mean(row)})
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
    runs = {
        n: plan.map(partial(_warm, estimators), [{"n": n, "clusters": 4, "seed": s} for s in seeds])
        for n in _sizes(plan)
    }
    rows = [
        {"method": name, "samples": n, "time ms": mean([run[name][1] for run in own])}
        for name in estimators
        for n, own in runs.items()
    ]
    return Table("time", "Processor time, four clusters and 25% noise", rows, "samples")


def _warm(estimators: Estimators, condition: Condition) -> dict[str, tuple[float, float]]:
    """One run, after a small one that pays for the imports."""
    _one(estimators, {"n": 60, "clusters": 2, "noise": 0.0})
    return _one(estimators, condition)
