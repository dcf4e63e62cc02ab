"""Finds plugins and looks their methods up by name.

A kind is a hook's name without `bril_`, such as `"depths"` or `"normality_tests"`.

>>> from bril_core import registry
>>> registry.get("depths", "Tukey").package
'bril'
"""

import difflib
import inspect
import threading
import warnings
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import pluggy

from bril_core import hookspecs
from bril_core.errors import BrilWarning, InputError, PluginError

__all__ = [
    "KINDS",
    "Failure",
    "Method",
    "failures",
    "get",
    "methods",
    "names",
    "register",
    "register_plugin",
    "reload",
    "resolve",
    "unknown",
    "unregister",
    "unregister_plugin",
]

#: Each kind, and what one of its members is called in messages.
KINDS = {
    "depths": "depth",
    "locators": "locator",
    "unimodality_tests": "unimodality test",
    "scatter_estimators": "scatter estimator",
    "normality_tests": "normality test",
    "mappings": "mapping",
    "readers": "reader",
    "region_readers": "reader of regions",
    "writers": "writer",
    "commands": "command",
    "simulations": "simulation",
    "views": "view",
}
#: Kinds whose members are objects, and the functions that each must have.
_OBJECTS = {
    "mappings": ("fit", "apply"),
    "readers": ("detect", "read"),
    "region_readers": ("detect", "read"),
    "writers": ("write",),
    "commands": ("configure", "run"),
}
#: Prefixes that turn a depth's name into a locator's.
FORMS = {
    "rec": "recursive trimming",
    "med": "deepest location",
    "max": "deepest sample",
    "sup": "deepest sample within the deepest tenth",
    "mean": "mean of the deepest tenth",
}
_SESSION = "this session"


@dataclass(frozen=True)
class Method:
    """A registered implementation and where it came from.

    For a locator made from a depth, `function` is the depth and `form` is a key of `FORMS`.
    """

    kind: str
    name: str
    function: Any
    plugin: str = _SESSION
    package: str = _SESSION
    version: str = ""
    form: str | None = None

    @property
    def summary(self) -> str:
        """One line about the method."""
        if self.form:
            return f"{FORMS[self.form].capitalize()}, by the {self.function_name} depth."
        text = getattr(self.function, "summary", None) or inspect.getdoc(self.function) or ""
        return str(text).strip().partition("\n")[0]

    @property
    def function_name(self) -> str:
        """The name without its form's prefix."""
        return self.name.removeprefix(f"{self.form}-") if self.form else self.name

    def __str__(self) -> str:
        noun = "depth" if self.form else KINDS[self.kind]
        return f"{noun} {self.function_name!r} ({_origin(self.plugin, self.package)})"


@dataclass(frozen=True)
class Failure:
    """A plugin, or one of its methods, that was left out, and why."""

    plugin: str
    package: str
    error: str

    def __str__(self) -> str:
        return f"{_origin(self.plugin, self.package)}: {self.error}"


def _origin(plugin: str, package: str) -> str:
    return f"plugin {plugin!r} of {package}" if plugin != _SESSION else f"defined in {_SESSION}"


def _key(name: str) -> str:
    return name.strip().casefold().replace("-", "_").replace(" ", "_")


class _Registry:
    def __init__(self) -> None:
        self.manager = pluggy.PluginManager("bril")
        self.manager.add_hookspecs(hookspecs)
        self.tables: dict[str, dict[str, Method]] = {kind: {} for kind in KINDS}
        self.failures: list[Failure] = []

    def load_installed(self) -> None:
        # Ours go first, so that installing a plugin never changes what a built-in name means.
        found = [
            (entry.dist.name if entry.dist else entry.module, entry)
            for entry in metadata.entry_points().select(group="bril")
        ]
        for package, entry in sorted(found, key=lambda e: (e[0] != "bril", e[0], e[1].name)):
            try:
                version = entry.dist.version if entry.dist else ""
                errors = self.add_plugin(entry.load(), entry.name, package, version)
            except (Exception, SystemExit) as error:
                errors = [f"failed to load ({type(error).__name__}: {error}). Update or remove it."]
            self.failures += [Failure(entry.name, package, error) for error in errors]

    def add_plugin(self, plugin: object, name: str, package: str, version: str) -> list[str]:
        """Add what is sound, and return a sentence for each part that is not."""
        try:
            self.manager.register(plugin, f"{package}:{name}")
            self.manager.check_pending()
        except pluggy.PluginValidationError:
            self.manager.unregister(name=f"{package}:{name}")
            raise
        errors = []
        others = [other for other in self.manager.get_plugins() if other is not plugin]
        for kind in KINDS:
            try:
                offers = self.manager.subset_hook_caller(f"bril_{kind}", others)()
            except Exception as error:
                errors.append(f"bril_{kind}() raised {type(error).__name__}: {error}")
                continue
            for offer in offers:
                if not isinstance(offer, dict):
                    errors.append(f"bril_{kind}() must return a dict from name to {KINDS[kind]}.")
                    continue
                for key, function in offer.items():
                    try:
                        self.add(Method(kind, key, function, name, package, version))
                    except PluginError as error:
                        errors.append(str(error))
        return errors

    def add(self, method: Method) -> None:
        kind, name = method.kind, method.name
        if not isinstance(name, str) or not name.strip():
            raise PluginError(f"bril_{kind}: the name {name!r} must be a non-empty string.")
        parts = [getattr(method.function, part, None) for part in _OBJECTS.get(kind, ())]
        if not all(map(callable, parts or [method.function])):
            needs = " and ".join(_OBJECTS.get(kind, ())) or "to be a function"
            raise PluginError(f"bril_{kind}: {name!r} is no {KINDS[kind]}: it needs {needs}.")
        additions = [method, *_locators_of(method)]
        for new in additions:
            old = self.tables[new.kind].get(_key(new.name))
            # Running a notebook cell again replaces what it registered before.
            if old and not old.plugin == new.plugin == _SESSION:
                raise PluginError(
                    f"bril_{kind}: the name {name!r} is already used by the {old}. Choose another."
                )
        for new in additions:
            self.tables[new.kind][_key(new.name)] = new

    def remove(self, unwanted: list[Method]) -> None:
        for method in unwanted:
            for each in (method, *_locators_of(method)):
                self.tables[each.kind].pop(_key(each.name), None)


