"""The controls that choose a dataset and a recipe."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bril_widgets.datasets import KINDS, Recipe
from bril_widgets.explorer.view import View, choose, choose_method, dropdown, reveal


class RecipeControls:
    """A dropdown for the procedure and one for each method, filled from the registry."""

    def __init__(
        self,
        view: View,
        procedures: Sequence[str],
        store: Callable[[Recipe], None],
        label: str = "Procedure",
    ) -> None:
        self._recipe, self._store, self._procedures = Recipe(), store, procedures
        self.dropdowns = {"procedure": dropdown(label)}
        self.dropdowns |= {name: dropdown(name.capitalize()) for name in KINDS}
        for name, control in self.dropdowns.items():
            view.watch(control, partial(self._set, name))

    def _set(self, name: str, value: str) -> None:
        self._store(replace(self._recipe, **{name: value}))

    def sync(self, recipe: Recipe) -> None:
        """Show a recipe."""
        self._recipe = recipe
        choose(self.dropdowns["procedure"], self._procedures, recipe.procedure)
        for name, kind in KINDS.items():
            choose_method(self.dropdowns[name], kind, getattr(recipe, name))
            reveal(self.dropdowns[name], name == "locator" or recipe.procedure != "Locator alone")


def dataset_control(view: View, changed: Callable[[], None] = lambda: None) -> Any:
    """The dropdown of datasets. The view's `sync` calls `sync_dataset` on it."""

    def pick(name: str) -> None:
        view.host.datasets.current = name
        changed()

    return view.watch(dropdown("Data"), pick)


def sync_dataset(view: View, control: Any) -> None:
    """Show the current dataset."""
    choose(control, view.host.datasets.names, view.host.datasets.current)
