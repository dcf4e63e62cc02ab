"""Which regions may move the map.

A fit pulls gaze towards a region's centre, and so erases any preference within it. A lab that lists
a face and also its eyes and mouth is measuring just such a preference, so none of those is fitted.
"""

from collections.abc import Mapping

import numpy as np

from bril_core.calibration.units import Units
from bril_core.errors import warn
from bril_core.recording.regions import Regions
from bril_core.text import listed
from bril_core.types import Array

#: The most moments at which regions are compared with each other. More only cost time.
_COMPARED = 1000
#: The most pairs of regions that are compared, which bounds the memory for a crowded screen.
_MOST_PAIRS = 2_000_000
#: A region is inside another if it is so when shrunk to this share, as outlines are drawn by eye.
_LOOSELY = 0.6
#: The share of a part's time for which it must be inside, allowing for slips in key frames.
_THROUGHOUT = 0.9
#: The share of the whole's time for which the part must be there. A mouth may be hidden now and
#: then, while a toy that is held in front of a body for a moment is no part of it.
_MOSTLY_THERE = 0.5
#: A region that covers this share of the screen is a backdrop, and what it holds are not its parts.
_BACKDROP = 0.8


def fitted_rows(regions: Regions, chosen: Mapping[str, bool], units: Units) -> Array:
    """Returns which rows may move the map: as `chosen` says, or the table, or the default."""
    if unknown := [name for name in chosen if name not in regions.names]:
        warn(
            f"fit_regions names {listed(unknown)}, which this recording does not show. Its regions "
            f"are {listed(list(regions.names))}."
        )
    screen = np.inf if units.screen is None else units.screen.prod()
    backdrop = regions.size.prod(axis=1) >= _BACKDROP * screen
    default = ~backdrop & ~_wholes_and_parts(regions, backdrop, units.aspect)[regions.name]
    by_name = np.array([chosen.get(name, np.nan) for name in regions.names], float)[regions.name]
    said = np.where(np.isnan(by_name), regions.fit, by_name)
    return np.where(np.isnan(said), default, said == 1)


def _wholes_and_parts(regions: Regions, backdrop: Array, aspect: float) -> Array:
    """For each name, whether it has parts inside it throughout, or is such a part."""
    lengths = np.cumsum(regions.end - regions.start)
    along = (np.arange(_COMPARED) + 0.5) / _COMPARED * lengths[-1]
    drawn = np.searchsorted(lengths, along)
    moment, row = regions.at(np.sort(regions.end[drawn] - (lengths[drawn] - along)))
    kept = moment % ((np.bincount(moment) ** 2).sum() // _MOST_PAIRS + 1) == 0
    moment, row = moment[kept], row[kept]

    # Each region is paired with every one that is up at the same moment.
    first, end = np.searchsorted(moment, moment), np.searchsorted(moment, moment, side="right")
    a = np.repeat(np.arange(len(row)), end - first)
    part, whole = row[a], row[np.arange(len(a)) + (end - np.cumsum(end - first))[a]]
    inside = (regions.size[part].prod(axis=1) < regions.size[whole].prod(axis=1)) & ~backdrop[whole]
    inside &= regions.name[part] != regions.name[whole]
    for side in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        edge = regions.center[part] + _LOOSELY * regions.size[part] * side / 2
        inside &= regions.reach(whole, edge, aspect) <= 1

    found, showing = np.zeros(len(regions.names), bool), regions.showing[row]
    pairs = np.column_stack([regions.name[part], regions.name[whole]])[inside]
    for pair in np.unique(pairs, axis=0):
        held = a[inside][(pairs == pair).all(axis=1)]
        # Only the showings in which the one is ever inside the other count.
        there = np.isin(showing, showing[held])
        times = [len(np.unique(moment[there & (regions.name[row] == name)])) for name in pair]
        together = len(np.unique(moment[held]))
        found[pair] |= together >= max(_THROUGHOUT * times[0], _MOSTLY_THERE * times[1])
    return found
