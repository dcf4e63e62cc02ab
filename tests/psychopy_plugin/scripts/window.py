"""A real window, with a gaze source that is not ioHub's."""

import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from checks import press, raises, run_all
from looking import blob, make_movie
from PIL import Image, ImageGrab
from psychopy import core, data, monitors, visual

from bril_core import InputError, read_recording
from bril_psychopy import CalibrationStopped, Calibrator, Collector, correction, run_calibration
from bril_psychopy.display import units

MONITOR = monitors.Monitor("lab", width=50, distance=40)
MONITOR.setSizePix((640, 400))
AS_BUILDER = {"useFBO": True, "checkTiming": False}
win = visual.Window(
    (640, 400), pos=(0, 0), units="height", monitor=MONITOR, color="black", **AS_BUILDER
)
subprocess.run(["xdotool", "mousemove", "630", "390"], check=True)
QUICK = {"duration": 0.8, "gap": 0.1, "skip": 0.1, "result_duration": 0, "report": False}


class Card:
    """A converter card at 200 Hz, with a subject who looks at every target but the unseen."""

    units = "volts"

    def __init__(self, unseen=()):
        self.target, self.unseen = None, unseen
        self.rng = np.random.default_rng(0)

    def start(self):
        self.last = core.getTime()

    def show(self, position):
        self.target = position

    def read(self):
        count = int((core.getTime() - self.last) * 200)
        self.last += count / 200
        where = (np.nan, np.nan) if self.target in (None, *self.unseen) else self.target
        return None, self.rng.normal(where, 0.002, (count, 2)) * (-4, 3) + (1, 2)


def frames(calibrator, until, seconds=60):
    """Flip until a condition holds, or to the end."""
    deadline = time.monotonic() + seconds
    while calibrator.update():
        win.flip()
        assert time.monotonic() < deadline
        if until():
            return
        time.sleep(0.01)


def picture():
    """What is really on the screen."""
    return np.array(ImageGrab.grab()).astype(int)


def first_target(card=None, **options):
    """The centre and height, in pixels, of what is drawn for the first target."""
    card = card or Card()
    calibrator = Calibrator(win, card)
    calibrator.start(
        **{**QUICK, "duration": 60, "randomize": False, "animation": "none", **options}
    )
    frames(calibrator, lambda: card.target is not None and picture().any(), seconds=20)
    rows, columns = np.nonzero(picture().sum(axis=2) > 60)
    shown = card.target
    calibrator.abort()
    centre = (columns.min() + columns.max() + 1) / 2 - 320, 200 - (rows.min() + rows.max() + 1) / 2
    return np.array(centre), np.ptp(rows) + 1, shown, calibrator.outcome


def check_targets_and_gaze_agree_in_every_unit():
    Image.new("RGB", (8, 8), "white").save('Bär\'s "eye".png')
    pixels = np.array([(200.0, -120.0), (-200, 120), (0, 0)])
    for number, name in enumerate(units.UNITS):
        win.units = units.UNITS[number - 2]
        layout, size = units.from_pix(win, pixels, name), 2 * units.from_pix(win, (0, 20), name)[1]
        centre, height, shown, _ = first_target(
            layout=layout, units=name, size=size, target='Bär\'s "eye".png'
        )
        np.testing.assert_allclose([*centre, height], [200, -120, 40], atol=1.1, err_msg=name)
        # PsychoPy's own idea of where that is, in the window's units.
        np.testing.assert_allclose(
            visual.Circle(win, pos=shown).verticesPix.mean(axis=0)
            if "Flat" not in win.units
            else units.to_pix(win, shown),
            (200, -120),
            atol=1.1,
        )
    win.units = "height"


def check_a_stimulus_is_borrowed_and_given_back():
    own = visual.Rect(
        win, units="pix", size=(30, 50), pos=(7, 8), fillColor="white", lineColor=None
    )
    centre, height, *_ = first_target(target=own, layout=3)
    np.testing.assert_allclose([*centre, height], [0, 160, 50], atol=1.1)
    first_target(target=own, size=0.3, animation="loom and spin")
    assert (own.pos.tolist(), own.size.tolist(), own.ori) == ([7, 8], [30, 50], 0)


