"""Real ioHub with the simulated tracker: both eyes at 1 kHz."""

import time
from pathlib import Path

import numpy as np
from checks import run_all
from psychopy import core, data, iohub, logging, visual
from psychopy.hardware.eyetracker import EyetrackerControl
from psychopy.iohub.constants import EventConstants

from bril_core import read_recording
from bril_psychopy import Calibrator, correction, run_calibration

win = visual.Window(
    (640, 400), fullscr=True, units="height", monitor="testMonitor", checkTiming=False
)
device = {"name": "tracker", "subject": {"rate": 1000, "binocular": True, "attention": 1.0}}
hub = iohub.launchHubServer(window=win, **{"eyetracker.bril_simulated.EyeTracker": device})
tracker = hub.getDevice("tracker")
PLACE = (0.4, -0.2)
# Built first, as in a Builder script.
roi = visual.ROI(win, device=tracker, pos=PLACE, size=0.1)
record = EyetrackerControl(tracker)
QUICK = {"duration": 1.0, "gap": 0.1, "result_duration": 0, "report": False}
outcomes = {}


def gaze_at(place=PLACE):
    tracker.sendCommand("fixate", place)
    positions = []
    while len(positions) < 15:
        time.sleep(0.01)
        positions += [record.pos] if record.pos else []
    return np.median(positions[5:], axis=0)


def calibrate(**options):
    tracker.sendCommand("fixate", None)
    return run_calibration(win, tracker, **{**QUICK, **options})


def check_a_subject_who_never_looks_is_rejected():
    tracker.sendCommand("attention", 0)
    outcome = calibrate(layout=5, time_limit=6, on_failure="continue")
    tracker.sendCommand("attention", 1)
    assert outcome.status == "failed" and outcome.problems and not outcome.corrected
    assert outcome.calibration_file.exists() and not tracker.isRecordingEnabled()


def check_no_sample_is_lost_whatever_the_experiment_does_meanwhile():
    record.start()
    assert np.linalg.norm(gaze_at() - PLACE) > 0.08 and not roi.isLookedIn
    tracker.sendCommand("fixate", None)
    calibrator, theirs, frame = Calibrator(win, tracker), [], 0
    calibrator.start(**QUICK, signal="raw")
    while calibrator.update():
        frame += 1
        win.flip()
        time.sleep(0.4 if frame == 20 else 0.012)  # one reply too long for ioHub's own socket
        if frame < 40:
            theirs += tracker.getEvents()
    outcome = outcomes["first"] = calibrator.outcome
    assert outcome.ok, outcome
    recording = read_recording(outcome.samples_file)
    assert set(recording.eyes) == {"left", "right"} and recording.units == "raw"
    np.testing.assert_allclose(np.diff(recording.time), 0.001, atol=1e-6)
    np.testing.assert_allclose(np.diff([sample.time for sample in theirs]), 0.001, atol=1e-6)
    left = recording.eyes["left"]
    assert np.isnan(left).any() and not (left == 0).all(axis=1).any()


def check_every_way_of_reading_gaze_is_corrected():
    np.testing.assert_allclose(gaze_at(), PLACE, atol=0.03)
    assert roi.isLookedIn
    for position in (
        tracker.getPos(),
        tracker.getPosition(),
        tracker.getLastGazePosition(),
        tracker.getLastSample()[11:13],
    ):
        np.testing.assert_allclose(position, PLACE, atol=0.05)
    hub.clearEvents()
    start = core.getTime()
    time.sleep(0.1)
    peeked = tracker.getEvents(
        EventConstants.BINOCULAR_EYE_SAMPLE, clearEvents=False, asType="dict"
    )
    samples = tracker.getEvents()
    assert peeked[0]["time"] == samples[0].time > start - 1
    assert all(sample.time > samples[-1].time for sample in tracker.getEvents())
    eyes = [(s.left_gaze_x, s.left_gaze_y, s.right_gaze_x, s.right_gaze_y) for s in samples]
    np.testing.assert_allclose(np.median(eyes, axis=0), PLACE * 2, atol=0.03)


def check_a_position_learns_from_every_sample_and_takes_none_away():
    live, times = correction(tracker), []
    live.position = lambda eyes, time: times.extend(time) or type(live).position(live, eyes, time)
    tracker.getPos()
    tracker.getEvents()
    times.clear()
    for _ in range(10):
        time.sleep(0.016)
        tracker.getPos()
    del live.position
    theirs = [sample.time for sample in tracker.getEvents()]
    for each in (np.unique(times)[:100], theirs):
        assert len(each) >= 100
        np.testing.assert_allclose(np.diff(each), 0.001, atol=1e-6)


