"""A recording: gaze samples, and what was on the screen meanwhile."""

from dataclasses import dataclass, field

import numpy as np

from bril_core.recording.arrays import as_signal
from bril_core.recording.provenance import Provenance
from bril_core.recording.regions import Regions
from bril_core.types import XY, Array

#: Where (0, 0) can be, and whether y then grows down the screen.
ORIGINS = {"top-left": True, "bottom-left": False, "center": False, "center-y-down": True}


@dataclass(frozen=True)
class Screen:
    """The screen's geometry, as far as it is known.

    `px_per_degree` is set where a program's `deg` are a fixed number of pixels, and no true angles.
    """

    size_px: XY | None = None
    size_mm: XY | None = None
    distance_mm: float | None = None
    px_per_degree: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Span:
    """A stretch of a recording, from `start` up to `end`, in seconds on the samples' clock."""

    start: float
    end: float
    name: str = ""


@dataclass(frozen=True)
class Message:
    """A line of text logged during the recording, at `time` seconds on the samples' clock.

    A message that describes a whole trial, often once it is over, has that trial as `about`.
    """

    time: float
    text: str
    about: Span | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples from one file or tracker. Every array has a row for each sample.

    Attributes:
        eyes: `left`, `right` or `gaze` -> (n, 2) positions, NaN where missing. A signal with
            one axis has a y of 0, and may be given as (n,).
        time: (n,) seconds, or None. It may restart in each trial.
        targets: (n, 2) position of the target shown, NaN while there is none; or None.
        trials: (n,) label of each showing of a target, or None.
        units: Of the gaze, such as `px`; None where the source does not say.
        target_units: Of the targets; None where the source does not say.
        y_down: Whether the targets' y grows down the screen.
        rate: The nominal samples per second, where the source gives it.
        origin: Where the screen's (0, 0) is, a key of `ORIGINS`; None where that is not known.
            If the targets count from another than the gaze, it is theirs, as corrected gaze will.
        stimuli: Each showing of a named video or picture.
        blocks: The stretches during which the tracker recorded, if it paused between them.
        columns: The names of the source's columns, if it is a table.
        extra: The source's other values by column, if read with `keep_columns=True`.
        provenance: The file and the options that it was read with; None unless it came from
            `read_recording`.
        regions: What was on the screen, with or without targets. Give any table that `Regions.of`
            takes, in seconds on this clock and in target units.
    """

    eyes: dict[str, Array]
    time: Array | None = None
    targets: Array | None = None
    trials: Array | None = None
    messages: tuple[Message, ...] = field(default=(), repr=False)
    screen: Screen = field(default_factory=Screen)
    units: str | None = None
    target_units: str | None = None
    y_down: bool = False
    rate: float | None = None
    format: str = ""
    source: str = ""
    origin: str | None = None
    stimuli: tuple[Span, ...] = field(default=(), repr=False)
    blocks: tuple[Span, ...] = field(default=(), repr=False)
    columns: tuple[str, ...] = field(default=(), repr=False)
    extra: dict[str, Array] = field(default_factory=dict, repr=False)
    provenance: Provenance | None = field(default=None, repr=False)
    regions: Regions | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.eyes, dict) and any(np.ndim(gaze) == 1 for gaze in self.eyes.values()):
            object.__setattr__(self, "eyes", {e: as_signal(g, e) for e, g in self.eyes.items()})
        if self.regions is not None:
            object.__setattr__(self, "regions", Regions.of(self.regions))

    def __len__(self) -> int:
        return len(next(iter(self.eyes.values()))) if self.eyes else 0
