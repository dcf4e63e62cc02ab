"""The time that each registered method takes, alone and within `bril()`."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bril_core import InputError, bril, locate, registry
from bril_core.calls import call, longest_prefix
from bril_core.registry import Method
from bril_core.types import Array
from bril_plugins.bench.plan import ARGUMENTS, Plan
from bril_plugins.bench.tables import Table
from bril_plugins.simulation import simulate_mixture

_SIZES = (1000, 10_000)


def method_times(plan: Plan) -> Table:
    """The time of every registered method at 1,000 and 10,000 samples."""
    everything = [method for kind in ARGUMENTS for method in registry.methods(kind)]
    rows = [
        _row(method, size, plan.seed)
        for method in plan.methods or everything
        if method.kind != "mappings"
        for size in (_SIZES[:1] if plan.quick else _SIZES)
    ]
    if not rows:
        raise InputError("`methods` takes a locator, a test or a scatter estimator, not a mapping.")
    return Table("methods", "Processor time of each method", rows)


def _row(method: Method, size: int, seed: int) -> dict[str, Any]:
    """Time a method, in process time, on three normal clusters (40% in the main) with 25% noise.

    `step` is the argument of `bril` that takes the method. `step_seconds` is one use on all the
    samples: one location, one scatter matrix, or one filter down to the main cluster.
    `bril_seconds` is `bril()` with this method and otherwise the defaults; None for a depth's other
    forms. What is paid once in a process, such as imports and simulated nulls, is left out.
    """
    argument: dict[str, Any] = {ARGUMENTS[method.kind]: method.name}
    bril(simulate_mixture(n=300, seed=seed).data, **argument)
    mixture = simulate_mixture(n=size, seed=seed)
    whole = partial(bril, mixture.data, **argument)
    return {
        "step": ARGUMENTS[method.kind],
        "name": method.name,
        "package": method.package,
        "size": size,
        "step_seconds": _seconds(_step(method, mixture.data, mixture.mode)),
        "bril_seconds": _seconds(whole) if method.form in (None, "rec") else None,
    }


def _step(method: Method, data: Array, center: Array) -> Callable[[], object]:
    if method.kind == "locators":
        return lambda: locate(data, method.name)
    if method.kind == "scatter_estimators":
        return lambda: call(method, (2, 2), data, np.random.default_rng(0))
    distances = np.linalg.norm(data - center, axis=1)
    if method.kind == "unimodality_tests":
        return partial(longest_prefix, method, np.sort(distances), (), 0.05, 5)
    return partial(longest_prefix, method, data[distances.argsort()], (center,), 0.05, 5)


def _seconds(work: Callable[[], object]) -> float:
    """The best of a few batches, each long enough for Windows' coarse clock; or one long run."""
    best, began = np.inf, time.process_time()
    for _ in range(3):
        start, runs = time.process_time(), 0
        while (elapsed := time.process_time() - start) < 0.05:
            work()
            runs += 1
        best = min(best, elapsed / max(runs, 1))
        if time.process_time() - began > 2:
            break
    return float(best)
