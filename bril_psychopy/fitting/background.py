"""Fits that run beside the procedure, one at a time."""

from collections.abc import Callable
from concurrent import futures
from functools import partial
from typing import Any, Protocol

from bril_core import CalibrationSet, Recording
from bril_core.types import XY
from bril_psychopy.fitting import stopping
from bril_psychopy.gaze.collected_samples import Store

#: `(recording, trials to leave out) -> calibration`. It travels to another process by pickle.
Fit = Callable[[Recording, list[int]], CalibrationSet]
#: Seconds after which the last fit is given up.
LONG_WAIT = 60.0


class Runner(Protocol):
    """Where jobs run; see `worker`."""

    def submit(self, job: Callable[[], Any]) -> "futures.Future[Any]":
        """Queue a job, and return its future."""

    def abandon(self) -> None:
        """Give up on what is running."""


class Fits:
    """The latest fit, and the one under way.

    Attributes:
        latest: The last fit to finish.
        recording: The samples that it was made from.
        trials: The showings in those samples.
        excluded: Those of them that the operator had left out.
        enough: Whether `rule` says to stop.
        error: Why the last fit gave nothing, if it did not.
    """

    def __init__(self, fit: Fit, rule: Callable[[CalibrationSet], bool], runner: Runner) -> None:
        self._fit, self._rule, self._runner = fit, rule, runner
        self.latest: CalibrationSet | None = None
        self.recording: Recording | None = None
        self.trials = 0
        self.excluded: list[int] = []
        self.enough = False
        self.error: str | None = None
        self._pending: tuple[futures.Future[Any], Recording, int, list[int]] | None = None

    @property
    def busy(self) -> bool:
        """Whether a fit is under way."""
        return self._pending is not None

    def settled(self, store: Store, excluded: list[int]) -> bool:
        """Returns whether the latest fit holds every showing."""
        return not self.busy and (self.trials, self.excluded) == (len(store.showings), excluded)

    def request(self, store: Store, excluded: list[int]) -> None:
        """Begin a fit, unless one is under way or there is nothing new."""
        if not self.busy and not self.settled(store, excluded):
            recording = store.with_regions()
            future = self._runner.submit(partial(self._fit, recording, excluded))
            self._pending = (future, recording, len(store.showings), excluded)

    def poll(self, wait: float = 0.0) -> None:
        """Take the result if it is ready, or gets ready within `wait` seconds."""
        if self._pending is None or not futures.wait([self._pending[0]], wait).done:
            return
        future, self.recording, self.trials, self.excluded = self._pending
        self._pending = None
        try:
            self.latest, self.error = future.result(), None
        except Exception as error:
            # The samples are worth having even if a plugin is broken.
            self.latest, self.error = None, f"The fit failed ({type(error).__name__}: {error})."
        self.enough = self.latest is not None and self._rule(self.latest)

    def finish(self, store: Store, excluded: list[int]) -> None:
        """Wait for a fit of every showing."""
        while not self.settled(store, excluded):
            self.request(store, excluded)
            self.poll(wait=LONG_WAIT)
            if self.busy:
                self.abandon()
                return

    def abandon(self) -> None:
        """Give up on a fit that does not end."""
        self._runner.abandon()
        self._pending = None
        self.error = "The last fit did not finish in time. Choose a faster method."

    def weak(self, targets: list[XY]) -> list[int]:
        """Returns the indices of the targets worth showing again; all, if none stands out."""
        if self.latest is None:
            return list(range(len(targets)))
        fitted = {point.target for point in stopping.best_eye(self.latest).points}
        # The starts of a moving target's sweeps are no points, and any sweep will do.
        wanted = stopping.wanted(self.latest) | (set(targets) - fitted)
        wanted &= set(targets)
        return [index for index, target in enumerate(targets) if target in wanted or not wanted]
