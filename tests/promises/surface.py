"""Describes all that a program can rely on: `python tests/promises/surface.py surface.json`.

Run it on a release, with a screen for PsychoPy, and keep the file in that release's folder.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
import sys
from importlib.metadata import distribution
from pathlib import Path

PACKAGES = ["bril_core", "bril_core.testing", "bril_plugins.simulation", "bril_widgets"]
PACKAGES += ["bril_psychopy"]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def find(name):
    """The object with this dotted name."""
    module, _, attribute = name.rpartition(".")
    try:
        return getattr(importlib.import_module(module), attribute)
    except AttributeError:
        return importlib.import_module(name)


def parameters(function):
    """Each parameter as `name kind required`, in order."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [f"{p.name} {p.kind.name} {p.default is p.empty}" for p in found]


def describe(thing):
    """A function's parameters under `()`, and those of each public member of a class or module."""
    members = {"()": parameters(thing)} if callable(thing) else {}
    if inspect.isclass(thing):
        names = [name for c in thing.__mro__ if "bril" in c.__module__ for name in vars(c)]
        names += (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
    elif inspect.ismodule(thing):
        names = [
            n for n, v in vars(thing).items() if getattr(v, "__module__", "") == thing.__name__
        ]
    else:
        names = []
    for name in names:
        if not name.startswith("_"):
            member = getattr(thing, name, None)
            members[name] = parameters(member) if inspect.isroutine(member) else []
    return members


def broken_calls(old, new):
    """What a call that suited the old parameters could now trip over."""
    old, new = ([tuple(text.split()) for text in side] for side in (old, new))
    kinds = {name: kind for name, kind, _ in new}
    faults = [f"{n} is gone" for n, kind, _ in old if n not in kinds and "VAR" not in kind]
    faults += [f"{k} is gone" for _, k, _ in old if "VAR" in k and k not in kinds.values()]
    before, after = ([n for n, kind, _ in side if kind in POSITIONAL] for side in (old, new))
    if after[: len(before)] != before:
        faults.append(f"the order {before} became {after}")
    needed = {name for name, _, required in old if required == "True"}
    return faults + [
        f"{name} is now required"
        for name, kind, required in new
        if required == "True" and name not in needed and "VAR" not in kind
    ]


def broken_names(then, package):
    """What has become of a package's names since the surface `then` was described."""
    names = [name for name in then["names"] if name.startswith(package)]
    assert names
    faults = []
    for name in names:
        members = describe(find(name))
        for member, old in then["names"][name].items():
            found = broken_calls(old, members[member]) if member in members else ["is gone"]
            faults += [f"{name}.{member}: {fault}" for fault in found]
    return faults


def flags():
    """Each command's flags and positional arguments, with their choices."""
    from bril_core import registry

    found = {}
    for command in registry.methods("commands"):
        parser = argparse.ArgumentParser()
        command.function.configure(parser)
        found[command.name] = {
            name: sorted(map(str, action.choices or ()))
            for action in parser._actions
            for name in action.option_strings or [action.dest]
        }
    return found


def methods():
    """The names registered under each hook."""
    from bril_core import registry

    return {kind: sorted(registry.names(kind)) for kind in registry.KINDS}


def builder_fields():
    """Each Builder field's kind, and its fixed choices."""
    from bril_psychopy.builder.fields import FIELDS

    return {
        name: [each.kind, *(each.choices if isinstance(each.choices, tuple) else ())]
        for name, each in FIELDS.items()
    }


def entry_points():
    """What PsychoPy and the shell find by name."""
    points = distribution("bril").entry_points
    return sorted(f"{point.group} {point.name}" for point in points if point.group != "bril")


def _documented(root):
    pages = [root / "README.md", *(root / "docs").rglob("*.md"), *(root / "docs").rglob("*.ipynb")]
    text = "\n".join(p.read_text("utf-8") for p in [*pages, *(root / "docs").rglob("*.py")])
    names = set(re.findall(r"^::: (\S+)", text, re.MULTILINE))
    for module, listed in re.findall(r"from (bril_[a-z_.]+) import ([\w, ]+)", text):
        names |= {f"{module}.{name.strip()}" for name in listed.split(",")}
    for package in PACKAGES:
        names |= {f"{package}.{name}" for name in importlib.import_module(package).__all__}
    modules = {"bril_core", *re.findall(r"-m (bril_[a-z_.]+)", text)}
    return sorted(names | {"bril_core.BRIC", "bril_core.files.write_text"}), sorted(modules)


def _exported(root):
    """What each room lists in `__all__`. Of a module that is listed, only its name is promised."""
    found = {}
    for path in sorted(root.glob("bril_*/**/*.py")):
        if re.search(r"^__all__", path.read_text("utf-8"), re.MULTILINE):
            parts = path.relative_to(root).with_suffix("").parts
            room = ".".join(parts).removesuffix(".__init__")
            for name in importlib.import_module(room).__all__:
                thing = find(f"{room}.{name}")
                found[f"{room}.{name}"] = {} if inspect.ismodule(thing) else describe(thing)
    return found


if __name__ == "__main__":
    documented, runnable = _documented(Path.cwd())
    surface = {
        "names": _exported(Path.cwd()) | {name: describe(find(name)) for name in documented},
        "modules": runnable,
        "flags": flags(),
        "methods": methods(),
        "builder": builder_fields(),
        "entry_points": entry_points(),
    }
    Path(sys.argv[1]).write_text(json.dumps(surface, indent=1) + "\n")
