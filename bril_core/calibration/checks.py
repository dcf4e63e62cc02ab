"""Checks that a map which fits is also true: gaze followed the targets, and nothing moved."""

from dataclasses import dataclass

import numpy as np

from bril_core.calibration.places import Places, Thinned, as_visits
from bril_core.types import Array

_PERMUTATIONS = 999
#: Looks are at one offset from their targets when within about this many layout sizes of it.
_SAME = 0.04


def permutation_p(places: Places, rng: np.random.Generator) -> float | None:
    """The chance of places so tied to their targets, were the targets dealt to trials at random.

    Whole trials are exchanged, as their samples are not independent. None if no target was shown
    twice, for then every dealing looks the same.
    """
    shown = places.trial_targets >= 0
    labels, visits = places.trial_targets[shown], places.visits[:, shown]
    counts = np.bincount(labels)
    if counts.max() < 2:
        return None
    # Between a count of visits and their length, so that a glance is not a look.
    visits = np.sqrt(visits * places.dwell[:, shown])
    excess = visits - visits.mean(axis=1, keepdims=True)
    dealings = rng.permuted(np.tile(labels, (_PERMUTATIONS + 1, 1)), axis=1)
    dealings[0] = labels
    statistics = sum(
        ((dealings == k) @ excess.T).max(axis=1) / np.sqrt(counts[k])
        for k in np.flatnonzero(counts)
    )
    return float(np.mean(statistics >= statistics[0] - 1e-9))


def is_exclusive(positions: Array, places: Places, thinned: Thinned) -> bool:
    """Whether trials that missed their target seldom dwelt on another's (k, 2) raw position.

    Were gaze unrelated to the target shown, most would. One position, such as the screen's centre,
    may be a favourite.
    """
    shown = np.flatnonzero(places.trial_targets >= 0)
    labels = places.trial_targets[shown]
    dwell = thinned.dwell(positions, places.lens)[:, shown]
    own = dwell[labels, np.arange(len(shown))]
    if not as_visits(own).any():
        return False
    usual = np.median(own[as_visits(own) > 0])
    hit = own >= usual / 4
    astray = (dwell >= 0.6 * usual) & ~hit
    astray[dwell.sum(axis=1).argmax()] = False
    return bool(hit.sum() >= 3.5 * astray.any(axis=0).sum())


@dataclass(frozen=True)
class Shift:
    """From trial number `trial` on, looks land `distance` layout sizes from where they did."""

    trial: int
    distance: float


def find_shift(misses: Array, thinned: Thinned, trial_targets: Array) -> Shift | None:
    """A trial before and after which looks keep to two different offsets from their targets.

    Args:
        misses: (m, 2) from each thinned sample's target to its corrected position, in layout sizes.
    """
    near = np.flatnonzero(np.hypot(*misses.T) < 1)
    if len(near) == 0:
        return None
    near = near[:: len(near) // 4000 + 1]
    at, trial = misses[near], thinned.trial[near]
    weight = (
        thinned.weight[near]
        * thinned.weight[np.hypot(*misses.T) < 1].sum()
        / thinned.weight[near].sum()
    )
    # Offsets worth trying: the fullest cells of a grid.
    cells, cell = np.unique(np.round(at / _SAME) @ [1, 1j], return_inverse=True)
    fullest = cells[np.argsort(-np.bincount(cell, weight), kind="stable")[:80]] * _SAME
    offsets = np.column_stack([fullest.real, fullest.imag])
    close = np.abs(fullest[:, None] - at @ [1, 1j]) < 1.5 * _SAME
    visits = as_visits(np.array([np.bincount(trial[c], weight[c], thinned.trials) for c in close]))

    before = np.cumsum(visits, axis=1)
    after = before[:, -1:] - before
    split = int((before.max(axis=0) + after.max(axis=0)).argmax())
    early, late = before[:, split].argmax(), after[:, split].argmax()
    distance = float(np.linalg.norm(offsets[early] - offsets[late]))
    shown = trial_targets >= 0
    is_early = np.arange(thinned.trials) <= split
    for here, there, side in ((early, late, is_early & shown), (late, early, ~is_early & shown)):
        kept, strayed = visits[here, side].sum(), visits[there, side].sum()
        targets = np.unique(trial_targets[side & (visits[here] > 0.5)])
        if len(targets) < 3 or kept < 0.45 * side.sum() or strayed > 0.25 * kept:
            return None
    return Shift(split + 1, distance) if distance >= 2 * _SAME else None


def find_step(
    places: Places, choice: Array, thinned: Thinned, rows: Array, to_beat: float
) -> Shift | None:
    """A step in time among the looks that were used, which a map would partly absorb.

    An F test of an affine map plus a step against the map alone, corrected for the steps tried.

    Args:
        rows: (k, 3) each target's (1, x, y), in layout sizes.
        to_beat: The error, in layout sizes, that the step must leave less than.
    """
    from scipy.special import fdtrc

    chosen = np.append(choice, -1)[places.trial_targets]
    trials = np.flatnonzero((chosen >= 0) & (places.visits[chosen, np.arange(len(chosen))] > 0.3))
    if len(trials) < 6:
        return None
    offsets = thinned.gaze - places.center[chosen[thinned.trial]]
    there = np.hypot(*(places.lens @ offsets.T)) <= 1
    counts = np.bincount(thinned.trial[there], minlength=thinned.trials)[trials]
    sums = [np.bincount(thinned.trial[there], axis, thinned.trials) for axis in offsets[there].T]
    raw = places.center[chosen[trials]] + np.transpose(sums)[trials] / counts[:, None]

    design = rows[places.trial_targets[trials]]
    solver = np.linalg.pinv(design)
    theta = solver @ raw
    misses = (raw - design @ theta) @ np.linalg.pinv(theta[1:])
    # Two looks at least on either side, or one stray look would pass for a shift.
    steps = (np.arange(len(trials))[:, None] >= np.arange(2, len(trials) - 1)).astype(float)
    steps -= design @ (solver @ steps)
    lengths = (steps**2).sum(axis=0) + 1e-9
    jumps = steps.T @ misses / lengths[:, None]
    explained = (jumps**2).sum(axis=1) * lengths
    best, freedom = int(explained.argmax()), 2 * (len(trials) - 4)
    rest = max((misses**2).sum() - explained[best], 1e-12)
    p = fdtrc(2, freedom, explained[best] / 2 / (rest / freedom)) * len(lengths)
    distance = float(np.linalg.norm(jumps[best]))
    real = p < 0.002 and distance >= 2 * _SAME and np.sqrt(2 * rest / freedom) < to_beat
    return Shift(int(trials[best + 2]), distance) if real else None
