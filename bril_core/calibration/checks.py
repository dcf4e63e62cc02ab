"""Checks that gaze followed the targets, which a map that fits does not prove."""

import numpy as np

from bril_core.calibration.places import Places, Thinned, as_visits
from bril_core.types import Array

_PERMUTATIONS = 999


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
