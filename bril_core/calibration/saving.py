"""Writes the calibration file: versioned JSON with the fields of the dataclasses."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bril_core.errors import InputError
from bril_core.files import PathLike, jsonable, write_text

FORMAT = "bril-calibration"
#: Each version only adds fields, which an earlier file takes from the dataclasses' defaults.
VERSION = 3
#: Bytes, far above a real calibration; a recording given by mistake is refused before it is read.
LARGEST = 16 << 20
_MARK = re.compile(rf'"format"\s*:\s*"{FORMAT}"')
_SHORT_LIST = re.compile(r"\[\n\s*((?:[-+.\deEnul]+,\n\s*)*[-+.\deEnul]+)\n\s*\]")


def eye_entry(calibration: Any) -> dict[str, Any]:
    """Returns one eye's part of the file, from its `Calibration`."""
    entry = asdict(replace(calibration, recording=None))
    del entry["recording"]
    # The long list goes last, so that a reader finds the map on the first screen.
    entry["points"] = entry.pop("points")
    return dict(jsonable(entry))


def document(calibrations: Any) -> dict[str, Any]:
    """Returns the whole file, from a `CalibrationSet`."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "ok": calibrations.ok,
        "problems": calibrations.problems,
        "error_bound": jsonable(calibrations.error_bound),
        "degree": jsonable(calibrations.degree),
        "eyes": {eye: eye_entry(each) for eye, each in calibrations.eyes.items()},
    }


def check_replaceable(path: PathLike) -> None:
    """Refuse a path that holds anything but a calibration, even a damaged one, or nothing."""
    file = Path(path)
    if not file.exists() or file.is_dir():
        return
    try:
        content = file.read_bytes() if file.is_file() and file.stat().st_size <= LARGEST else b"?"
    except OSError as error:
        raise InputError(
            f"{file} exists and cannot be read ({error.strerror}). Choose another name."
        ) from error
    # Zero bytes come from a crash, and from an editor that saves as UTF-16.
    text = content.replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    if content.strip() and not (text.startswith("{") and _MARK.search(text)):
        raise InputError(f"{file} exists and is no calibration. Choose another name.")


def save(calibrations: Any, path: PathLike) -> None:
    """Write a `CalibrationSet`, over nothing but a calibration or an empty file."""
    save_document(document(calibrations), path)


def save_document(content: dict[str, Any], path: PathLike) -> None:
    """Write the content of a calibration file. Relative paths in it count from its folder."""
    check_replaceable(path)
    text = json.dumps(content, indent=2, allow_nan=False)
    # Each list of numbers goes on one line.
    write_text(path, _SHORT_LIST.sub(lambda match: f"[{' '.join(match[1].split())}]", text) + "\n")