def check_a_movie_is_a_target():
    make_movie("clip.mp4")
    centre, height, *_ = first_target(target="clip.mp4", layout=3)
    np.testing.assert_allclose([*centre, height], [0, 160, 40], atol=1.1)


def check_the_moving_target_is_seen_where_the_log_says():
    card, seen = Card(), []
    calibrator = Calibrator(win, card)
    calibrator.start(**QUICK, layout="pursuit", animation="none", speed=40, color="white")

    def look():
        if card.target is not None and (found := blob(picture(), (255, 255, 255))):
            seen.append((*card.target, *found[:2]))
        return len(calibrator._session.procedure.store.showings) > 1

    frames(calibrator, look)
    calibrator.abort()
    told, drawn = np.hsplit(np.array(seen), 2)
    # The screen may be a frame behind.
    assert np.median(np.linalg.norm(400 * told - drawn, axis=1)) < 2
    assert np.ptp(drawn, axis=0).min() > 100
    logged = read_recording(calibrator.outcome.samples_file).targets
    logged = logged[np.isfinite(logged[:, 0])]
    assert np.median(np.linalg.norm(told[:, None] - logged, axis=2).min(axis=1)) < 1e-5


def check_a_missing_audio_device_is_a_warning():
    from psychopy import sound
    from psychopy.hardware.exceptions import DeviceNotConnectedError

    def unplugged(*arguments, **keywords):
        raise DeviceNotConnectedError("no speaker", deviceClass=object)

    assert first_target(sound="chime")[1] > 30  # whatever this machine has
    real, sound.Sound = sound.Sound, unplugged
    try:
        assert "no sound" in first_target(sound="chime")[3].warnings[0]
    finally:
        sound.Sound = real


def check_a_sound_comes_with_the_target():
    played = []
    first_target(
        sound=type("Bell", (), {"play": lambda _: played.append(1), "stop": lambda _: None})()
    )
    assert played == [1]


def check_bad_input_is_named_before_anything_is_shown():
    for options, words in (
        ({"target": "absent.png"}, "does not exist"),
        ({"sound": "absent.wav"}, "does not exist"),
        ({"layout": [(0, 0), (300, 0), (0, 300)]}, "outside the window"),
        ({"units": "inch", "size": 1}, "inch"),
    ):
        with raises(InputError, words):
            run_calibration(win, Card(), **options)
    with raises(InputError, "Experiment Settings"):
        run_calibration(win, None)
    assert not win._toDraw


def check_earlier_keys_are_ignored_and_later_ones_obeyed():
    rewards, card = [], Card()
    for key in ("Escape", "x", "j"):
        press(key)
    calibrator = Calibrator(win, card)
    calibrator.start(**{**QUICK, "duration": 60}, reward=lambda: rewards.append(1))
    frames(calibrator, lambda: card.target is not None)
    assert card.target is not None and not rewards
    press("j")
    frames(calibrator, lambda: rewards)
    press("Escape")
    frames(calibrator, lambda: False)
    assert rewards == [1] and calibrator.outcome.stop and calibrator.outcome.status == "aborted"


def check_the_result_screen_draws_when_targets_failed():
    card = Card(unseen=[(x, y) for x in (-0.64, 0.64) for y in (-0.4, 0.4)])
    calibrator = Calibrator(win, card)
    calibrator.start(**QUICK, layout=5, time_limit=5, on_failure="ask", failure_text='Zoë\'s "眼"')
    frames(calibrator, lambda: picture()[1, 1, 0] > 200)
    red = (abs(picture() - (255, 107, 107)).sum(axis=2) < 30)[40:-100, 20:-20]
    assert red[:, :300].any() and red[:, 300:].any()
    press("x")
    frames(calibrator, lambda: False)
    assert calibrator.outcome.status == "failed" and not calibrator.outcome.corrected


