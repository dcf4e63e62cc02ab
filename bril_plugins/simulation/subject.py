"""A simulated subject who is easily distracted, seen through an uncalibrated tracker."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import InputError, Recording
from bril_core.types import XY, Array

#: The screen is taken to be 40 degrees wide.
_DEGREES_TO_EDGE = 20.0


class Subject:
    """Fixates, makes saccades, blinks, and looks at the target only some of the time.

    Otherwise gaze goes to a few favourite places, to where targets were before, or anywhere on or
    near the screen. Each fixation misses its aim a little, and drifts.

    Args:
        attention: The share of fixations, and so about the share of time, on the target.
        rate: Samples per second.
        extent: Half the screen's width and height in target units. It sets every spatial scale.
        gain: Raw units per target unit on each axis; None draws 0.6 to 1.4.
        offset: The raw position of the screen's centre; None draws up to a fifth of the extent.
        noise: The tracker's noise in degrees.
        loss: The share of time without a signal, in blinks and longer gaps.
        curvature: How far the map bends at the screen's edge, as a fraction of the extent.
        seed: The same seed and the same calls give the same samples.
    """

    def __init__(
        self,
        attention: float = 0.4,
        rate: float = 250.0,
        extent: XY = (960.0, 540.0),
        gain: XY | None = None,
        offset: XY | None = None,
        noise: float = 0.15,
        loss: float = 0.05,
        curvature: float = 0.0,
        seed: int = 0,
    ) -> None:
        if not (0 <= attention <= 1 and 0 <= loss <= 1 and rate > 0 and noise >= 0):
            raise InputError(
                "A subject's attention and loss are from 0 to 1, its rate above 0 and its noise "
                f"not negative; got {attention}, {loss}, {rate} and {noise}."
            )
        self._rng = rng = np.random.default_rng(seed)
        self.attention, self.rate, self.noise, self.loss = attention, rate, noise, loss
        self.curvature = curvature
        self.extent = np.array(extent, dtype=float)
        self.degree = float(self.extent[0] / _DEGREES_TO_EDGE)
        gains, offsets = rng.uniform(0.6, 1.4, 2), rng.uniform(-0.2, 0.2, 2) * self.extent
        self.gain = gains if gain is None else np.array(gain, dtype=float)
        self.offset = offsets if offset is None else np.array(offset, dtype=float)
        self._favourites = rng.uniform(-1, 1, (3, 2)) * self.extent
        self._seen: list[Array] = []
        self._target: Array | None = None
        self._at = np.zeros(2)
        self._planned = np.empty((0, 2))

    def to_raw(self, screen: ArrayLike) -> Array:
        """The tracker's reading for a perfect fixation of (2,) or (n, 2) screen positions."""
        position = np.asarray(screen, dtype=float)
        x, y = np.moveaxis(position / self.extent, -1, 0)
        bend = np.stack([x * y + x * x / 2, x * x - y * y / 2], axis=-1)
        return (position + self.curvature * bend * self.extent) * self.gain + self.offset

    def look(self, target: ArrayLike | None, n: int) -> Array:
        """The next (n, 2) raw samples, NaN where lost, with this target or none on the screen."""
        shown = None if target is None else np.array(target, dtype=float)
        if not np.array_equal(shown, self._target):  # type: ignore[arg-type]
            self._notice(shown)
        while len(self._planned) < n:
            self._planned = np.vstack([self._planned, self._saccade_and_fixation()])
        path, self._planned = self._planned[:n], self._planned[n:]
        return self.to_raw(path + self._rng.normal(0, self.noise * self.degree, (n, 2)))

    def _notice(self, target: Array | None) -> None:
        # Only a subject who attends remembers where targets were, or reacts to a new one.
        if self._target is not None and self.attention > 0:
            self._seen = [*self._seen[-12:], self._target]
        self._target = target
        latency = self._samples(self._rng.uniform(0.15, 0.3))
        if self.attention > 0 and len(self._planned) > latency:
            self._planned = self._planned[:latency]
            if np.isfinite(self._planned[-1]).all():
                self._at = self._planned[-1]

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate))

    def _aim(self) -> Array:
        rng = self._rng
        if self._target is not None and rng.random() < self.attention:
            return self._target + rng.normal(0, 0.2 * self.degree, 2)
        kind = rng.random()
        if kind < 0.4:
            return rng.choice(self._favourites) + rng.normal(0, 0.5 * self.degree, 2)
        if kind < 0.6 and self._seen:
            return self._seen[rng.integers(len(self._seen))] + rng.normal(0, 0.7 * self.degree, 2)
        return rng.uniform(-1.1, 1.1, 2) * self.extent

    def _saccade_and_fixation(self) -> Array:
        rng, aim = self._rng, self._aim()
        amplitude = float(np.linalg.norm(aim - self._at)) / self.degree
        progress = np.linspace(0, np.pi, self._samples(0.021 + 0.0022 * amplitude) + 2)[1:-1]
        saccade = self._at + (aim - self._at) * (1 - np.cos(progress))[:, None] / 2
        steps = (self._samples(0.12 + rng.gamma(2.5, 0.13)), 2)
        drift = rng.normal(0, 0.15 * self.degree / np.sqrt(self.rate), steps).cumsum(axis=0)
        path = np.vstack([saccade, aim + drift])
        self._at = path[-1].copy()
        # A gap covers on average `covered` of a fixation, so this many fixations have one.
        covered = max(self.loss, 0.3)
        if rng.random() < self.loss / covered:
            spread = min(covered, 1 - covered) * 0.8
            gap = round(len(path) * rng.uniform(covered - spread, covered + spread))
            start = rng.integers(len(path) - gap + 1)
            # The closing lid drags the signal down before it is lost.
            lid = path[max(start - self._samples(0.02), 0) : start]
            lid[:, 1] -= np.linspace(0, 3 * self.degree, len(lid) + 1)[1:]
            path[start : start + gap] = np.nan
        return path


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated recording with its (k, 2) targets and their true (k, 2) raw positions."""

    recording: Recording
    targets: Array
    truth: Array
    subject: Subject


def _layout(points: int) -> Array:
    corners = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
    edges = [(0, 1), (1, 0), (0, -1), (-1, 0)]
    layouts: dict[int, list[Any]] = {
        3: [(0, 1), (1, -1), (-1, -1)],
        5: [(0, 0), *corners],
        9: [(0, 0), *corners, *edges],
        13: [(0, 0), *corners, *edges, *((x / 2, y / 2) for x, y in corners)],
        25: [(x / 2, y / 2) for x in range(-2, 3) for y in range(-2, 3)],
    }
    if points not in layouts:
        raise InputError(f"A layout is 3, 5, 9, 13, 25 or a list of positions, not {points!r}.")
    return np.array(layouts[points], dtype=float)


def simulate_recording(
    *,
    layout: int | ArrayLike = 9,
    repeats: int = 3,
    duration: float = 2.0,
    seed: int = 0,
    **subject: Any,
) -> Simulation:
    """A distracted subject's calibration: each target `repeats` times, for `duration` seconds.

    The other keywords are those of `Subject`. Targets are in pixels from the screen's centre.
    """
    who = Subject(seed=seed, **subject)
    if isinstance(layout, int):
        targets = _layout(layout) * 0.75 * who.extent
    else:
        targets = np.array(layout, dtype=float)
    rng = np.random.default_rng([seed, 1])
    order = np.concatenate([rng.permutation(len(targets)) for _ in range(repeats)])
    n = round(duration * who.rate)
    recording = Recording(
        eyes={"gaze": np.vstack([who.look(targets[k], n) for k in order])},
        time=np.arange(n * len(order)) / who.rate,
        targets=np.repeat(targets[order], n, axis=0),
        trials=np.repeat(np.arange(len(order)) + 1, n),
        target_units="px",
        rate=who.rate,
        format="simulated",
        source="simulated subject",
    )
    return Simulation(recording, targets, who.to_raw(targets), who)
