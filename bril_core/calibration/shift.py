"""Whether the signal jumped between trials, as when the head moves.

The best choice of places may mix looks from before and after, and a flexible map may hide that, so
there are three tests, which lean on the map to different degrees.
"""

from dataclasses import dataclass

import numpy as np

from bril_core import registry
from bril_core.calibration import layout as geometry
from bril_core.calibration.agreement import Agreement, normalised
from bril_core.calibration.model import Calibration
from bril_core.calibration.places import Places, Thinned, as_visits
from bril_core.calibration.samples import Samples
from bril_core.calibration.selection import Selection
from bril_core.types import Array

#: Offsets are the same when within about this many layout sizes.
_SAME = 0.04


@dataclass(frozen=True)
class Shift:
    """From trial number `trial` on, looks land `distance` layout sizes from where they did."""

    trial: int
    distance: float


def _two_offsets(misses: Array, thinned: Thinned, trial_targets: Array) -> Shift | None:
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


def _step(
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


def _repeats_moved(places: Places, found: Agreement) -> Shift | None:
    """A trial across which several targets' places move alike, and hardly any stays."""
    pairs = np.argwhere(places.target[:, None] == places.target)
    pairs = pairs[np.isin(pairs, found.choice).any(axis=1)]
    moves = (places.center[pairs[:, 1]] - places.center[pairs[:, 0]]) @ np.linalg.inv(
        found.theta[1:]
    )
    near = np.hypot(*moves.T) < 1
    (first, second), moves = pairs[near].T, moves[near] @ [1, 1j]
    visits = np.cumsum(places.visits * places.own, axis=1)
    # For each pair and each trial: was the first visited by then, and the second after?
    seen = np.minimum(visits[first], 1) * np.minimum(visits[second, -1:] - visits[second], 1)
    alike = np.abs(moves[:, None] - moves) < 1.5 * _SAME
    margins = alike @ seen - 3 * seen[first == second].sum(axis=0)
    margins[np.abs(moves) < 2 * _SAME] = 0
    pair, trial = np.unravel_index(margins.argmax(), margins.shape)
    if margins[pair, trial] < max(2.9, 0.3 * len(found.choice)):
        return None
    return Shift(int(trial) + 1, float(np.abs(moves[pair])))


def find_shift(c: Calibration, samples: Samples, selection: Selection) -> Shift | None:
    """The shift in the samples of a fitted calibration, if there is one."""
    places, thinned, found = selection.places, selection.thinned, selection.agreement
    if c.mapping is None or found is None:
        return None
    size, shown = geometry.size(samples.layout), samples.layout[samples.trial_targets]
    to_beat = np.inf
    if c.accuracy and registry.get("mappings", c.mapping).function.parameters > 6:
        # Where targets are shown row by row, a bend of the map looks just like a step in time.
        steps = np.diff(shown, axis=0)
        in_rows = ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any()
        to_beat = c.accuracy / size * (1 / 3 if in_rows else 1.5)
    misses = (c.apply(thinned.gaze) - shown[thinned.trial]) / size
    return (
        _two_offsets(misses, thinned, places.trial_targets)
        or _step(places, found.choice, thinned, normalised(samples.layout), to_beat)
        or _repeats_moved(places, found)
    )
