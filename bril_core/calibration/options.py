"""The options of `calibrate`, each declared once.

`OPTIONS` gives the checks of what is passed, the settings that a calibration saves and their checks
on loading, what a study hands on and counts as a repair, the flags and the explorer's controls.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bril_core import registry
from bril_core.algorithm.settings import Settings, generator
from bril_core.calibration.looking.samples import as_labels
from bril_core.errors import InputError
from bril_core.files import jsonable

Test = Callable[[Any], bool]


@dataclass(frozen=True)
class Kind:
    """A kind of value that an option can have.

    Attributes:
        wanted: What such a value is, in words that follow "must be".
        accepts: Whether a value is of this kind, in the plain form that a file holds.
        plain: Turns the other forms that Python code may pass, such as arrays, into that one.
        collection: `list` or `dict` if the value holds entries. A repair then adds its entries
            to those of its study, where any other value replaces the study's.
    """

    wanted: str
    accepts: Test
    plain: Callable[[Any], Any] = lambda value: value
    collection: type | None = None


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral)


def _list_of(test: Test, length: int | None = None) -> Test:
    return lambda v: isinstance(v, list) and length in (None, len(v)) and all(map(test, v))


def _nested_lists(value: Any) -> Any:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return [_nested_lists(each) for each in value] if several else jsonable(value)


def _seed(state: Any) -> int:
    """A generator cannot be saved, so a seed is drawn from it."""
    return int(state if isinstance(state, numbers.Integral) else generator(state).integers(2**31))


_is_position = _list_of(_is_number, 2)
_KINDS = {
    "switch": Kind("True or False", lambda v: isinstance(v, bool), bool),
    "seconds": Kind("a number of seconds that is not negative", lambda v: _is_number(v) and v >= 0),
    "distance": Kind("a number that is not negative", lambda v: _is_number(v) and v >= 0),
    "count": Kind("a whole number from 1 up", lambda v: _is_whole(v) and v > 0),
    "seed": Kind("a whole number from 0 up", lambda v: _is_whole(v) and v >= 0, _seed),
    "method": Kind(
        "a name, so that a saved file can find it (see register())", lambda v: isinstance(v, str)
    ),
    "positions": Kind("a list of (x, y)", _list_of(_is_position), _nested_lists, list),
    "pins": Kind(
        "a list of pins. A pin is ((target x, y), (raw x, y))",
        _list_of(_list_of(_is_position, 2)),
        _nested_lists,
        list,
    ),
    "trials": Kind(
        "a list of labels", _list_of(lambda v: not isinstance(v, list | dict)), as_labels, list
    ),
    "switches": Kind(
        "a dict from names to True or False",
        lambda v: isinstance(v, dict) and all(isinstance(each, bool) for each in v.values()),
        lambda v: jsonable(dict(v) if isinstance(v, Mapping) else {} if v is None else v),
        dict,
    ),
}


@dataclass(frozen=True)
class Option:
    """A keyword of `calibrate` that says how to fit, and that `Calibration.settings` keeps.

    Attributes:
        kind: The kind of its value, as a key of `_KINDS`.
        default: As in the signature of `calibrate`. If it is None, the value may be None.
        help: The help of its flag.
        flags: Its flags, if they are not just its name.
        label: The label of its control in the explorer, if it has one of its own.
        change: What a methods paragraph calls changing it for one recording.
        methods: For a method, its kind in the registry.
        of_bril: Whether `bril` takes it too, to find each target's candidates.
        needs_time: Whether it can be set only if the samples have times.
    """

    name: str
    kind: str
    default: Any
    help: str
    flags: tuple[str, ...] = ()
    label: str = ""
    change: str = "changing a setting of the method"
    methods: str = ""
    of_bril: bool = False
    needs_time: bool = False

    @property
    def collection(self) -> type | None:
        """`list` or `dict` if its value holds entries, and otherwise None."""
        return _KINDS[self.kind].collection

    def accepts(self, value: Any) -> bool:
        """Returns whether a saved calibration can hold this value."""
        optional = self.default is None and not self.collection
        return (optional and value is None) or _KINDS[self.kind].accepts(value)

    def check(self, value: Any) -> None:
        """Raise an `InputError` for a value that a saved calibration could not hold."""
        if not self.accepts(value):
            wanted = _KINDS[self.kind].wanted
            raise InputError(f"{self.name} must be {wanted}, not {value!r}.")

    def saved(self, value: Any) -> Any:
        """Returns a value that was passed in the form in which it is saved, and checks it."""
        # `bril` also runs a function that is not registered, and its name is kept for the record.
        if self.methods and self.of_bril and value is not None:
            return registry.resolve(self.methods, value).name
        value = _KINDS[self.kind].plain(value)
        self.check(value)
        if self.methods and value is not None:
            automatic = value.casefold() == self.default == "auto"
            return "auto" if automatic else registry.get(self.methods, value).name
        return value


def _step(name: str, methods: str, default: str) -> Option:
    """The option that chooses the method for one step of `bril`."""
    text, label = f"the {registry.KINDS[methods]}", name.capitalize()
    return Option(name, "method", default, text, label=label, methods=methods, of_bril=True)


_TABLE = (
    Option(
        "mapping",
        "method",
        "auto",
        help="auto (the default)",
        label="Mapping",
        change="changing the mapping",
        methods="mappings",
    ),
    _step("locator", "locators", "projection"),
    _step("unimodality", "unimodality_tests", "dip"),
    _step("scatter", "scatter_estimators", "mcd"),
    _step("normality", "normality_tests", "mardia"),
    Option(
        "center",
        "method",
        None,
        help="the locator that finds each look's centre",
        flags=("--center", "--centre"),
        label="Centre",
        methods="locators",
        of_bril=True,
    ),
    Option("max_iterations", "count", None, "the most groups to find for a target", of_bril=True),
    Option(
        "consolidate",
        "switch",
        True,
        help="leave the groups as the published algorithm finds them",
        flags=("--no-consolidate",),
        of_bril=True,
    ),
    Option("random_state", "seed", 0, "default: 0", ("--seed", "--random-state"), of_bril=True),
    Option(
        "skip",
        "seconds",
        None,
        help="left out after each onset, as in 200ms",
        label="Skip at onset",
        change="changing the time left out after each onset",
        needs_time=True,
    ),
    Option(
        "max_error",
        "distance",
        None,
        help="the largest acceptable, in target units",
        label="Error limit",
        change="changing the limit of error",
    ),
    Option(
        "track_drift",
        "switch",
        False,
        help="let the correction change over time, following targets shown all through",
        label="Track drift",
        change="changing whether drift was followed",
        needs_time=True,
    ),
    Option(
        "exclude_targets",
        "positions",
        (),
        help="leave a target out",
        flags=("--exclude-target",),
        change="leaving out targets",
    ),
    Option(
        "pins",
        "pins",
        (),
        help="take the group nearest this raw position as a target's point",
        flags=("--pin",),
        change="choosing a target's fixation by hand",
    ),
    Option(
        "fit_regions",
        "switches",
        None,
        help="whether the regions of a name may move the map, as in face=no",
        flags=("--fit-region",),
        change="choosing which regions set the map",
    ),
    Option(
        "exclude_trials",
        "trials",
        (),
        help="leave trials out: a label, a range such as 3-7 or 12-, or several with commas",
        flags=("--exclude-trial", "--exclude-trials"),
        change="leaving out trials",
    ),
)
#: Each option by its name, in the order in which they are saved.
OPTIONS = {option.name: option for option in _TABLE}
#: Each option that names a method, and the kind of method.
METHODS = {option.name: option.methods for option in _TABLE if option.methods}


def defaults() -> dict[str, Any]:
    """Returns each option's default, in the form in which it is saved."""
    return {each.name: each.collection() if each.collection else each.default for each in _TABLE}


def bril_settings(settings: Mapping[str, Any]) -> Settings:
    """Returns what `bril` runs with under these settings. The seed goes to it separately."""
    own = {each.name: settings.get(each.name, each.default) for each in _TABLE if each.of_bril}
    del own["random_state"]
    return Settings.of(**own)


def usual_center(settings: Mapping[str, Any]) -> str:
    """Returns the name of the locator that `center=None` stands for under these settings."""
    return bril_settings({"consolidate": settings.get("consolidate", True)}).center.name
