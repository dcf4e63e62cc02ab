"""The looks at regions: the places that gaze dwelt at while one arrangement of things was up.

Each such place is a showing of its own, and may be at any of the regions that were up. A place
counts once for as long as the arrangement stays, however often gaze came back. So a layout that
never changes is known by its shape alone, and a film by gaze going where things go.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.looking.frame import Frame
from bril_core.calibration.looking.looks import REGIONS, Looks, background_of, peaks
from bril_core.calibration.looking.moments import MOMENT, Moments
from bril_core.recording.regions import Regions
from bril_core.types import Array

#: Seconds by which gaze is first taken to trail the regions: about a saccade's latency.
USUAL_LAG = 0.25
#: How far one look is from the middle of a subject's looks at a region, as a share of its size.
LOOK_SHARE = 0.2
#: How far that middle is from the region's centre, as a share of its size. Nobody looks at the
#: centre: on a speaker's face children are nearly a fifth of its height below it.
BIAS_SHARE = 0.12
#: Seconds of gaze at a region that make one independent look: two or three fixations.
ONE_LOOK = 1.0
#: The width of a favourite place in spreads of the signal, with its share of other gaze. That is
#: more than under targets: gaze in a film keeps to the middle, where any regions seem to draw it.
FAVOURITES = {0.25: 0.7}
#: The most moments that are used, spread evenly over the recording. More only cost time.
_MOST_MOMENTS = 6000
#: The most pairs of a moment and a region, which bounds the memory for a crowded screen.
_MOST_PAIRS = 40_000
#: Nodes along the longer side of the grid on which arrangements are compared: 1 to 2 degrees apart.
_NODES = 16
#: Arrangements are the same if their cosine on that grid is over this. Adding a third thing to two
#: leaves 0.82, and replacing one of three leaves 0.67.
_SAME = 0.75
#: A layout is steady if its mean cosine with those at all other times is over this.
_STEADY = 0.7
#: The radius of a place, as a share of the usual region's size. It takes in all looks at one.
_RADIUS = 0.55
#: The most places in one arrangement. A subject seldom dwells on more things than this.
_MOST_PLACES = 12
#: Moments of an arrangement among which its places are found. More only cost time.
_DRAWN = 240
#: The most arrangements that are searched. More only cost time.
_MOST_RUNS = 200
#: The worth below which a place is only a saccade passing by, as a share of the fullest place's.
_LEAST_WORTH = 0.1


@dataclass(frozen=True, eq=False)
class Sight:
    """Gaze while regions were up, a moment at a time, and the regions in the model's coordinates.

    Attributes:
        signal: (b, 2) at (b,) `time`, in (b,) `trial`.
        seconds: The gaze that each moment stands for.
        aim: (r, 2) the centre of each row of `regions`, and (r, 2) `size` its upright extent.
        fitted: (r,) whether each row may move the map.
    """

    signal: Array
    time: Array
    trial: Array
    seconds: float
    regions: Regions
    aim: Array
    size: Array
    fitted: Array

    def pairs(self, delay: float) -> tuple[Array, Array]:
        """Each moment, with the row of each region that was up so many seconds before it."""
        return self.regions.at(self.time - delay)

    def pictures(self, at: Array, owner: Array, count: int, nodes: int = _NODES) -> Array:
        """(count, g) each owner's (p, 2) positions, blurred on a grid. Owners are ascending."""
        low, step = self.aim.min(axis=0), max(np.ptp(self.aim, axis=0).max(), 1) / nodes
        grid = (np.arange(-1, np.ptp(axis) / step + 2) for axis in self.aim.T)
        offsets = (
            (each - n) for each, n in zip(((at - low) / step).T[..., None], grid, strict=True)
        )
        x, y = (np.exp(-np.minimum(each**2, 40)).astype("f4") for each in offsets)
        present, firsts = np.unique(owner, return_index=True)
        pictures = np.zeros((count, x.shape[1] * y.shape[1]), "f4")
        pictures[present] = np.add.reduceat(
            (x[:, :, None] * y[:, None]).reshape(len(at), -1), firsts
        )
        return pictures


