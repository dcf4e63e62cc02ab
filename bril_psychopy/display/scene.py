"""Draws a session in the subject's window, and in the operator's if there is one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyglet
from psychopy import visual
from psychopy.visual.basevisual import MinimalStim

from bril_psychopy.display import units
from bril_psychopy.display.board import Board
from bril_psychopy.display.sound import Sound
from bril_psychopy.display.targets import Target
from bril_psychopy.procedure import Phase
from bril_psychopy.session import Session

#: The target's and the attention getter's height, as fractions of the screen's.
_TARGET, _GETTER = 0.1, 0.35
#: Seconds between two refreshes of the operator's window.
_OPERATOR_INTERVAL = 0.08


class Scene(MinimalStim):
    """An automatically drawn stimulus, so that it takes its place among a routine's own."""

    def __init__(
        self, win: Any, session: Session, clock: Callable[[], float], depth: float
    ) -> None:
        super().__init__(name="bril", autoLog=False)
        self.win, self.depth = win, depth
        self._session, self._clock = session, clock
        options = session.options
        own_size = options.size is None and hasattr(options.target, "draw")
        height = (
            None if own_size else units.length_in_pix(win, options.size, options.units, _TARGET)
        )
        self._target = Target(win, options.target, height, options.color, options.animation)
        self._getter = _getter(win, options.attention_getter)
        self._sound = Sound(options.sound, session.rig.notices.add)
        self._operator = _operator_window(options.operator, session.rig.notices.add)
        self._board = Board(self._operator or win, win, live=bool(self._operator))
        self._refreshed = -np.inf
        self._phase: Phase | None = None
        self._look_at_subject()

    def draw(self) -> None:
        """Draw what the subject sees. PsychoPy calls this from `flip`."""
        session, now = self._session, self._clock()
        procedure = session.procedure
        phase = procedure.phase if procedure else None
        self._look_at_subject()
        if phase is not self._phase and phase in (Phase.TARGET, Phase.ATTENTION):
            self._sound.play()
        self._phase = phase
        if procedure is not None and procedure.target is not None:
            self._target.draw(units.to_pix(self.win, procedure.target), now - procedure.since)
        else:
            self._target.rest()
        if procedure is not None and self._getter and phase is Phase.ATTENTION:
            self._getter.draw(np.zeros(2), now - procedure.since)
        elif self._getter:
            self._getter.rest()
        if session.follows is not None and self._operator is None:
            self._board.draw(session, now)

    def refresh_operator(self) -> None:
        """Redraw the operator's window, if it is due."""
        now = self._clock()
        if self._operator is not None and now - self._refreshed >= _OPERATOR_INTERVAL:
            self._refreshed = now
            self._board.draw(self._session, now)
            self._operator.flip()
            self._look_at_subject()

    def close(self) -> None:
        """Take everything off the screen."""
        self.autoDraw = False
        self._sound.stop()
        if self.win._closed:
            return
        for target in filter(None, (self._target, self._getter)):
            target.close()
        if self._operator is not None and self._operator is not self._session.options.operator:
            self._operator.close()
            # Closing leaves no OpenGL context current, and PsychoPy does not notice.
            self.win.winHandle.switch_to()
            self.win.winHandle.activate()
        self._look_at_subject()

    def _look_at_subject(self) -> None:
        # With anything drawn automatically, `flip` trusts it to have chosen the window.
        self.win._setCurrent()


def _getter(win: Any, what: Any) -> Target | None:
    if what is None or what is False:
        return None
    height = None if hasattr(what, "draw") else units.length_in_pix(win, None, None, _GETTER)
    animation = "loom and spin" if what is True else "loom"
    return Target(win, None if what is True else what, height, "deeppink", animation)


def _operator_window(what: Any, warn: Callable[[str], None]) -> Any:
    if what is None or hasattr(what, "flip"):
        return what
    try:
        # PsychoPy would fall back on the first screen, and cover the subject's targets.
        if not 0 <= int(what) < len(pyglet.canvas.get_display().get_screens()):
            raise ValueError("that screen is not connected")
        window = visual.Window(
            (800, 600),
            screen=int(what),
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
