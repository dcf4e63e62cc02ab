"""Checks of one set-up, in order. A name lists the set-ups that it is for, before `__`.

`gaze` stands for all but `pupils`, which is Pupil Core with pupillometry only.
"""

import re
import subprocess
import time
from pathlib import Path

import numpy as np
import rig
import standin_subject as subject
from checks import run_all
from psychopy import core, logging, visual
from psychopy.hardware.eyetracker import EyetrackerCalibration
from psychopy.iohub.constants import EventConstants
from rig import SETUP, calibrate, look_at, near, tracker, until, win
from selection import is_for

from bril_core import CalibrationSet, calibrate_recording, read_recording
from bril_core.cli import main as bril
from bril_psychopy import Calibrator, Collector, check_setup, correction, run_calibration

PLACE, ELSEWHERE = (0.4, -0.2), (-0.3, 0.25)
roi = visual.ROI(win, device=tracker, pos=PLACE, size=0.06)
live, outcomes, stares = correction(tracker), {}, {}
logging.LogFile("psychopy.log", level=logging.WARNING)


def stare(name=None):
    """Look away and back, and note when gaze was surely there."""
    for place in (ELSEWHERE, PLACE):
        look_at(place)
        until(lambda: near(tracker.getPos(), place))  # noqa: B023
    start = core.getTime()
    time.sleep(0.3)
    stares[name] = (start, core.getTime())


def close_eyes(*eyes):
    for eye in ("left", "right"):
        subject.state[eye] = eye not in eyes


def assert_lost_and_found():
    stare()
    close_eyes("left", "right")
    until(lambda: tracker.getPos() is None)
    assert not roi.isLookedIn
    close_eyes()
    until(lambda: roi.isLookedIn)


def assert_fixations_are_corrected():
    look_at(ELSEWHERE)
    until(lambda: near(tracker.getPos(), ELSEWHERE))
    time.sleep(0.2)
    tracker.clearEvents()
    stare()
    look_at(ELSEWHERE)
    until(lambda: near(tracker.getPos(), ELSEWHERE))
    time.sleep(0.2)
    start = tracker.getEvents(EventConstants.FIXATION_START)[-1]
    end = tracker.getEvents(EventConstants.FIXATION_END)[-1]
    assert near((start.gaze_x, start.gaze_y), ELSEWHERE), start
    assert near((end.average_gaze_x, end.average_gaze_y), PLACE), end


def check_gaze__a_blinking_subject_is_calibrated():
    outcome = outcomes["gaze"] = calibrate()
    assert outcome.ok and not outcome.warnings, outcome
    assert set(outcome.calibration.eyes) == (
        {"gaze"} if SETUP in ("core", "neon") else {"left", "right"}
    )
    assert not tracker.isRecordingEnabled()
    tracker.setRecordingState(True)
    stare("gaze")
    assert not near(tracker._bril_tap.original["getPos"](), PLACE, pixels=25)


def check_gaze__lost_eyes_give_no_position():
    assert_lost_and_found()


def check_gaze__one_eye_is_enough():
    for eye in ("left", "right"):
        close_eyes(eye)
        time.sleep(0.2)
        stare()
    close_eyes()


def check_eyelink_gazepoint__fixations_are_corrected():
    assert_fixations_are_corrected()


def check_gazepoint__combined_fixations_are_right_with_one_eye_calibrated():
    live.use(CalibrationSet({"left": outcomes["gaze"].calibration["left"]}))
    assert_fixations_are_corrected()
    live.undo()


def check_eyelink__the_hosts_own_file_can_be_calibrated():
    Path("copy.asc").write_text(Path("host.asc").read_text().rpartition("\n")[0] + "\n")
    recording = read_recording("copy.asc")
    found = calibrate_recording(recording)["right"]
    gain, offset = subject.ERRORS["right"]
    sent = ((np.array([0.7, 0.3]) - 0.5) * gain + offset + 0.5) * rig.SIZE
    assert found.ok, found.problems
    np.testing.assert_allclose(found.apply(sent), (0.7, 0.3) * rig.SIZE, atol=4)


def check_tobii_pupils__the_set_up_is_checked_and_nothing_is_kept():
    before, signal = live.calibration, "raw" if SETUP == "pupils" else "gaze"
    report = check_setup(win, tracker, duration=0.8, repeats=1, signal=signal, result_duration=0.1)
    # A busy machine can be late enough to be reported.
    assert {each.name for each in report.findings if not each.ok} <= {"Delay"}, report.summary()
    text = " ".join(report.file.read_text().split())
    assert "120 samples a second" in text and "psychopy-eyetracker-tobii" in text, text
    assert 0.1 < float(re.search(r"follows the target by (\S+)", text)[1]) < 0.7
    # If the check comes first, the visit's record is named after it. That names no calibration.
    kept = {path.name for path in Path("data").glob("*check*.json")} - {"bril_check_in_use.json"}
    assert live.calibration is before and not kept
    assert not any("check" in (each.calibration or "") for each in live.log.record.changes)


def check_tobii__a_target_that_cannot_be_seen_is_reported():
    hidden = visual.Circle(win, radius=0.02, color=win.color)
    report = check_setup(win, tracker, target=hidden, time_limit=2, result_duration=0)
    assert "Target: Drawn at its position in 0 of" in report.problems[0], report.summary()


