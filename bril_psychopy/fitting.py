"""Fits that run beside the procedure, one at a time."""

from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures import wait as wait_for
from functools import partial
from typing import Any, Protocol

from bril_core.calibration.model import Calibration, CalibrationSet
from bril_core.recording import Recording
from bril_core.types import XY
from bril_psychopy.store import Store

#: `(recording, trials to leave out) -> calibration`. It travels to another process by pickle.
Fit = Callable[[Recording, list[int]], CalibrationSet]
#: `(calibration, fits so far that could have ended it, whether this is the last)
#: -> (the calibration with its final verdict, whether to stop)`.
Rule = Callable[[CalibrationSet, int, bool], tuple[CalibrationSet, bool]]


class Runner(Protocol):
    """Where jobs run; see `worker`."""

    def submit(self, job: Callable[[], Any]) -> "Future[Any]":
        """Queue a job."""

    def abandon(self) -> None:
        """Give up on what is running."""


class Fits:
    """The latest fit, and the one under way.

    Attributes:
        latest: The last fit, after the rule's verdict.
        recording: The samples that it was made from.
        trials: The showings in those samples.
        excluded: Those of them that were left out.
        enough: Whether the rule says to stop.
        error: Why the last fit gave nothing, if it did not.
    """

    def __init__(self, fit: Fit, rule: Rule, runner: Runner) -> None:
        self._fit, self._rule, self._runner = fit, rule, runner
        self.latest: CalibrationSet | None = None
        self.recording: Recording | None = None
        self.trials = 0
        self.excluded: list[int] = []
        self.enough = False
        self.error: str | None = None
        self._unjudged: CalibrationSet | None = None
        self._chances = 0
        self._last = False
        self._pending: tuple[Future[Any], Recording, int, list[int], bool] | None = None

    @property
    def busy(self) -> bool:
        """Whether a fit is under way."""
        return self._pending is not None

    def settled(self, store: Store, excluded: list[int]) -> bool:
        """Whether the latest fit holds every showing."""
        return not self.busy and (self.trials, self.excluded) == (len(store.showings), excluded)

    def request(
        self, store: Store, excluded: list[int], *, may_end: bool, last: bool = False
    ) -> None:
        """Begin a fit, unless one is under way or there is nothing new."""
        if last and not self._last:
            self._last = True
            self._judge()
        if not self.busy and not self.settled(store, excluded):
            recording = store.recording()
            future = self._runner.submit(partial(self._fit, recording, excluded))
            self._pending = (future, recording, len(store.showings), excluded, may_end)

    def poll(self, wait: float = 0.0) -> None:
        """Take the result if it is ready, or gets ready within `wait` seconds."""
        if self._pending is None or not wait_for([self._pending[0]], wait).done:
            return
        future, self.recording, self.trials, self.excluded, may_end = self._pending
        self._pending = None
        self._chances += may_end
        try:
            self._unjudged, self.error = future.result(), None
        except Exception as error:
            # The samples are worth having even if a plugin is broken.
            self._unjudged, self.error = None, f"The fit failed ({type(error).__name__}: {error})."
        self._judge()

    def abandon(self) -> None:
        """Give up on a fit that does not end."""
        self._runner.abandon()
        self._pending = None
        self.error = "The last fit did not finish in time. Choose a faster method."

    def _judge(self) -> None:
        self.latest, self.enough = None, False
        if self._unjudged is not None:
            self.latest, self.enough = self._rule(self._unjudged, max(1, self._chances), self._last)

    def states(self, targets: list[XY]) -> list[str | None]:
        """Each target's status for the better eye; None if the latest fit has not seen it."""
        eyes = list(self.latest.eyes.values()) if self.latest else []
        return point_states(eyes, targets)

    def weak(self, targets: list[XY]) -> list[int]:
        """The targets worth showing again; all, if none stands out."""
        weak = [index for index, state in enumerate(self.states(targets)) if state != "ok"]
        return weak or list(range(len(targets)))


def best_eye(eyes: list[Calibration]) -> Calibration | None:
    """The eye that is nearest to being calibrated."""
    return max(
        eyes,
        key=lambda eye: (eye.ok, sum(point.status == "ok" for point in eye.points)),
        default=None,
    )


def point_states(eyes: list[Calibration], targets: list[XY]) -> list[str | None]:
    """Each target's status for the best of these eyes."""
    best = best_eye(eyes)
    found = {point.target: point.status for point in best.points} if best else {}
    return [found.get(target) for target in targets]
