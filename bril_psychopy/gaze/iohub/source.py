"""An ioHub tracker as a gaze source."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bril_core.types import XY, Array
from bril_psychopy.gaze.iohub import events
from bril_psychopy.gaze.iohub.events import FILTER, TIME, TYPE, Event
from bril_psychopy.gaze.iohub.tap import BUFFER, Tap
from bril_psychopy.gaze.sources import Feed, Samples


class IoHubSource:
    """Raw samples, whatever correction the rest of the experiment sees."""

    def __init__(
        self, tracker: Any, signal: str, window_units: str, warn: Callable[[str], None]
    ) -> None:
        self.tap = Tap.on(tracker)
        if signal == "raw" and not self.tap.maker.has_raw:
            warn(f"{self.tap.maker.name} gives no raw pupil position, so its gaze is calibrated.")
            signal = "gaze"
        self.units = "raw" if signal == "raw" else window_units
        self._warn = warn
        self._tracker = tracker
        self._signal = signal
        self._waiting: list[Event] = []
        self.tap.marks.note(f"units {window_units}")

    def start(self, wait: bool = True) -> None:
        """Listen, and record if the experiment does not already."""
        tap = self.tap
        if self._signal == "raw":
            tap.ask_for_raw()
        if tap.switch.on:
            tap.catch_up()
        else:
            tap.switch.start(wait or not tap.maker.slow_start)
        tap.listeners.append(self._hear)

    def stop_listening(self) -> None:
        """Leave the recording as it is."""
        if self._hear in self.tap.listeners:
            self.tap.listeners.remove(self._hear)

    def stop(self) -> None:
        """Stop a recording that BRIL began, unless somebody has taken it over."""
        self.stop_listening()
        if not self.tap.listeners:
            self.tap.switch.stop_ours()

    def show(self, position: XY | None) -> None:
        """Mark the target in the tracker's files, and let a simulated subject see it."""
        if self.tap.maker.sees_targets:
            self._tracker.sendCommand("target", position)
        self.tap.marks.target(position)

    def show_all(self, things: list[tuple[Any, ...]]) -> None:
        """Let a simulated subject see them."""
        if self.tap.maker.sees_targets:
            self._tracker.sendCommand("things", things)

    def read(self) -> tuple[Array, dict[str, Array]]:
        """Return the times and positions of the samples since the last call."""
        self.tap.drain()
        waiting, self._waiting = self._waiting, []
        samples = self.tap.decoder.samples(waiting, self._signal)
        return samples.time, samples.eyes

    def _hear(self, fetched: list[Event]) -> None:
        if BUFFER in Counter(event[TYPE] for event in fetched).values():
            self._warn(
                f"A frame took so long that ioHub's buffer of {BUFFER} samples overflowed. The "
                "oldest are only in ioHub's HDF5 file, if that is saved. Close other programs."
            )
        # ioHub's filters add copies of the samples, and Gazepoint can send each in two forms.
        form: dict[float, int] = {}
        for event in fetched:
            kind = events.kind_of(event)
            if kind is None or event[FILTER] or not self.tap.decoder.is_sample(event):
                continue
            if not kind.binocular or form.setdefault(event[TIME], event[TYPE]) == event[TYPE]:
                self._waiting.append(event)


class IoHubFeed(Feed):
    """A feed that knows its maker's ways."""

    def __init__(self, source: IoHubSource, window_units: str, clock: Callable[[], float]) -> None:
        super().__init__(source, clock)
        self._maker = source.tap.maker
        self._recalibrations = source.tap.recalibrations
        self.other_units = ("raw", window_units) if self._maker.has_raw else (window_units,)
        self.advice = self._maker.advice

    @property
    def outdated(self) -> bool:
        """Whether the maker's calibration has changed the signal since this feed was made."""
        return self.units != "raw" and self._source.tap.recalibrations != self._recalibrations

    def resume(self) -> None:
        """Sample again, with no wait."""
        self._source.start(wait=False)
        self._started = True

    def pause(self) -> None:
        """Stop listening. A real tracker goes on recording until `stop`."""
        if self._maker.cheap_switch:
            self.stop()
        else:
            self._source.stop_listening()

    def read(self) -> Samples:
        """Return the samples since the last call."""
        samples = super().read()
        quiet = self._maker.quiet_when_lost and not len(samples)
        return replace(samples, quiet=True) if quiet else samples
