"""Whole sessions with the simulated subject, in simulated time and with no window."""

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import BrilWarning, Screen
from bril_core.calibration import usable
from bril_core.types import XY, Array
from bril_plugins.simulation.subject import Subject
from bril_psychopy import layouts
from bril_psychopy.files.in_use_log import InUseLog
from bril_psychopy.fitting.worker import Inline
from bril_psychopy.gaze import trackers
from bril_psychopy.gaze.collected_samples import Setup
from bril_psychopy.onlooker import Onlooker
from bril_psychopy.options import Options
from bril_psychopy.procedure.equipment import Rig
from bril_psychopy.procedure.session import Session

_FRAME = 1 / 30
#: The simulated subject's screen: 40 degrees wide, so 48 pixels to a degree.
SCREEN = Screen((1920.0, 1080.0), (418.88, 235.62), 600.0)


class SimulatedSource:
    """A `GazeSource` with a clock of its own, which `play` advances."""

    units = "pix"

    def __init__(self, subject: Subject, seed: int = 0) -> None:
        self.subject = subject
        self.time = 0.0
        self._count = 0
        self._target: XY | None = None
        self._onlooker = Onlooker(seed)

    def show(self, position: XY | None) -> None:
        """Let the subject see the target."""
        self._target = position

    def show_all(self, things: list[tuple[Any, ...]]) -> None:
        """Let the subject see several things, among which it chooses."""
        self._onlooker.see(things)

    def read(self) -> tuple[Any, Any]:
        """Returns the samples up to `time`."""
        first, self._count = self._count, int(self.time * self.subject.rate)
        times = np.arange(first, self._count) / self.subject.rate
        return times, self.subject.look(self._onlooker.aim(self.time) or self._target, len(times))


def build(source: SimulatedSource, stem: Path, **options: Any) -> Session:
    """Returns a session on a 1920 x 1080 screen, whose fits take no time."""
    checked = Options.of({"report": False, "seed": 0, **options})
    if checked.action == "drift":
        targets = layouts.positions(checked.position, "position")
    elif isinstance(checked.layout, int | str):
        targets = layouts.grid(checked.layout, checked.area) * source.subject.extent
    else:
        targets = layouts.positions(checked.layout, "layout")
    return Session(equip(source, stem, targets, Setup(source.units, "pix", SCREEN)), checked)


def equip(source: Any, stem: Path, targets: Array, setup: Setup) -> Rig:
    """Returns a rig for a source that keeps the clock, as its `time`."""
    return Rig(
        feed=trackers.feed(source, "gaze", setup.target_units or "", lambda: source.time),
        correction=trackers.correction(source),
        setup=setup,
        runner=Inline(),
        writer=Inline(),
        stem=stem,
        targets=[(x, y) for x, y in targets.tolist()],
        reach=(162.0, 162.0),
        pictures=tuple("abcdef"),
        picture_size=(108.0, 108.0),
        in_use=InUseLog.of(trackers.correction(source), stem, lambda: source.time),
    )


def play(
    session: Session,
    source: Any,
    operator: Callable[[Session], list[str]] = lambda session: [],
) -> Session:
    """Run a session to its end, and return it. `operator` gives each frame's commands."""
    try:
        session.start(source.time)
        while not session.done:
            source.time += _FRAME
            session.step(source.time, operator(session))
            session.flipped(source.time)
    finally:
        session.close(source.time)
    return session


@dataclass(frozen=True)
class Visit:
    """One simulated visit.

    Attributes:
        accepted: Whether a calibration was applied, at any attempt.
        seconds: Of showing targets.
        errors: Its true error at each target of the layout, in degrees; for a moving target or
            pictures, at those of the nine-point layout.
    """

    accepted: bool
    seconds: float
    errors: Array


def visit(attention: float, layout: int | str, seed: int, **options: Any) -> Visit:
    """Returns how one subject's calibration went, with every other option at its default."""
    subject = Subject(attention=attention, rate=120.0, seed=seed)
    source = SimulatedSource(subject, seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", BrilWarning)
        session = build(source, Path(folder, "visit"), layout=layout, seed=seed, **options)
        play(session, source)
    outcome, errors = session.outcome, np.empty(0)
    if outcome.ok and outcome.calibration is not None:
        named = 9 if isinstance(layout, str) else layout
        targets = layouts.grid(named, session.options.area) * subject.extent
        found = usable(outcome.calibration)["gaze"].apply(subject.to_raw(targets))
        errors = np.linalg.norm(found - targets, axis=1) / subject.degree
    return Visit(outcome.ok, outcome.duration, errors)
