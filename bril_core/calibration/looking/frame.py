"""The coordinates of the model, in which no number depends on the units of a tracker or a screen.

A position on the screen is counted from the middle of the targets, in *layout sizes*: the targets'
root mean square distance from that middle, about 10 degrees on a usual screen. The signal is
counted from its own middle, in *spreads*: half the range of most of its samples, on each axis.
A map is a (3, 2) `theta` with `signal = (1, x, y) @ theta`.
"""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.looking import layout as geometry
from bril_core.calibration.looking.samples import Samples
from bril_core.calibration.units import Units
from bril_core.types import Array

#: The share of samples at each end that is left out of the spread, as it may be off the screen.
_TAILS = 0.12
#: Samples of each trial from which the spread is taken. More only cost time.
_PER_TRIAL = 200
#: Degrees taken as the layout size when there is only one target. It is that of a usual layout.
LONE_DEGREES = 10.0
#: Where degrees are unknown, that size in standard deviations of a fixation, which is about 0.4°.
LONE_NOISES = 25.0
#: A signal whose units were not named may be in the targets' if its spread is within this factor
#: of a layout size. Volts, pixels and degrees differ by more.
_LIKE_SPREAD = 6.0
#: Layout sizes from the targets beyond which the middle of a signal is not on their screen.
_LIKE_PLACE = 3.0
#: The least spread of a signal in screen units, in layout sizes. Gaze that kept to a line of
#: targets could still have left it.
_LEAST_SPREAD = 0.5
#: The most positions of targets at which two maps are compared. More only cost time.
_COMPARED = 12
#: Times at which the regions that were up are listed, to find their extent. More only cost time.
_TIMES = 2000


@dataclass(frozen=True, eq=False)
class Frame:
    """Where the targets and the signal are, and how large.

    Attributes:
        centre: (2,) the middle of the targets, in target units.
        unit: One layout size, in target units of y.
        aspect: How many target units of y one unit of x is long.
        signal_aspect: The same for the signal.
        middle: (2,) of the signal, and (2,) `scale` its spread, in raw units.
        noise: (2,) a fixation's standard deviation, in spreads.
        on_screen: Whether the signal seems to be in the targets' units already.
        extent: (k, 2) positions that targets took, in layout sizes.
    """

    centre: Array
    unit: float
    aspect: float
    signal_aspect: float
    middle: Array
    scale: Array
    noise: Array
    on_screen: bool
    extent: Array

    @property
    def units(self) -> Array:
        """(2,) one layout size, in the target units of each axis."""
        return np.array([self.unit / self.aspect, self.unit])

    @property
    def even_scale(self) -> Array:
        """(2,) the signal's spread, in raw units of y on both axes."""
        return self.scale * (self.signal_aspect, 1)

    @property
    def blur(self) -> float:
        """A fixation's standard deviation in layout sizes, if that is known without a map; or 0."""
        return float(np.mean(self.noise * self.scale / self.units)) if self.on_screen else 0.0

    def aim(self, targets: Array) -> Array:
        """Returns positions on the screen in the model's coordinates."""
        return (targets - self.centre) / self.units

    def targets(self, aim: Array) -> Array:
        """Returns positions on the screen in target units: the way back from `aim`."""
        return aim * self.units + self.centre

    def lengths(self, offsets: Array) -> Array:
        """Returns the lengths of (..., 2) offsets on the screen, in target units of y."""
        return np.linalg.norm(offsets * (self.aspect, 1), axis=-1)

    def signal(self, raw: Array) -> Array:
        """Raw positions in the model's coordinates."""
        return (raw - self.middle) / self.scale

    def raw(self, signal: Array) -> Array:
        """The way back from `signal`."""
        return signal * self.scale + self.middle

    def to_screen(self, theta: Array) -> Array:
        """(2, 2) from raw offsets to those on the screen, in layout sizes, under a map."""
        return np.linalg.pinv(theta[1:] * self.scale)

    @property
    def landmarks(self) -> Array:
        """(j, 3) rows of (1, x, y) for a few of the targets' positions."""
        return with_ones(self.extent[:: len(self.extent) // _COMPARED + 1])

    @property
    def identity(self) -> Array:
        """The map of a tracker that is already right."""
        return np.vstack([self.signal(self.centre), np.diag(self.units / self.scale)])


def with_ones(positions: Array) -> Array:
    """(..., 3) rows of (1, x, y)."""
    return np.concatenate([np.ones((*positions.shape[:-1], 1)), positions], axis=-1)


def aim_under(theta: Array, signal: Array) -> Array:
    """(n, 2) where on the screen each signal points under one map."""
    return (signal - theta[0]) @ np.linalg.pinv(theta[1:])


def spread(samples: Samples) -> tuple[Array, Array]:
    """The (2,) middle of gaze and its (2,) half range: the signal's scale before any map is known.

    Each target counts alike, so a fixation point shown a thousand times does not set it.
    """
    drawn = samples.evenly(_PER_TRIAL)
    owner = samples.target[drawn] + 1
    weights = 1 / np.bincount(owner)[owner]
    weights[owner == 0] *= max(len(samples.layout), 1)
    ends = []
    for column in samples.gaze[drawn].T:
        order = np.argsort(column)
        shares = np.cumsum(weights[order]) / weights.sum()
        ends.append(column[order][np.searchsorted(shares, [_TAILS, 1 - _TAILS])])
    low, high = np.transpose(ends)
    ranges = np.where(high > low, high - low, np.ptp(samples.gaze[drawn], axis=0))
    return (low + high) / 2, np.where(ranges > 0, ranges, ranges.max() or 1.0) / 2


def frame_of(samples: Samples, middle: Array, scale: Array, noise: Array, units: Units) -> Frame:
    """Returns the frame, from the signal's `middle`, `scale` and `noise` in raw units."""
    even = np.array([units.aspect, 1])
    extent = samples.layout[~samples.excluded] * even
    if samples.path is not None:
        moving = samples.path[samples.trial_targets[samples.path[:, 3].astype(int)] < 0, 1:3]
        extent = np.vstack([extent, geometry.outline(moving * even)])
    if samples.regions and samples.time is not None and samples.of_regions[samples.trial].any():
        seen = samples.regions.at(np.sort(samples.time[:: len(samples.time) // _TIMES + 1]))[1]
        centres = samples.regions.center[np.unique(seen) if len(seen) else slice(None)]
        extent = np.vstack([extent, geometry.outline(centres * even)])
    centre, unit, spread = extent.mean(axis=0), geometry.size(extent), (scale * even).max()
    if len(extent) == 1 or unit == 0:
        by_gaze = max(spread, LONE_NOISES * (noise * even).max())
        unit = LONE_DEGREES * units.degree if units.degree else by_gaze
    # Gaze on one target has no spread to tell its units by.
    lone = len(extent) == 1 or (np.ptp(samples.target) == 0 and samples.target[0] >= 0)
    alike = lone or 1 / _LIKE_SPREAD < spread / unit < _LIKE_SPREAD
    near = np.linalg.norm(middle * even - centre) < _LIKE_PLACE * unit
    on_screen = bool(near and (alike if units.same is None else units.same))
    if on_screen:
        scale = np.maximum(scale, _LEAST_SPREAD * unit / even)
    return Frame(
        centre=centre / even,
        unit=unit,
        aspect=units.aspect,
        signal_aspect=units.aspect if on_screen else units.signal_aspect,
        middle=middle,
        scale=scale,
        noise=noise / scale,
        on_screen=on_screen,
        extent=(extent - centre) / unit,
    )
