"""Turns the fields into Builder's parameters."""

from pathlib import Path
from typing import Any

from psychopy.experiment import Param

from bril_psychopy.builder.fields import CALIBRATE, DEFAULT, FIELDS, TABS, Field

ICON = Path(__file__).parent / "icons" / "bril_routine.png"
#: Builder's type of value, and its control, for each kind of field.
_CONTROLS = {
    "text": ("str", "single"),
    "file": ("file", "file"),
    "color": ("color", "color"),
    "code": ("code", "single"),
    "bool": ("bool", "bool"),
    "choice": ("str", "choice"),
}

_FOLDS = {each.fold for each in FIELDS.values()}


def add_params(element: Any, actions: tuple[str, ...], values: dict[str, Any]) -> None:
    """Give a routine or a component every field that one of its actions uses."""
    element.exp.requireImport("bril_psychopy")
    hint = "What to do here. Gaze stays corrected in every later routine."
    action = _param(Field(None, "choice", CALIBRATE, "Action", hint, actions), "Basic")
    element.params["action"] = action
    element.order.append("action")
    for tab, fields in TABS.items():
        for name, each in fields.items():
            if set(each.actions) & set(actions):
                element.params[name] = _param(each, tab)
                if each.before is not None or name in _FOLDS:
                    later = _Fold if name in _FOLDS else _LaterParam
                    element.params[name] = later(element.params[name], name, element.params)
                element.order.append(name)
                element.depends += _rules(name)
    for name, value in values.items():
        if name not in element.params:
            raise TypeError(f"{type(element).__name__} has no parameter {name!r}.")
        element.params[name].val = value


class _LaterParam(Param):
    """A field that older files lack. In those it has the value `before`, and not its default.

    PsychoPy makes a stored element just as it makes a new one, and then copies in the fields that
    the file has. The marker that tells the two apart is `updates`: every file stores it with the
    field `action`, and in a new element it is None.
    """

    def __init__(self, plain: Any, name: str, others: dict[str, Any]) -> None:
        self.__dict__.update(vars(plain))
        self._name, self._others = name, others
        self._given: Any = None

    @property
    def val(self) -> Any:
        return self._unset() if self._given is None else self._given

    @val.setter
    def val(self, value: Any) -> None:
        self._given = value

    def _unset(self) -> Any:
        each = FIELDS[self._name]
        return each.default if self._others["action"].updates is None else each.before


class _Fold(_LaterParam):
    """A tick box that shows more fields. Unless set, it is ticked if one of them was changed."""

    def _unset(self) -> Any:
        return any(
            str(self._others[name].val) not in (str(each.default), str(each.before))
            for name, each in FIELDS.items()
            if each.fold == self._name and name in self._others
        )


def _param(each: Field, tab: str) -> Any:
    choices = each.choices
    if isinstance(choices, str):
        from bril_core import registry
        from bril_core.calibration import METHODS

        choices = (DEFAULT, *registry.names(METHODS[choices]))
    return Param(
        each.default,
        *_CONTROLS[each.kind],
        allowedVals=list(choices),
        label=each.label,
        hint=each.hint,
        categ=tab,
        direct=False,
    )


def _rules(name: str) -> list[dict[str, str]]:
    each = FIELDS[name]
    rules = [_rule(name, "action", each.actions, "show")]
    if each.fold:
        rules.append(_rule(name, each.fold, (True,), "show"))
    if each.needs:
        # Builder applies the rules within a tab in order, so this one must not undo the first.
        rules.append(_rule(name, *each.needs, "enable" if name in TABS["Basic"] else "show"))
    return rules


def _rule(name: str, other: str, values: tuple[Any, ...], then: str) -> dict[str, str]:
    condition = f"in {list(values)!r}"
    return {
        "dependsOn": other,
        "condition": condition,
        "param": name,
        "true": then,
        "false": "hide",
    }
