"""Stands between an ioHub tracker and the experiment.

ROI and recording components keep the tracker object that they were built with, so the methods are
replaced on that very object. Reading events empties ioHub's buffer for everyone, so all reading
goes through here and each reader gets its own copy.
"""

import contextlib
import socket
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bril_core.types import XY
from bril_psychopy.gaze.iohub.corrected_events import corrected
from bril_psychopy.gaze.iohub.events import FILTER, TIME, TYPE, Decoder, Event, kind_of
from bril_psychopy.gaze.iohub.makers import maker_of
from bril_psychopy.gaze.iohub.marks import Marks
from bril_psychopy.gaze.iohub.position import Newest
from bril_psychopy.gaze.iohub.switch import Switch
from bril_psychopy.gaze.live_correction import Correction
from bril_psychopy.notices import warn

_POSITION_METHODS = ("getPos", "getPosition", "getLastGazePosition")
_SWITCHES = ("setRecordingState", "enableEventReporting")
#: Events of each type kept for the experiment: as many as ioHub keeps.
BUFFER = 1024
#: Samples kept to place fixations by: a long one at 1 kHz.
_RECENT = 4096
#: Bytes that a reply with ioHub's whole buffer fits into.
_ROOM = 1 << 20


def is_iohub(tracker: Any) -> bool:
    """Return whether this is the experiment's view of an ioHub device."""
    return hasattr(tracker, "hubClient") and hasattr(tracker, "getIOHubDeviceClass")


