"""The operator's window: live gaze, and each target's state.

It is drawn between the subject's frames, and the whole board takes longer than one of them. So the
board is kept as a picture, which is made anew only while the subject's screen is blank.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyglet
from psychopy import visual

from bril_core import CalibrationSet
from bril_core.types import Array
from bril_psychopy.display import units, words
from bril_psychopy.display.board import PIX, Board, Text
from bril_psychopy.fitting.stopping import best_eye
from bril_psychopy.gaze.live_correction import average
from bril_psychopy.notices import warn
from bril_psychopy.procedure.session import Session
from bril_psychopy.procedure.showings import Phase, Procedure

#: Seconds between two refreshes.
_INTERVAL = 0.08


def open_window(screen: Any, warn: Callable[[str], None]) -> Any:
    """Returns a window on that screen; None, with a warning, if there can be none."""
    try:
        # PsychoPy would fall back on the first screen, and cover the subject's targets.
        if not 0 <= int(screen) < len(pyglet.canvas.get_display().get_screens()):
            raise ValueError("that screen is not connected")
        window = visual.Window(
            (800, 600),
            screen=int(screen),
            title="BRIL operator",
            units="pix",
            fullscr=False,
            allowGUI=True,
            waitBlanking=False,
            checkTiming=False,
            autoLog=False,
        )
    except Exception as error:
        warn(f"There is no operator's window ({error}). Check the screen's number.")
        return None
    # Waiting for this screen's refresh as well would halve the subject's frame rate.
    window.winHandle.set_vsync(False)
    return window


def close_window(win: Any, subject_win: Any) -> None:
    """Close a window that `open_window` gave, and hand the drawing and the keys back."""
    win.close()
    # Closing leaves no OpenGL context current, and PsychoPy does not notice.
    subject_win.winHandle.switch_to()
    subject_win.winHandle.activate()


class Alarm:
    """Says on the operator's screen that the tracker is silent. The subject sees nothing of it.

    Args:
        operator: A screen's number, or a window.
    """

    def __init__(self, operator: Any, subject_win: Any, advice: str) -> None:
        self._subject_win, self._borrowed = subject_win, hasattr(operator, "flip")
        self._win = operator if self._borrowed else open_window(operator, warn)
        if self._win is None or self._win._closed:
            self._win = None
            return
        units.make_drawable(self._win)
        half = units.half_size(self._win)
        self._back = visual.Rect(self._win, size=2 * half, fillColor="darkred", **PIX)
        self._text = Text(self._win, (0, 0), half[1] / 8, 1.8 * half[0], bold=True)
        self._words = f"The tracker is silent\n\n{advice}"
        # A new window takes the keys, and the experiment may be waiting for one.
        subject_win.winHandle.activate()

    def refresh(self) -> None:
        """Draw it again."""
        if self._win is not None and not self._win._closed:
            units.make_drawable(self._win)
            self._back.draw()
            self._text.draw(self._words)
            self._win.flip()
        self._subject_win._setCurrent()

    def close(self) -> None:
        """Take it away."""
        if self._win is not None and not self._win._closed:
            if self._borrowed:
                self._win.flip()
            else:
                close_window(self._win, self._subject_win)
        self._subject_win._setCurrent()


class OperatorView:
    """Draws a session in `win`."""

    def __init__(self, win: Any, subject_win: Any, session: Session) -> None:
        self.win, self._subject_win, self._session = win, subject_win, session
        units.make_drawable(win)
        self._board = board = Board(win, subject_win)
        plain = {"lineColor": None, **PIX}
        self._current = visual.Circle(win, radius=0.6 * board.line, fillColor="white", **plain)
        self._gaze = visual.Circle(win, radius=0.45 * board.line, fillColor="#58c4ff", **plain)
        self._bar = visual.Rect(win, fillColor=words.GREY, **plain)
        self._picture = visual.ImageStim(win, units="norm", size=(2, 2), autoLog=False)
        self._pictured: tuple[Procedure, CalibrationSet | None] | None = None
        self._headlines = {text: board.new_headline() for text in words.PROGRESS}
        for text, headline in self._headlines.items():
            headline.draw(text, words.PROGRESS[text])
        self._range: Array | None = None
        self._refreshed = -np.inf
        # The first takes far the longest, so it is taken before any sample is waiting.
        self._take_picture(None, "")

    def _take_picture(self, fit: CalibrationSet | None, note: str) -> None:
        self._board.draw_running(self._session, fit, note)
        self.win.getMovieFrame(buffer="back")
        self._picture.image = self.win.movieFrames.pop()

    def refresh(self, now: float) -> None:
        """Redraw, if it is due."""
        session, procedure = self._session, self._session.procedure
        if now - self._refreshed < _INTERVAL and not self._picture_is_due():
            return
        self._refreshed = now
        if session.follows is not None:
            self._board.draw_verdict(session)
        elif procedure is not None:
            self._draw_running(procedure, now)
        self.win.flip()

    def _picture_is_due(self) -> bool:
        procedure, pictured = self._session.procedure, self._pictured
        if procedure is None or self._session.follows is not None:
            return False
        if pictured is None or pictured[0] is not procedure:
            return True
        blank = procedure.phase not in (Phase.TARGET, Phase.ATTENTION)
        return blank and pictured[1] is not procedure.calibration

    def _draw_running(self, procedure: Procedure, now: float) -> None:
        board, pictured = self._board, self._pictured
        if pictured is None or self._picture_is_due():
            pictured = self._pictured = (procedure, procedure.calibration)
            note = f"Blue: gaze, {self._where(procedure, pictured[1])[1]}. Bar: time left."
            so_far = words.bound(pictured[1], self._session.rig.setup) if pictured[1] else ""
            self._take_picture(pictured[1], f"{note}\n{so_far}")
        self._picture.draw()
        for place in procedure.places.values():
            self._current.pos = board.place(place)
            self._current.draw()
        position = self._where(procedure, pictured[1])[0]
        if now - procedure.watch.heard < 0.5 and np.isfinite(position).all():
            self._gaze.pos = board.place(position)
            self._gaze.draw()
        left = max(0.0, 1 - procedure.elapsed / procedure.options.time_limit)
        self._bar.size = (max(2 * board.half[0] * left, 1), 0.25 * board.line)
        self._bar.pos = board.centre - (
            board.half[0] * (1 - left),
            board.half[1] + 0.4 * board.line,
        )
        self._bar.draw()
        status = words.progress(procedure, now)
        self._headlines[status].draw(status, words.PROGRESS[status])

    def _where(self, procedure: Procedure, fit: CalibrationSet | None) -> tuple[Array, str]:
        """Where the subject looks, by the best means at hand, and which that is."""
        rig, nowhere = self._session.rig, np.full((1, 2), np.nan)
        eyes = {name: raw[None] for name, raw in procedure.watch.latest.items()}
        eye = best_eye(fit) if fit else None
        if eye is not None and eye.mapping is not None:
            return eye.apply(eyes.get(eye.eye, nowhere))[0], "by the fit so far"
        if rig.current is not None:
            eyes = rig.correction.apply_to_eyes(eyes or {"gaze": nowhere})
            return average(eyes.values())[0], "as last calibrated"
        raw = average([nowhere, *eyes.values()])[0]
        if rig.setup.units == rig.setup.target_units:
            return raw, "uncorrected"
        seen = np.array([raw, raw] if self._range is None else [*self._range, raw])
        self._range = np.array([np.fmin.reduce(seen), np.fmax.reduce(seen)])
        fraction = (raw - self._range.mean(axis=0)) / np.maximum(np.ptp(self._range, axis=0), 1e-12)
        pixels = 2 * fraction * units.half_size(self._subject_win)
        return units.from_pix(self._subject_win, pixels), "raw, stretched to fit"
