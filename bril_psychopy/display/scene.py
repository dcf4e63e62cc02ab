"""Draws a session in the subject's window, and in the operator's if there is one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from psychopy.visual.basevisual import MinimalStim

from bril_psychopy.display import units
from bril_psychopy.display.board import Board
from bril_psychopy.display.operator import OperatorView, close_window, open_window
from bril_psychopy.display.sound import Sound
from bril_psychopy.display.targets import Target, pictures
from bril_psychopy.procedure.session import Session
from bril_psychopy.procedure.showings import Phase

#: The target's and the attention getter's height, as fractions of the screen's.
TARGET, _GETTER = 0.1, 0.35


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
        height = None if own_size else units.length_in_pix(win, options.size, options.units, TARGET)
        #: By name; the lone target has none.
        self._targets: dict[str, Target] = {}
        if options.shows_pictures:
            height = units.length_in_pix(win, session.rig.picture_size[1], None, 0)
            for name, what in pictures(options.target).items():
                self._targets[name] = Target(win, what, height, name, options.animation, True)
        else:
            self._targets[""] = Target(
                win, options.target, height, options.color, options.animation
            )
        self._getter = _getter(win, options.attention_getter)
        self._sound = Sound(options.sound, session.rig.notices.add)
        second = options.operator
        if second is not None and not hasattr(second, "flip"):
            second = open_window(second, session.rig.notices.add)
        self._operator = None if second is None else OperatorView(second, win, session)
        self._board = None if self._operator else Board(win, win)
        self._phase: Phase | None = None
        self._look_at_subject()
        for target in filter(None, (*self._targets.values(), self._getter)):
            target.warm_up()

    def draw(self) -> None:
        """Draw what the subject sees. PsychoPy calls this from `flip`."""
        self._look_at_subject()
        # Whatever the experiment draws in depth, the target goes on top.
        in_depth, self.win.depthTest = self.win.depthTest, False
        self._draw()
        self.win.depthTest = in_depth

    def _draw(self) -> None:
        session, now = self._session, self._clock()
        procedure = session.procedure
        phase = procedure.phase if procedure else None
        if phase is not self._phase and phase in (Phase.TARGET, Phase.ATTENTION):
            self._sound.play()
        self._phase = phase
        places = procedure.places if procedure else {}
        for name, target in self._targets.items():
            if procedure is not None and name in places:
                target.draw(units.to_pix(self.win, places[name]), now - procedure.since)
            else:
                target.rest()
        if procedure is not None and self._getter and phase is Phase.ATTENTION:
            self._getter.draw(np.zeros(2), now - procedure.since)
        elif self._getter:
            self._getter.rest()
        if session.follows is not None and self._board is not None:
            self._board.draw_verdict(session)

    def refresh_operator(self) -> None:
        """Redraw the operator's window, if it is due."""
        if self._operator is not None:
            self._operator.refresh(self._clock())
            self._look_at_subject()

    def close(self) -> None:
        """Take everything off the screen."""
        self.autoDraw = False
        self._sound.stop()
        if self.win._closed:
            return
        for target in filter(None, (*self._targets.values(), self._getter)):
            target.close()
        if self._operator is not None and self._operator.win is not self._session.options.operator:
            close_window(self._operator.win, self.win)
        self._look_at_subject()

    def _look_at_subject(self) -> None:
        # With anything drawn automatically, `flip` trusts it to have chosen the window.
        units.make_drawable(self.win)


def _getter(win: Any, what: Any) -> Target | None:
    if what is None or what is False:
        return None
    height = None if hasattr(what, "draw") else units.length_in_pix(win, None, None, _GETTER)
    animation = "loom and spin" if what is True else "loom"
    return Target(win, None if what is True else what, height, "deeppink", animation)
