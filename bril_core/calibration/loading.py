"""Reads the calibration file, and checks it against the dataclasses."""

import functools
import json
import math
import types
import typing
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

from bril_core import registry
from bril_core.calibration.model import Calibration, CalibrationSet
from bril_core.calibration.options import OPTIONS
from bril_core.calibration.point import NOWHERE
from bril_core.calibration.saving import FORMAT, LARGEST, VERSION
from bril_core.errors import BrilError, InputError
from bril_core.files import PathLike, followed, with_paths

_hints: Any = functools.cache(typing.get_type_hints)


def _numbers(value: Any, where: str) -> Any:
    if isinstance(value, list):
        return tuple(_numbers(item, where) for item in value)
    return _build(float, value, where)


def _build(kind: Any, value: Any, where: str) -> Any:
    """The value as the annotated type, or a `ValueError` that says where it differs."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return None if value is None else _build(parts[0], value, where)
    if is_dataclass(kind) and isinstance(value, dict):
        hints, values = _hints(kind), {}
        for each in fields(kind):
            if each.name in value and each.name != "recording":
                values[each.name] = _build(
                    hints[each.name], value[each.name], f"{where}.{each.name}"
                )
            elif each.default is MISSING and each.default_factory is MISSING:
                raise ValueError(f"{where} has no {each.name!r}")
        return kind(**values)  # type: ignore[operator]
    if origin in (tuple, list) and isinstance(value, list):
        if where.endswith(".raw") and value == [None, None]:
            return NOWHERE
        if parts[0] is Any:
            return _numbers(value, where)
        kinds = parts[:1] * len(value) if origin is list or parts[-1] is ... else parts
        if len(kinds) == len(value):
            return origin(_build(k, value[i], f"{where}[{i}]") for i, k in enumerate(kinds))
    if origin is dict and isinstance(value, dict):
        return {key: _build(parts[1], item, f"{where}.{key}") for key, item in value.items()}
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind is float and value is None and ".checks[" in where:
        # A figure of the evidence may be infinite, which JSON cannot hold.
        return math.nan
    if kind is Any or (type(value) is kind and kind is not float):
        return value
    raise ValueError(f"{where} cannot be {json.dumps(value)[:40]}")


def _document(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > LARGEST:
            raise InputError(f"{path} is too large for a calibration. Give the saved .json file.")
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is cut off, damaged or no calibration file: it is not valid JSON ({error}). "
            "Restore it from a copy, or calibrate its recording again."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a BRIL calibration. Give a file that BRIL saved.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this BRIL can read "
            f"(version {VERSION}). Upgrade BRIL."
        )
    return document


def _check_map(calibration: Calibration, path: PathLike) -> None:
    if calibration.mapping is None:
        if calibration.ok:
            raise ValueError("it is accepted, yet has no map")
        return
    try:
        registry.get("mappings", calibration.mapping)
    except InputError as error:
        packages = ", ".join(f"{name} {version}" for name, version in calibration.versions.items())
        raise InputError(
            f"{path} uses the mapping {calibration.mapping!r}, which no installed plugin provides. "
            f"Install that plugin; the file was made with: {packages}."
        ) from error
    used = [point.raw for point in calibration.points if point.used]
    if calibration.ok and not used and not (calibration.pursuit or calibration.area):
        raise ValueError("it is accepted, yet rests on no target")
    try:
        calibration.apply(used or [(0.0, 0.0)])
    except BrilError as error:
        raise ValueError("its coefficients do not suit its mapping") from error


def _check_parts(calibration: Calibration, eye: str) -> None:
    # Damaged settings would otherwise show only when the calibration is fitted again.
    for name, value in calibration.settings.items():
        if name not in OPTIONS:
            raise ValueError(f"eyes.{eye}.settings has the unknown setting {name[:40]!r}")
        if not OPTIONS[name].accepts(value):
            raise ValueError(f"eyes.{eye}.settings.{name} cannot be {json.dumps(value)[:40]}")
    if any(p.chosen not in (None, *range(len(p.candidates))) for p in calibration.points):
        raise ValueError("a point is chosen that is not among its candidates")
    track = calibration.drift_track
    if track and not 0 < len(track.times) == len(track.offsets):
        raise ValueError("its drift does not have an offset for each time")
    if track and list(track.times) != sorted(track.times):
        raise ValueError("the times of its drift are out of order")
    if calibration.degree is not None and calibration.degree <= 0:
        raise ValueError(f"eyes.{eye}.degree cannot be {calibration.degree}")


def load_calibrations(path: PathLike) -> CalibrationSet:
    """Returns every eye's calibration in a file. Loading runs no code from the file."""
    return from_document(with_paths(_document(Path(path)), followed, Path(path).parent), path)


def from_document(document: dict[str, Any], path: PathLike) -> CalibrationSet:
    """Returns the calibrations in a file's parsed content. Errors name `path`."""
    try:
        if document.get("version") not in range(1, VERSION + 1):
            raise ValueError(f"its version is {document.get('version')!r}")
        eyes = _build(dict[str, Calibration], document.get("eyes"), "eyes")
        if not eyes:
            raise ValueError("it holds no eye")
        for eye, calibration in eyes.items():
            _check_parts(calibration, eye)
            _check_map(calibration, path)
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged: {error}. Restore it from a copy, or calibrate its recording again."
        ) from error
    return CalibrationSet(eyes)


@typing.overload
def load_calibration(path: PathLike, eye: str) -> Calibration: ...
@typing.overload
def load_calibration(path: PathLike, eye: None = None) -> Calibration | CalibrationSet: ...
def load_calibration(path: PathLike, eye: str | None = None) -> Calibration | CalibrationSet:
    """Returns one eye's saved calibration, or a `CalibrationSet` if there are several eyes.

    Args:
        path: A file from `Calibration.save` or `bril calibrate -o`.
        eye: Take only this eye's.
    """
    calibrations = load_calibrations(path)
    if eye is None and len(calibrations.eyes) > 1:
        return calibrations
    return calibrations[eye or next(iter(calibrations.eyes))]
