"""Calibrating from the experiment's own targets. Like the procedure, this needs no window."""

from dataclasses import replace
from typing import Any

from bril_core import CalibrationSet
from bril_core.calibration import as_set
from bril_core.types import XY
from bril_psychopy.files.sample_log import Log
from bril_psychopy.files.saved_calibration import is_full
from bril_psychopy.fitting.stopping import best_eye
from bril_psychopy.gaze.live_correction import Applied
from bril_psychopy.notices import warn
from bril_psychopy.options import Options
from bril_psychopy.outcome import Outcome
from bril_psychopy.procedure import judging, recentring
from bril_psychopy.procedure.drifting import Drift
from bril_psychopy.procedure.equipment import Rig
from bril_psychopy.procedure.showings import Procedure
from bril_psychopy.things import SEVERAL, Thing

#: The showings must grow by this factor between two fits, or a long visit would fit without end.
_GROWTH = 1.1


class Pool:
    """The samples collected from one tracker, by however many collectors.

    Attributes:
        wanted: The target that the next flip shows, or `SEVERAL`.
        collector: Whose that is.
        may_apply: Whether to apply a fit once it is trusted.
        follows_drift: Whether to follow drift. Gaze then changes only in `between_trials`.
    """

    def __init__(self, rig: Rig, options: Options) -> None:
        self.rig, self.options = rig, options
        self.store, self.log = rig.open_log()
        self.fits = rig.fits(options)
        self.wanted: XY | None = None
        self.may_apply, self.follows_drift = True, False
        self._outcome = Outcome(samples_file=self.log.files.samples)
        self._things: tuple[Thing, ...] = ()
        self._changed = False
        self.collector: Any = None
        self._compared_with = rig.correction.calibration
        self._considered: CalibrationSet | None = None
        self._drift: Drift | None = None

    @property
    def outcome(self) -> Outcome:
        """Pending until a fit has been applied, or drift is followed."""
        correction, drift = self.rig.correction, self._drift
        return replace(
            self._outcome,
            status="following" if drift and not self._outcome.ok else self._outcome.status,
            corrected=correction.calibration is not None,
            warnings=tuple(self.rig.notices),
            drift_offset=correction.offset if self.follows_drift else None,
            regions_file=self.log.regions_file,
            drift_file=drift.file if drift else None,
        )

    def want(self, target: XY | None) -> None:
        """Begin or end a target as of the next flip."""
        self.read()
        if not self.follows_drift:
            self._apply_if_trusted()
        if target is None and self._fit_is_due():
            self.fits.request(self.store, [])
        if target is not None:
            self.rig.feed.resume()
        if self.wanted is SEVERAL:
            self.show(())
        self.rig.feed.show(None if target is SEVERAL else target)
        if target is None:
            self.rig.feed.pause()
        self.wanted, self._changed = target, True

    def move(self, position: XY) -> None:
        """Put the target that is up somewhere else as of the next flip."""
        if self.wanted not in (None, position):
            self.wanted = position
            self.rig.feed.show(position)

    def show(self, things: tuple[Thing, ...]) -> None:
        """Say what the next flip shows, while `SEVERAL` is wanted."""
        self._things = things
        self.rig.feed.show_all(things)

    def read(self) -> None:
        """Take the new samples, while a target is up."""
        if self.wanted is not None:
            self.store.add(self.rig.feed.read())

    def flipped(self, time: float) -> None:
        """Note that what was wanted is now on the screen."""
        # Nothing slow here: the experiment's own response clocks are reset on the same flip.
        if self._changed:
            self._changed = False
            self.store.offset(time)
            if self.wanted is not None:
                self.store.onset(time, self.wanted)
        elif self.wanted is not None:
            self.store.move(time, self.wanted)
        self.store.show(time, self._things)

    def between_trials(self, now: float) -> None:
        """While following drift, make the changes to gaze that earlier trials call for."""
        if not self.follows_drift or self.wanted is not None:
            return
        self.flipped(now)
        self._apply_if_trusted()
        correction, setup = self.rig.correction, self.rig.setup
        if correction.calibration is None and not self.may_apply:
            if setup.units == setup.target_units:
                # The maker's calibration is the only one, and drifts like any other.
                unchanged = recentring.uncorrected("gaze", setup.units, setup.target_units)
                correction.put(Applied(as_set(unchanged)), "drift")
            else:
                self.rig.notices.add("Drift of a raw signal needs a calibration. Calibrate first.")
        if self._drift is not None and self._drift.calibration is not correction.calibration:
            self._save_drift()
            self._drift = None
        if self._drift is None and self.rig.current is not None:
            self._drift = Drift(self.rig, self.store, self.log, self.options.skip)
        if self._drift is not None:
            self._drift.between_trials(now)
        elif correction.calibration is not None:
            self.rig.notices.add(
                "Drift is not followed: the calibration in use is of the tracker's other signal. "
                "Collect the same signal."
            )

    def end(self, now: float) -> None:
        """Collect no more."""
        self.may_apply = False
        if self.wanted is not None:
            self.want(None)
        self.flipped(now)
        self.rig.feed.stop()
        self._save_drift()
        self.rig.in_use.flush()

    def save(self) -> None:
        """Finish the files, without a word to the tracker, which may be gone."""
        self.log.close()
        self._save_drift()
        self.rig.in_use.flush()

    def _save_drift(self) -> None:
        if self._drift is not None:
            self._drift.save()

    def close(self, now: float) -> None:
        """End, finish the log, and save a fit of samples that were put to no use."""
        self.end(now)
        self.log.close()
        if self._outcome.ok or self._drift is not None:
            return
        self.fits.finish(self.store, [])
        if self.fits.latest is not None:
            self.rig.save(
                self.log.files, self.fits.latest, self.fits.recording, self.options.report
            )
        warn(
            f"No calibration from the collected samples was applied. See {self.log.files.samples}."
        )

    def hand_over(self, rig: Rig, options: Options, now: float) -> tuple[Procedure, Log] | None:
        """End. Returns a procedure with only its last fit left to do, or None with no targets."""
        self.end(now)
        if not self.store.showings:
            self.log.close()
            return None
        still = dict.fromkeys(each.target for each in self.store.showings if each.is_still)
        fits = replace(rig, setup=self.rig.setup).fits(options)
        procedure = Procedure(list(still), options, self.store, fits, now)
        procedure.finish()
        return procedure, self.log

    @property
    def fits_its_own(self) -> bool:
        """Whether a fit of these samples has been applied, or still may be."""
        return self._outcome.ok or self._wants_a_fit

    @property
    def _wants_a_fit(self) -> bool:
        ours, in_use = self._outcome.calibration, self.rig.correction.calibration
        if ours is None:
            return self.may_apply and not (self.follows_drift and in_use is not None)
        # A fit of the first few places serves only until there are more.
        return self.may_apply and ours is in_use and bool(best_eye(ours).left_alone)

    def _fit_is_due(self) -> bool:
        return self._wants_a_fit and len(self.store.showings) >= _GROWTH * self.fits.trials

    def _apply_if_trusted(self) -> None:
        in_use = self.rig.correction.calibration
        if in_use is not self._compared_with and not self._outcome.ok:
            # A fit must be held against the calibration that it would replace.
            self.fits, self._compared_with = self.rig.fits(self.options), in_use
        self.fits.poll()
        calibration, need = self.fits.latest, self.rig.need(self.options)
        if calibration is None or calibration is self._considered or not self._wants_a_fit:
            return
        self._considered = calibration
        said: dict[str, Any] = {
            "problems": tuple(calibration.problems),
            "advice": judging.advice(calibration, need),
        }
        if not self._outcome.ok:
            self._outcome = replace(self._outcome, **said)
        quality = judging.quality(calibration, need)
        # Nobody is watching, so a calibration in use is not given up for a worse one.
        if self.fits.enough and not quality["worse"] and self._corrects_enough(calibration):
            files = self.rig.save(
                self.log.files, calibration, self.fits.recording, self.options.report
            )
            if self._outcome.ok:
                self.rig.correction.undo()
            applied = Applied(calibration, files["calibration_file"], is_full(calibration))
            self.rig.correction.put(applied, "collected")
            self._outcome = replace(
                self._outcome, status="accepted", calibration=calibration, **said | files | quality
            )

    def _corrects_enough(self, calibration: CalibrationSet) -> bool:
        """A fit at the centre alone is no worse there than a full one, and says nothing beyond."""
        in_use = self.rig.correction.calibration
        if in_use is None:
            return True
        new, old = (len(best_eye(each).left_alone) for each in (calibration, in_use))
        return new < old if self._outcome.ok else new <= old
