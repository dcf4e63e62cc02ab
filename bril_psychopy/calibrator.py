"""Running a calibration in a PsychoPy window: in one call, or frame by frame."""

import atexit
import gc
from typing import Any

from psychopy import constants, event

from bril_core import registry
from bril_core.types import XY
from bril_psychopy import assembly, collector
from bril_psychopy.display.scene import Scene
from bril_psychopy.fitting import jobs
from bril_psychopy.options import Options
from bril_psychopy.outcome import CalibrationStopped, Outcome
from bril_psychopy.procedure.session import Session
from bril_psychopy.watchdog import Watchdog


def run_calibration(
    win: Any, tracker: Any, *, name: str = "bril", experiment: Any = None, **options: Any
) -> Outcome:
    """Calibrate, and correct the tracker's gaze from here on.

    Args:
        win: The subject's window.
        tracker: An ioHub eye tracker, or a `GazeSource`.
        name: Goes into the files' names, and starts each column of the data file.
        experiment: The `ExperimentHandler`. The outcome is added to its current row, and the
            files go beside its own. Without one they go into the folder `data`.
        **options: See `Options`.

    Returns:
        How it ended. The outcome is true if the calibration in use can be trusted.

    Raises:
        CalibrationStopped: After Escape, or a failure under `on_failure="stop"`. Everything is
            saved by then.
    """
    calibrator = Calibrator(win, tracker, name=name, experiment=experiment)
    try:
        calibrator.start(**options)
        while calibrator.update():
            win.flip()
    finally:
        calibrator.abort()
    if calibrator.outcome.stop:
        raise CalibrationStopped(calibrator.outcome)
    return calibrator.outcome


class Calibrator:
    """`run_calibration` for a frame loop of your own, in which other things are drawn too.

    Attributes:
        outcome: Pending until `update` has returned False or it was ended.
        depth: Among the window's automatically drawn stimuli; lower is nearer the subject.
    """

    def __init__(
        self,
        win: Any,
        tracker: Any,
        *,
        name: str = "bril",
        experiment: Any = None,
        depth: float = -1000.0,
    ) -> None:
        self.name, self.depth = name, depth
        self.outcome = Outcome()
        #: For Builder, which keeps a component's progress here.
        self.status = constants.NOT_STARTED
        self._win, self._tracker, self._experiment = win, tracker, experiment
        self._session: Session | None = None
        self._scene: Scene | None = None
        self._commands: dict[str, str] = {}
        self._watchdog: Watchdog | None = None
        self._froze = False

    @property
    def ok(self) -> bool:
        """Short for `outcome.ok`."""
        return self.outcome.ok

    @property
    def target(self) -> XY | None:
        """Where the next flip draws the target, in the window's units; None if it draws none."""
        procedure = self._session.procedure if self._session else None
        return procedure.target if procedure else None

    def start(self, **options: Any) -> None:
        """Begin; see `Options`. The same calibrator can be started again later."""
        self.abort()
        checked = Options.of(options)
        win, tracker, taken = self._win, self._tracker, checked.action == "collected"
        rig = assembly.build_rig(win, tracker, checked, self.name, self._experiment, taken)
        session = Session(rig, checked)
        registry.names("mappings")  # Plugins load now, and not while a target is up.
        self._watchdog = Watchdog.over(win, tracker, self._experiment, checked.operator)
        self._scene = Scene(win, session, assembly.now, self.depth)
        self._watchdog.rest()
        self._session, self.outcome = session, Outcome()
        atexit.register(self._release)
        # A full collection of PsychoPy's objects would hold the animation for a tenth of a second.
        self._froze = not gc.get_freeze_count()
        if self._froze:
            gc.freeze()
        numbers = {str(number % 10): f"redo {number - 1}" for number in range(1, 11)}
        self._commands = numbers | {key: command for command, key in checked.key_for.items()}
        self._read_keys()  # and so forget those pressed earlier
        now = assembly.now()
        session.start(now, collector.hand_over(tracker, rig, checked, now) if taken else None)
        if session.procedure is not None and not taken:
            rig.runner.submit(jobs.warm_up)
        self._scene.autoDraw = True

    def update(self) -> bool:
        """Call once before every flip. Returns whether it is still running."""
        session = self._session
        if session is None or self._scene is None:
            return False
        ended = getattr(self._experiment, "status", None) == constants.FINISHED
        session.step(assembly.now(), ["quit"] if ended else self._read_keys())
        if session.done:
            self.stop()
            return False
        self._scene.refresh_operator()
        self._win.callOnFlip(self._flipped)
        return True

    def stop(self) -> None:
        """End now, with a verdict on the samples so far. This waits for the fit."""
        self._end(fit=True)

    def abort(self) -> None:
        """End now and apply nothing, unless there is a verdict already. The samples are saved."""
        self._end(fit=False)

    def _end(self, fit: bool) -> None:
        session = self._session
        if session is None:
            return
        try:
            session.interrupt(assembly.now(), fit=fit)
        finally:
            self._release()
            self.outcome = session.outcome
            if self._experiment is not None:
                options = session.options
                self.outcome.add_to(
                    self._experiment, self.name, options.columns_for(options.action)
                )

    def _flipped(self) -> None:
        if self._session is not None:
            self._session.flipped(assembly.now())

    def _read_keys(self) -> list[str]:
        # Window events, not a Keyboard: that misses a key pressed and released within one frame.
        return [self._commands[key] for key in event.getKeys(list(self._commands))]

    def _release(self) -> None:
        session, scene, self._session, self._scene = self._session, self._scene, None, None
        atexit.unregister(self._release)
        if self._watchdog is not None:
            self._watchdog.resting = False
        if self._froze:
            gc.unfreeze()
        try:
            if session is not None:
                session.close(assembly.now())
        finally:
            if scene is not None:
                scene.close()