def check_another_source_is_calibrated_with_the_operator_watching():
    card, handler = (
        Card(),
        data.ExperimentHandler(dataFileName="data/s01", saveWideText=False, savePickle=False),
    )
    second = visual.Window((320, 240), pos=(0, 0), checkTiming=False, waitBlanking=False)
    seen = set()

    def look():
        colours = picture().reshape(-1, 3)
        seen.update(["gaze"] * bool((abs(colours - (88, 196, 255)).sum(axis=1) < 12).any()))

    calibrator = Calibrator(win, card, name="cal", experiment=handler)
    calibrator.start(**QUICK, operator=second)
    frames(calibrator, lambda: seen or look())
    frames(calibrator, lambda: False)
    second.close()
    win.winHandle.switch_to()
    outcome = calibrator.outcome
    assert seen and outcome.ok and handler.thisEntry["cal.ok"] is True, outcome
    assert outcome.calibration_file.name == "s01_cal_001.json"
    card.show((0.3, -0.2))
    time.sleep(0.05)
    assert visual.ROI(win, device=correction(card), pos=(0.3, -0.2), size=0.04).isLookedIn


def check_the_operators_window_opens_and_closes():
    from psychopy.visual.window import openWindows

    before, card = len(openWindows), Card()
    calibrator = Calibrator(win, card)
    calibrator.start(**QUICK, operator=0)
    frames(calibrator, lambda: card.target is not None)
    assert len(openWindows) == before + 1
    calibrator.abort()
    assert len(openWindows) == before and first_target()[1] > 30
    assert "not connected" in first_target(operator=1)[3].warnings[0]


def check_a_calibration_that_is_cut_short_is_still_fitted():
    card = Card()
    calibrator = Calibrator(win, card)
    calibrator.start(**QUICK, repeats=9)
    frames(calibrator, lambda: len(calibrator._session.procedure.store.showings) > 9)
    calibrator.stop()
    assert calibrator.ok and calibrator.outcome.corrected and not calibrator.update()


def check_an_exception_loses_no_sample():
    class Unplugged(Card):
        given = 0

        def read(self):
            if self.given > 150:
                raise OSError("unplugged")
            times, positions = super().read()
            self.given += len(positions)
            return times, positions

    card = Unplugged()
    with raises(OSError, "unplugged"):
        run_calibration(win, card, **QUICK, save_to="unplugged")
    assert len(read_recording("unplugged_001_samples.csv")) == card.given
    assert not win._toDraw and not correction(card).lent


def check_stop_raises_with_the_outcome():
    with raises(CalibrationStopped, "absent.json") as caught:
        run_calibration(win, Card(), load="absent.json", on_failure="stop")
    assert caught[0].outcome.stop


def check_collected_samples_are_applied_once_trusted():
    card = Card()
    collector = Collector(win, card, name="own")
    places = [(x, y) for x in (-0.5, 0, 0.5) for y in (-0.3, 0, 0.3)]
    for index in np.concatenate([np.random.default_rng(n).permutation(9) for n in range(12)]):
        collector.start(places[index], skip=0.1, report=False)
        until = core.getTime() + 0.6
        while core.getTime() < until and collector.update():
            win.flip()
            time.sleep(0.01)
        collector.stop()
        win.flip()
        if collector.ok:
            break
    assert collector.ok and collector.outcome.corrected
    np.testing.assert_allclose(correction(card).apply((1 - 4 * 0.2, 2)), (0.2, 0), atol=0.005)
    first = collector.outcome.calibration_file.read_bytes()
    final = run_calibration(win, card, action="collected", **QUICK)
    assert final.ok and final.calibration_file.name == "own_001_fit2.json"
    assert Path("data/own_001.json").read_bytes() == first


