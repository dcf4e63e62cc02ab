"""A map of the screen with each target's state, and on it the verdict."""

from typing import Any

import numpy as np
from psychopy import visual
from psychopy.colors import Color

from bril_core import CalibrationSet
from bril_core.types import XY, Array
from bril_psychopy.display import units, words
from bril_psychopy.fitting.stopping import best_eye
from bril_psychopy.procedure.pictures import Pictures
from bril_psychopy.procedure.pursuit import Pursuit
from bril_psychopy.procedure.session import Session

PIX = {"units": "pix", "colorSpace": "rgb", "autoLog": False}
_DARK = "#14181d"
#: The most dots in which the path of a moving target is drawn.
_PATH_DOTS = 400
#: The most rings for the places of regions. Each is drawn by itself, on every frame.
_RINGS = 30


class Text:
    """Laying text out is slow, so it is done only when the text has changed."""

    def __init__(self, win: Any, position: Any, height: float, width: float, **style: Any) -> None:
        self._stim = visual.TextStim(
            win, "", pos=position, height=height, wrapWidth=width, **PIX, **style
        )
        self._shown = ("", "")

    def draw(self, text: str, color: str = "white") -> None:
        """Draw this text."""
        if color != self._shown[1]:
            self._stim.color = color
        if text != self._shown[0]:
            self._stim.text = text
        self._shown = (text, color)
        if text:
            self._stim.draw()


class Board:
    """Drawn in `win`; the targets' positions are in the units of the subject's window.

    Attributes:
        line: The height of a line of text, in pixels.
        centre: Of the map.
        half: The map's width and height, halved.
    """

    def __init__(self, win: Any, subject_win: Any) -> None:
        self._win, self._subject_win = win, subject_win
        self._own, theirs = units.half_size(win), units.half_size(subject_win)
        self._scale = float(min(self._own * (0.9, 0.44) / theirs))
        self.centre = np.array([0.0, 0.3 * self._own[1]])
        self.half = theirs * self._scale
        self.line = line = float(min(self._own[1] / 20, self._own[0] / 32))
        self._back = visual.Rect(win, size=2 * self._own, fillColor=_DARK, lineWidth=12, **PIX)
        self._frame = visual.Rect(
            win,
            size=2 * self.half,
            pos=self.centre,
            fillColor="#232a31",
            lineColor=words.GREY,
            **PIX,
        )
        self._ring = visual.Circle(win, radius=0.7 * line, lineWidth=3, fillColor=None, **PIX)
        self._dot = visual.Circle(win, radius=0.25 * line, fillColor="white", lineColor=None, **PIX)
        width, height = 1.9 * self._own[0], self._own[1]
        self._headline = self.new_headline()
        self._details = Text(win, (0, -0.2 * height), line, width, anchorVert="top")
        self._footer = Text(win, (0, -0.94 * height), line, width, anchorVert="bottom")
        self._labels: dict[XY, Text] = {}
        self._path: tuple[CalibrationSet | None, Any] = (None, None)

    def new_headline(self) -> Text:
        """Returns a line of large text above the map."""
        return Text(
            self._win, (0, 0.86 * self._own[1]), 2 * self.line, 1.9 * self._own[0], bold=True
        )

    def place(self, position: Any) -> Array:
        """Returns where a position is on the map; at its edge, if off the subject's screen."""
        pixels = units.to_pix(self._subject_win, position) * self._scale
        return np.asarray(np.clip(pixels, -self.half, self.half) + self.centre)

    def draw_verdict(self, session: Session) -> None:
        """Draw the result screen."""
        text, color = words.headline(session)
        self._draw_map(session, session.outcome.calibration, color)
        self._headline.draw(text, color)
        self._details.draw(words.details(session))
        self._footer.draw(words.next_steps(session), color)

    def draw_running(self, session: Session, calibration: CalibrationSet | None, note: str) -> None:
        """Draw those parts of the operator's view that change only with a fit."""
        self._draw_map(session, calibration, _DARK)
        self._details.draw(note, words.GREY)
        self._footer.draw(words.running_keys(session), words.GREY)

    def _draw_map(self, session: Session, calibration: CalibrationSet | None, edge: str) -> None:
        self._back.lineColor = edge
        self._back.draw()
        self._frame.draw()
        eye = best_eye(calibration) if calibration else None
        states: dict[XY, str | None] = {p.target: p.status for p in eye.points} if eye else {}
        if session.options.action == "drift":
            found = "ok" if session.outcome.ok else "not_looked_at"
            eye, states = None, {session.rig.targets[0]: found if session.follows else None}
        targets = list(states) if session.follows else session.rig.targets
        targets = session.procedure.targets if session.procedure else targets
        if session.follows and eye is not None and eye.pursuit is not None:
            self._draw_path(session)
        if session.follows and eye is not None and eye.viewing is not None:
            self._draw_area(eye.area if eye.ok else ())
        if isinstance(session.procedure, Pursuit | Pictures):
            # Where a sweep waits is no target of its own, to be called good or not looked at.
            eye, states, targets = None, {}, [] if session.follows else targets
        for number, target in enumerate(targets, 1):
            word, color = words.STATES.get(states.get(target), words.STATES[None])
            self._draw_target(
                target, word if session.follows else f"{number} {word}".strip(), color
            )
        if eye is not None and eye.mapping is not None:
            fixations = eye.apply(np.array([point.raw for point in eye.points]).reshape(-1, 2))
            for position in fixations[np.isfinite(fixations).all(axis=1)]:
                self._dot.pos = self.place(position)
                self._dot.draw()

    def _draw_area(self, area: tuple[XY, ...]) -> None:
        """The places that a map from regions rests on."""
        self._ring.lineColor = words.GREEN
        for place in area[:: 1 + len(area) // _RINGS]:
            self._ring.pos = self.place(place)
            self._ring.draw()

    def _draw_path(self, session: Session) -> None:
        """The moving target's way, green where gaze was used."""
        if self._path[0] is not session.outcome.calibration:
            self._path = (session.outcome.calibration, self._new_path(session))
        if self._path[1] is not None:
            self._path[1].draw()

    def _new_path(self, session: Session) -> Any:
        calibration = session.outcome.calibration
        eye = best_eye(calibration) if calibration else None
        seen = eye.recording if eye else None
        if eye is None or seen is None or seen.targets is None or eye.eye not in seen.eyes:
            return None
        used = eye.used_samples(seen.eyes[eye.eye], seen.targets, seen.trials, seen.time)
        shown = np.flatnonzero(np.isfinite(seen.targets[:, 0]))
        shown = shown[:: 1 + len(shown) // _PATH_DOTS]
        green, grey = (Color(each).rgb for each in (words.GREEN, words.GREY))
        return visual.ElementArrayStim(
            self._win,
            nElements=len(shown),
            xys=self.place(seen.targets[shown]),
            sizes=np.where(used[shown], 0.4, 0.2) * self.line,
            colors=np.where(used[shown, None], green, grey),
            elementTex=None,
            elementMask="circle",
            **PIX,
        )

    def _draw_target(self, target: XY, label: str, color: str) -> None:
        self._ring.pos, self._ring.lineColor = self.place(target), color
        self._ring.draw()
        if target not in self._labels:
            below = self.place(target) - (0, 1.25 * self.line)
            self._labels[target] = Text(self._win, below, 0.75 * self.line, 9 * self.line)
        self._labels[target].draw(label, color)
