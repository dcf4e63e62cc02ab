"""What maps trackers have. Any is possible; the usual ones need less evidence.

Both priors are log densities over (..., 3, 2) maps, in the coordinates of a `Frame`.
"""

from typing import NamedTuple

import numpy as np

from bril_core.calibration.inference import tails
from bril_core.calibration.looking.frame import Frame
from bril_core.types import Array


class Spreads(NamedTuple):
    """How far a map's offset, its gains and its cross terms may be from those expected."""

    offset: float
    gain: float
    cross: float

    @property
    def table(self) -> Array:
        """(3, 2) the spread of each entry of the map."""
        return np.array([[self.offset] * 2, [self.gain, self.cross], [self.cross, self.gain]])


#: The chance that a signal which looks like a screen's is flipped, swapped or raw after all.
_DISGUISED = 0.004
#: How far a tracker in screen units is off if it was never calibrated for the subject, as real
#: infants' trackers are. The offset is in layout sizes, and the gain in its logarithm.
SCREEN = Spreads(offset=0.5, gain=0.25, cross=0.05)
#: The spread of the log ratio of its two gains, which mostly err together.
_RATIO = 0.12
#: The share of trackers that are nearly right, as after a calibration of their own.
_NEARLY_RIGHT = 0.25
#: How far those are off, as a share of the spreads above.
_CLOSER = 0.25
#: Radians by which the axes of a raw signal lean when its camera is meant to be upright.
_LEAN = 0.06
#: The share of raw signals whose axes are turned together by any angle, as with a tilted camera.
_TURNED = 0.03
#: Radians by which such axes are off a right angle.
_SHEAR = 0.15
#: The chance that a raw signal's x is the screen's y.
_SWAPPED = 0.04
#: The share of raw signals whose axes have about one gain, as a camera's pixels do.
_EQUAL = 0.7
#: The spread of the log ratio of those gains.
_NEARLY_EQUAL = 0.2
#: The same for the other raw signals, whose gains are compared in spreads of each axis.
_STRETCH = 0.8
#: The usual log gain of a raw signal, in spreads. Gaze ranges a little further than the targets.
_USUAL_GAIN = -0.1
#: The spread of that log gain: a factor of two.
_GAIN_SPREAD = 0.7
#: Spreads by which the layout's centre lies off the middle of a raw signal.
_OFF_MIDDLE = 0.5
#: In a raw signal, one layout size must span this many times a fixation's noise. Otherwise the
#: noise of a single stare could pass for looks at all the targets.
_RESOLVED = 2.5
#: Spreads that it must span even with no noise at all, or the whole layout lies within one look.
_LEAST_GAIN = 0.06
#: The same for a signal that seems to be the screen's. Its axes may be flipped, but a map that
#: blows one favourite place up to the whole screen is never the tracker's.
_LEAST_IF_DISGUISED = 0.25
#: The least gain of a signal in the screen's units, for that same reason. A poor webcam has more.
_LEAST_ON_SCREEN = 0.2
#: The least sine of the angle between a signal's axes. With less, the screen is nearly a line in
#: the signal, on which any two places would fit without limit.
_LEAST_SINE = 0.3
#: Axes within this many radians of the screen's are taken to be upright and ill measured.
_NEARLY_UPRIGHT = 0.25
#: Looks scatter around the map by about a fixation's noise, and by at least so many layout sizes.
_LEAST_SCATTER = 0.015
#: The spread of the logarithm of the scatter around that: a little under a factor of two.
_SCATTER_SPREAD = 0.6


def _around(offsets: Array, scale: float) -> Array:
    """The density of (..., 2) offsets."""
    return tails.falloff((offsets**2).sum(axis=-1) / scale**2) / (2 * np.pi * scale**2)


def gains(theta: Array) -> Array:
    """(..., 2) how far each raw axis moves for one layout size."""
    return np.maximum(np.hypot(theta[..., 1, :], theta[..., 2, :]), 1e-9)


def tilt(theta: Array) -> tuple[Array, Array, Array]:
    """The angle of each raw axis to its nearest screen axis, and whether the axes are swapped."""
    x, y = (np.arctan2(theta[..., 2, axis], theta[..., 1, axis]) for axis in (0, 1))
    swapped = np.abs(np.sin(x)) > np.abs(np.cos(x))
    x, y = x - swapped * np.pi / 2, y - ~swapped * np.pi / 2
    return (x + np.pi / 2) % np.pi - np.pi / 2, (y + np.pi / 2) % np.pi - np.pi / 2, swapped


