"""The samples that the algorithm and comparison views can be pointed at."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bril_core import Result, bril, brl, locate, registry
from bril_core.calibration import METHODS, OPTIONS, usual_center
from bril_core.registry import Method
from bril_core.types import Array
from bril_widgets.figures.plane import Plane
from bril_widgets.figures.scene import evenly

#: The steps of `bril` whose method can be chosen, and its kind. The centre is dealt with apart.
KINDS = {name: kind for name, kind in METHODS.items() if OPTIONS[name].of_bril and name != "center"}
#: What a dropdown calls the centre that goes with the procedure.
USUAL = "default"
PROCEDURES = ("BRIL", "BRIL as published", "BRL", "Locator alone")
#: The paper's sample size. Some depths cost n² or more, which a whole recording cannot afford.
DRAW = 1000
_KEPT = 12


@dataclass(frozen=True)
class Recipe:
    """One of `PROCEDURES`, and the names of its methods."""

    procedure: str = "BRIL"
    locator: str = "projection"
    unimodality: str = "dip"
    scatter: str = "mcd"
    normality: str = "mardia"
    center: str = USUAL

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Recipe":
        """From keywords of `bril`."""
        names = {
            name: value if isinstance(value, str) else registry.resolve(METHODS[name], value).name
            for name in (*KINDS, "center")
            if (value := options.get(name)) is not None
        }
        # The usual centre is left unnamed, so that it follows a change of procedure.
        if names.get("center") == usual_center(options):
            del names["center"]
        return cls(PROCEDURES[0 if options.get("consolidate", True) else 1], **names)


@dataclass(frozen=True, eq=False)
class Run:
    """What a recipe found, and how long it took. A locator alone has no `result`."""

    location: Array
    result: Result | None
    seconds: float


@dataclass(eq=False)
class Dataset:
    """(n, p) samples, with the keywords of `bril` that suit them."""

    data: Array
    units: str | None = None
    truth: Array | None = None
    options: dict[str, Any] = field(default_factory=dict)
    given: Result | None = None
    note: str = ""
    _runs: dict[Any, Run] = field(default_factory=dict)

    @cached_property
    def usable(self) -> int:
        """How many samples are finite."""
        return int(np.isfinite(self.data).all(axis=1).sum())

    @cached_property
    def plane(self) -> Plane:
        """The first two columns."""
        return Plane(self.data, self.units)

    @cached_property
    def drawn(self) -> "Dataset":
        """An even draw of the usable samples."""
        return Dataset(self._some(DRAW), self.units, self.truth, self.options, note=self.note)

    def _some(self, most: int) -> Array:
        return evenly(self.data[np.isfinite(self.data).all(axis=1)], most)

    def result(self, recipe: Recipe) -> Result:
        """Returns the result that the user brought, if the recipe is its own; otherwise a run's."""
        if self.given is not None and recipe == Recipe.of(self.options):
            return self.given
        result = self.run(recipe).result
        assert result is not None
        return result

    def run(self, recipe: Recipe, warm: bool = False) -> Run:
        """Returns a recipe's run on all the samples. `warm` first gets imports out of the timing's
        way.
        """
        # Keyed by the functions, so that one redefined in a notebook cell is run again.
        methods = {name: self._method(name, getattr(recipe, name)) for name in KINDS}
        if recipe.center != USUAL:
            methods["center"] = self._method("center", recipe.center)
        key = (recipe.procedure, warm, *methods.values())
        if key not in self._runs:
            if warm and len(few := self._some(40)):
                self._run(recipe.procedure, few, methods)
            if len(self._runs) >= _KEPT:
                del self._runs[next(iter(self._runs))]
            self._runs[key] = self._run(recipe.procedure, self.data, methods)
        return self._runs[key]

    def _method(self, argument: str, name: str) -> Method:
        kind, own = METHODS[argument], self.options.get(argument)
        if own is not None and name not in registry.names(kind):
            method = registry.resolve(kind, own)
            if method.name == name:
                return method
        return registry.get(kind, name)

    def _run(self, procedure: str, data: Array, methods: dict[str, Method]) -> Run:
        options: dict[str, Any] = self.options | {"center": None} | methods
        start, result = time.perf_counter(), None
        if procedure == "Locator alone":
            keys = ("locator", "trim", "random_state")
            location = locate(data, **{key: options[key] for key in keys if key in options})
        else:
            if procedure == "BRL":
                options.pop("max_iterations", None)
            options["consolidate"] = procedure == "BRIL"
            result = (brl if procedure == "BRL" else bril)(data, **options)
            location = result.mode
        return Run(location, result, time.perf_counter() - start)


class Datasets:
    """Datasets by name, made when first asked for. `current` is shared by the views."""

    def __init__(self) -> None:
        self._makers: dict[str, Callable[[], Dataset]] = {}
        self.current = ""
        self.drawn = False

    def offer(self, name: str, maker: Callable[[], Dataset]) -> None:
        """Add a dataset. `maker` is called at each use, and keeps its own cache."""
        self._makers[name] = maker
        self.current = self.current or name

    @property
    def names(self) -> list[str]:
        """In the order offered."""
        return list(self._makers)

    def get(self) -> Dataset:
        """Returns the current dataset."""
        dataset = self._makers[self.current]()
        return dataset.drawn if self.drawn and len(dataset.data) > DRAW else dataset
