"""ioHub's own MouseGaze tracker, with a pointer that follows the targets at an offset."""

import subprocess
import time

import numpy as np
from checks import run_all
from psychopy import iohub, visual

from bril_psychopy import Calibrator

win = visual.Window((640, 400), fullscr=True, units="pix", monitor="testMonitor", checkTiming=False)
hub = iohub.launchHubServer(window=win, **{"eyetracker.hw.mouse.EyeTracker": {"name": "tracker"}})
tracker = hub.getDevice("tracker")


def point_at(x, y):
    subprocess.run(
        ["xdotool", "mousemove", str(round(350 + 0.8 * x)), str(round(180 - 0.8 * y))], check=True
    )


def check_the_mouse_tracker_is_calibrated():
    win.flip()
    point_at(0, 0)
    tracker.setRecordingState(True)
    calibrator, last = Calibrator(win, tracker), None
    calibrator.start(duration=0.9, gap=0.1, result_duration=0, report=False)
    while calibrator.update():
        target = calibrator._session.procedure.target
        win.flip()
        if target not in (None, last):
            point_at(*target)
        last = target
        time.sleep(0.012)
    assert calibrator.ok, calibrator.outcome
    point_at(100, -50)
    deadline = time.monotonic() + 10
    while not np.allclose(tracker.getPos(), (100, -50), atol=3):
        assert time.monotonic() < deadline, tracker.getPos()
        time.sleep(0.05)
    fixations = [event for event in tracker.getEvents() if hasattr(event, "average_gaze_x")]
    # Where it has just been is a target, and raw gaze is 20 to 80 pixels from any.
    assert min(abs(abs(fixations[-1].end_gaze_x) - x) for x in (0, 256)) < 3


try:
    run_all(globals())
finally:
    hub.quit()