class Tap:
    """One for each tracker. With no calibration in use, the experiment sees what ioHub gives.

    Attributes:
        original: The tracker's own methods, by name.
        recalibrations: How often the maker's own calibration has changed.
    """

    def __init__(self, tracker: Any) -> None:
        from psychopy.iohub.devices import Computer

        replacements = {
            **dict.fromkeys(_POSITION_METHODS, self._position),
            **{name: partial(self._switch, name) for name in _SWITCHES},
            "clearEvents": self._clear,
            "getEvents": self._events,
            "getLastSample": self._last_sample,
            "runSetupProcedure": self._set_up,
            "sendCommand": self._command,
            "setConnectionState": self._connect,
        }
        self.original = {name: getattr(tracker, name) for name in replacements}
        self.maker = maker_of(tracker.getIOHubDeviceClass(full=True))
        self.decoder = Decoder(self.maker)
        self.marks = Marks(tracker, self.maker)
        self.switch = Switch(tracker, self.original["setRecordingState"])
        self.correction = Correction(self._correction_changed)
        self.listeners: list[Callable[[list[Event]], None]] = []
        self.recalibrations = 0
        self._newest = Newest(self.original, self.decoder, Computer.getTime)
        self._hub = tracker.hubClient
        self._backlog: dict[int, deque[Event]] = {}
        self._recent: deque[Event] = deque(maxlen=_RECENT)
        self._since_position: deque[Event] = deque(maxlen=BUFFER)
        self._raw_command = self.maker.raw_command
        self._offset = self.correction.offset
        for name, method in replacements.items():
            setattr(tracker, name, method)
        self._clear_hub, self._hub.clearEvents = self._hub.clearEvents, self._clear_all
        self._roomy = _widen_socket(self._hub) >= _ROOM

    @classmethod
    def on(cls, tracker: Any) -> "Tap":
        """Return the tracker's tap, which is installed the first time."""
        if "_bril_tap" not in vars(tracker):
            tracker._bril_tap = cls(tracker)
        return tracker._bril_tap

    def drain(self) -> None:
        """Fetch what ioHub holds, for the listeners and for the experiment."""
        fetched = self.original["getEvents"](asType="list") or []
        for event in fetched:
            self._backlog.setdefault(event[TYPE], deque(maxlen=BUFFER)).append(event)
            if not event[FILTER] and self.decoder.is_sample(event):
                self._recent.append(event)
                self._since_position.append(event)
        for listener in self.listeners:
            listener(fetched)

    def ask_for_raw(self) -> None:
        """Have the raw position sent from here on, by a tracker that must be asked."""
        command, self._raw_command = self._raw_command, None
        if command is None:
            return
        recording = self.switch.on
        if recording:
            if any(np.isfinite(raw).all() for raw in self._newest.sample("raw").eyes.values()):
                return
            warn("The recording was stopped and started again, to get the raw pupil position.")
            self._drain_for_listeners()
            self.switch.set(False)
        self.original["sendCommand"](*command)
        if recording:
            self.switch.set(True)

    def catch_up(self) -> None:
        """Empty ioHub's buffer, which may be full, before listening."""
        if self._roomy:
            self.drain()
        else:
            self.original["clearEvents"]()

    def _clear(self, event_type: int | None = None, filter_id: int | None = None) -> None:
        if self.listeners:
            self.drain()
        else:
            self.original["clearEvents"](event_type, filter_id)
        self._take(event_type, filter_id, clear=True)

    def _drain_for_listeners(self) -> None:
        if self.listeners:
            self.drain()

    def _switch(self, name: str, *arguments: Any, **keywords: Any) -> Any:
        switch, on = self.switch, bool(next(iter((*arguments, *keywords.values())), True))
        switch.settle()
        if switch.ours:
            # The experiment takes it that none was running, and so that no old events are waiting.
            self._clear()
        needless = on and not switch.ours and switch.on
        switch.ours, switch.wanted = False, on
        if needless and self._roomy:
            # Some plugins would empty ioHub's buffer all the same.
            self.drain()
        self._drain_for_listeners()
        if not needless:
            self._backlog.clear()
        return self.original[name](*arguments, **keywords)

    def _connect(self, *arguments: Any, **keywords: Any) -> Any:
        self.switch.wanted &= bool(next(iter((*arguments, *keywords.values())), True))
        return self.original["setConnectionState"](*arguments, **keywords)

    def pulse(self) -> Any:
        """Return what changes with each new event; None while the tracker is not to record."""
        if not self.switch.wanted or self._hub._shutdown_attempted:
            return None
        try:
            # Some plugins give no sample, but a real signal never repeats a position either.
            last = self.original["getLastSample"]() or self.original["getLastGazePosition"]()
        except Exception:
            # A plugin that has lost its tracker may raise anything, and the trial must go on.
            return 0
        return repr(last) if last else 0

    def _clear_all(self, device_label: Any = "all") -> None:
        if isinstance(device_label, str) and device_label.lower() == "all":
            self._drain_for_listeners()
            self._backlog.clear()
        self._clear_hub(device_label)

    def _set_up(self, *arguments: Any, **keywords: Any) -> Any:
        # Gazepoint's plugin misses the result of a calibration while it records.
        self.switch.stop_ours()
        answer = self.original["runSetupProcedure"](*arguments, **keywords)
        self.switch.wanted = self.switch.on
        if not self.maker.kept_calibration(answer):
            self._recalibrated()
        return answer

    def _command(self, key: Any, *arguments: Any, **keywords: Any) -> Any:
        answer = self.original["sendCommand"](key, *arguments, **keywords)
        if key in self.maker.shifting_commands:
            self._recalibrated()
        return answer

    def _recalibrated(self) -> None:
        self.recalibrations += 1
        self.marks.note("tracker calibrated")
        if self.correction.forget_gaze():
            warn(
                "The tracker's own calibration has changed its gaze, so BRIL's earlier calibration "
                "no longer fits and was dropped. To use both, run BRIL's after the tracker's."
            )

    def _correction_changed(self) -> None:
        # A calibration that was loaded has had no source to ask for its signal.
        if self.correction.signal == "raw":
            self.ask_for_raw()
        if self.correction.offset != self._offset:
            self._offset = self.correction.offset
            self.marks.note("offset {} {}".format(*self._offset))

    def _take(self, kind: int | None, filter_id: int | None, clear: bool) -> list[Event]:
        taken: list[Event] = []
        for key, held in self._backlog.items():
            if kind and key != kind:
                continue
            taken += [event for event in held if not filter_id or event[FILTER] == filter_id]
            if clear:
                others = [event for event in held if filter_id and event[FILTER] != filter_id]
                held.clear()
                held.extend(others)
        return sorted(taken, key=lambda event: event[TIME])

    def _corrected(self, raw: list[Event]) -> list[Event]:
        if self.correction.calibration is None:
            return raw
        signal, correct = self.correction.signal, self.correction.apply_to_eyes
        return corrected(raw, signal, correct, self.decoder, self._recent)

    def _events(self, *arguments: Any, **keywords: Any) -> list[Any]:
        self.drain()
        kind = arguments[0] if arguments else None
        kind = kind or keywords.get("event_type_id") or keywords.get("event_type")
        taken = self._take(kind, keywords.get("filter_id"), keywords.get("clearEvents", True))
        convert = {
            "namedtuple": self._hub.eventListToNamedTuple,
            "dict": self._hub.eventListToDict,
            "object": self._hub.eventListToObject,
        }.get(keywords.get("asType", keywords.get("as_type", "namedtuple")), list)
        return [convert(event) for event in self._corrected(taken)]

    def _last_sample(self) -> Any:
        sample = self.original["getLastSample"]()
        return self._corrected([sample])[0] if kind_of(sample) else sample

    def _position(self) -> XY | Any:
        if self.correction.calibration is None:
            return self.original["getLastGazePosition"]()
        signal = self.correction.signal
        # The eyes' difference is learnt from the samples between two calls too. They stay in the
        # backlog for the experiment. Without room in the socket, fetching them could hang.
        if self.correction.combines_eyes and self._roomy:
            self.drain()
            between = self.decoder.samples(list(self._since_position), signal)
            self._since_position.clear()
            self.correction.position(between.eyes, between.time)
        newest = self._newest.sample(signal)
        return self.correction.position(newest.eyes, newest.time)


def _widen_socket(hub: Any) -> int:
    # ioHub's client takes 64 kB at a time. After one slow frame at 1 kHz a reply is longer, its
    # tail is dropped, and the experiment waits for it for ever.
    for size in (4 * _ROOM, _ROOM, _ROOM // 4):
        with contextlib.suppress(AttributeError, OSError):
            hub.udp_client.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
            return int(hub.udp_client.sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF))
    return 0
