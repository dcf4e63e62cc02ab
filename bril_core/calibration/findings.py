"""What a calibration found, beside its map and its points."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bril_core.numerics.space import as_floats
from bril_core.types import XY, Array

#: Why a calibration can be rejected: each code of `Calibration.reasons`, in a few words.
REASONS = {
    "no_targets": "no targets",
    "wrong_clock": "the regions are on another clock",
    "no_samples": "no usable samples",
    "too_few_samples": "too few samples for each target",
    "too_few_targets": "too few targets for this signal",
    "not_followed": "gaze did not follow what was shown",
    "too_little_looking": "too little looking to rule out chance",
    "too_noisy": "the signal is too noisy to tell the targets apart",
    "drifting": "the signal drifts too far",
    "ambiguous": "quite different maps fit",
    "undetermined": "the targets do not determine the mapping",
    "wrong_mapping": "the mapping asked for does not fit",
    "over_limit": "over the lab's limit of error",
    "shifted": "the signal shifted",
    "eyes_disagree": "it disagrees with the other eye",
}


@dataclass(frozen=True)
class Check:
    """A figure that the verdict rests on, beside the limit that it was held to."""

    name: str
    value: float
    limit: float
    passed: bool


@dataclass(frozen=True)
class Pursuit:
    """How a moving target was followed.

    Attributes:
        delay: Seconds by which gaze trailed the target, the tracker's own delay included.
        followed: The share of the valid samples in which the subject followed.
        seconds: How long that was in all.
        radius: How far from the target, in its units, gaze still counted as following.
        stretches: The start and end of each stretch of following, on the clock of `continuous`.
    """

    delay: float
    followed: float
    seconds: float
    radius: float = 0.0
    stretches: tuple[tuple[float, float], ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class RegionUse:
    """What became of the regions with one name.

    Attributes:
        fitted: Whether they were allowed to move the map.
        used: Whether they did. Preferences within such a region cannot be measured afterwards.
        seconds: How long they were looked at.
        share: That as a share of the usable gaze while they were up.
        offset: The mean corrected gaze on them less their centre, in target units.
    """

    name: str
    fitted: bool
    used: bool
    seconds: float
    share: float
    offset: XY


@dataclass(frozen=True)
class Viewing:
    """How regions were looked at.

    Attributes:
        regions: One for each name.
        delay: Seconds by which gaze trailed the regions' clock.
        seconds: Of usable gaze while some region was up.
        explained: The share of that gaze which was at a region.
        unlisted: Places that drew much gaze with no region there, in target units.
    """

    regions: tuple[RegionUse, ...]
    delay: float
    seconds: float
    explained: float
    unlisted: tuple[XY, ...] = ()

    @property
    def used(self) -> list[str]:
        """The names of the regions that set the map."""
        return [each.name for each in self.regions if each.used]


@dataclass(frozen=True)
class DriftTrack:
    """An offset that changes over time, added after the map.

    Attributes:
        times: Ascending seconds on the recording's clock.
        offsets: The offset at each of them, in target units; it is linear in between, and stays
            as it is before the first and after the last.
        steps: The times at which it jumps.
        restarts: Whether the clock restarted in the recording: `times` are those of `continuous`.
    """

    times: tuple[float, ...]
    offsets: tuple[XY, ...]
    steps: tuple[float, ...] = ()
    restarts: bool = False

    def at(self, time: ArrayLike) -> Array:
        """Returns the offsets at these times, with a last axis of x and y."""
        when = as_floats(time, "time")
        return np.stack([np.interp(when, self.times, a) for a in np.transpose(self.offsets)], -1)
