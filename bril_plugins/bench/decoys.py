"""Protocol M's recordings: an infant's target among two decoys, with nothing to say which it is."""

from dataclasses import replace

import numpy as np

from bril_core import InputError, Recording
from bril_core.types import Array
from bril_plugins.bench.infants import Visit

#: Degrees across each region, and how many decoys are up beside the true target.
_SIZE, _DECOYS = 3.0, 2
#: The nine places at which the infants were shown dots, in degrees.
_NINE = np.array([(x, y) for x in (-11.0, 0.0, 11.0) for y in (-11.0, 0.0, 11.0)])


def among_decoys(fit: Visit, seed: int, true_target: bool = True) -> Recording:
    """Returns the samples with regions of one name in place of their targets and trials.

    A dot's decoys are at two other places of the nine. A ball's follow the tracks of two other
    trials. Without the `true_target`, only the decoys are listed.
    """
    if len(fit.time) < 2:
        raise InputError(f"{fit.name} has no samples to fit on.")
    rng, step, since = np.random.default_rng(seed), np.median(np.diff(fit.time)), fit.since_onset()
    showings = [np.flatnonzero(fit.trials == trial) for trial in np.unique(fit.trials)]
    moving = bool((fit.part == "pursuit").any())
    if moving and len(showings) <= _DECOYS:
        raise InputError(f"{fit.name} has too few trials to take other tracks from.")
    parts = []
    for index, rows in enumerate(showings):
        keys, over = rows if moving else rows[:1], fit.time[rows[-1]] + step
        decoys: list[Array]
        if moving:
            others = rng.choice(np.delete(np.arange(len(showings)), index), _DECOYS, replace=False)
            decoys = [
                _track(fit.targets[showings[k]], since[showings[k]], since[keys]) for k in others
            ]
        else:
            nearest = np.linalg.norm(_NINE - fit.targets[rows[0]], axis=1).argmin()
            decoys = list(rng.choice(np.delete(_NINE, nearest, 0), (_DECOYS, 1), replace=False))
        tracks = [*decoys, fit.targets[keys]] if true_target else decoys
        start = fit.time[keys]
        times = start, np.append(start[1:], over), np.full(len(keys), start[0])
        # The order of the rows must not give the true target away.
        parts += [np.column_stack([*times, tracks[k]]) for k in rng.permutation(len(tracks))]
    table = np.vstack(parts)
    columns = dict(zip(("start", "end", "onset", "x", "y"), table.T, strict=True))
    regions = {"name": "thing", "width": _SIZE, "height": _SIZE, **columns}
    return replace(fit.recording(), targets=None, trials=None, regions=regions)  # type: ignore[arg-type]


def _track(places: Array, since: Array, wanted: Array) -> Array:
    """Another trial's places at these seconds from the onset. If too short, it starts again."""
    return places[np.searchsorted(since, wanted % max(since[-1], 1e-9))]
