"""What maps trackers have. Any is possible; the usual ones need less evidence.

Both priors are log densities over (..., 3, 2) maps, in the coordinates of a `Frame`.
"""

import numpy as np

from bril_core.calibration.looking.frame import Frame
from bril_core.types import Array

#: The chance that a signal which looks like a screen's is flipped, swapped or raw after all.
_DISGUISED = 0.004
#: How far a tracker in screen units is off, as scales of Student distributions: its offset in
#: layout sizes, the log of its gain, the log ratio of its two gains, and its cross terms. These are
#: of trackers that were never calibrated for the subject.
OFFSET, GAIN, _RATIO, CROSS = 0.5, 0.25, 0.12, 0.05
#: The share of such trackers that are nearly right, and how much closer those are.
_NEARLY_RIGHT, _CLOSER = 0.25, 0.25
#: A raw signal's axes: the share and the spread, in radians, of those that stand upright; the same
#: of those that lean together, as with a tilted camera; and the spread of the angle between them.
_UPRIGHT, _LEANING, _SHEAR = (0.92, 0.06), (0.075, 0.2), 0.15
#: The chance that a raw signal's x is the screen's y.
_SWAPPED = 0.04
#: The share of raw signals whose axes have about one gain, and the spread of their log ratio.
_EQUAL = (0.7, 0.2)
#: The log of a gain in spreads of the signal: its mean and spread, and the spread between axes.
#: Gaze ranges about as far as the targets do, or further.
_SIZE, _STRETCH = (-0.1, 0.7), 0.8
#: One layout size must span this many times a fixation's noise, or no target can be told apart.
_RESOLVED = 2.5
#: Nor can it with no noise at all, if the whole layout lies within one look: this many spreads.
_LEAST_GAIN = 0.06
#: Axes within this many radians of the screen's are taken to be upright and ill measured.
_NEARLY_UPRIGHT = 0.25
#: Looks scatter around the map by about a fixation's own noise, and at least this many layout
#: sizes; the second is the spread of the log of that ratio.
_USUAL_SCATTER = (0.015, 0.6)
#: Degrees of freedom of every Student distribution here.
_FREEDOM = 4
#: The layout's centre lies about this many spreads from the middle of a raw signal.
_OFF_MIDDLE = 0.5


def _student(x: Array, scale: float) -> Array:
    """The density with four degrees of freedom."""
    return 3 / (8 * scale) * (1 + (x / scale) ** 2 / _FREEDOM) ** -2.5


def _around(offsets: Array, scale: float) -> Array:
    """The same in two dimensions."""
    return (1 + (offsets**2).sum(axis=-1) / (_FREEDOM * scale**2)) ** -3 / (2 * np.pi * scale**2)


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
            * _around(offset, OFFSET * closer)
            * _student(np.log(x * y) / 2, GAIN * closer)
            * _student(np.log(x / y), _RATIO * closer)
            * _student(linear[..., 0, 1], CROSS * closer)
            * _student(linear[..., 1, 0], CROSS * closer)
        )
    upright = (linear[..., 0, 0] > 0) & (linear[..., 1, 1] > 0)
    return upright * density / (x * y) * stretch.prod() ** 3


def _of_raw(theta: Array, frame: Frame) -> Array:
    x, y, swapped = tilt(theta)
    upright = _student(x, _UPRIGHT[1]) * _student(y, _UPRIGHT[1])
    leaning = _student((x + y) / 2, _LEANING[1])
    turned = _LEANING[0] * leaning + (1 - _UPRIGHT[0] - _LEANING[0]) * 2 / np.pi
    angles = _UPRIGHT[0] * upright + turned * _student(x - y, _SHEAR)
    # Shared among the four ways to flip the axes.
    angles *= np.where(swapped, _SWAPPED, 1 - _SWAPPED) / 4

    lengths = gains(theta)
    logs = np.log(lengths)
    stretch = logs[..., 0] - logs[..., 1]
    equal = _student(stretch + np.log(np.divide(*frame.even_scale)), _EQUAL[1])
    ratio = _EQUAL[0] * equal + (1 - _EQUAL[0]) * _student(stretch, _STRETCH)
    size = _student(logs.mean(axis=-1) - _SIZE[0], _SIZE[1])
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
    possible = (gains(theta) > np.maximum(_RESOLVED * frame.noise, _LEAST_GAIN)).all(axis=-1)
    return np.log((screen + raw) * possible + 1e-300)


def scatter_weights(scatters: Array, theta: Array, frame: Frame) -> Array:
    """(..., s) the chance of each of some scatters, evenly spaced in their log, under each map."""
    noise = np.sqrt(((frame.noise / gains(theta)) ** 2).mean(axis=-1))[..., None]
    weights = _student(np.log(scatters / np.hypot(noise, _USUAL_SCATTER[0])), _USUAL_SCATTER[1])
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
