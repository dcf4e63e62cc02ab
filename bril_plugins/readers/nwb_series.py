"""Which time series of an NWB file hold the eye's position, and the target's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bril_core import ReadOptions, Source
from bril_core.reading import listing, one_session
from bril_core.types import Array
from bril_plugins.readers.binary import hdf5, roles
from bril_plugins.readers.tables.columns import is_off
from bril_plugins.readers.tables.names import EYES

_PLACES = ("acquisition", "processing", "stimulus/presentation", "analysis")
#: A module, an interface and a series are three levels; extensions add one or two.
_DEPTH = 6
#: The most columns that the standard allows a position.
_CHANNELS = 3
_EYE = re.compile(r"eye|gaze", re.IGNORECASE)
_NOT_POSITION = re.compile(
    r"(?i)vel|speed|accel|area|size|diam|radius|blink|lid|sacc|fixation|targ|video|valid|conf|"
    r"corneal|origin(?!al)"
)
_AXES = {"x": {"x", "h", "horizontal", "azimuth"}, "y": {"y", "v", "vertical", "elevation"}}


@dataclass(frozen=True)
class Series:
    """A time series, and which of its columns are meant, counting from 0."""

    path: str
    group: Any
    data: Any
    tracks_eye: bool
    columns: tuple[int, ...] = ()

    @property
    def turned(self) -> bool:
        """Whether time runs along the rows, against the standard, as from some MATLAB scripts."""
        return self.data.ndim == 2 and self.data.shape[0] <= _CHANNELS < self.data.shape[1]

    @property
    def length(self) -> int:
        """The number of samples."""
        return int(self.data.shape[self.turned])

    @property
    def width(self) -> int:
        """The number of values in each."""
        return int(self.data.size) // self.length

    @property
    def name(self) -> str:
        """The last part of the path."""
        return self.path.rpartition("/")[2]


def all_series(file: hdf5.File) -> list[Series]:
    """Returns the time series in the places that can hold behaviour, each once."""
    found = (each for place in _PLACES for each in _walk(file, file.find(place), place, False))
    return list({each.group: each for each in found}.values())


def _walk(file: hdf5.File, group: Any, path: str, tracks_eye: bool) -> Iterator[Series]:
    nodes = file.children(group)
    if hasattr(nodes.get("data"), "dtype") and nodes.keys() & {"timestamps", "starting_time"}:
        if nodes["data"].ndim and nodes["data"].size:
            yield Series(path, group, nodes["data"], tracks_eye)
    elif nodes and path.count("/") < _DEPTH:
        tracks_eye |= hdf5.text(group.attrs.get("neurodata_type", "")) == "EyeTracking"
        for name, node in nodes.items():
            yield from _walk(file, node, f"{path}/{name}", tracks_eye)


def times_of(file: hdf5.File, series: Series) -> tuple[Array, float | None]:
    """Returns the seconds at each sample, and the rate if the series has one."""
    count = series.length
    stamps = file.find("timestamps", series.group)
    if stamps is None:
        start = file.find("starting_time", series.group)
        rate = np.ravel(start.attrs["rate"])[0]
        # The rate is often stored in single precision, and meant to be a round number.
        rate = float(str(rate))
        if not 0 < rate < np.inf:
            raise file.source.error(f"the rate of {series.path!r} is {rate}. Correct it.")
        return float(file.values(start).item()) + np.arange(count) / rate, rate
    if stamps.shape != (count,):
        raise file.source.error(
            f"{series.path!r} has {count:,} rows and {stamps.size:,} time stamps. NWB wants a row "
            "for each time: write it again that way."
        )
    return file.values(stamps).astype(float), None


def _listed(series: list[Series]) -> str:
    shapes = (f"\n  {each.path!r}: {'x'.join(map(str, each.data.shape))}" for each in series[:80])
    return f"Its time series:{''.join(shapes) or ' none'}."


def _named(series: list[Series], name: str, source: Source) -> Series | None:
    """By its path or the end of that, with a column as in `eye(:,1)`."""
    match = re.fullmatch(r"/?(.*?)(?:/data)?(?:\(\s*:\s*,\s*(\d+)\s*\))?", name.strip(), re.DOTALL)
    assert match is not None
    fits = [s for s in series if f"/{s.path}".lower().endswith(f"/{match[1].lower()}")]
    if len(fits) > 1:
        raise source.error(f"{name!r} fits {listing(s.path for s in fits)}. Give one in full.")
    if fits and match[2] and not 1 <= int(match[2]) <= fits[0].width:
        raise source.error(f"{fits[0].path!r} has {fits[0].width} column(s). Count them from 1.")
    return replace(fits[0], columns=(int(match[2]) - 1,) if match[2] else ()) if fits else None


def _as_pair(parts: list[Series], source: Source) -> list[Series]:
    """One series with x and y, or one with each, or one with x alone."""
    first = parts[0]
    if len(parts) == 1 and (first.columns or first.width == 1):
        return parts
    if len({(part.path, part.columns) for part in parts}) == 1 and not first.columns:
        if first.width > 2:
            source.warn(
                f"of the {first.width} columns of {first.path!r}, the first two were taken for x "
                f"and y. Choose with --column 'x={first.name}(:,1)' --column 'y={first.name}(:,2)'."
            )
        if first.width > 1:
            return [replace(first, columns=(0, 1))]
    elif len(parts) == 2 and all(part.columns or part.width == 1 for part in parts):
        return parts
    raise source.error(
        f"{first.path!r} does not give one x and one y. Name a series of two columns, or both x "
        "and y, each a series of one column or a column such as 'NAME(:,1)'."
    )


def names_for(pair: tuple[str, str], options: ReadOptions) -> list[str]:
    """Returns what the user named for an x and a y, without a y that is said to be absent."""
    return options.named(*(role for role in pair if not is_off(options, role)))


def of_gaze(series: list[Series], source: Source, options: ReadOptions) -> dict[str, list[Series]]:
    """Returns each eye's series: one with x and y, one with each, or one with x alone."""
    eyes = {}
    for eye, pair in EYES.items():
        parts = []
        for name in names_for(pair, options):
            if (part := _named(series, name, source)) is None:
                raise source.error(f"no time series is named {name!r}. {_listed(series)}")
            parts.append(part)
        if parts and pair[0] not in options.columns and parts[0].width == 1:
            raise source.error(f"{pair[1]} has no partner. Name it with --column {pair[0]}=NAME.")
        if parts:
            eyes[eye] = _as_pair(parts, source)
    if eyes:
        return eyes
    offers = _offers(series)
    if not offers:
        raise source.error(
            "no time series has a usual name for the eye's position. Name one with --column "
            f"x=NAME. {_listed(series)}"
        )
    key = one_session(source, list(offers), options.session)
    return {eye: _as_pair(parts, source) for eye, parts in offers[key].items()}


