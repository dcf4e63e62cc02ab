"""A recording: gaze samples, and what was on the screen meanwhile."""

from dataclasses import dataclass, field

from bril_core.types import XY, Array


@dataclass(frozen=True)
class Screen:
    """The screen's geometry, as far as it is known."""

    size_px: XY | None = None
    size_mm: XY | None = None
    distance_mm: float | None = None


@dataclass(frozen=True)
class Message:
    """A line of text logged during the recording, at `time` seconds on the samples' clock."""

    time: float
    text: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples from one file or tracker. Every array has a row for each sample.

    Attributes:
        eyes: `left`, `right` or `gaze` -> (n, 2) positions, NaN where missing.
        time: (n,) seconds, or None. It may restart in each trial.
        targets: (n, 2) position of the target shown, NaN while there is none; or None.
        trials: (n,) label of each showing of a target, or None.
        units: Of the gaze, such as `px`; None where the source does not say.
        target_units: Of the targets; None where the source does not say.
        y_down: Whether the targets' y grows down the screen.
        rate: The nominal samples per second, where the source gives it.
    """

    eyes: dict[str, Array]
    time: Array | None = None
    targets: Array | None = None
    trials: Array | None = None
    messages: tuple[Message, ...] = ()
    screen: Screen = field(default_factory=Screen)
    units: str | None = None
    target_units: str | None = None
    y_down: bool = False
    rate: float | None = None
    format: str = ""
    source: str = ""

    def __len__(self) -> int:
        return len(next(iter(self.eyes.values()))) if self.eyes else 0