def sight_of(moments: Moments, regions: Regions, fitted: Array, frame: Frame) -> Sight | None:
    """Returns the sight, or None if no region was up at any moment."""
    counts = np.bincount(regions.at(moments.time - USUAL_LAG)[0], minlength=len(moments.time))
    if not counts.any():
        return None
    step = max(np.count_nonzero(counts) // _MOST_MOMENTS, counts.sum() // _MOST_PAIRS) + 1
    kept = np.flatnonzero(counts)[::step]
    along = np.cos(np.radians(regions.angle))[:, None] ** 2
    squares = (regions.size / frame.units) ** 2
    return Sight(
        signal=frame.signal(moments.gaze[kept]),
        time=moments.time[kept],
        trial=moments.trial[kept],
        seconds=step * MOMENT,
        regions=regions,
        aim=frame.aim(regions.center),
        size=np.sqrt(along * squares + (1 - along) * squares[:, ::-1]),
        fitted=fitted,
    )


def _runs(pictures: Array) -> list[slice]:
    """The stretches of moments in which the arrangement stays as it was at their start."""
    runs, start = [], 0
    while start < len(pictures):
        end = start + 1
        while end < len(pictures) and pictures[end] @ pictures[start] > _SAME:
            end += 1
        runs.append(slice(start, end))
        start = end
    return runs


def _places(sight: Sight, pictures: Array, run: slice, radius: Array, regions: int) -> Array:
    """A row for each place of a run: its signal, a moment at it, its worth and its seconds."""
    drawn = np.arange(run.start, run.stop)[:: (run.stop - run.start) // _DRAWN + 1]
    at, seconds = sight.signal[drawn] / radius @ [1, 1j], (run.stop - run.start) * sight.seconds
    most = min(_MOST_PLACES, len(at) // 4 + 1)
    (centres,), (shares,) = peaks(at[None], np.full((1, len(at)), 1 / len(at)), most)
    # A place counts in full if it has half of an equal share among the regions, and enough time.
    worth = np.minimum(shares * min(seconds / ONE_LOOK, 2 * regions), 1)
    # A place gets the regions that were up for most of its gaze, since some may come late.
    near = np.exp(-(np.abs(centres[:, None] - at) ** 2))
    typical = drawn[
        (near @ pictures[drawn] @ pictures[drawn].T * (near > np.exp(-1))).argmax(axis=1)
    ]
    signal = np.column_stack([centres.real, centres.imag]) * radius
    return np.column_stack([signal, typical, worth, shares * seconds])[
        worth > _LEAST_WORTH * worth[0]
    ]


def region_looks(sight: Sight, frame: Frame, least_radius: Array) -> Looks:
    """Each place of each arrangement as a showing, with a look for every region that was up.

    Args:
        least_radius: (2,) of a place, in spreads of the signal.
    """
    moment, row = sight.pairs(USUAL_LAG)
    pictures = sight.pictures(sight.aim[row], moment, len(sight.time))
    pictures /= np.linalg.norm(pictures, axis=1, keepdims=True)
    counts, areas = np.bincount(moment), sight.size.prod(axis=1)
    # Before any map is known, a layout size is taken to be the signal's larger spread.
    radius = _RADIUS * np.sqrt(np.median(areas[row])) * frame.even_scale.max() / frame.even_scale
    radius = np.maximum(radius, least_radius)
    runs = _runs(pictures)
    step = len(runs) // _MOST_RUNS + 1
    places = np.vstack(
        [_places(sight, pictures, run, radius, counts[run].max()) for run in runs[::step]]
    )
    signal, when, worth = (
        places[:, :2],
        places[:, 2].astype(int),
        np.minimum(places[:, 3] * step, 1),
    )

    showing = np.repeat(np.arange(len(when)), counts[when])
    last = np.cumsum(counts)[when] - np.cumsum(counts[when])
    rows = row[np.arange(len(showing)) + last[showing]]
    looks = np.maximum(places[:, 4] / ONE_LOOK, 1)[showing]
    other = pictures[when] @ pictures[when].T < _SAME
    return Looks(
        signal=signal[showing],
        share=1 / counts[when][showing],
        aim=sight.aim[rows][None],
        slack=areas[rows] * (BIAS_SHARE**2 + LOOK_SHARE**2 / looks),
        background=background_of(signal, signal, other * worth, FAVOURITES)[showing],
        showing=showing,
        trial=sight.trial[when],
        target=np.full(len(when), REGIONS),
        time=sight.time[when],
        seen=np.ones(len(when)),
        fresh=np.ones(len(when)),
        worth=worth,
        pinned=np.zeros(len(when), dtype=bool),
        steady=pictures[when] @ pictures.mean(axis=0) > _STEADY,
    )
