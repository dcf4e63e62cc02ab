"""The figures as matplotlib functions. Each draws on `ax`, or on a new figure, and returns it.

They follow the current matplotlib style. Samples are thinned to 20,000 and rasterised; all else
stays vector. A recording that the calibration was not made from is refused, unless `force` is set.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bril_core import (
    Calibration,
    CalibrationSet,
    InputError,
    Iteration,
    Recording,
    Result,
    registry,
)
from bril_core.calibration import as_set
from bril_core.numerics import as_samples
from bril_core.text import listed
from bril_core.types import XY, Array
from bril_widgets.figures import gaze, regions, steps, wording
from bril_widgets.figures.plane import Plane
from bril_widgets.figures.samples import Samples, combined_gaze, samples_of
from bril_widgets.figures.scene import Panel
from bril_widgets.figures.static import draw
from bril_widgets.figures.timeline import drift, timeline

Columns = tuple[int, int]


def plot_raw(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    *,
    target: XY | None = None,
    force: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with raw gaze and its groups by target; or all groups of one `target`."""
    cal = _one_eye(calibration)
    return _show(gaze.before(cal, samples_of(cal, recording, force), _index(cal, target)), ax)


def plot_corrected(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    *,
    target: XY | None = None,
    force: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with corrected gaze by target, or during one `target`, and the residuals.

    Of two eyes, it shows their combined gaze.
    """
    eyes = as_set(calibration)
    cal = next((each for each in eyes.eyes.values() if each.ok), None) or _one_eye(eyes)
    samples, focus = samples_of(cal, recording, force), _index(cal, target)
    if samples and (both := combined_gaze(eyes, recording)) is not None:
        return _show(gaze.combined(cal, samples, both, focus), ax)
    return _show(gaze.after(cal, samples, focus), ax)


def plot_pursuit(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    *,
    force: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with a moving target's path, with the corrected gaze that followed it."""
    cal = _one_eye(calibration)
    samples = _samples(cal, recording, force)
    if not samples.moving.any():
        raise InputError("No target moves in this recording. plot_corrected() shows still ones.")
    return _show(gaze.pursuit(cal, samples), ax)


def plot_regions(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    *,
    stimulus: str | None = None,
    time: float | None = None,
    corrected: bool = True,
    force: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with a few seconds of gaze, corrected or as recorded, over the regions then up.

    `time` counts from the first onset of `stimulus`, or else is on the recording's clock. With
    neither, the moment with the most gaze is drawn.
    """
    cal = _one_eye(calibration)
    samples = _samples(cal, recording, force)
    if (table := samples.regions) is None:
        raise InputError("This recording has no regions. Give them to read_recording, as regions=.")
    if stimulus is not None:
        if stimulus not in table.stimuli:
            known = listed([repr(name) for name in dict.fromkeys(table.stimuli)])
            raise InputError(f"No regions are listed for {stimulus!r}. Choose from: {known}.")
        time = table.onsets[table.stimuli.index(stimulus)] + (time or 0.0)
    if time is None:
        found = [samples.moments[regions.fullest(cal, samples, 1)[0]]]
    elif not (found := [each for each in samples.moments if each.start <= time < each.end]):
        raise InputError(f"No region is up at {time:g} s on the recording's clock.")
    return _show(regions.over_regions(cal, samples, found[0])[bool(corrected)], ax)


def plot_drift(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    *,
    force: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with the drift that `track_drift` found, its steps, and each showing's miss."""
    cal = _one_eye(calibration)
    return _show(drift(cal, samples_of(cal, recording, force)), ax)


def plot_map(calibration: Calibration | CalibrationSet, *, ax: Axes | None = None) -> Axes:
    """Returns axes with the map's grid, and the residual arrows magnified as the legend says."""
    cal = _one_eye(calibration)
    return _show(gaze.the_map(cal, samples_of(cal)), ax)


def plot_errors(calibration: Calibration | CalibrationSet, *, ax: Axes | None = None) -> Axes:
    """Returns axes with each target's residual and held-out error."""
    return _show(gaze.errors(_one_eye(calibration)), ax)


def plot_timeline(
    calibration: Calibration | CalibrationSet,
    recording: Recording | None = None,
    *,
    axis: Literal["x", "y"] = "x",
    force: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with one coordinate of gaze over time, with the used samples marked."""
    cal = _one_eye(calibration)
    if axis not in ("x", "y"):
        raise InputError(f"axis must be 'x' or 'y', not {axis!r}.")
    return _show(timeline(cal, _samples(cal, recording, force), "xy".index(axis)), ax)


def plot_groups(
    result: Result,
    *,
    truth: ArrayLike | None = None,
    units: str | None = None,
    columns: Columns = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with the groups with their sizes and ellipses, the mode, and any `truth`."""
    plane = _plane(result, units, columns)
    return _show(steps.groups(plane, result, _location(plane, truth)), ax)


def plot_iterations(
    result: Result, *, units: str | None = None, columns: Columns = (0, 1), ax: Axes | None = None
) -> Axes:
    """Returns axes with what each iteration took out, before consolidation."""
    return _show(steps.iterations(_plane(result, units, columns), result), ax)


def plot_bootstrap(
    result: Result,
    iteration: int = 0,
    *,
    close_up: bool = False,
    units: str | None = None,
    columns: Columns = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with the samples left after each round of trimming, and the seed."""
    whole, close = steps.bootstrap(_plane(result, units, columns), _step(result, iteration))
    return _show(close if close_up else whole, ax)


def plot_distances(
    result: Result, iteration: int = 0, *, units: str | None = None, ax: Axes | None = None
) -> Axes:
    """Returns axes with the histogram of distances to the seed, for the unimodality filter."""
    return _show(steps.distances(_plane(result, units), _step(result, iteration)), ax)


def plot_unimodality(
    result: Result,
    iteration: int = 0,
    *,
    units: str | None = None,
    columns: Columns = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with the samples that the unimodality filter kept and removed."""
    plane = _plane(result, units, columns)
    return _show(steps.unimodal_subset(plane, _step(result, iteration)), ax)


def plot_normality(
    result: Result,
    iteration: int = 0,
    *,
    close_up: bool = False,
    units: str | None = None,
    columns: Columns = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with what the normality filter kept, and the robust and classical ellipses."""
    plane = _plane(result, units, columns)
    whole, close = steps.normal_subset(plane, _step(result, iteration))
    return _show(close if close_up else whole, ax)


def plot_p_values(
    result: Result,
    iteration: int = 0,
    *,
    test: Literal["unimodality", "normality"] = "unimodality",
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with a filter's p-value against the number of samples that it has removed."""
    if test not in ("unimodality", "normality"):
        raise InputError(f"test must be 'unimodality' or 'normality', not {test!r}.")
    return _show(steps.p_curve(result, _step(result, iteration), test), ax)


def plot_depth(
    X: ArrayLike,
    depth: str | Callable[..., Any] = "projection",
    *,
    units: str | None = None,
    columns: Columns = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with the map of a depth, named or a function, over (n, p) samples."""
    plane = Plane(as_samples(X), units, columns)
    method = registry.resolve("depths", depth)
    return _show(steps.depth_map(plane, method, np.arange(len(plane.data))), ax)


def plot_estimates(
    X: ArrayLike,
    estimates: Mapping[str, ArrayLike],
    *,
    truth: ArrayLike | None = None,
    units: str | None = None,
    columns: Columns = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Returns axes with named estimates of location over (n, p) samples, and any `truth`."""
    plane = Plane(as_samples(X), units, columns)
    found: dict[str, Any] = {str(name): _location(plane, at) for name, at in estimates.items()}
    return _show(steps.estimates(plane, found, _location(plane, truth)), ax)


def _show(panel: Panel, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 3) if panel.wide else (5.5, 4.8), layout="constrained")[1]
    return draw(panel, ax)


def _one_eye(calibration: Calibration | CalibrationSet) -> Calibration:
    eyes = as_set(calibration).eyes
    if len(eyes) != 1:
        raise InputError(
            f"A figure shows one eye, and this has {listed([repr(eye) for eye in eyes])}. "
            f"Choose one, as in calibration[{next(iter(eyes), 'left')!r}]."
        )
    return next(iter(eyes.values()))


def _samples(cal: Calibration, recording: Recording | None, force: bool) -> Samples:
    samples = samples_of(cal, recording, force)
    if samples is None:
        raise InputError("A saved calibration holds no samples. Give its recording as well.")
    return samples


def _index(cal: Calibration, target: XY | None) -> int | None:
    if target is None:
        return None
    for index, point in enumerate(cal.points):
        if np.shape(target) == (2,) and np.allclose(point.target, target):
            return index
    known = "; ".join(wording.position(point.target) for point in cal.points)
    raise InputError(f"There is no target at {target!r}. Choose from: {known}.")


def _checked(result: Result) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"This figure needs a result of bril(), not {type(result).__name__}.")
    return result


def _plane(result: Result, units: str | None, columns: Columns = (0, 1)) -> Plane:
    return Plane(_checked(result).data, units, columns)


def _step(result: Result, iteration: int) -> Iteration:
    count = len(_checked(result).iterations)
    if iteration not in range(-count, count):
        raise InputError(f"iteration must be from 0 to {count - 1}, not {iteration!r}.")
    return result.iterations[iteration]


def _location(plane: Plane, at: ArrayLike | None) -> Array | None:
    if at is None:
        return None
    location = np.atleast_1d(np.asarray(at, float))
    if location.shape != plane.data.shape[1:]:
        raise InputError(f"A location needs {plane.data.shape[1]} coordinates, not {at!r}.")
    return location
