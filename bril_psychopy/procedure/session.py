"""One calibration from start to outcome: attempts, the verdict, and what follows a failure.

Like the procedure inside it, this needs no window.
"""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from bril_core import BrilError, CalibrationSet, InputError
from bril_core.calibration import usable
from bril_core.types import XY
from bril_psychopy.files import saved_calibration
from bril_psychopy.files.sample_log import Files, Log
from bril_psychopy.gaze.live_correction import Applied
from bril_psychopy.gaze.sources import NO_SAMPLES
from bril_psychopy.notices import warn
from bril_psychopy.options import Options
from bril_psychopy.outcome import Outcome
from bril_psychopy.procedure import judging, recentring
from bril_psychopy.procedure.equipment import Rig
from bril_psychopy.procedure.pictures import Pictures
from bril_psychopy.procedure.pursuit import Pursuit
from bril_psychopy.procedure.showings import Phase, Procedure

#: The least time for which bad news stays on the screen, in seconds.
FAILURE_SECONDS = 3.0


class Session:
    """Call `start`, then `step` and `flipped` on every frame until `done`, and always `close`.

    Attributes:
        procedure: The attempt that is running, or that the verdict is about.
        outcome: Pending while an attempt runs; then the verdict, which the operator may change.
        follows: While the verdict is shown, what comes next: `go on`, `retry`, `stop` or `ask`.
    """

    def __init__(self, rig: Rig, options: Options) -> None:
        self.rig, self.options = rig, options
        self.procedure: Procedure | None = None
        self.outcome = Outcome()
        self.follows: str | None = None
        self.done = False
        self._log: Log | None = None
        self._files: Files | None = None
        self._since = 0.0
        self._target: XY | None = None
        self._sampling = False
        #: While the earlier calibration is kept: the outcome if the new one were used after all.
        self._passed_over: Outcome | None = None

    def start(self, now: float, collected: tuple[Procedure, Log] | None = None) -> None:
        """Begin. `collected` is a procedure that has only its last fit left to do."""
        if self.options.action == "undo":
            self._undo()
        elif self.options.load and self.options.action == "calibrate":
            self._load(now)
        elif self.options.action != "collected":
            self._attempt(now)
        elif collected is None:
            self._judge(now, None, ["No samples were collected. Show fixation targets first."])
        else:
            self.procedure, self._log = collected

    @property
    def can_force(self) -> bool:
        """Whether there is a rejected or a worse calibration that could be applied."""
        if self.outcome.status == "kept":
            return True
        calibration = self.outcome.calibration
        rejected = calibration is not None and not calibration.ok and self.options.action != "drift"
        return rejected and bool(usable(calibration, force=True))  # type: ignore[arg-type]

    def step(self, now: float, commands: Iterable[str] = ()) -> None:
        """Advance by one frame."""
        # Read even while the verdict is shown, or the tracker's buffer would overflow.
        samples = self.rig.feed.read() if self._sampling else NO_SAMPLES
        if self.done:
            return
        if self.follows is not None:
            self._show_verdict(now, list(commands))
        elif self.procedure is not None:
            if self.procedure.step(now, samples, commands):
                self._reward()
            if self.procedure.phase is Phase.DONE:
                self._conclude(now, self.procedure)

    def flipped(self, time: float) -> None:
        """Note that the frame is on the screen."""
        if self.procedure is not None and self._log is not None:
            self.procedure.flipped(time)
        running = self.procedure if self._log else None
        self._tell_tracker(running.target if running else None)
        self.rig.feed.show_all(running.things if running else ())

    def interrupt(self, now: float, *, fit: bool) -> None:
        """End at once, with a last fit or as aborted. A verdict that was reached stands."""
        procedure = self.procedure
        if self.follows is None and not self.done and procedure is not None:
            self._read_last()
            if fit:
                procedure.finish_now()
            else:
                procedure.step(now, NO_SAMPLES, ["abort"])
            self._conclude(now, procedure)
        if self.outcome.status == "pending":
            self._update(status="aborted")
        self._finish(stop=self.follows == "stop")

    def _read_last(self) -> None:
        # It may be the tracker's own error that is ending the session.
        if self._log is not None and self.procedure is not None and self._sampling:
            with contextlib.suppress(Exception):
                self.procedure.store.add(self.rig.feed.read())

    def close(self, now: float) -> None:
        """Put the last samples on disk and let go of the tracker, whatever has happened."""
        try:
            self._read_last()
            self._close_log(now)
            self.rig.in_use.flush()
        finally:
            if self._sampling:
                self._sampling = False
                self._tell_tracker(None)
                self.rig.feed.show_all(())
                self.rig.feed.stop()

    def _tell_tracker(self, target: XY | None) -> None:
        if target != self._target:
            self._target = target
            self.rig.feed.show(target)

    def _reward(self) -> None:
        try:
            if self.options.reward is not None:
                self.options.reward()
        except Exception as error:
            self.rig.notices.add(f"The reward failed ({type(error).__name__}: {error}).")

    def _attempt(self, now: float) -> None:
        options = self.options
        if options.action == "drift":
            if (
                self.rig.correction.calibration is None
                and self.rig.setup.units != self.rig.setup.target_units
            ):
                raise InputError(
                    "A drift correction of a raw signal needs a calibration. Calibrate first."
                )
            limit = min(
                options.time_limit, recentring.MOST_SHOWINGS * (options.duration + options.gap)
            )
            options = replace(options, repeats=recentring.LEAST_SHOWINGS, time_limit=limit)
        store, self._log = self.rig.open_log()
        if not self._sampling:
            self.rig.feed.start()
            self._sampling = True
        kind: Callable[..., Procedure] = Pursuit if options.pursues else Procedure
        if options.shows_pictures:
            kind = partial(Pictures, names=self.rig.pictures, size=self.rig.picture_size)
        self.procedure = kind(self.rig.targets, options, store, self.rig.fits(options), now)
        self.outcome = Outcome(attempts=self.outcome.attempts + 1, duration=self.outcome.duration)
        self.follows = None

    def _undo(self) -> None:
        if self.rig.correction.undo():
            self._update(status="undone", calibration=self.rig.correction.calibration)
        else:
            self._update(status="failed", problems=("There is no calibration to undo.",))
        self._finish()

    def _load(self, now: float) -> None:
        setup = self.rig.setup
        signals = {setup.units, *self.rig.feed.other_units}
        try:
            calibration = saved_calibration.find(
                self.options.load or "", setup.target_units, signals
            )
        except BrilError as error:
            self._judge(now, None, [str(error)])
            return
        if calibration is None:
            # That is how a subject's first visit begins, and no failure.
            self._attempt(now)
            return
        # A copy, so that this visit's data says by itself how its gaze was corrected.
        files = self.rig.reserve()
        self._update(**self.rig.save(files, calibration, None, report=False))
        files.events.unlink()
        self._judge(now, calibration, [], success="loaded")

    def _close_log(self, now: float) -> Files | None:
        log, self._log = self._log, None
        if log is None or self.procedure is None:
            return None
        self.procedure.store.offset(now)
        log.close()
        self._update(regions_file=log.regions_file)
        return log.files

    def _conclude(self, now: float, procedure: Procedure) -> None:
        files = self._files = self._close_log(now)
        assert files is not None
        calibration, problems = procedure.calibration, judging.circumstances(procedure, self.rig)
        self._update(samples_file=files.samples, duration=self.outcome.duration + procedure.elapsed)
        stopped = procedure.ending in ("abort", "quit")
        if calibration is not None and stopped:
            calibration = judging.rejected(calibration, problems[0])
        if calibration is not None:
            report = self.options.report and self.options.action != "drift"
            self._update(**self.rig.save(files, calibration, procedure.fits.recording, report))
        if stopped:
            self._update(status="aborted", calibration=calibration, problems=tuple(problems))
            policy = self.options.on_failure
            self.follows, self._since = policy if policy in ("ask", "stop") else "go on", now
            if procedure.ending == "quit":
                self._finish(stop=True)
        else:
            self._judge(now, calibration, problems, ask=procedure.ending == "accept")

    def _judge(
        self,
        now: float,
        calibration: CalibrationSet | None,
        problems: list[str],
        success: str = "accepted",
        ask: bool = False,
    ) -> None:
        problems = [*problems, *(calibration.problems if calibration else ())]
        self._update(status="failed", calibration=calibration, problems=tuple(problems))
        self._since = now
        policy = self.options.on_failure
        fitted = success == "accepted" and self.options.action != "drift"
        keep = False
        if calibration is not None and fitted:
            self._update(advice=judging.advice(calibration, self.rig.need(self.options)))
            keep = self.options.if_worse == "keep" and judging.is_worse(calibration)
        if calibration is not None and calibration.ok and keep:
            self._keep_earlier()
        elif calibration is not None and calibration.ok:
            self._apply(success)
        elif self.options.force and self.can_force and not keep:
            self._apply("forced")
        elif ask or policy in ("ask", "stop"):
            # An operator who accepted has not seen that it is rejected, and is there to be asked.
            self.follows = "ask" if ask else policy
        else:
            again = policy == "retry" and self.outcome.attempts < self.options.attempts
            self.follows = "retry" if again else "go on"

    def _apply(self, status: str) -> None:
        calibration = self.outcome.calibration
        assert calibration is not None
        correction, action = self.rig.correction, self.options.action
        if action == "drift":
            cause, is_full = "recentred", bool(correction.applied and correction.applied.is_full)
        elif action == "collected":
            cause, is_full = "collected", saved_calibration.is_full(calibration)
        else:
            # The experimenter chose the layout or the file, however few its targets.
            cause, is_full = "calibrated" if self.procedure else "loaded", calibration.ok
        correction.put(Applied(calibration, self.outcome.calibration_file, is_full), cause)
        self._update(status=status, **self._quality(calibration))
        # A saved calibration was compared with what was in use on its own day.
        if self.procedure is None:
            self._update(worse=False)
        self.follows = "go on"
        if self.outcome.worse:
            self.rig.notices.add(
                "This calibration is worse than the one before. Undo restores that."
            )

    def _quality(self, calibration: CalibrationSet) -> dict[str, Any]:
        return judging.quality(calibration, self.rig.need(self.options))

    def _keep_earlier(self) -> None:
        earlier = self.rig.current
        assert earlier is not None
        self._passed_over = self.outcome
        self._update(**self._quality(earlier))
        self._update(status="kept", calibration=earlier, worse=True, problems=(), advice=())
        self._save_again(earlier)
        self.follows = "go on"

    def _save_again(self, calibration: CalibrationSet) -> None:
        """So that the outcome's file is the one in use."""
        assert self._files is not None
        self._update(**self.rig.save(self._files, calibration, None, report=False))

    def _use_anyway(self) -> None:
        if self.outcome.status != "kept":
            self._apply("forced")
            return
        assert self._passed_over is not None and self._passed_over.calibration is not None
        self.outcome = self._passed_over
        self._save_again(self._passed_over.calibration)
        self._apply("accepted")

    def _show_verdict(self, now: float, commands: list[str]) -> None:
        applied = self.outcome.status in ("accepted", "loaded", "forced")
        good = self.outcome.ok and not self.outcome.worse and not self.outcome.advice
        seconds = max(self.options.result_duration, 0 if good else FAILURE_SECONDS)
        if "reward" in commands:
            self._reward()
        if "quit" in commands:
            self._finish(stop=True)
        elif "redo" in commands:
            if applied:
                self.rig.correction.undo()
            self._attempt(now)
        elif "accept" in commands and applied:
            self._finish()
        elif "accept" in commands and self.follows == "ask" and self.can_force:
            self._use_anyway()
            self._finish()
        elif "accept" in commands and self.outcome.status == "kept":
            self._finish()
        elif "abort" in commands and self.follows != "stop":
            if applied:
                self.rig.correction.undo()
                self._update(status="aborted")
            self._finish()
        elif "pause" in commands and self.follows != "stop":
            self.follows = "ask"
        elif self.follows != "ask" and now - self._since >= seconds:
            if self.follows == "retry":
                self.rig.notices.add(
                    f"Trying again. {' '.join(judging.for_the_operator(self.outcome))}"
                )
                self._attempt(now)
            else:
                self._finish(stop=self.follows == "stop")

    def _finish(self, stop: bool = False) -> None:
        if self.done:
            return
        corrected = self.rig.correction.calibration is not None
        self._update(stop=stop, corrected=corrected, warnings=tuple(self.rig.notices))
        self.done = True
        if not self.outcome.ok:
            gaze = "Gaze is corrected." if corrected else "Gaze is NOT corrected."
            why = " ".join(judging.for_the_operator(self.outcome))
            warn(f"Calibration {self.outcome.status}. {gaze} {why}")

    def _update(self, **changes: Any) -> None:
        self.outcome = replace(self.outcome, **changes)
