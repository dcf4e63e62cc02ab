"""How a calibration's recording was read, in words. No folder is named: it may name a person."""

from pathlib import PureWindowsPath
from typing import Any

from bril_core import Calibration
from bril_core.files import SIDE_FILES, paths_in
from bril_core.text import listed
from bril_widgets.figures import wording


def file_name(path: str) -> str:
    """Returns the last part of a path from any system."""
    return PureWindowsPath(path).name


def options(cal: Calibration) -> dict[str, str]:
    """Returns the file's format and each reading option that was given, as text."""
    if cal.provenance is None:
        return {}
    given = {"format": cal.provenance.format} | cal.provenance.reading
    texts = {name: _text(name, value) for name, value in given.items() if value != ""}
    return texts | dict.fromkeys(cal.provenance.unsaved, "given, but not kept")


def _text(name: str, value: Any) -> str:
    if name in SIDE_FILES:
        files = ", ".join(map(file_name, paths_in(value)))
        return files or (value if isinstance(value, str) else "a table given in Python")
    if isinstance(value, dict):
        return ", ".join(f"{role}={column}" for role, column in value.items())
    if isinstance(value, list):
        return (" × " if name.startswith(("screen_", "stimulus_size")) else ", ").join(
            map(str, value)
        )
    return f"{value} s" if name in ("delay", "regions_delay", "target_duration") else str(value)


def _shifted(delay: float) -> str:
    return f"shifted {abs(delay) * 1000:g} ms {'later' if delay > 0 else 'earlier'}"


def sentences(cal: Calibration) -> list[str]:
    """Returns what a paper should say of the reading options: those that change the result."""
    if cal.provenance is None:
        return []
    given: dict[str, Any] = dict.fromkeys(cal.provenance.unsaved) | cal.provenance.reading
    steps = []
    if "schedule" in given:
        steps.append("taken from a schedule")
    elif "target_message" in given:
        steps.append("taken from the messages in the recording")
    if given.get("occurrence"):
        steps.append(f"used for occurrence {given['occurrence']} of their onset only")
    if duration := given.get("target_duration"):
        steps.append(f"limited to {duration * 1000:g} ms each")
    if delay := given.get("delay"):
        steps.append(_shifted(delay))
    said = [f"The targets' times were {listed(steps)}."] if steps else []
    if delay := given.get("regions_delay"):
        said.append(f"The regions' times were {_shifted(delay)}.")
    if size := given.get("stimulus_size"):
        said.append(f"The regions were drawn on stimuli of {size[0]:g} × {size[1]:g} pixels.")
    lost = [f"the value {value}" for value in given.get("missing") or ()]
    if given.get("min_confidence") is not None:
        lost.append(f"a confidence below {given['min_confidence']:g}")
    if lost:
        said.append(f"Samples with {' or '.join(lost)} were treated as missing.")
    if cal.degree and given.get("distance_mm"):
        distance = wording.position([given["distance_mm"]])
        said.append(f"Degrees are for a viewing distance of {distance} mm.")
    return said
