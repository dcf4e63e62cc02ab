"""Starting and stopping a tracker's recording, which the experiment may do too."""

import select
from collections.abc import Callable
from typing import Any


class Switch:
    """One for each tracker.

    Attributes:
        ours: Whether BRIL began the recording, and the experiment has not switched it since.
        wanted: Whether it was last told to record. A tracker that is unplugged may say otherwise.
    """

    def __init__(self, tracker: Any, set_state: Callable[[bool], Any]) -> None:
        self.ours = False
        self.wanted = bool(tracker.isRecordingEnabled())
        self._tracker, self._set_state = tracker, set_state
        self._starting: Any = None

    @property
    def on(self) -> bool:
        """Whether the tracker records, or is about to."""
        if self._starting is not None and select.select([self._starting.sock], [], [], 0)[0]:
            self.settle()
        return self._starting is not None or bool(self._tracker.isRecordingEnabled())

    def set(self, on: bool) -> None:
        """Start or stop, and wait until that is done."""
        self.settle()
        self._set_state(on)
        self.wanted = on

    def start(self, wait: bool) -> None:
        """Begin a recording of BRIL's own."""
        self.ours = self.wanted = True
        if wait:
            self.set(True)
            return
        # Over a second connection. ioHub goes on answering the first meanwhile.
        first = self._tracker.hubClient.udp_client
        self._starting = type(first)(first._remote_host, first._remote_port)
        device = self._tracker.getIOHubDeviceClass()
        self._starting.sendTo(("EXP_DEVICE", "DEV_RPC", device, "setRecordingState", (True,), {}))

    def stop_ours(self) -> None:
        """End the recording, if it is BRIL's own."""
        ours, self.ours = self.ours, False
        if ours:
            self.set(False)

    def settle(self) -> None:
        """Wait for a start that is under way, so that nothing overtakes it."""
        starting, self._starting = self._starting, None
        if starting is not None:
            starting.receive()
            starting.close()
