"""Cuts a recording's showings of regions into moments, each short enough for one picture."""

import itertools
from dataclasses import dataclass

import numpy as np

from bril_core.recording import Regions
from bril_core.types import Array
from bril_widgets.figures.wording import clipped

#: The range of seconds that a moment lasts, unless its whole showing is shorter.
_SHORTEST, _LONGEST = 1.5, 10.0
#: Seconds between the times at which layouts are compared, and the most such times in a recording.
_STEP, _MOST_STEPS = 0.1, 50_000
#: A layout is new if its regions' mean place or size jumps by this share of their size.
_JUMP = 0.15
#: The most characters shown of a stimulus's name, so that a figure's title holds it.
_LONGEST_NAME = 24


@dataclass(frozen=True)
class Moment:
    """A part of one showing in which the layout holds, from `start` to `end` on the regions' clock.

    Attributes:
        showing: Its index among the showings of regions.
        stimulus: That showing's name for a reader, and `when` the moment's seconds from its onset.
    """

    showing: int
    start: float
    end: float
    stimulus: str
    when: str

    def __str__(self) -> str:
        return f"{self.stimulus}, {self.when}"


def moments_of(regions: Regions) -> list[Moment]:
    """Returns the moments in order. A new one begins at a film's cut, or when a region comes."""
    cuts, found = _cuts(regions), []
    for k, (onset, end) in enumerate(zip(regions.onsets, regions.ends, strict=True)):
        name = clipped(regions.stimuli[k], _LONGEST_NAME) or "showing"
        name += f" ({k + 1})" if len(regions.onsets) > 1 else ""
        edges = [onset]
        for cut in cuts[slice(*np.searchsorted(cuts, [onset, end - _SHORTEST]))]:
            edges += [cut] if cut >= edges[-1] + _SHORTEST else []
        for first, last in itertools.pairwise([*edges, end]):
            even = np.linspace(first, last, 1 + max(int(np.ceil((last - first) / _LONGEST)), 1))
            found += [
                Moment(k, a, b, name, f"{a - onset:.1f} to {b - onset:.1f} s")
                for a, b in itertools.pairwise(even.tolist())
            ]
    return found


def _cuts(regions: Regions) -> Array:
    """The times, ascending, at which the number of regions changes or their layout jumps."""
    first, last = regions.start.min(), regions.end.max()
    times = np.arange(first, last, max(_STEP, (last - first) / _MOST_STEPS))
    index, rows = regions.at(times)
    count = np.bincount(index, minlength=len(times))
    values = np.column_stack([regions.center[rows], regions.size[rows]]).T
    means = np.array([np.bincount(index, v, len(times)) for v in values]) / np.maximum(count, 1)
    jumps = np.abs(np.diff(means)).max(axis=0) > _JUMP * means[2:, 1:].mean(axis=0)
    seen = times[1:][jumps | (np.diff(count) != 0)]
    # The change itself came with the latest row that began or ended before it was seen.
    edges = np.unique(np.append(regions.start, regions.end))
    return edges[np.searchsorted(edges, seen, side="right") - 1]
