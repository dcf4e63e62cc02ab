"""What gaze is doing just now: whether it is there, and whether it is steady."""

from collections import deque
from typing import Any

import numpy as np

from bril_core.recording import at_rails, find_rails
from bril_core.types import Array
from bril_psychopy.gaze.sources import Samples

#: Seconds over which steadiness is judged: longer than a glance.
_WINDOW = 0.3
#: Gaze is steady within this many times the tracker's usual spread during a fixation,
_NOISE = 2.5
#: or within this fraction of the range that it has covered.
_RANGE = 0.02


class Watch:
    """Follows the samples. Raw units are unknown, so steadiness is judged by the signal's past."""

    def __init__(self, now: float) -> None:
        #: When a sample last arrived, and when one last showed an eye.
        self.heard = self.seen = now
        self.never_seen = True
        #: The newest position of each eye; NaN if it was lost.
        self.latest: dict[str, Array] = {}
        self._recent: deque[tuple[float, Samples]] = deque()
        self._past: dict[str, deque[Array]] = {}
        self._rails: dict[str, Any] = {}
        self._judged = now
        self._steady = False

    def add(self, now: float, samples: Samples) -> None:
        """Take this frame's samples."""
        if samples.quiet:
            self.heard = now
            self.latest = {eye: np.full(2, np.nan) for eye in self.latest}
        if len(samples):
            self.heard = now
            self._recent.append((now, samples))
            self.latest = {eye: raw[-1] for eye, raw in samples.eyes.items()}
            if any(self._valid(eye, raw).any() for eye, raw in samples.eyes.items()):
                self.seen, self.never_seen = now, False
        while self._recent and self._recent[0][0] <= now - _WINDOW:
            self._recent.popleft()

    def learn_rails(self, eyes: dict[str, Array]) -> None:
        """Find the readings at which a converter saturates: a closed eye is not a steady one."""
        self._rails = {eye: find_rails(raw) for eye, raw in eyes.items()}

    def steady(self, now: float) -> bool:
        """Returns whether an eye has just held still. Ask on every frame: it learns the scale."""
        if now - self._judged >= _WINDOW / 3:
            self._judged = now
            self._steady = any([self._holds_still(eye) for eye in self.latest])  # noqa: C419
        return self._steady

    def _valid(self, eye: str, raw: Array) -> Array:
        return np.isfinite(raw[:, 0]) & ~at_rails(raw, self._rails.get(eye, ((), ())))

    def _holds_still(self, eye: str) -> bool:
        pieces = [samples.eyes[eye] for _, samples in self._recent if eye in samples.eyes]
        raw = np.concatenate([np.empty((0, 2)), *pieces])
        valid = raw[self._valid(eye, raw)]
        if len(valid) < max(3, len(raw) / 2):
            return False
        low, middle, high = np.quantile(valid, (0.1, 0.5, 0.9), axis=0)
        past = self._past.setdefault(eye, deque(maxlen=300))
        past.append(np.array([high - low, middle]))
        if len(past) < 5:
            return False
        spreads, places = np.swapaxes(np.array(past), 0, 1)
        limit = np.maximum(
            _NOISE * np.quantile(spreads, 0.25, axis=0), _RANGE * np.ptp(places, axis=0)
        )
        return bool((high - low <= limit).all())
