"""What a plugin for files of regions provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bril_core.reading.contracts import ReadOptions
from bril_core.reading.source import Source
from bril_core.recording.model import Recording
from bril_core.types import XY


@dataclass(frozen=True, eq=False)
class RegionTable:
    """The regions in one file, before they are placed on a recording's clock and screen.

    Attributes:
        rows: Any table that `Regions.of` takes: centres, sizes, and times in seconds. An infinite
            `end` stands for the end of the stimulus. With a column `stimulus`, and none called
            `onset`, times count from that stimulus's onset.
        of_one_stimulus: Whether the times count from the onset of the stimulus that the file is
            named after. Otherwise they are on the recording's clock.
        units: Of the places and sizes, if the file says.
        origin: Where (0, 0) is, a key of `ORIGINS`, if the file says.
        stimulus_size: The width and height in pixels of the picture or film that the regions were
            drawn on, if the file says.
    """

    rows: Any
    of_one_stimulus: bool = False
    units: str | None = None
    origin: str | None = None
    stimulus_size: XY | None = None


@dataclass(frozen=True)
class RegionReader:
    """A format of files of regions.

    Attributes:
        summary: One line for `bril plugins`.
        detect: `(source) -> score`, as a `Reader`'s. The plain table scores less than 1.
        read: `(source, options) -> RegionTable`. Raises `source.error(...)` for bad content.
        is_embedded: `(recording) -> bool`, if a recording's own messages can hold such regions.
        read_embedded: `(recording, source) -> RegionTable`, on the recording's clock. It is called
            for `regions="embedded"`, with the recording's `Source`.
    """

    summary: str
    detect: Callable[[Source], float]
    read: Callable[[Source, ReadOptions], RegionTable]
    is_embedded: Callable[[Recording], bool] | None = None
    read_embedded: Callable[[Recording, Source], RegionTable] | None = None
