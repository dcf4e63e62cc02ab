"""Schedules that give a moving target's positions over time."""

import numpy as np

from bril_core.reading.contracts import ReadOptions, Schedule
from bril_core.recording.model import Recording, Screen
from bril_core.recording.motion import FRAME, STEP, extent
from bril_core.recording.screen import target_aspect
from bril_core.types import Array

#: Fewer points cannot show that they lie along a path.
_LEAST_POINTS = 8
#: A step in time or in space of this many usual ones is an absence or a cut in the film.
_BREAK = 5
#: Seconds. A point that is missing for less is filled in, however dense the others are.
_ABSENCE = 1.0


def schedule_aspect(places: Array, options: ReadOptions) -> float:
    """Returns how many units of y one unit of x is long in a schedule, by the options."""
    screen = Screen(options.screen_px, options.screen_mm)
    stated = Recording({}, screen=screen, units=options.units, target_units=options.target_units)
    return target_aspect(stated, places)


def crossing_time(points: Array) -> float | None:
    """Returns how long the target of these (time, x, y) takes to cross its field, if it glides."""
    points = points[np.isfinite(points).all(1)]
    waits, steps = np.diff(points[:, 0]), np.hypot(*np.diff(points[:, 1:], axis=0).T)
    moves = (steps > 0) & (waits > 0)
    if np.count_nonzero(moves) < _LEAST_POINTS - 1:
        return None
    share = np.median(steps[moves]) / extent(points[:, 1:])
    return float(np.median(waits[moves]) / share) if share <= STEP else None


def is_path(points: Array, moments: bool) -> bool:
    """Returns whether rows of (seconds, x, y) lie along a path, and are no series of targets.

    Args:
        points: In the order of time.
        moments: Whether the times are called times. If they are called starts, only rows as
            brief as frames make a path.
    """
    dense = bool(np.median(np.diff(points[:, 0])) <= FRAME)
    return crossing_time(points) is not None and (moments or dense)


def path_through(points: Array, *, unbroken: bool = False, aspect: float = 1.0) -> Schedule:
    """Returns the schedule of a target that goes straight from each (seconds, x, y) to the next.

    It is gone from a row without a position until the next with one. Unless the path is
    `unbroken`, it is also gone during a long gap between rows, and jumps at a cut.
    """
    time, places = points[:, 0], points[:, 1:]
    shown = np.isfinite(places[:, 0]) & np.isfinite(places[:, 1])
    waits, moves = np.diff(time), np.diff(places, axis=0)
    steps = np.hypot(*(moves * (aspect, 1)).T)
    linked = shown[:-1] & shown[1:]
    if not unbroken and np.any(steps > 0):
        field = extent(places[shown] * (aspect, 1))
        cut = steps > max(STEP * field, _BREAK * np.median(steps[steps > 0]))
        absent = (waits > max(_ABSENCE, _BREAK * np.median(waits))) & (steps > 0)
        linked &= ~(cut | absent)
    velocity = np.zeros_like(places)
    velocity[:-1][linked] = moves[linked] / waits[linked, None]
    # The point that ends a stretch is held for one frame.
    held = np.minimum(time + min(np.median(waits), FRAME), np.append(time[1:], np.inf))
    ends = np.where(np.append(linked, False), np.append(time[1:], np.inf), held)
    return Schedule(np.column_stack([time, ends, places])[shown], velocity=velocity[shown])
