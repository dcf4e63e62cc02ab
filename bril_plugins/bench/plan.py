"""What a run of the benchmarks compares, how often, and where it does the work."""

import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import BrilError, InputError, bril, brl, locate, registry
from bril_core.registry import Method
from bril_core.study import parallel
from bril_core.types import Array
from bril_plugins.bench import baselines

Estimators = dict[str, Callable[[Array], Array]]

DEFAULT = "projection"
#: The argument of `bril` and `calibrate` that takes each kind of method.
ARGUMENTS = {
    "locators": "locator",
    "unimodality_tests": "unimodality",
    "scatter_estimators": "scatter",
    "normality_tests": "normality",
    "mappings": "mapping",
}
#: The locators of the paper's sweeps.
_SWEPT = ("projection", "l2", "spatial", "mve")


def mode_of(algorithm: Callable[..., Any], data: Array, **options: Any) -> Array:
    """The estimate of `bril` or `brl`."""
    return algorithm(data, **options).mode


def first_estimates(locator: str) -> Estimators:
    """A locator alone: for a depth its Med, Max, Sup and Mean forms, and its recursive one."""
    forms = ["med", "max", "sup", "mean"] if registry.get("locators", locator).form == "rec" else []
    return {
        **{f"{f.capitalize()}-{locator}": partial(locate, locator=f"{f}-{locator}") for f in forms},
        f"Rec-{locator}": partial(locate, locator=locator),
    }


def refined(locator: str) -> Estimators:
    """BRL with a locator."""
    return {f"BRL-{locator}": partial(mode_of, brl, locator=locator)}


def measure(estimators: Estimators, data: Array, truth: Array) -> dict[str, tuple[float, float]]:
    """Each estimator's distance from the truth, and its processor time in milliseconds."""
    results = {}
    with warnings.catch_warnings():
        # A baseline that has not converged still gives its estimate, and is judged by that.
        warnings.filterwarnings("ignore", module="sklearn")
        for name, estimator in estimators.items():
            start = time.process_time()
            error = float(np.linalg.norm(estimator(data) - truth))
            results[name] = error, 1000 * (time.process_time() - start)
    return results


@dataclass(frozen=True)
class Plan:
    """The options of `bril bench`.

    Attributes:
        entered: Methods named by the user. They take the place of the other built-ins.
        runner: Keywords for `parallel.run`.
        infants: Which real infants take part: `development`, `held-out` or `all`.
    """

    quick: bool = False
    repeats: int | None = None
    seed: int = 0
    data: Path | None = None
    entered: tuple[str, ...] = ()
    runner: dict[str, Any] = field(default_factory=dict)
    infants: str = "all"

    def count(self, full: int, quick: int) -> int:
        """Repetitions of each condition."""
        return self.repeats or (quick if self.quick else full)

    def seeds(self, count: int, stream: int) -> list[int]:
        """Seeds for as many runs; each experiment has its own stream."""
        return np.random.SeedSequence([self.seed, stream]).generate_state(count).tolist()

    def seeded(self, cases: Sequence[Any], stream: int) -> list[tuple[Any, int]]:
        """Each case with a seed of its own."""
        return list(zip(cases, self.seeds(len(cases), stream), strict=True))

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """The function's value for each item, in order, worked out in parallel."""
        values: list[Any] = [None] * len(items)
        for outcome in parallel.run(function, items, unit="run", **self.runner):
            if outcome.error:
                raise BrilError(f"A run of the benchmark failed: {outcome.error}")
            values[outcome.index] = outcome.value
        return values

    def grouped(
        self, function: Callable[[Any], Any], groups: dict[Any, list[Any]]
    ) -> dict[Any, list[Any]]:
        """The function's values other than None, for the runs of each group."""
        values = iter(self.map(function, [run for runs in groups.values() for run in runs]))
        taken = {group: [next(values) for _ in runs] for group, runs in groups.items()}
        return {group: [v for v in mine if v is not None] for group, mine in taken.items()}

    @cached_property
    def methods(self) -> list[Method]:
        """The entered methods. A name that two kinds share enters as both."""
        methods = []
        for name in self.entered:
            found = []
            for kind in ARGUMENTS:
                with suppress(InputError):
                    found.append(registry.get(kind, name))
            if not found:
                known = [each for kind in ARGUMENTS for each in registry.names(kind)]
                raise registry.unknown("method", name, known)
            methods += found
        return methods

    @property
    def choices(self) -> list[dict[str, Any]]:
        """The entered methods as keywords."""
        return [{ARGUMENTS[method.kind]: method.name} for method in self.methods]

    @property
    def centers(self) -> list[dict[str, str]]:
        """Each entered locator as the keyword `center`."""
        return [{"center": choice["locator"]} for choice in self.choices if "locator" in choice]

    @property
    def calibrations(self) -> dict[str, dict[str, Any]]:
        """The keywords of `calibrate` for the default and for each entered method, by name."""
        choices = [*self.choices, *self.centers]
        entered = {"BRIL, {} {}".format(*next(iter(c.items()))): c for c in choices}
        return {"BRIL": {}, **entered}

    def locators(self, every: bool = False) -> list[str]:
        """The default and entered locators; with none entered, the paper's few or `every` one."""
        if self.entered or self.quick:
            names = [choice["locator"] for choice in self.choices if "locator" in choice]
        elif every:
            names = [*registry.names("depths"), "mcd", "mve"]
        else:
            names = list(_SWEPT)
        return list(dict.fromkeys([DEFAULT, *names]))

    def variants(self, locators: Sequence[str], **published: Any) -> Estimators:
        """BRIL with each locator and entered method: consolidated, and with `published` options."""
        estimators: Estimators = {}
        located: list[dict[str, Any]] = [{"locator": name} for name in locators]
        for choice in [*located, *self.choices]:
            ((argument, name),) = choice.items()
            if argument != "mapping":
                label = f"BRIL-{name}" if argument == "locator" else f"BRIL, {argument} {name}"
                as_published = {"consolidate": False} | published | choice
                estimators[label] = partial(mode_of, bril, **choice)
                estimators[f"{label}, as published"] = partial(mode_of, bril, **as_published)
        return estimators

    @cached_property
    def baselines(self) -> Estimators:
        """The clustering libraries, the median and the mean."""
        return baselines.locators()