def check_the_experiments_own_moving_stimulus_is_collected():
    card, ball = Card(), visual.Circle(win, radius=10, units="pix")
    collector, rng = Collector(win, card, name="ball"), np.random.default_rng(0)
    for pace in rng.uniform(1, 2.5, (4, 2)):
        collector.start(ball, apply=False, report=False)
        begun = core.getTime()
        while (age := core.getTime() - begun) < 3 and collector.update():
            ball.pos = (250, 150) * np.sin(pace * age)  # after `update`, as Builder may
            ball.draw()
            win.flip()
            time.sleep(0.01)
        collector.stop()
        win.flip()
    outcome = run_calibration(win, card, action="collected", **QUICK, on_failure="continue")
    assert outcome.ok and outcome.calibration["gaze"].pursuit, outcome
    np.testing.assert_allclose(correction(card).apply((1 - 4 * 0.2, 2)), (0.2, 0), atol=0.02)


def check_followed_drift_changes_gaze_only_where_a_trial_is_said_to_begin():
    class Drifted(Card):
        units = "height"

        def read(self):
            times, volts = super().read()
            return times, (volts - (1, 2)) / (-4, 3) + (0.02, -0.01)

    card = Drifted()
    collector, live = Collector(win, card, name="drift"), correction(card)
    for _ in range(8):
        collector.new_trial()
        before = live.apply((0.02, -0.01))
        for _ in range(2):
            collector.start((0, 0), apply=False, follow_drift=True, skip=0.05)
            until = core.getTime() + 0.4
            while core.getTime() < until and collector.update():
                win.flip()
                time.sleep(0.01)
            collector.stop()
            win.flip()
        assert (live.apply((0.02, -0.01)) == before).all()
    collector.close()
    np.testing.assert_allclose(before, (0, 0), atol=0.006)
    assert collector.outcome.drift_file.name == "drift_001_drift.json"


def check_degrees_do_not_depend_on_the_monitors_stored_pixels():
    true = units.screen(win)
    assert true.size_mm == (500, 312.5)
    MONITOR.setSizePix((1280, 800))
    try:
        assert units.screen(win) == true and not first_target()[3].warnings
        # On Retina the frame buffer has twice the pixels that stimuli count.
        retina = SimpleNamespace(size=np.array([2560, 1600]), useRetina=True, _isFullScr=True)
        retina.monitor = MONITOR
        MONITOR.setSizePix((2560, 1600))
        assert units.screen(retina).size_mm == true.size_mm
        MONITOR.setSizePix((1280, 800))
        win.units = "deg"
        assert "2.00 times as large" in first_target()[3].warnings[0]
        outcome = run_calibration(win, Card(), **QUICK, layout=5)
        assert np.isclose(outcome.error_bound_deg, 2 * outcome.error_bound)
    finally:
        win.units = "height"
        MONITOR.setSizePix((640, 400))


def check_a_silent_tracker_is_shown_on_the_operators_screen():
    def red():
        return (abs(picture() - (139, 0, 0)).sum(axis=2) < 12).any()

    def until(condition):
        deadline = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < deadline
            correction(card).getPos()
            win.flip()
            time.sleep(0.02)

    card = Card()
    card.start()
    run_calibration(win, card, action="undo", operator=0)
    card.read = lambda: (None, [])
    until(red)
    del card.read
    until(lambda: not red())
    assert first_target()[1] > 30


def check_a_new_element_writes_only_the_columns_of_its_action():
    card = Card()
    card.units = "height"
    handler = data.ExperimentHandler(dataFileName="data/few", saveWideText=False, savePickle=False)
    for columns in ("relevant", "all"):
        collector = Collector(win, card, name=columns, experiment=handler)
        collector.start((0, 0), apply=False, follow_drift=True, columns=columns)
        win.flip()
        collector.stop()
        win.flip()
    collector.close()
    row = handler.thisEntry
    ours = {key.removeprefix("relevant.") for key in row if key.startswith("relevant.")}
    assert ours == {"ok", "status", "warnings", "drift_x", "drift_y"}
    assert sum(key.startswith("all.") for key in row) == 18
    assert row["relevant.ok"] is row["all.ok"] is True and row["all.status"] == "following"


run_all(globals())