def _of_screen(theta: Array, frame: Frame) -> Array:
    stretch = frame.scale / frame.units
    offset, linear = (theta[..., 0, :] - frame.identity[0]) * stretch, theta[..., 1:, :] * stretch
    x, y = np.maximum(linear[..., 0, 0], 1e-9), np.maximum(linear[..., 1, 1], 1e-9)
    density = 0.0 * x
    for share, closer in ((1 - _NEARLY_RIGHT, 1.0), (_NEARLY_RIGHT, _CLOSER)):
        density += (
            share
            * _around(offset, SCREEN.offset * closer)
            * tails.density(np.log(x * y) / 2, SCREEN.gain * closer)
            * tails.density(np.log(x / y), _RATIO * closer)
            * tails.density(linear[..., 0, 1], SCREEN.cross * closer)
            * tails.density(linear[..., 1, 0], SCREEN.cross * closer)
        )
    upright = (linear[..., 0, 0] > 0) & (linear[..., 1, 1] > 0)
    return upright * density / (x * y) * stretch.prod() ** 3


def _of_raw(theta: Array, frame: Frame) -> Array:
    x, y, swapped = tilt(theta)
    upright = tails.density(x, _LEAN) * tails.density(y, _LEAN)
    angles = (1 - _TURNED) * upright + _TURNED * 2 / np.pi * tails.density(x - y, _SHEAR)
    # The four ways to flip the axes are equally likely.
    angles *= np.where(swapped, _SWAPPED, 1 - _SWAPPED) / 4

    lengths = gains(theta)
    logs = np.log(lengths)
    stretch = logs[..., 0] - logs[..., 1]
    equal = tails.density(stretch + np.log(np.divide(*frame.even_scale)), _NEARLY_EQUAL)
    ratio = _EQUAL * equal + (1 - _EQUAL) * tails.density(stretch, _STRETCH)
    size = tails.density(logs.mean(axis=-1) - _USUAL_GAIN, _GAIN_SPREAD)
    return (
        angles * ratio * size * _around(theta[..., 0, :], _OFF_MIDDLE) / lengths.prod(axis=-1) ** 2
    )


def _densities(theta: Array, frame: Frame) -> tuple[Array, Array]:
    raw = _of_raw(theta, frame)
    if not frame.on_screen:
        return 0.0 * raw, raw
    return (1 - _DISGUISED) * _of_screen(theta, frame), _DISGUISED * raw


def log_prior(theta: Array, frame: Frame) -> Array:
    """The log density of each map."""
    screen, raw = _densities(theta, frame)
    least = _LEAST_IF_DISGUISED if frame.on_screen else _LEAST_GAIN
    resolved = (gains(theta) > np.maximum(_RESOLVED * frame.noise, least)).all(axis=-1)
    to_scale = (gains(theta) > _LEAST_ON_SCREEN * gains(frame.identity)).all(axis=-1)
    possible = np.where(screen > raw, to_scale, resolved)
    possible &= np.abs(np.linalg.det(theta[..., 1:, :])) > _LEAST_SINE * gains(theta).prod(axis=-1)
    return np.log((screen + raw) * possible + 1e-300)


def scatter_weights(scatters: Array, theta: Array, frame: Frame) -> Array:
    """(..., s) the chance of each of some scatters, evenly spaced in their log, under each map."""
    noise = np.sqrt(((frame.noise / gains(theta)) ** 2).mean(axis=-1))[..., None]
    weights = tails.density(np.log(scatters / np.hypot(noise, _LEAST_SCATTER)), _SCATTER_SPREAD)
    return weights / weights.sum(axis=-1, keepdims=True)


def is_screens(theta: Array, frame: Frame) -> Array:
    """Whether each map is more likely that of a tracker in screen units than that of a raw one."""
    screen, raw = _densities(theta, frame)
    return screen > raw


def is_upright(theta: Array) -> Array:
    """Whether each map's axes are nearly along the screen's."""
    return np.abs(tilt(theta)[:2]).max(axis=0) < _NEARLY_UPRIGHT


def simplest(theta: Array) -> Array:
    """Each raw signal's map with upright axes, of the same gains, flips and swap."""
    x_axis = np.where(tilt(theta)[2], 1, 0)[..., None, None]
    along = (np.arange(2)[:, None] == np.arange(2)) ^ (x_axis == 1)
    linear = along * np.where(theta[..., 1:, :] < 0, -1, 1) * gains(theta)[..., None, :]
    return np.concatenate([theta[..., :1, :], linear], axis=-2)
