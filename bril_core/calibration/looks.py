"""Measuring a chosen place on all the samples: its centre, and how well that is known."""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.samples import Samples
from bril_core.types import Array

#: The kernel is never narrower than this many radii of a place, so that with a very quiet tracker
#: it still averages the several fixations of a target.
_NARROWEST = 0.15
#: A trial looked at a place if it spent this share there.
_LOOKED = 0.04


@dataclass(frozen=True, eq=False)
class Look:
    """The samples of one target at one place.

    Attributes:
        members: Their indices among the usable samples.
        trial_centers: (j, 2) their mean in each trial that looked there.
    """

    center: Array
    scatter: Array
    members: Array
    trial_centers: Array


def measure(samples: Samples, k: int, center: Array, lens: Array, climb: bool) -> Look:
    """The look at the place around `center`; with `climb`, centred on the peak of its samples."""
    mine = samples.of_target[k]
    offsets = lens @ (samples.gaze[mine] - center).T
    distances = offsets[0] ** 2 + offsets[1] ** 2
    near = distances <= max(1.0, distances.min())
    members, offsets = mine[near], offsets[:, near]
    trial = samples.trial[members]
    counts = np.bincount(trial, minlength=len(samples.per_trial))
    looked = (
        (counts > 0) & (counts >= min(counts.max(), 2)) & (counts >= _LOOKED * samples.per_trial)
    )
    looked[counts.argmax()] = True

    if climb:
        # A stare counts as two ordinary looks at most.
        worth = np.minimum(2 * np.median(counts[looked]) / counts[trial], 1)
        peak, spread = np.zeros(2), np.maximum(offsets.var(axis=1), _NARROWEST**2)
        for _ in range(12):
            away = offsets - peak[:, None]
            weights = worth * np.exp(-0.5 * ((1 / spread) @ away**2))
            weights /= weights.sum()
            step = away @ weights
            peak = peak + step
            spread = np.maximum(2 * (away**2 @ weights - step**2), _NARROWEST**2)
        center = center + np.linalg.solve(lens, peak)

    gaze = samples.gaze[members] - center
    sums = np.column_stack([np.bincount(trial, axis, len(counts)) for axis in gaze.T])
    means = center + sums[looked] / counts[looked, None]
    return Look(center, gaze.T @ gaze / len(gaze), members, means)


def uncertainties(trial_centers: list[Array], precisions: Array) -> Array:
    """The standard error of each centre, from how its trials' centres scatter on the screen.

    Samples within a look are far from independent, so a look counts once. The scatter is shrunk
    towards that of all targets; where none was repeated, a look is as uncertain as it is wide.
    """
    looks = np.array([len(centers) for centers in trial_centers])
    squares = np.array([((c - c.mean(axis=0)) ** 2).sum() for c in trial_centers])
    pooled = (squares.sum() + np.mean(precisions**2)) / ((looks - 1).sum() + 1)
    return np.sqrt((squares + 3 * pooled) / (looks + 2) / looks)