def check_stock_validation_sees_corrected_gaze():
    tracker.sendCommand("fixate", PLACE)
    validation = iohub.ValidationProcedure(
        win,
        target=visual.TargetStim(win, radius=0.02, innerRadius=0.005),
        positions=[PLACE, PLACE],
        expand_scale=1.5,
        color_space="rgb",
        gaze_cursor="green",
        target_duration=1.0,
        target_delay=0.3,
        progress_on_key=None,
        enable_position_animation=False,
        show_intro_screen=False,
        show_results_screen=False,
        save_results_screen=False,
        results_in_degrees=False,
    )
    assert validation.run()["mean_error"] < 0.03
    record.start()


def check_drift_is_corrected_and_undone():
    before = gaze_at()
    tracker.sendCommand("drift", (0.06, -0.05))
    assert calibrate(action="drift").ok
    np.testing.assert_allclose(gaze_at(), before, atol=0.025)
    assert calibrate(action="undo").status == "undone"
    np.testing.assert_allclose(gaze_at() - before, (0.06, -0.05), atol=0.02)
    tracker.sendCommand("drift", (-0.06, 0.05))


def check_a_saved_calibration_replaces_the_one_in_use():
    for _ in range(2):
        assert calibrate(load=outcomes["first"].calibration_file).status == "loaded"
        np.testing.assert_allclose(gaze_at(), PLACE, atol=0.03)
    while correction(tracker).undo():
        pass
    assert np.linalg.norm(gaze_at() - PLACE) > 0.08


def check_the_simulated_subject_pursues_and_is_rewarded():
    rewards = []
    outcome = calibrate(layout="pursuit", reward=lambda: rewards.append(1))
    assert outcome.ok and outcome.calibration["right"].pursuit.followed > 0.5, outcome
    assert len(rewards) >= 2 and outcome.error_bound_deg < 3
    np.testing.assert_allclose(gaze_at(), PLACE, atol=0.04)
    assert correction(tracker).undo()


def check_a_needless_start_keeps_the_events():
    record.start()
    tracker.getEvents()
    time.sleep(0.1)
    first = tracker.getEvents(clearEvents=False)[0].time
    time.sleep(0.1)
    record.start()
    times = [sample.time for sample in tracker.getEvents()]
    assert times[0] == first and len(times) > 150
    np.testing.assert_allclose(np.diff(times), 0.001, atol=1e-6)


def check_a_tracker_unplugged_during_the_trials_is_in_the_log_and_the_data():
    handler = data.ExperimentHandler(dataFileName="s01", saveWideText=False, savePickle=False)
    calibrate(action="undo", experiment=handler)
    log = logging.LogFile("unplugged.log", level=logging.WARNING)

    def trial(seconds=2.5):
        handler.nextEntry()
        for _ in range(int(seconds / 0.05)):
            win.flip()
            time.sleep(0.05)
        return handler.thisEntry.get("bril.tracker_silent", False)

    assert not trial()
    record.stop()
    assert not trial(), "a tracker that was told to stop is not silent"
    record.start()
    tracker.sendCommand("silent", True)
    assert trial() and trial(0.5)
    tracker.sendCommand("silent", False)
    trial(0.5)
    assert not trial(0.5)
    logging.root.removeTarget(log)
    methods = tracker._bril_tap.original
    working, methods["getLastSample"] = methods["getLastSample"], lambda: 1 / 0
    assert trial(), "a plugin that fails is reported, and ends nothing"
    methods["getLastSample"] = working
    said = Path("unplugged.log").read_text()
    assert said.count("TRACKER IS SILENT") == said.count("sends again") == 1, said


def check_a_frame_longer_than_iohubs_buffer_is_reported():
    calibrator = Calibrator(win, tracker)
    calibrator.start(**QUICK)
    time.sleep(1.5)
    calibrator.update()
    calibrator.abort()
    assert "overflowed" in calibrator.outcome.warnings[0]


def check_a_tracker_that_goes_silent_ends_the_attempt():
    calibrator, start = Calibrator(win, tracker), core.getTime()
    calibrator.start(**QUICK, on_failure="continue")
    while calibrator.update():
        win.flip()
        time.sleep(0.015)
        if len(calibrator._session.procedure.store) > 500:
            tracker.sendCommand("silent", True)
        elif core.getTime() - start < 5:
            hub.clearEvents()  # which must cost the calibration nothing
    outcome = calibrator.outcome
    assert not outcome.ok and "sent no sample" in outcome.problems[0] and outcome.duration < 60
    times = read_recording(outcome.samples_file).time
    assert len(times) > 500 and np.median(np.diff(times)) < 0.0011


try:
    run_all(globals())
finally:
    hub.quit()
