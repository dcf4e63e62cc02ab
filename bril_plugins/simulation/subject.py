"""A simulated subject who is easily distracted, seen through an uncalibrated tracker."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bril_core import InputError
from bril_core.types import XY, Array
from bril_plugins.simulation.drift import Drift
from bril_plugins.simulation.eye import Eye, UntidyEye, gaps
from bril_plugins.simulation.habits import Habits, untidy_habits
from bril_plugins.simulation.pursuit import Pursuer

#: The screen is taken to be 40 degrees wide.
_DEGREES_TO_EDGE = 20.0
#: A target is moving if it goes at most these degrees after standing at most these seconds.
#: Any other change is a new target.
_SMALL_STEP, _BRIEF = 3.0, 0.15
#: Once it moves, it may stand for these seconds and then make up for them at these degrees a
#: second, as it does when frames are dropped.
_STALL, _FASTEST = 0.5, 60.0
#: The chance that a look stays with a moving target, or away from it, as the last look did.
#: Bouts of pursuit then last seconds, where a fixation lasts half of one.
_BOUT = 0.7
#: How the left eye's map differs from the right's: its gain as a fraction, its offset in degrees.
_LEFT_GAIN, _LEFT_OFFSET = 0.05, 1.0
#: The share of time that an untidy subject blinks. The rest of its loss is in long absences.
_BLINKS = 0.02
#: Its latencies are log-normal with this sigma, so that one in five is twice the median or more.
_LATENCY_SPREAD = 0.8
#: Its saccades of over these degrees may fall short, and then cover this range of the way.
_LONG_SACCADE, _SHORT = 5.0, (0.5, 0.85)
#: The degrees, on each axis, by which a stray look misses the target.
_STRAY = 3.0


class Subject:
    """Fixates, makes saccades, blinks, and looks at the target only some of the time.

    Otherwise gaze goes to a few favourite places, to where targets were before, or anywhere on or
    near the screen. Each fixation misses its aim a little, and drifts. It pursues a target
    that moves, in bouts between which it looks away.

    Args:
        attention: The share of fixations, and so about of time, on the target; by default 0.4.
        rate: Samples per second.
        extent: Half the screen's width and height in target units. It sets every spatial scale.
        gain: Raw units per target unit on each axis; None draws 0.6 to 1.4.
        offset: The raw position of the screen's centre; None draws up to a fifth of the extent.
        noise: The tracker's noise in degrees; by default 0.15.
        loss: The share of time without a signal, in blinks and longer gaps; by default 0.05.
        curvature: How far the map bends at the screen's edge, as a fraction of the extent.
        seed: The same seed and the same calls give the same samples.
        delay: The seconds by which it sees a moving target late. A `pursuit_gain` under 1 leaves
            the eye half a degree further behind, on average.
        pursuit_gain: The eye's speed over the target's, between catch-up saccades.
        drift: Degrees a minute by which the signal drifts, in a direction that slowly turns.
        steps: Shifts of the head, as seconds -> degrees: `{60: 3}`. Each has a random direction.
        untidy: Be as untidy as a real infant. Looks are smeared and about a degree off any smooth
            map, gaze lingers after a target has gone, and eyes are lost for seconds, together and
            alone. The seed then draws `attention` (about 0.9), `noise` and `loss`, unless given.
    """

    #: The size of an untidy subject's errors and losses, as a multiple of a young infant's.
    _untidiness = 1.0

    def __init__(
        self,
        attention: float | None = None,
        rate: float = 250.0,
        extent: XY = (960.0, 540.0),
        gain: XY | None = None,
        offset: XY | None = None,
        noise: float | None = None,
        loss: float | None = None,
        curvature: float = 0.0,
        seed: int = 0,
        *,
        delay: float = 0.15,
        pursuit_gain: float = 0.8,
        drift: float = 0.0,
        steps: Mapping[float, float] | None = None,
        untidy: bool = False,
    ) -> None:
        # Each option has random numbers of its own, so that it leaves the rest of a seed alone.
        *seeds, left, right = np.random.SeedSequence(seed).spawn(6)
        drift_rng, left_rng, habits_rng, absence_rng = map(np.random.default_rng, seeds)
        habits = untidy_habits(habits_rng, self._untidiness) if untidy else Habits()
        self._habits = habits
        attention = habits.attention if attention is None else attention
        noise = habits.noise if noise is None else noise
        loss = habits.loss if loss is None else loss
        if not (0 <= attention <= 1 and 0 <= loss <= 1 and rate > 0 and noise >= 0):
            raise InputError(
                "A subject's attention and loss are from 0 to 1, its rate above 0 and its noise "
                f"not negative; got {attention}, {loss}, {rate} and {noise}."
            )
        if not (0 <= delay < np.inf and 0 <= pursuit_gain < np.inf):
            raise InputError(
                f"A subject's delay and pursuit_gain are 0 or more; got {delay} and {pursuit_gain}."
            )
        self._rng = rng = np.random.default_rng(seed)
        self.attention, self.rate, self.noise, self.loss = attention, rate, noise, loss
        self.untidy = untidy
        self.curvature, self.delay, self.pursuit_gain = curvature, delay, pursuit_gain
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
        self._pursuer: Pursuer | None = None
        self._attending, self._bias, self._fresh = False, np.zeros(2), True
        self._clock = self._changed = 0
        self._drift = Drift(drift, steps or {}, drift_rng)
        self._left_gain = 1 + left_rng.normal(0, _LEFT_GAIN, 2)
        self._left_offset = left_rng.normal(0, _LEFT_OFFSET * self.degree, 2)
        self._eyes = {
            name: (UntidyEye if untidy else Eye)(habits, loss, rate, self.degree, own)
            for name, own in (("left", left), ("right", right))
        }
        self._absences = gaps(max(loss - _BLINKS, 0), habits.absence, rate, absence_rng)

    @property
    def time(self) -> float:
        """The seconds of samples given so far."""
        return self._clock / self.rate

    def drift_at(self, time: ArrayLike) -> Array:
        """Returns how far the signal has drifted at these seconds: (2,) or (n, 2) target units."""
        return self._drift.at(time) * self.degree

    def to_raw(self, screen: ArrayLike, time: ArrayLike | None = None, eye: str = "gaze") -> Array:
        """Returns the tracker's reading for a perfect fixation of (2,) or (n, 2) screen positions.

        It includes the drift at `time`, if that is given. `gaze` and `right` have the subject's
        `gain` and `offset`, and `left` differs from them a little.
        """
        if eye not in ("gaze", "left", "right"):
            raise InputError(f"An eye is 'gaze', 'left' or 'right', not {eye!r}.")
        position = np.asarray(screen, dtype=float)
        x, y = np.moveaxis(position / self.extent, -1, 0)
        bend = np.stack([x * y + x * x / 2, x * x - y * y / 2], axis=-1)
        position = position + self.curvature * bend * self.extent
        if eye == "left":
            position = position * self._left_gain + self._left_offset
        if time is not None:
            position = position + self.drift_at(time)
        return position * self.gain + self.offset

    def look(self, target: ArrayLike | None, n: int) -> Array:
        """Returns the next (n, 2) raw samples, NaN where lost.

        `target` is the (2,) position on the screen, None, or an (n, 2) path. A position that
        changes a little from one short call to the next is a moving target too.
        """
        return self._track(self._gaze(target, n), "right", exact=not self.untidy)

    def look_both(self, target: ArrayLike | None, n: int) -> dict[str, Array]:
        """Returns what `look` would for `left` and `right`.

        The eyes share where they look, and their blinks. Each has its own map, noise and slow
        error, and is lost alone for about a further `loss` of the time, or twice that if untidy.
        """
        gaze = self._gaze(target, n)
        return {eye: self._track(gaze, eye) for eye in self._eyes}

    def _track(self, gaze: Array, eye: str, exact: bool = False) -> Array:
        time = np.arange(self._clock - len(gaze), self._clock) / self.rate if self._drift else None
        noise = self._rng.normal(0, self.noise * self.degree, gaze.shape)
        return self.to_raw(gaze + noise if exact else self._eyes[eye].see(gaze, noise), time, eye)

    def _gaze(self, target: ArrayLike | None, n: int) -> Array:
        path = self._show(target, n)
        gaze, done = np.empty((n, 2)), 0
        while done < n:
            if not len(self._planned):
                self._planned = self._saccade_and_fixation(self._aim())
            part, self._planned = self._planned[: n - done], self._planned[n - done :]
            if self._pursuer is not None and path is not None:
                gone = self._pursuer.follow(path[done : done + len(part)])
                if self._attending:
                    part = part + gone
                    self._planned, self._at = self._planned + gone[-1], self._at + gone[-1]
            gaze[done : done + len(part)] = part
            done += len(part)
        self._clock += n
        return gaze + self._absences.take(n) if self.untidy else gaze

    def _show(self, target: ArrayLike | None, n: int) -> Array | None:
        """Take in what is on the screen. Returns its (n, 2) positions, if there is a target."""
        if target is None:
            if self._target is not None:
                self._notice(None)
            return None
        shown = np.array(target, dtype=float)
        if shown.shape not in ((2,), (n, 2)):
            raise InputError(f"A target is a position, None or a ({n}, 2) path, not {shown.shape}.")
        if not shown.size:
            return None
        is_path = shown.ndim == 2
        first = shown[0] if is_path else shown
        held, moves = (self._clock - self._changed) / self.rate, is_path
        if self._target is None or not np.array_equal(first, self._target):
            self._changed = self._clock
            if self._is_a_move(first, held):
                self._target, moves = first, True
            else:
                self._notice(first)
        elif held > _STALL + self.delay:
            self._pursuer = None
        if moves and self._pursuer is None:
            self._pursuer = Pursuer(first, self.delay, self.pursuit_gain, self.rate, self.degree)
        if is_path:
            self._target, self._changed = shown[-1], self._clock + n
        return np.broadcast_to(shown, (n, 2))

    def _is_a_move(self, position: Array, held: float) -> bool:
        if self._target is None:
            return False
        step = float(np.linalg.norm(position - self._target)) / self.degree
        if self._pursuer is None:
            return held <= _BRIEF and step <= _SMALL_STEP
        return held <= _STALL and step <= _SMALL_STEP + _FASTEST * held

    def _notice(self, target: Array | None) -> None:
        # Only a subject who attends remembers where targets were, or reacts to a new one.
        if self._target is not None and self.attention > 0:
            self._seen = [*self._seen[-12:], self._target]
        self._target, self._pursuer, self._attending = target, None, False
        self._fresh, habits = True, self._habits
        if habits.latency is None:
            latency = self._samples(self._rng.uniform(0.15, 0.3))
        else:
            latency = self._samples(habits.latency * self._rng.lognormal(0, _LATENCY_SPREAD))
            self._bias = self._rng.normal(0, habits.bias * self.degree, 2)
            # It lingers where it is, however soon it would have moved.
            if self.attention > 0 and target is not None:
                self._planned = np.vstack([self._planned, np.tile(self._at, (latency + 1, 1))])
        if self.attention > 0 and len(self._planned) > latency:
            self._planned = self._planned[:latency]
            if np.isfinite(self._planned[-1]).all():
                self._at = self._planned[-1]

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate))

    def _aim(self) -> Array:
        rng = self._rng
        target, bout = self._target, self._habits.bout
        if self._pursuer is not None:
            self._pursuer.restart()
            target, bout = self._pursuer.seen, _BOUT
        if self._fresh or not bout or rng.random() >= bout:
            self._attending = target is not None and rng.random() < self.attention
        self._fresh = False
        if self._attending and target is not None:
            aim = target + self._bias + rng.normal(0, self._habits.miss * self.degree, 2)
            return self._botch(aim) if self.untidy else aim
        return self._elsewhere()

    def _elsewhere(self) -> Array:
        rng = self._rng
        kind = rng.random()
        if kind < 0.4:
            return rng.choice(self._favourites) + rng.normal(0, 0.5 * self.degree, 2)
        if kind < 0.6 and self._seen:
            return self._seen[rng.integers(len(self._seen))] + rng.normal(0, 0.7 * self.degree, 2)
        return rng.uniform(-1.1, 1.1, 2) * self.extent

    def _botch(self, aim: Array) -> Array:
        rng, way = self._rng, aim - self._at
        if np.linalg.norm(way) > _LONG_SACCADE * self.degree and rng.random() < self._habits.short:
            return self._at + way * rng.uniform(*_SHORT)
        if rng.random() < self._habits.stray:
            return aim + rng.normal(0, _STRAY * self.degree, 2)
        return aim

    def _saccade_and_fixation(self, aim: Array) -> Array:
        rng = self._rng
        amplitude = float(np.linalg.norm(aim - self._at)) / self.degree
        progress = np.linspace(0, np.pi, self._samples(0.021 + 0.0022 * amplitude) + 2)[1:-1]
        saccade = self._at + (aim - self._at) * (1 - np.cos(progress))[:, None] / 2
        steps = (self._samples(0.12 + rng.gamma(2.5, 0.13)), 2)
        drift = rng.normal(0, 0.15 * self.degree / np.sqrt(self.rate), steps).cumsum(axis=0)
        path = np.vstack([saccade, aim + drift])
        self._at = path[-1].copy()
        # A gap covers on average `covered` of a fixation, so this many fixations have one.
        loss = min(self.loss, _BLINKS) if self.untidy else self.loss
        covered = max(loss, 0.3)
        if rng.random() < loss / covered:
            spread = min(covered, 1 - covered) * 0.8
            gap = round(len(path) * rng.uniform(covered - spread, covered + spread))
            start = rng.integers(len(path) - gap + 1)
            # The closing lid drags the signal down before it is lost.
            lid = path[max(start - self._samples(0.02), 0) : start]
            lid[:, 1] -= np.linspace(0, 3 * self.degree, len(lid) + 1)[1:]
            path[start : start + gap] = np.nan
        return path