def _locators_of(depth: Method) -> list[Method]:
    if depth.kind != "depths":
        return []
    origin = (depth.plugin, depth.package, depth.version)
    names = {form: depth.name if form == "rec" else f"{form}-{depth.name}" for form in FORMS}
    return [Method("locators", name, depth.function, *origin, form) for form, name in names.items()]


_lock = threading.RLock()
_loaded: _Registry | None = None


def _registry() -> _Registry:
    global _loaded
    with _lock:
        if _loaded is None:
            # Set first: a plugin may look a built-in up while it is being imported.
            _loaded = _Registry()
            _loaded.load_installed()
            for failure in _loaded.failures:
                warnings.warn(f"Left out: {failure}", BrilWarning, stacklevel=3)
        return _loaded


def _table(kind: str) -> dict[str, Method]:
    if kind not in KINDS:
        raise InputError(f"Unknown kind of method {kind!r}. Choose from: {', '.join(KINDS)}.")
    return _registry().tables[kind]


def reload() -> None:
    """Forget everything registered, and look for installed plugins again on next use."""
    global _loaded
    with _lock:
        _loaded = None


def methods(kind: str) -> list[Method]:
    """Returns every method of a kind, built-ins first."""
    return list(_table(kind).values())


def names(kind: str) -> list[str]:
    """Returns the name of every method of a kind."""
    return [method.name for method in methods(kind)]


def failures() -> list[Failure]:
    """Returns the installed plugins, or parts of them, that were left out."""
    return list(_registry().failures)


def get(kind: str, name: str) -> Method:
    """Returns the method of this name, in any letter case. An unknown one raises `InputError`."""
    table, key = _table(kind), _key(name)
    if kind == "locators" and key not in table:
        key = key.removeprefix("rec_")
    if key in table:
        return table[key]
    raise unknown(KINDS[kind], name, names(kind))


def unknown(noun: str, name: str, known: list[str], listing: str = "`bril plugins`") -> InputError:
    """Returns the error for a name that is not among the known ones, with the nearest of those."""
    keys = {_key(each): each for each in known}
    nearest = [repr(keys[match]) for match in difflib.get_close_matches(_key(name), keys, 3, 0.5)]
    hint = f"Did you mean {' or '.join(nearest)}? " if nearest else ""
    broken = "".join(f" Left out: {failure}" for failure in failures())
    return InputError(f"Unknown {noun} {name!r}. {hint}{listing} lists all.{broken}")


def resolve(kind: str, method: Any) -> Method:
    """Returns the `Method` for an argument that is a registered name or a function.

    A function given as a locator is taken for a depth if it is registered as one, or if its
    arguments are named `(points, data)`.
    """
    if isinstance(method, Method):
        return method
    if isinstance(method, str):
        return get(kind, method)
    for known in methods(kind):
        if known.function is method:
            return known
    if not callable(method) and not (kind in _OBJECTS and hasattr(method, _OBJECTS[kind][0])):
        raise InputError(f"A {KINDS[kind]} is a registered name or a function, not {method!r}.")
    form = "rec" if kind == "locators" and _looks_like_depth(method) else None
    return Method(kind, getattr(method, "__name__", type(method).__name__), method, form=form)


def parameters_of(function: Any) -> list[str]:
    """Returns the names of a function's parameters; none if Python cannot tell them."""
    # Reading a plain function's code takes a hundredth of the time of its signature.
    if inspect.isfunction(function) and not vars(function):
        code = function.__code__
        return list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def _looks_like_depth(function: Any) -> bool:
    arguments = parameters_of(function)
    return arguments[1:2] == ["data"] or (arguments[:1] == ["points"] and "rng" not in arguments)


def register(kind: str, name: str, function: Any) -> None:
    """Register one function for this session, as from a notebook cell."""
    _table(kind)
    _registry().add(Method(kind, name, function))


def unregister(kind: str, name: str) -> None:
    """Remove a method for the rest of this session."""
    _registry().remove([get(kind, name)])


def register_plugin(plugin: object, name: str | None = None) -> None:
    """Register a module or object with `@hookimpl` functions for this session, whole or not."""
    name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
    unregister_plugin(name)
    try:
        errors = _registry().add_plugin(plugin, name, _SESSION, "")
    except (pluggy.PluginValidationError, ValueError) as error:
        errors = [str(error)]
    if errors:
        unregister_plugin(name)
        raise PluginError(f"Plugin {name!r} was refused. {' '.join(errors)}")


def unregister_plugin(name: str) -> None:
    """Undo `register_plugin`."""
    registry = _registry()
    registry.manager.unregister(name=f"{_SESSION}:{name}")
    everything = [method for kind in KINDS for method in methods(kind)]
    registry.remove([m for m in everything if (m.plugin, m.package) == (name, _SESSION)])
