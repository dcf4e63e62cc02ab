"""A map of the screen with each target's state: the result screen and the operator's live view."""

from typing import Any

import numpy as np
from psychopy import visual

from bril_core.calibration.model import Calibration
from bril_core.types import XY, Array
from bril_psychopy.display import units, words
from bril_psychopy.live import average
from bril_psychopy.procedure import Procedure
from bril_psychopy.session import Session
from bril_psychopy.trust import best_eye

_PIX = {"units": "pix", "colorSpace": "rgb", "autoLog": False}


class _Text:
    """Laying text out is slow, so it is done only when the text has changed."""

    def __init__(self, win: Any, position: Any, height: float, width: float, **style: Any) -> None:
        self._stim = visual.TextStim(
            win, "", pos=position, height=height, wrapWidth=width, **_PIX, **style
        )
        self._shown = ("", "")

    def shows(self, text: str, color: str) -> bool:
        return (text, color) == self._shown

    def draw(self, text: str, color: str = "white", *, change: bool = True) -> None:
        if change:
            if color != self._shown[1]:
                self._stim.color = color
            if text != self._shown[0]:
                self._stim.text = text
            self._shown = (text, color)
        if self._shown[0]:
            self._stim.draw()


class Board:
    """Drawn in `win`; the targets' positions are in the units of the subject's window."""

    def __init__(self, win: Any, subject_win: Any, *, live: bool) -> None:
        self._win, self._subject_win, self._live = win, subject_win, live
        half, theirs = units.half_size(win), units.half_size(subject_win)
        self._scale = float(min(half * (0.9, 0.44) / theirs))
        self._centre = np.array([0.0, 0.3 * half[1]])
        self._limit = theirs * self._scale
        self._line = line = float(min(half[1] / 20, half[0] / 32))
        width = 1.9 * half[0]
        self._back = visual.Rect(win, size=2 * half, fillColor="#14181d", lineWidth=12, **_PIX)
        self._frame = visual.Rect(
            win,
            size=2 * self._limit,
            pos=self._centre,
            fillColor="#232a31",
            lineColor=words.GREY,
            **_PIX,
        )
        self._ring = visual.Circle(win, radius=0.7 * line, lineWidth=3, fillColor=None, **_PIX)
        self._dot = visual.Circle(win, radius=0.5, lineColor=None, **_PIX)
        self._bar = visual.Rect(win, fillColor=words.GREY, lineColor=None, **_PIX)
        self._headline = _Text(win, (0, 0.86 * half[1]), 2 * line, width, bold=True)
        self._details = _Text(win, (0, -0.2 * half[1]), line, width, anchorVert="top")
        self._footer = _Text(win, (0, -0.94 * half[1]), line, width, anchorVert="bottom")
        self._labels: dict[XY, _Text] = {}
        self._range: Array | None = None

    def draw(self, session: Session, now: float) -> None:
        """Draw the verdict if there is one, and otherwise the running attempt."""
        procedure, verdict = session.procedure, session.follows is not None
        text, color = words.headline(session) if verdict else ("", "#14181d")
        self._back.lineColor = color
        self._back.draw()
        self._frame.draw()
        calibration = procedure.calibration if procedure else None
        calibration = session.outcome.calibration if verdict else calibration
        eye = best_eye(calibration) if calibration else None
        states: dict[XY, str | None] = {p.target: p.status for p in eye.points} if eye else {}
        if session.options.action == "drift":
            found = "ok" if session.outcome.ok else "not_looked_at"
            states = {session.rig.targets[0]: found if verdict else None}
        targets = procedure.targets if procedure else list(states)
        self._draw_targets(targets, states, procedure.target if procedure else None, verdict)
        if session.options.action != "drift":
            self._draw_fixations(eye)
        if verdict:
            self._headline.draw(text, color)
            self._details.draw(words.details(session))
            self._footer.draw(words.next_steps(session), color)
        elif procedure is not None:
            self._draw_progress(session, procedure, now, eye)

    def _place(self, position: Any) -> Array:
        inside = np.clip(
            units.to_pix(self._subject_win, position) * self._scale, -self._limit, self._limit
        )
        return np.asarray(inside + self._centre)

    def _draw_targets(
        self, targets: list[XY], states: dict[XY, str | None], current: XY | None, unhurried: bool
    ) -> None:
        changed = False
        for number, target in enumerate(targets, 1):
            word, color = words.STATES.get(states.get(target), words.STATES[None])
            self._ring.pos, self._ring.lineColor = self._place(target), color
            self._ring.fillColor = "white" if target == current else None
            self._ring.draw()
            if target not in self._labels:
                below = self._place(target) - (0, 1.25 * self._line)
                self._labels[target] = _Text(self._win, below, 0.75 * self._line, 9 * self._line)
            label, text = self._labels[target], f"{number} {word}".strip() if self._live else word
            # A fit can change every label. One for each refresh spares the subject's frames.
            change = not label.shows(text, color) and (unhurried or not changed)
            label.draw(text, color, change=change)
            changed |= change

    def _draw_fixations(self, eye: Calibration | None) -> None:
        if eye is not None and eye.mapping is not None:
            for point in eye.points:
                if point.used:
                    self._draw_dot(eye.apply(np.array(point.raw)), "white")

    def _draw_dot(self, position: Array, color: str, size: float = 1.0) -> None:
        if np.isfinite(position).all():
            self._dot.pos, self._dot.fillColor = self._place(position), color
            self._dot.size = (0.5 * self._line * size,) * 2
            self._dot.draw()

    def _draw_progress(
        self, session: Session, procedure: Procedure, now: float, eye: Calibration | None
    ) -> None:
        position, how = self._gaze(session, procedure, eye)
        if now - procedure.watch.heard < 0.5:
            self._draw_dot(position, "#58c4ff", 1.8)
        left = max(0.0, 1 - procedure.elapsed / procedure.options.time_limit)
        self._bar.size = (max(2 * self._limit[0] * left, 1), 0.25 * self._line)
        self._bar.pos = self._centre - (
            self._limit[0] * (1 - left),
            self._limit[1] + 0.4 * self._line,
        )
        self._bar.draw()
        status = words.progress(procedure, now)
        self._headline.draw(status, "white" if status == "Calibrating" else words.AMBER)
        self._details.draw(f"Blue: gaze, {how}. Bar: time left.", words.GREY)
        self._footer.draw(words.running_keys(session), words.GREY)

    def _gaze(
        self, session: Session, procedure: Procedure, eye: Calibration | None
    ) -> tuple[Array, str]:
        """Where the subject looks, by the best means at hand."""
        rig = session.rig
        eyes = {name: raw[None] for name, raw in procedure.watch.latest.items()}
        if not eyes:
            return np.full(2, np.nan), "once the tracker sends it"
        if eye is not None and eye.mapping is not None and eye.eye in eyes:
            return eye.apply(eyes[eye.eye])[0], "by the fit so far"
        if rig.current is not None:
            return average(rig.correction.apply_to_eyes(eyes).values())[0], "as last calibrated"
        raw = average(eyes.values())[0]
        if rig.setup.units == rig.setup.target_units:
            return raw, "uncorrected"
        seen = np.array([raw, raw] if self._range is None else [*self._range, raw])
        self._range = np.array([np.fmin.reduce(seen), np.fmax.reduce(seen)])
        fraction = (raw - self._range.mean(axis=0)) / np.maximum(np.ptp(self._range, axis=0), 1e-12)
        pixels = 2 * fraction * units.half_size(self._subject_win)
        return units.from_pix(self._subject_win, pixels), "raw, stretched to fit"