def check_tobii_neon__the_raw_signal_falls_back_to_gaze():
    calibrator = Calibrator(win, tracker)
    calibrator.start(signal="raw")
    time.sleep(0.3)
    calibrator.update()
    calibrator.abort()
    assert "no raw pupil position" in calibrator.outcome.warnings[0]
    assert read_recording(calibrator.outcome.samples_file).units == "height"


def check_core__a_long_look_away_does_not_end_the_attempt():
    close_eyes("left", "right")
    calibrator, start = Calibrator(win, tracker), core.getTime()
    calibrator.start(on_failure="continue", result_duration=0, report=False)
    while core.getTime() - start < 12:
        assert calibrator.update() and calibrator.outcome.status == "pending"
        win.flip()
        time.sleep(0.2)
    calibrator.stop()
    close_eyes()
    assert "markers" in " ".join(calibrator.outcome.problems), calibrator.outcome


def check_eyelink__collecting_neither_waits_nor_opens_a_block_for_each_target():
    tracker.setRecordingState(False)
    blocks = Path("host.asc").read_text().count("START")
    collector = Collector(win, tracker)
    subject.state["busy"] = 1  # The host does not begin until this is cleared.
    collector.start(PLACE)
    assert not tracker.isRecordingEnabled()
    subject.state["busy"] = 0
    until(tracker.isReportingEvents)
    for place in (PLACE, ELSEWHERE):
        collector.start(place)
        for _ in range(5):
            collector.update()
            win.flip()
        collector.stop()
        win.flip()
    collector.close()
    assert Path("host.asc").read_text().count("START") == blocks + 1
    assert not tracker.isRecordingEnabled()
    assert len(read_recording(collector.outcome.samples_file)) > 30
    tracker.setRecordingState(True)


def check_gazepoint__the_makers_calibration_voids_collected_gaze():
    tracker.setRecordingState(False)
    collector = Collector(win, tracker)
    for _ in range(2):
        collector.start(PLACE)
        collector.stop()
        win.flip()
        assert tracker.isRecordingEnabled()
        assert tracker.runSetupProcedure({"use_builtin": True})
    assert collector.outcome.samples_file.name.endswith("_003_samples.csv")
    outcome = run_calibration(win, tracker, action="collected", on_failure="continue")
    assert "No samples were collected" in outcome.problems[0], outcome
    subject.state["calibration"] = subject.BORROWED
    live.use(outcomes["gaze"].calibration)


def check_core__a_makers_calibration_that_is_given_up_keeps_ours():
    subject.state["busy"] = 1
    tracker.runSetupProcedure()
    subject.state["busy"] = 0
    stare()


def makers_calibration():
    tracker.setRecordingState(False)
    if SETUP != "tobii":
        tracker.runSetupProcedure({"use_builtin": True})
        return
    with subprocess.Popen(["sh", "-c", "while sleep 0.5; do xdotool key space; done"]) as operator:
        try:
            quick = {"targetLayout": "THREE_POINTS", "targetDur": 0.1, "targetDelay": 0.1}
            EyetrackerCalibration(win, tracker, visual.TargetStim(win), **quick).run()
        finally:
            operator.terminate()


def check_gaze__the_makers_calibration_drops_ours_if_it_changes_gaze():
    makers_calibration()
    tracker.setRecordingState(True)
    stare()
    dropped = "was dropped" in Path("psychopy.log").read_text()
    assert dropped == (live.calibration is None) == (SETUP != "neon")
    assert SETUP == "neon" or not live.undo()


def check_eyelink_gazepoint_core_pupils__raw_needs_no_calibration_of_the_makers():
    # Pupil Core's gaze mode sends nothing at all without one.
    subject.state["calibration"] = subject.BORROWED if SETUP == "core" else subject.NONE
    tracker.setRecordingState(True)
    outcome = outcomes["raw"] = calibrate(signal="raw")
    assert outcome.ok and all(eye.ok for eye in outcome.calibration.eyes.values()), outcome
    assert list(outcome.calibration.eyes) == ["left", "right"]
    if SETUP in ("eyelink", "gazepoint"):
        blinks = np.isnan(read_recording(outcome.samples_file).eyes["left"][:, 0]).mean()
        assert 0.02 < blinks < 0.12
    stare("raw")
    assert_lost_and_found()
    close_eyes("right")
    stare()
    close_eyes()


def check_eyelink__raw_from_one_eye():
    subject.state["monocular"] = 1
    assert_lost_and_found()
    subject.state["monocular"] = 0


def check_eyelink_gazepoint__a_raw_calibration_corrects_fixations():
    subject.state["calibration"] = subject.BORROWED
    assert_fixations_are_corrected()


def check_gazepoint_core__a_raw_calibration_outlasts_the_makers():
    makers_calibration()
    tracker.setRecordingState(True)
    assert live.signal == "raw"
    stare()


def check_gaze_pupils__bril_apply_corrects_iohubs_file():
    rig.close()
    for signal, outcome in outcomes.items():
        files = [str(outcome.calibration_file), "hub.hdf5", "-o", f"{signal}.csv"]
        assert bril(["apply", *files]) == 0
        corrected = read_recording(f"{signal}.csv")
        start, end = stares[signal]
        during = (corrected.time > start) & (corrected.time < end)
        for gaze in corrected.eyes.values():
            assert near(np.nanmedian(gaze[during], axis=0), PLACE), (signal, gaze[during])
    assert outcomes


try:
    run_all({name: each for name, each in globals().items() if is_for(name, SETUP)})
finally:
    rig.close()
