"""The reading options as fields of a form: their labels, and their values as typed text."""

import ast
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bril_core import InputError, registry
from bril_core.files import SIDE_FILES
from bril_core.reading import ROLES, TIME_UNITS
from bril_core.recording import ORIGINS, region_paths
from bril_core.study import READING
from bril_core.text import seconds_in

#: Between several values in one field.
_AND = " | "
_UNITS = ("px", "deg", "mm", "cm", "fraction", "norm", "height")


def number(text: str) -> float:
    """Returns a finite number, typed with a point or a comma; raises ValueError for other text."""
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(text)
    return value


def _pair(text: str) -> tuple[float, float]:
    width, height = map(number, re.split(r"\s*[xX×]\s*|,\s*|\s+", text))
    return width, height


def _several(text: str) -> list[str]:
    return [part.strip() for part in text.split(_AND)]


def _files(text: str) -> str | list[str]:
    return _several(text) if _AND in text else text


def _box(text: str) -> str | list[float]:
    return [number(part) for part in text.split(",")] if "," in text else text


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


@dataclass(frozen=True)
class Field:
    """One box of the form. `name` is a keyword of `read_recording`, or a column's role."""

    name: str
    label: str
    example: str = ""
    parse: Callable[[str], Any] = str
    choices: Sequence[str] = ()

    @property
    def hint(self) -> str:
        """What the empty box shows. An example must not pass for a value in force."""
        bare = self.example in ("", "automatic") or self.example.startswith(("a ", "as "))
        return self.example if bare else f"e.g. {self.example}"

    def text(self, value: Any) -> str:
        """Returns a value as it would be typed."""
        if value is None:
            return ""
        if self.parse is _pair:
            return "{:g}x{:g}".format(*value)
        if self.parse is _several and isinstance(value, list | tuple):
            return _AND.join(map(str, value))
        if self.parse is _box and not isinstance(value, str):
            return ", ".join(f"{part:g}" for part in value)
        if self.parse is _files and (paths := region_paths(value)):
            return _AND.join(paths)
        if self.name in SIDE_FILES and hasattr(value, "__len__") and not isinstance(value, str):
            return "(the table given)"
        return f"{value:g} s" if self.parse is seconds_in else str(value)

    def value(self, text: str) -> Any:
        """Returns what was typed as the option's value; None for nothing."""
        try:
            return self.parse(text.strip()) if text.strip() else None
        except ValueError:
            raise InputError(f"{self.label}: type it like {self.example}, not {text!r}.") from None


def groups() -> dict[str, list[Field]]:
    """Returns every field under its heading. The last heading holds what is seldom needed."""
    common = ("x", "y", "left_x", "left_y", "right_x", "right_y", "time", "trial")
    roles = {role: Field(role, role.replace("_", " ").capitalize(), "automatic") for role in ROLES}
    found = {
        "Columns": [roles.pop(role) for role in common],
        "Targets in columns": [roles.pop("target_x"), roles.pop("target_y")],
        "or in messages": [
            Field("target_message", "Target message", "TARGET {x} {y}", _several),
            Field("target_end", "End message"),
            Field("target_duration", "Up for at most", "2 s", seconds_in),
        ],
        "or in a schedule": [Field("schedule", "Schedule file", "schedule.csv")],
        "or regions": [
            Field("regions", "Regions file", "regions.csv", _files, choices=["embedded"]),
            Field("regions_onset", "Timed from", "a stimulus or message"),
            Field("regions_delay", "Delay", "300 ms", seconds_in),
            Field("stimulus_size", "Drawn on", "1280x720", _pair),
            Field("stimulus_box", "Placed", "fit", _box, choices=("fit", "fill", "centre")),
        ],
        "Timing": [
            Field("time_unit", "Time in", "automatic", choices=[*TIME_UNITS]),
            Field("onset", "Timed from", "a stimulus or message"),
            Field("delay", "Delay", "300 ms", seconds_in),
        ],
        "Screen, for degrees": [
            Field("screen_px", "Pixels", "1920x1080", _pair),
            Field("screen_mm", "Size (mm)", "528x297", _pair),
            Field("distance_mm", "Distance (mm)", "650", number),
            Field("units", "Gaze units", "automatic", choices=_UNITS),
            Field("target_units", "Target units", "automatic", choices=_UNITS),
            Field("origin", "Origin", "automatic", choices=[*ORIGINS]),
        ],
    }
    rare = [
        Field("format", "Format", "automatic", choices=registry.names("readers")),
        Field("decimal", "Decimal mark", "automatic", choices=".,"),
        Field("encoding", "Encoding", "automatic"),
        Field("missing", "Means missing", "-9999 | -1", _several),
        Field("sheet", "Sheet"),
        Field("session", "Session"),
        Field("min_confidence", "Least confidence", "0.6", number),
        Field("target_origin", "Targets' origin", "as the gaze's", choices=[*ORIGINS]),
        Field("schedule_unit", "Schedule in", "automatic", choices=[*TIME_UNITS]),
        Field("occurrence", "Only occurrence", "1", int),
        *roles.values(),
    ]
    named = {each.name for part in (*found.values(), rare) for each in part}
    others = [name for name in READING if name not in {*named, "columns", "keep_columns"}]
    rare += [Field(name, name.replace("_", " ").capitalize(), "", _literal) for name in others]
    return found | {"Seldom needed": rare}
