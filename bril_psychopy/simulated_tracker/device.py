"""The simulated subject as an ioHub device. It runs in ioHub's process."""

from typing import Any, ClassVar

import numpy as np
from psychopy.iohub.constants import EyeTrackerConstants
from psychopy.iohub.devices import Computer, Device
from psychopy.iohub.devices.eyetracker import (
    BinocularEyeSampleEvent,
    EyeTrackerDevice,
    MonocularEyeSampleEvent,
)

from bril_core import InputError
from bril_core.types import Array
from bril_plugins.simulation.subject import Subject
from bril_psychopy.onlooker import Onlooker

#: The camera's view of the pupil, in its own pixels: x runs against the screen's.
_PUPIL_GAIN, _PUPIL_CENTRE = np.array([-60.0, 45.0]), np.array([320.0, 240.0])
#: How far the left eye's signal is from the right's, as a fraction of half the screen.
_LEFT_EYE_OFFSET = np.array([-0.06, 0.03])


class EyeTracker(EyeTrackerDevice):
    """Gaze through an unknown gain and offset. Like real trackers, it gives (0, 0) in a blink."""

    EVENT_CLASS_NAMES: ClassVar[list[str]] = ["MonocularEyeSampleEvent", "BinocularEyeSampleEvent"]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._recording = self._silent = False
        super().__init__(*arguments, **keywords)
        settings = self.getConfiguration()["subject"]
        if not 10 <= settings["rate"] <= 1000:
            raise InputError(f"The simulated tracker's rate is 10 to 1000, not {settings['rate']}.")
        left, top, right, bottom = self._display_device.getCoordBounds()
        self._subject = Subject(
            attention=float(settings["attention"]),
            rate=float(settings["rate"]),
            extent=(abs(right - left) / 2, abs(top - bottom) / 2),
            seed=int(settings["seed"]),
        )
        self._binocular = bool(settings["binocular"])
        self._rng = np.random.default_rng(int(settings["seed"]))
        self._latest_sample: Any = None
        self._latest_gaze_position: Any = None
        self._target: Any = None
        self._onlooker = Onlooker(int(settings["seed"]))
        self._held: Any = None
        self._start, self._count = 0.0, 0

    def sendCommand(self, key: str, value: Any = None) -> int:
        """Direct the subject. Positions are in the window's units.

        `target`: what is on the screen, or None. `fixate`: a position to stare at, or None.
        `things`: the name, x, y, width and height of several, among which it chooses.
        `attention`: from 0 to 1. `drift`: a shift of the head. `silent`: True to send nothing.
        """
        self._poll()
        if key == "target":
            self._target = value
        elif key == "things":
            self._onlooker.see(value or ())
        elif key == "fixate":
            self._held = value
        elif key == "attention":
            self._subject.attention = float(value)
        elif key == "drift":
            self._subject.offset = self._subject.offset + self._subject.gain * np.array(value)
        elif key == "silent":
            self._silent = bool(value)
        else:
            return int(EyeTrackerConstants.FUNCTIONALITY_NOT_SUPPORTED)
        return int(EyeTrackerConstants.EYETRACKER_OK)

    def trackerTime(self) -> float:
        """Seconds, on ioHub's clock."""
        return float(Computer.getTime())

    trackerSec = trackerTime

    def isConnected(self) -> bool:
        """Always."""
        return True

    def setConnectionState(self, enable: bool) -> bool:
        """There is nothing to connect to."""
        return True

    def isRecordingEnabled(self) -> bool:
        """Whether samples are being made."""
        return self._recording

    def setRecordingState(self, recording: bool) -> bool:
        """Start or stop making samples."""
        if recording and not self._recording:
            self._start, self._count = self.trackerTime(), 0
        if not recording:
            self._latest_sample = self._latest_gaze_position = None
        self._recording = bool(recording)
        return bool(super().enableEventReporting(self._recording))

    def enableEventReporting(self, enabled: bool = True) -> bool:
        """The same as `setRecordingState`."""
        return self.setRecordingState(enabled)

    def runSetupProcedure(self, calibration_args: Any = None) -> dict[str, str]:
        """A maker's own calibration: it leaves this tracker as wrong as it was."""
        return {"RESULT": "CALIBRATION_OK"}

    def _poll(self) -> None:
        if not self._recording:
            return
        subject, now = self._subject, self.trackerTime()
        due = int((now - self._start) * subject.rate)
        if due < self._count:  # An experiment sets the clock back as it begins.
            self._start, self._count, due = now, 0, 0
        times = self._start + np.arange(self._count + 1, due + 1) / subject.rate
        self._count = due
        if not len(times) or self._silent:
            return
        noise = self._rng.normal(0, subject.noise * subject.degree, (len(times), 2))
        if self._held is None:
            right = subject.look(self._onlooker.aim(now) or self._target, len(times))
        else:
            right = subject.to_raw(np.array(self._held) + noise[::-1, ::-1])
        eyes = {"": right}
        if self._binocular:
            eyes = {"left_": right + _LEFT_EYE_OFFSET * subject.extent + noise / 2, "right_": right}
        self._send(times, eyes)

    def _send(self, times: Array, eyes: dict[str, Array]) -> None:
        kind = BinocularEyeSampleEvent if self._binocular else MonocularEyeSampleEvent
        lost = np.isnan(next(iter(eyes.values()))[:, 0])
        columns = {"time": times, "device_time": times, "logged_time": times}
        columns["status"] = lost * (22 if self._binocular else 2)
        for prefix, gaze in eyes.items():
            pupil = gaze / self._subject.extent * _PUPIL_GAIN + _PUPIL_CENTRE
            for signal, points in (("gaze", gaze), ("raw", pupil)):
                x, y = np.nan_to_num(points).T
                columns |= {f"{prefix}{signal}_x": x, f"{prefix}{signal}_y": y}
        names = kind.CLASS_ATTRIBUTE_NAMES
        fixed = {"type": kind.EVENT_TYPE_ID, "eye": EyeTrackerConstants.RIGHT_EYE}
        blank = [fixed.get(name, 0) for name in names]
        places = [names.index(name) for name in columns]
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            sample = list(blank)
            sample[names.index("event_id")] = Device._getNextEventID()
            for place, value in zip(places, values, strict=True):
                sample[place] = value
            self._addNativeEventToBuffer(sample)
        self._latest_sample = sample
        position = np.mean([gaze[-1] for gaze in eyes.values()], axis=0)
        self._latest_gaze_position = None if lost[-1] else position.tolist()
