"""The tracker's newest reading, for `getPos`."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bril_psychopy.gaze.iohub.events import ARRIVAL, Decoder, Event, kind_of
from bril_psychopy.gaze.live_correction import STALE_AFTER
from bril_psychopy.gaze.sources import NO_SAMPLES, Samples

#: Seconds after which a tracker that always sends has stopped. A busy computer can hold ioHub up
#: for longer than `STALE_AFTER`.
_STOPPED_AFTER = 1.0
#: Seconds to wait for a sample when the newest event is a fixation: one sample at 60 Hz.
_NEXT_SAMPLE = 0.02


class Newest:
    """Reads each eye from the last sample, since the tracker's own position has mixed them."""

    def __init__(
        self,
        methods: Mapping[str, Callable[..., Any]],
        decoder: Decoder,
        clock: Callable[[], float],
    ) -> None:
        self._methods, self._decoder, self._clock = methods, decoder, clock
        self._sample: Event | None = None
        self._position: tuple[Any, float] = (None, 0.0)

    def sample(self, signal: str) -> Samples:
        """Return the newest sample; none if nothing has come for a while."""
        last = self._last()
        kind = kind_of(last)
        if kind and not (kind.is_sample and self._is_fresh(last[ARRIVAL])):
            return NO_SAMPLES
        if self._decoder.is_sample(last):
            return self._decoder.samples([last], signal)
        return NO_SAMPLES if signal == "raw" else self._own_position()

    def _last(self) -> Any:
        """The last sample, also where `getLastSample` gives the last event of any kind."""
        deadline = time.monotonic() + _NEXT_SAMPLE
        while True:
            last = self._methods["getLastSample"]()
            kind = kind_of(last)
            if kind is None or kind.is_sample:
                self._sample = last if kind else None
                return last
            if self._sample and self._clock() - self._sample[ARRIVAL] < 2 * _NEXT_SAMPLE:
                return self._sample
            if time.monotonic() > deadline:
                return self._sample or last
            time.sleep(_NEXT_SAMPLE / 10)

    def _own_position(self) -> Samples:
        position = self._methods["getLastGazePosition"]()
        if not isinstance(position, list | tuple):
            return NO_SAMPLES
        # It has no time of its own. But a real signal never gives the same position twice.
        if position != self._position[0]:
            self._position = (position, self._clock())
        if self._decoder.maker.quiet_when_lost and not self._is_fresh(self._position[1]):
            return NO_SAMPLES
        return Samples(np.array([self._position[1]]), {"gaze": np.array([position[:2]], float)})

    def _is_fresh(self, arrival: float) -> bool:
        limit = STALE_AFTER if self._decoder.maker.quiet_when_lost else _STOPPED_AFTER
        return self._clock() - arrival <= limit
