"""The samples of one calibration, each filed under the target that was up when it was taken."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from bril_core import Recording, Regions, Screen
from bril_core.recording import unit_name
from bril_core.types import XY, Array
from bril_psychopy.gaze.sources import EYES, Samples
from bril_psychopy.things import SEVERAL, Thing

#: The height in degrees of a screen that is not described: one of 24 inches, at 65 cm.
ASSUMED_HEIGHT = 26.0
#: A thing, when it came and went, and when its showing began.
REGION_COLUMNS = (*Thing._fields, "start", "end", "onset")


@dataclass(frozen=True)
class Showing:
    """One trial: a target from its onset to its offset, which is infinite while it is up.

    A target that is `moving` began at `target`. With several things in its place, it is `SEVERAL`.
    """

    target: XY
    onset: float
    offset: float = np.inf
    moving: bool = False

    @property
    def is_still(self) -> bool:
        """Whether it has one target, which stays in its place."""
        return not self.moving and self.target is not SEVERAL


@dataclass(frozen=True)
class Setup:
    """What the numbers in a recording mean.

    Attributes:
        stretch: The true size of the window's centimetre or degree, if those are its units.
    """

    units: str | None = None
    target_units: str | None = None
    screen: Screen = Screen()  # noqa: RUF009 (frozen)
    stretch: float = 1.0

    @property
    def degree(self) -> Array:
        """Target units in a degree along x and y; from `ASSUMED_HEIGHT` if that is unknown."""
        units, screen = unit_name(self.target_units) or "px", self.screen
        if units.startswith("deg"):
            return np.ones(2) / self.stretch
        pixels = np.array(screen.size_px or (1920, 1080))
        cm = np.divide(screen.size_mm or np.nan, 10 * self.stretch)
        size = {"norm": 2, "height": pixels / pixels[1], "cm": cm}.get(units, pixels)
        if screen.size_mm and screen.distance_mm:
            return np.asarray(size / np.degrees(np.array(screen.size_mm) / screen.distance_mm))
        return np.asarray(size / (ASSUMED_HEIGHT * pixels / pixels[1]))


class Sink(Protocol):
    """Where a store sends everything as it comes."""

    def samples(self, eyes: Sequence[str], table: Array, first_new: int) -> None:
        """Take the rows of `table` from `first_new` on."""

    def event(self, time: float, name: str, trial: int | None, target: XY | None) -> None:
        """Take one event."""

    def region(self, row: tuple[Any, ...]) -> None:
        """Take a row of `REGION_COLUMNS`."""


class Store:
    """A table that only grows: time, trial, target x and y, then x and y for each eye."""

    def __init__(self, setup: Setup | None = None, sink: Sink | None = None) -> None:
        self.setup = setup or Setup()
        self.showings: list[Showing] = []
        self.eyes: list[str] = []
        self._sink = sink
        self._table = np.empty((4096, 4))
        self._count = 0
        #: For each trial whose target moved: the times of the flips, and where each put it.
        self._paths: dict[int, tuple[list[float], list[XY]]] = {}
        #: The things that are up, each with the time since when; and the rows of those before.
        self._things: dict[Thing, float] = {}
        self._regions: list[tuple[Any, ...]] = []

    def __len__(self) -> int:
        return self._count

    @property
    def target(self) -> XY | None:
        """The target that is up, where it began."""
        if self.showings and self.showings[-1].offset == np.inf:
            return self.showings[-1].target
        return None

    def onset(self, time: float, target: XY) -> None:
        """Begin the next trial. Trials count from 1."""
        self.offset(time)
        self.showings.append(Showing(target, time))
        self.event(time, "onset")

    def move(self, time: float, position: XY) -> None:
        """Note that the target which is up is at `position` from this flip on."""
        if self.target is None or self.target is SEVERAL:
            return
        showing, trial = self.showings[-1], len(self.showings)
        if not showing.moving:
            if position == showing.target:
                return
            self.showings[-1] = replace(showing, moving=True)
            self._paths[trial] = ([showing.onset], [showing.target])
        self._paths[trial][0].append(time)
        self._paths[trial][1].append(position)

    def show(self, time: float, things: Sequence[Thing]) -> None:
        """Note that these things, and no others, are up from this flip on."""
        for thing in [each for each in self._things if each not in things]:
            start = self._things.pop(thing)
            if time > start:
                self._regions.append((*thing, start, time, self.showings[-1].onset))
                if self._sink is not None:
                    self._sink.region(self._regions[-1])
        for thing in things:
            self._things.setdefault(thing, time)

    def offset(self, time: float) -> None:
        """End the trial, if there is one."""
        if self.target is not None:
            self.show(time, ())
            self.event(time, "offset")
            self.showings[-1] = replace(self.showings[-1], offset=time)

    def event(self, time: float, name: str) -> None:
        """Note something that happened, with the trial during which it did."""
        if self._sink is not None:
            trial = None if self.target is None else len(self.showings)
            self._sink.event(time, name, trial, None if self.target is SEVERAL else self.target)

    def add(self, samples: Samples) -> None:
        """File samples by their own times, since they arrive some frames late."""
        if not len(samples):
            return
        if not set(samples.eyes) <= set(self.eyes):
            self._add_eyes([eye for eye in EYES if eye in self.eyes or eye in samples.eyes])
        rows = np.full((len(samples), self._table.shape[1]), np.nan)
        rows[:, 0] = samples.time
        earliest = samples.time.min()
        for trial in range(len(self.showings), 0, -1):
            showing = self.showings[trial - 1]
            if showing.offset <= earliest:
                break
            during = (samples.time >= showing.onset) & (samples.time < showing.offset)
            rows[during, 1:4] = (trial, *showing.target)
            if showing.moving and during.any():
                flips, path = self._paths[trial]
                rows[during, 2:4] = [path[bisect.bisect(flips, t) - 1] for t in rows[during, 0]]
        for eye, positions in samples.eyes.items():
            rows[:, _columns(self.eyes, eye)] = positions
        first, self._count = self._count, self._count + len(rows)
        if self._count > len(self._table):
            self._table = np.concatenate(
                [self._table[:first], np.empty((self._count, rows.shape[1]))]
            )
        self._table[first : self._count] = rows
        if self._sink is not None:
            self._sink.samples(tuple(self.eyes), self._table[: self._count], first)

    def _add_eyes(self, eyes: list[str]) -> None:
        wider = np.full((len(self._table), 4 + 2 * len(eyes)), np.nan)
        wider[:, :4] = self._table[:, :4]
        for eye in self.eyes:
            wider[:, _columns(eyes, eye)] = self._table[:, _columns(self.eyes, eye)]
        self._table, self.eyes = wider, eyes

    def recording(self, last: int = 0) -> Recording:
        """Returns everything so far, or the `last` samples. It shares rows, which never change."""
        return self._as_recording(self._table[: self._count][-last:])

    def with_regions(self) -> Recording:
        """Returns everything so far, with the regions: what a fit is made from."""
        recording = self.recording()
        last = float(self._table[self._count - 1, 0]) if self._count else -np.inf
        still_up = [(thing, start) for thing, start in self._things.items() if start < last]
        onset = self.showings[-1].onset if self.showings else 0.0
        rows = [*self._regions, *((*thing, start, last, onset) for thing, start in still_up)]
        if not rows:
            return recording
        only_regions = all(showing.target is SEVERAL for showing in self.showings)
        return replace(
            recording,
            targets=None if only_regions else recording.targets,
            regions=Regions.of(dict(zip(REGION_COLUMNS, zip(*rows, strict=True), strict=True))),
        )

    def since(self, start: float, until: float = np.inf) -> Recording:
        """Returns the samples taken from `start` on, and before `until`."""
        first, end = (
            bisect.bisect_left(self._table[: self._count, 0], time) for time in (start, until)
        )
        return self._as_recording(self._table[first:end])

    def _as_recording(self, table: Array) -> Recording:
        eyes = {eye: table[:, _columns(self.eyes, eye)] for eye in self.eyes}
        return Recording(
            eyes=eyes or {"gaze": np.empty((0, 2))},
            time=table[:, 0],
            trials=np.nan_to_num(table[:, 1]).astype(int),
            targets=table[:, 2:4],
            screen=self.setup.screen,
            units=self.setup.units,
            target_units=self.setup.target_units,
        )


def _columns(eyes: list[str], eye: str) -> slice:
    first = 4 + 2 * eyes.index(eye)
    return slice(first, first + 2)
