"""Tells the operator, the log and the data file when the tracker stops sending in the trials."""

from typing import Any

from bril_psychopy import assembly
from bril_psychopy.display.operator import Alarm
from bril_psychopy.gaze import trackers
from bril_psychopy.gaze.silence import Silence
from bril_psychopy.notices import warn

#: The data file's column. It is true in each row during which the tracker was found silent.
COLUMN = "bril.tracker_silent"


class Watchdog:
    """Looks at one tracker after the flips of a window, also where nothing else of BRIL runs.

    Attributes:
        resting: Whether a calibration is running, which watches the tracker by itself.
    """

    def __init__(self, win: Any) -> None:
        self.resting = False
        self._win = win
        self._tracker: Any = None
        self._maker = trackers.maker(None)
        self._silence = Silence(lambda: None, quiet_when_lost=False)
        self._experiment: Any = None
        self._operator: Any = None
        self._alarm: Alarm | None = None
        flip = win.flip

        def flip_and_look(*arguments: Any, **keywords: Any) -> Any:
            flipped = flip(*arguments, **keywords)
            # Only now, since `callOnFlip` would hold up the resetting of response clocks.
            if self._tracker is not None and not self.resting:
                self._look()
            return flipped

        win.flip = flip_and_look

    @classmethod
    def over(cls, win: Any, tracker: Any, experiment: Any, operator: Any = None) -> "Watchdog":
        """Returns the window's watchdog, which watches this tracker from now on."""
        if "_bril_watchdog" not in vars(win):
            win._bril_watchdog = cls(win)
        dog: Watchdog = win._bril_watchdog
        if tracker is not dog._tracker:
            dog._end_alarm()
            dog._tracker, dog._maker, dog._operator = tracker, trackers.maker(tracker), None
            dog._silence = Silence(trackers.pulse(tracker), dog._maker.quiet_when_lost)
        dog._experiment = dog._experiment if experiment is None else experiment
        dog._operator = dog._operator if operator is None else operator
        return dog

    def rest(self) -> None:
        """Leave the tracker and the operator's screen to a calibration."""
        self.resting = True
        self._end_alarm()

    def _look(self) -> None:
        now, before = assembly.now(), self._silence.since
        if not self._silence.look(now):
            return
        since = self._silence.since
        if since is not None and before is None:
            trackers.note(self._tracker, "tracker silent")
            warn(f"THE TRACKER IS SILENT: no sample since {since:.1f} s. {self._maker.advice}")
        elif since is None and before is not None:
            trackers.note(self._tracker, "tracker back")
            warn(f"The tracker sends again. It was silent from {before:.1f} to {now:.1f} s.")
            self._end_alarm()
        if since is None:
            return
        if self._experiment is not None:
            self._experiment.addData(COLUMN, True)
        if self._alarm is None and self._operator is not None:
            self._alarm = Alarm(self._operator, self._win, self._maker.advice)
        if self._alarm is not None:
            self._alarm.refresh()

    def _end_alarm(self) -> None:
        alarm, self._alarm = self._alarm, None
        if alarm is not None:
            alarm.close()