def _offers(series: list[Series]) -> dict[str, dict[str, list[Series]]]:
    """Sets of series that belong together, by their path less the side and the axis."""
    offers: dict[str, dict[str, dict[str, Series]]] = {}
    for each in series:
        kind = hdf5.text(each.group.attrs.get("neurodata_type", ""))
        ending = "/".join(each.path.split("/")[-2:])
        named = _EYE.search(ending) and "pupil" not in ending.lower()
        if kind == "EllipseSeries" or _NOT_POSITION.search(each.name):
            continue
        if not (each.tracks_eye or named):
            continue
        words, own = roles.words(each.path), roles.words(each.name)
        side = next((s for s in ("left", "right") if s in words or s[0] in own), "gaze")
        axes = [axis for axis, spellings in _AXES.items() if spellings & set(own)]
        if each.width == 1 and len(axes) != 1:
            continue
        dropped = {"left", "right", "l", "r", *(_AXES[axes[0]] if each.width == 1 else ())}
        key = " ".join(word for word in words if word not in dropped)
        offers.setdefault(key, {}).setdefault(side, {})[axes[0] if each.width == 1 else ""] = each
    # An x alone is offered only by a file that has no whole position.
    return _complete(offers, {"x", "y"}) or _complete(offers, {"x"})


def _complete(
    offers: dict[str, dict[str, dict[str, Series]]], axes: set[str]
) -> dict[str, dict[str, list[Series]]]:
    """The offers that have an eye with these axes, by the path of their first series."""
    found = {}
    for sides in offers.values():
        eyes = {
            side: [parts[""]] if "" in parts else [parts[axis] for axis in sorted(axes)]
            for side, parts in sides.items()
            if "" in parts or parts.keys() == axes
        }
        # Beside the eyes' own series, an unnamed one is their average.
        eyes = {side: eyes[side] for side in ("left", "right") if side in eyes} or eyes
        if eyes:
            found[next(iter(eyes.values()))[0].path] = eyes
    return found


def of_target(series: list[Series], named: list[str], source: Source) -> list[Series]:
    """Returns the series that give the target's position over time, if there are any."""
    if named:
        parts = [part for name in named if (part := _named(series, name, source))]
        return _as_pair(parts, source) if parts else []
    usual = [s for s in series if s.width == 2 and roles.pair_of(s.name) == "target_x"]
    return _as_pair(usual, source) if len(usual) == 1 else []
