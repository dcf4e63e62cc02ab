"""Following drift through a visit, from the fixation targets that the experiment shows."""

import contextlib
from concurrent import futures
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import BrilError, CalibrationSet
from bril_core.calibration import DEFAULT_SKIP, DriftFollower, DriftTrack, usable
from bril_core.types import XY
from bril_psychopy.files.sample_log import Log
from bril_psychopy.fitting.stopping import best_eye
from bril_psychopy.gaze.collected_samples import Store
from bril_psychopy.procedure.equipment import Rig

#: Seconds that a change takes in the saved track, which is linear: less than any two samples apart.
_AT_ONCE = 1e-6
#: Seconds to wait for the worker to finish a save, before saving over it.
_LAST_SAVE = 5.0


class Drift:
    """The offset added to one calibration, and the record of its changes.

    Attributes:
        calibration: The one that was in use when this began.
        file: That calibration with the changes as its `drift_track`.
    """

    def __init__(self, rig: Rig, store: Store, log: Log, skip: float | None) -> None:
        calibration = rig.correction.calibration
        assert calibration is not None
        self.calibration = calibration
        self.file: Path = log.files.unused("_drift").calibration
        self._rig, self._store, self._log = rig, store, log
        self._skip = DEFAULT_SKIP if skip is None else skip
        # After an undo the calibration comes back with the offset that it had.
        self._first = rig.correction.offset
        self._follower = DriftFollower(best_eye(CalibrationSet(usable(calibration, force=True))))
        self._observed = len(store.showings)
        self._changes: list[tuple[float, XY]] = []
        self._saving: futures.Future[Any] | None = None
        self.save()

    def between_trials(self, now: float) -> None:
        """Learn from the still targets that have ended, and change the offset if they say so."""
        correction, showings = self._rig.correction, self._store.showings
        offset, ended = correction.offset, len(showings) - (self._store.target is not None)
        for showing in showings[self._observed : ended]:
            seen = self._store.since(showing.onset + self._skip, until=showing.offset)
            if len(seen) and showing.is_still:
                gaze = correction.without_offset(seen.eyes, seen.time) + self._first
                change = self._follower.observe(gaze, showing.target, showing.onset)
                offset = (self._first[0] + float(change[0]), self._first[1] + float(change[1]))
        self._observed = max(ended, self._observed)
        if np.hypot(*(np.subtract(offset, correction.offset) / self._rig.reach)) > 1:
            # As likely a favourite place of a subject who has stopped looking as a moved head.
            self._rig.notices.add(
                "Gaze rested further from the fixation target than the largest drift, and was not "
                "followed there. If the head has moved, calibrate again."
            )
        elif offset != correction.offset:
            correction.set_offset(offset)
            self._changes.append((now, offset))
            self._log.event(now, "drift", None, offset)
            # In the worker, since the file grows with every trial.
            if self._saving is None or self._saving.done():
                self._saving = self._rig.writer.submit(partial(self._tracked().save, self.file))

    def save(self) -> None:
        """Write the file, with every change so far."""
        if self._saving is not None and not self._saving.cancel():
            with contextlib.suppress(Exception):
                self._saving.result(_LAST_SAVE)
        try:
            self._tracked().save(self.file)
        except BrilError as error:
            self._rig.notices.add(f"The drift is only in {self._log.files.events}. {error}")

    def _tracked(self) -> CalibrationSet:
        times, offsets = [], [self._first]
        for time, offset in self._changes:
            times += [time - _AT_ONCE, time]
            offsets += [offset, offset]
        track = DriftTrack(tuple(times), tuple(offsets[:-1]), ()) if times else None
        eyes = {}
        for name, eye in self.calibration.eyes.items():
            # Live gaze has no use for an earlier recording's track but its last offset.
            last = eye.drift_track.at(np.inf) if eye.drift_track else np.zeros(2)
            moved = eye.shifted(last if track else last + self._first)
            eyes[name] = replace(moved, drift_track=track, recording=None)
        return CalibrationSet(eyes)
