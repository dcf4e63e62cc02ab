"""The controls for a calibration's settings: the lab's first, and the statistician's on request."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bril_core import Calibration
from bril_core.calibration import OPTIONS, Option
from bril_core.text import seconds_in
from bril_widgets.explorer import fields
from bril_widgets.explorer.datasets import USUAL
from bril_widgets.explorer.view import (
    View,
    checkbox,
    choose_method,
    dropdown,
    reveal,
    row,
    text_box,
    toggle,
)
from bril_widgets.figures import wording

REFIT = "Refitting"
#: For each kind of option that is typed: an example, its parser, and what the empty box shows.
_TYPED: dict[str, tuple[str, Callable[[str], Any], str]] = {
    "seconds": ("200 ms", seconds_in, "auto"),
    "distance": ("1.5", fields.number, "none"),
    "count": ("5", int, "auto"),
}


def _control(option: Option) -> Any:
    if option.kind in _TYPED:
        empty = _TYPED[option.kind][2]
        return text_box(option.label, placeholder=empty, width=170, continuous_update=False)
    return dropdown(option.label) if option.methods else checkbox(option.label)


def _field(option: Option) -> fields.Field:
    return fields.Field(option.name, option.label, *_TYPED[option.kind][:2])


class SettingControls:
    """A control for each option that has a label. `store` is given its name and new value."""

    def __init__(self, view: View, store: Callable[[str, Any], None]) -> None:
        self._store = store
        #: Target units in the unit that a distance is typed in.
        self._scale = 1.0
        self.controls = {name: _control(each) for name, each in OPTIONS.items() if each.label}
        for name, control in self.controls.items():
            view.watch(control, partial(self._set, OPTIONS[name]), REFIT)
        usual = [control for name, control in self.controls.items() if not OPTIONS[name].of_bril]
        methods = row(*(control for control in self.controls.values() if control not in usual))
        self.more = toggle("Statistical methods…")
        self.more.observe(lambda change: reveal(methods, change["new"]), "value")
        reveal(methods, False)
        self.rows = [row(*usual, self.more), methods]

    def _set(self, option: Option, value: Any) -> None:
        if option.kind in _TYPED:
            value = _field(option).value(value)
        if option.kind == "distance" and value is not None:
            value *= self._scale
        self._store(option.name, None if option.default is None and value == USUAL else value)

    def sync(self, cal: Calibration, enabled: bool) -> None:
        """Show a calibration's settings."""
        degree = wording.one_degree(cal)
        self._scale, unit = degree or 1.0, "°" if degree else cal.target_units or "units"
        for name, control in self.controls.items():
            option, value = OPTIONS[name], cal.settings.get(name, OPTIONS[name].default)
            control.disabled = not enabled
            if option.methods:
                # These two defaults are not in the registry, and are offered first.
                first = {None: [USUAL], "auto": ["auto"]}.get(option.default, [])
                choose_method(control, option.methods, value or USUAL, *first)
            elif option.kind == "distance":
                control.description = f"{option.label} ({unit})"
                control.value = "" if value is None else f"{value / self._scale:g}"
            else:
                control.value = _field(option).text(value) if option.kind in _TYPED else value
