"""Regions as areas of interest: which of them gaze is in, and which are too close to tell apart."""

import numpy as np

from bril_core.recording.regions import Regions
from bril_core.types import Array

#: Directions along which two regions' distance is measured. Steps of 5 degrees miss 0.1% of it.
_DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 360, 5)))
#: The most pairs of regions that are measured. A film's key frames are sampled evenly for them.
_MOST_PAIRS = 20_000
#: Decimals kept of the seconds within a showing, which hides the error of the subtraction.
_MICROSECONDS = 6


def region_columns(regions: Regions, time: Array, gaze: Array, aspect: float) -> dict[str, Array]:
    """Returns each sample's showing, from 1, the time within it, and the regions that it is in.

    Args:
        regions: What was on the screen.
        time: (n,) ascending seconds on the regions' clock.
        gaze: (n, 2) in their units. A lost sample is in no region.
        aspect: How many units of y one unit of x is long.
    """
    showing = regions.showing_at(time)
    since = np.round(time - regions.onsets[showing], _MICROSECONDS)
    columns = {
        "showing": np.where(showing < 0, np.nan, showing + 1),
        "time_in_showing_s": np.where(showing < 0, np.nan, since),
    }
    if any(regions.stimuli):
        columns["stimulus"] = np.array([*regions.stimuli, ""], object)[showing]
    samples, rows = regions.at(time)
    hit = regions.reach(rows, gaze[samples], aspect) <= 1
    inside = np.zeros((len(regions.names), len(time)), bool)
    inside[regions.name[rows[hit]], samples[hit]] = True
    return columns | {f"in_{name}": own for name, own in zip(regions.names, inside, strict=True)}


def gaps(regions: Regions, aspect: float) -> dict[tuple[str, str], float]:
    """Returns the least distance between the edges of each two regions that are up together.

    It is 0 for two that overlap. One that lies wholly within another, as eyes do within a face, is
    meant to be counted with it, and makes no pair.
    """
    first, second = _pairs(regions)
    way = (regions.center[second] - regions.center[first]) @ [aspect, 1j]
    along = (way[:, None] / _DIRECTIONS).real
    one, other = (_half_widths(regions, rows, aspect) for rows in (first, second))
    nested = (along + other <= one).all(axis=1) | (along + one <= other).all(axis=1)
    apart = np.maximum((along - one - other).max(axis=1), 0)
    found: dict[tuple[str, str], float] = {}
    for k in sorted(np.flatnonzero(~nested), key=apart.__getitem__):
        names = regions.names[regions.name[first[k]]], regions.names[regions.name[second[k]]]
        found.setdefault(names, float(apart[k]))
    return found


def _pairs(regions: Regions) -> Array:
    """The (2, k) rows that are up together and have different names."""
    moments = np.unique(regions.start)
    up = np.searchsorted(np.sort(regions.start), moments, "right") - np.searchsorted(
        np.sort(regions.end), moments, "right"
    )
    moments = moments[:: int((up * (up - 1)).sum() / 2 / _MOST_PAIRS) + 1]
    moment, rows = regions.at(moments)
    pairs = [np.empty((2, 0), int)]
    for own in np.split(rows, np.flatnonzero(np.diff(moment)) + 1):
        names = regions.name[own]
        pairs.append(own[np.array(np.nonzero(names[:, None] < names))])
    return np.hstack(pairs)


def _half_widths(regions: Regions, rows: Array, aspect: float) -> Array:
    """How far each region reaches from its centre along each direction."""
    turned = _DIRECTIONS * np.exp(-1j * np.radians(regions.angle[rows]))[:, None]
    half = regions.size[rows] * (aspect, 1) / 2
    x, y = np.abs(turned.real) * half[:, :1], np.abs(turned.imag) * half[:, 1:]
    return np.where(regions.ellipse[rows, None], np.hypot(x, y), x + y)
