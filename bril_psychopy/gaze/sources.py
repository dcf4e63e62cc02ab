"""Where samples come from: the interface for any tracker, and the checks on what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bril_core import InputError
from bril_core.types import XY, Array
from bril_psychopy.things import Thing

EYES = ("left", "right", "gaze")
#: A source whose newest sample is always this many seconds from now keeps another clock.
_CLOCK_TOLERANCE = 2.0
CHECK_CONNECTION = "Check its connection."


class GazeSource(Protocol):
    """A tracker that is not ioHub's. Only `read` is required.

    These are used if they exist: `start()` and `stop()`, called around each calibration;
    `show(position)`, called with each target's position and then with None; `show_all(things)`,
    called with the name, x, y, width and height of each of several things whenever they change;
    and `units`, a name for the units of the positions, `raw` by default.
    """

    def read(self) -> tuple[Any, Any]:
        """Return `(times, positions)` for the samples since the last call, without waiting.

        `times` are seconds on the clock of `psychopy.core.getTime()`, or None to have the samples
        spread evenly over the time since the last call. `positions` is (n, 2), or a dict of
        those for `left` and `right`, with NaN where the eye was lost.
        """


@dataclass(frozen=True, eq=False)
class Samples:
    """Samples in the order they were taken: (n,) times and, for each eye, (n, 2) positions.

    `quiet` marks an empty read of a tracker that sends nothing while it sees no eye.
    """

    time: Array
    eyes: dict[str, Array]
    quiet: bool = False

    def __len__(self) -> int:
        return len(self.time)


NO_SAMPLES = Samples(np.empty(0), {})


class Feed:
    """A `GazeSource` with every optional part filled in and its samples checked."""

    def __init__(self, source: Any, clock: Callable[[], float]) -> None:
        self._source = source
        self._clock = clock
        self._last_read = clock()
        self._astray_since: float | None = None
        self._on_time = self._started = False
        self._things: tuple[Thing, ...] = ()
        self.units = str(getattr(source, "units", "raw"))
        #: The units of other signals that the same tracker gives.
        self.other_units: tuple[str, ...] = ()
        #: What to do if it sends nothing.
        self.advice = CHECK_CONNECTION

    @property
    def outdated(self) -> bool:
        """Whether the maker's calibration has changed the signal since this feed was made."""
        return False

    def _call(self, name: str, *arguments: Any) -> None:
        if hasattr(self._source, name):
            getattr(self._source, name)(*arguments)

    def start(self) -> None:
        """Begin to sample."""
        self._call("start")
        self._started = True
        self._last_read = self._clock()

    def stop(self) -> None:
        """Leave the tracker as it was found."""
        if self._started:
            self._started = False
            self._call("stop")

    def resume(self) -> None:
        """Begin to sample for one target, in the midst of the experiment's own timing."""
        self.start()

    def pause(self) -> None:
        """That target is over, and more may follow. Call `stop` after the last."""
        self.stop()

    def show(self, position: XY | None) -> None:
        """Tell the tracker which target is up."""
        self._call("show", position)

    def show_all(self, things: tuple[Thing, ...]) -> None:
        """Tell the tracker which things are up, if they are others than before."""
        if things != self._things:
            self._things = things
            self._call("show_all", [tuple(thing[:5]) for thing in things])

    def read(self) -> Samples:
        """Return the samples since the last call."""
        answer = self._source.read()
        before, now = self._last_read, self._clock()
        self._last_read = now
        samples = as_samples(answer, before, now)
        if len(samples) and not self._on_time:
            self._check_clock(samples.time[-1], now)
        return samples

    def _check_clock(self, newest: float, now: float) -> None:
        # On another clock every sample would be filed under the wrong target, or under none.
        if abs(newest - now) < _CLOCK_TOLERANCE:
            self._on_time = True
        elif self._astray_since is None:
            self._astray_since = now
        elif now - self._astray_since > _CLOCK_TOLERANCE:
            raise InputError(
                f"The tracker's newest sample is timed {newest:.1f} s, but it is now {now:.1f} s. "
                "Give times in seconds on the clock of psychopy.core.getTime(), or give None."
            )


def as_samples(answer: Any, since: float, now: float) -> Samples:
    """Return a source's answer, checked. Samples without times are spread up to `now`."""
    try:
        times, positions = answer
        named = positions if isinstance(positions, Mapping) else {"gaze": positions}
        eyes = {name: _positions(name, values) for name, values in named.items()}
        count = max(map(len, eyes.values()), default=0)
        spread = np.linspace(since, now, count + 1)[1:]
        time = spread if times is None else np.array(times, dtype=float).reshape(-1)
        if any(len(values) != len(time) for values in eyes.values()):
            raise ValueError("times and positions differ in length")
        if times is not None and not np.isfinite(time).all():
            raise ValueError("a time is missing")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The gaze source's read() gave something unusable ({error}). It must return "
            "(times, positions): n times or None, and (n, 2) positions or a dict of them by eye."
        ) from error
    return Samples(time, eyes) if count else NO_SAMPLES


def _positions(name: str, values: Any) -> Array:
    if name not in EYES:
        raise ValueError(f"an eye is called left, right or gaze, not {name!r}")
    positions = np.array(values, dtype=float)
    if not positions.size:
        return np.empty((0, 2))
    if positions.ndim != 2 or positions.shape[1] != 2:
        raise ValueError(f"the positions have shape {positions.shape}")
    positions[~np.isfinite(positions).all(axis=1)] = np.nan
    return positions
