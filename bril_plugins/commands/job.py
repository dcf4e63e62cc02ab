"""The flags that say how to calibrate."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

from bril_core import registry
from bril_core.calibration import OPTIONS, Option
from bril_core.types import XY
from bril_plugins.commands import flags


def _pin(text: str) -> tuple[XY, XY]:
    target, equals, raw = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not X,Y=RAW_X,RAW_Y")
    return flags.pair(target), flags.pair(raw)


def _named_switch(text: str) -> tuple[str, bool]:
    name, _, word = text.rpartition("=")
    if not name or word not in ("yes", "no"):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=yes or NAME=no")
    return name, word == "yes"


#: How each kind of option is typed, and what the help calls its value. A switch has none.
_TYPED: dict[str, tuple[Callable[[str], Any], str]] = {
    "seconds": (flags.seconds, "TIME"),
    "distance": (float, "E"),
    "count": (int, "N"),
    "seed": (int, "N"),
    "method": (str, "NAME"),
    "positions": (flags.pair, "X,Y"),
    "pins": (_pin, "X,Y=RAW_X,RAW_Y"),
    "trials": (str, "TRIALS"),
    "switches": (_named_switch, "NAME=yes|no"),
}


def _add_flag(group: Any, option: Option) -> None:
    names, text = option.flags or [f"--{option.name.replace('_', '-')}"], option.help
    if option.methods and not option.of_bril:
        text = ", ".join([text, *registry.names(option.methods)])
    add = partial(group.add_argument, *names, dest=option.name, help=text.replace("%", "%%"))
    if option.kind == "switch":
        add(action="store_const", const=not option.default)
    else:
        parse, metavar = _TYPED[option.kind]
        add(action="append" if option.collection else "store", type=parse, metavar=metavar)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `calibrate_recording`."""
    general = parser.add_argument_group("the calibration")
    method = parser.add_argument_group("the method (`bril plugins` lists the names)")
    add = general.add_argument
    add("--eye", dest="eyes", action="append", metavar="NAME", help="only this eye (default: each)")
    add("--previous", metavar="JSON", help="say whether the new calibration beats this one")
    for option in OPTIONS.values():
        _add_flag(method if option.of_bril else general, option)


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Returns the keywords of `read_recording` and `calibrate_recording` that the flags give."""
    given = {"eyes": args.eyes, "previous": args.previous}
    for name, option in OPTIONS.items():
        value = getattr(args, name)
        given[name] = option.collection(value) if option.collection and value else value
    return flags.reading(args) | {name: v for name, v in given.items() if v is not None}
