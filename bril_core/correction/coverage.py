"""The samples that a calibration does not vouch for, because their trials were left out of it."""

from collections.abc import Iterable

import numpy as np

from bril_core.calibration import Calibration, label_text, showings, with_regions
from bril_core.correction.samples import track_clock
from bril_core.recording.model import Recording
from bril_core.types import Array

#: The map is taken to hold in trials that were left out if gaze is on their targets at least this
#: share as often as in the others. After a shift beyond the bound it hardly ever is.
_AS_OFTEN = 0.5
#: The most samples on which that is measured.
_ENOUGH = 20_000


def left_out(calibration: Calibration) -> set[str]:
    """Returns the labels of the trials that a calibration was made without."""
    return {label_text(label) for label in calibration.settings.get("exclude_trials") or ()}


def unvouched(calibrations: Iterable[Calibration], fitted: Recording) -> tuple[Array, bool]:
    """Returns a mask of those samples, and whether what follows the recording is in doubt too.

    They are the trials that any eye left out. The samples between such a trial and the nearest
    kept one, or the recording's end, go with it, unless its gaze shows that nothing had shifted.

    Args:
        calibrations: Of the eyes that are used.
        fitted: The recording that they were made from, with its targets or regions.
    """
    mask, afterwards = np.zeros(len(fitted), bool), False
    for own in calibrations:
        if not left_out(own):
            continue
        trial, labels = _trials(fitted, own)
        # The extra entry is for the samples of no trial, whose index is -1.
        dropped = np.array([label in left_out(own) for label in labels] + [False])[trial]
        kept = (trial >= 0) & ~dropped
        mask |= dropped
        # Each stretch between two kept samples has a number of its own.
        stretch = np.cumsum(kept)
        usual = _share_on_target(own, fitted, np.flatnonzero(kept))
        for number in np.unique(stretch[dropped]):
            rows = slice(*np.searchsorted(stretch, [number, number + 1]))
            share = _share_on_target(own, fitted, rows.start + np.flatnonzero(dropped[rows]))
            if not share > _AS_OFTEN * usual:
                mask[rows] |= ~kept[rows]
                afterwards |= number == stretch[-1]
    return mask, bool(afterwards)


def _trials(recording: Recording, calibration: Calibration) -> tuple[Array, list[str]]:
    """Each sample's trial, or -1, and the labels by which `exclude_trials` knows them."""
    targets = recording.targets
    targets = np.full((len(recording), 2), np.nan) if targets is None else targets
    shown = showings(targets, recording.trials, recording.time, aspect=calibration.aspect)
    # Regions that came only after the fit took no part in numbering its trials.
    regions = recording.regions if calibration.viewing else None
    shown = with_regions(shown, regions, recording.trials, recording.time)[0]
    return shown.index, [label_text(label) for label in shown.labels]


def _share_on_target(calibration: Calibration, recording: Recording, rows: Array) -> float:
    """The share of these samples that is within the bound of its target; NaN if none tells."""
    gaze = recording.eyes.get(calibration.eye, next(iter(recording.eyes.values())))
    if recording.targets is None or calibration.error_bound is None:
        return np.nan
    rows = rows[:: len(rows) // _ENOUGH + 1]
    mapped = calibration.apply(gaze[rows])
    if calibration.drift_track and (clock := track_clock(calibration, recording.time)) is not None:
        mapped += calibration.drift_track.at(clock[rows])
    misses = calibration.lengths(mapped - recording.targets[rows])
    misses = misses[np.isfinite(misses)]
    return float(np.mean(misses <= calibration.error_bound)) if len(misses) else np.nan
