"""Notices a tracker that has stopped sending, which would pass for a subject who looks away."""

from collections.abc import Callable
from typing import Any

#: Seconds between two looks at the tracker. Each costs as much as one `getPos`.
LOOK_EVERY = 0.25
#: Seconds without a sample after which a tracker that always sends is reported. An EyeLink takes
#: half a second to start, and a busy computer can hold ioHub up for as long again.
SILENT_AFTER = 1.5
#: The same for a tracker that also sends nothing while it sees no eye: longer than a look away.
QUIET_AFTER = 10.0


class Silence:
    """Follows one tracker.

    Args:
        pulse: Gives None while no samples are expected, and otherwise something that changes with
            each new sample: 0 if there is none.
        quiet_when_lost: Whether the tracker sends nothing while it sees no eye.

    Attributes:
        since: While the tracker is silent, about when its last sample came; otherwise None.
    """

    def __init__(self, pulse: Callable[[], Any], quiet_when_lost: bool) -> None:
        self.since: float | None = None
        self._pulse = pulse
        self._patience = (QUIET_AFTER if quiet_when_lost else SILENT_AFTER) / LOOK_EVERY
        self._last: Any = 0
        self._looked = -float("inf")
        #: Looks that found nothing new. They are counted, so that one long frame is no silence.
        self._misses: list[float] = []

    def look(self, now: float) -> bool:
        """Ask the tracker, if that is due. Returns whether it was."""
        if abs(now - self._looked) < LOOK_EVERY:
            return False
        self._looked = now
        pulse = self._pulse()
        if pulse and pulse != self._last:
            self._last, self.since, self._misses = pulse, None, []
        elif pulse is not None and self.since is None:
            self._misses.append(now)
            if len(self._misses) >= self._patience:
                self.since = self._misses[0]
        return True
