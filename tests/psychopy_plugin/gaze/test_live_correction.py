"""What is done to live gaze, with no PsychoPy."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bril_core import BrilWarning, CalibrationSet, InputError, Recording, calibrate, correct
from bril_psychopy import correction
from bril_psychopy.gaze import live_correction, trackers
from bril_psychopy.gaze.iohub.makers import maker_of


class Source:
    def __init__(self):
        self.next, self.calls = {}, []

    def read(self):
        eyes, self.next = self.next, {}
        return None, eyes

    def start(self):
        self.calls.append("start")

    def stop(self):
        self.calls.append("stop")


@pytest.fixture(scope="module")
def doubling():
    targets = np.repeat([(0, 0), (100, 100), (100, -100), (-100, 100), (-100, -100)], 100, axis=0)
    return calibrate(np.random.default_rng(0).normal(targets / 2, 0.2), targets)


@pytest.fixture
def live():
    return correction(Source())


def position(live, **eyes):
    live.source.next = {eye: [place] for eye, place in eyes.items()}
    return live.getPos()


def test_an_offset_moves_all_gaze_and_belongs_to_its_calibration(live, doubling):
    live.use(doubling)
    live.set_offset((1, 1))
    live.set_offset((5, -7))
    np.testing.assert_allclose(position(live, gaze=(10, 10)), (25, 13), atol=0.3)
    np.testing.assert_allclose(live.apply((10, 10)), (25, 13), atol=0.3)
    np.testing.assert_allclose(live.without_offset({"gaze": np.full((1, 2), 10.0)}), 20, atol=0.3)
    live.use(doubling)
    assert live.offset == (0, 0) and live.undo() and live.offset == (5, -7)


def test_a_bad_offset_is_refused(live, doubling):
    with pytest.raises(InputError, match="Calibrate first"):
        live.set_offset((1, 1))
    live.use(doubling)
    for offset in ((np.nan, 0), (1, 2, 3)):
        with pytest.raises(InputError, match="two finite numbers"):
            live.set_offset(offset)


def test_gaze_does_not_jump_when_an_eye_is_lost(live, doubling):
    live.use(CalibrationSet({eye: replace(doubling, eye=eye) for eye in ("left", "right")}))
    for _ in range(30):
        both = position(live, left=(0, 0), right=(10, 0))
    lost = (np.nan, np.nan)
    np.testing.assert_allclose(position(live, left=(0, 0), right=lost), both, atol=1)
    np.testing.assert_allclose(position(live, left=lost, right=(10, 0)), both, atol=1)
    np.testing.assert_allclose(position(live, left=(0, 0)), both, atol=1)
    assert position(live, left=lost, right=lost) is None


def test_looking_back_at_old_samples_does_not_move_live_gaze(live, doubling):
    live.use(eyes_of(doubling, "left", "right"))
    for _ in range(30):
        both = position(live, left=(0, 0), right=(0, 0))
    live.without_offset({"left": np.zeros((60, 2)), "right": np.full((60, 2), 50.0)})
    np.testing.assert_allclose(position(live, left=(0, 0)), both, atol=1e-6)


@pytest.mark.parametrize("rate", [120, 1000])
def test_gaze_polled_at_the_frame_rate_is_the_offline_gaze(doubling, rate):
    rng, time = np.random.default_rng(0), np.arange(3 * rate) / rate
    eyes = {eye: rng.normal(size=(len(time), 2)) for eye in ("left", "right")}
    for gaze in eyes.values():
        gaze[np.repeat(rng.random(120) < 0.2, rate // 40)] = np.nan
    calibration = eyes_of(doubling, "left", "right")
    offline = correct(Recording(eyes, time), calibration).combined
    frames = np.array_split(np.arange(len(time)), 180)
    reads = ((time[rows], {eye: gaze[rows] for eye, gaze in eyes.items()}) for rows in frames)
    live = correction(SimpleNamespace(read=reads.__next__))
    live.use(calibration)
    polled = [live.getPos() or (np.nan, np.nan) for _ in frames]
    np.testing.assert_allclose(polled, offline[[rows[-1] for rows in frames]], atol=1e-9)


def eyes_of(calibration, *names):
    """A calibration for each name, each 10 further to the right than the last."""
    eyes = {name: replace(calibration, eye=name, drift=(10 * i, 0)) for i, name in enumerate(names)}
    return CalibrationSet(eyes)


@pytest.mark.filterwarnings("ignore:The .* eye was not corrected")
@pytest.mark.parametrize("held", ["gaze", "left", "left right", "left gaze", "twins"])
@pytest.mark.parametrize("names", ["gaze", "left", "right", "left right", "left right gaze"])
def test_live_gives_what_offline_gives_and_warns_where_that_refuses(live, doubling, held, names):
    twins = replace(doubling, eye="left", twins=("right",))
    calibration = twins if held == "twins" else eyes_of(doubling, *held.split())
    places = {name: (7.0 * i, 3.0) for i, name in enumerate(names.split())}
    recording = Recording({name: np.array([place]) for name, place in places.items()})
    live.use(calibration)
    if (held, names) in [("left right", "gaze"), ("left", "right")]:
        with pytest.raises(InputError, match="Say which eye"):
            correct(recording, calibration)
        with pytest.warns(BrilWarning, match="The calibration is of the left"):
            position(live, **places)
    else:
        offline = correct(recording, calibration).combined[0]
        np.testing.assert_allclose(position(live, **places), offline)


def test_a_visit_goes_on_with_unnamed_gaze_and_two_calibrations(live, doubling):
    live.use(eyes_of(doubling, "left", "right"))
    with pytest.warns(BrilWarning, match="taken to be their mean") as said:
        np.testing.assert_allclose(position(live, gaze=(10, 10)), (25, 20), atol=0.3)
        np.testing.assert_allclose(live.apply((10, 10)), (25, 20), atol=0.3)
    assert len(said) == 1


def test_a_source_that_falls_silent_has_no_position(live, doubling, monkeypatch):
    clock = SimpleNamespace(monotonic=iter([0, 0.1, 0.5, 0.6]).__next__)
    monkeypatch.setattr(live_correction, "time", clock)
    live.use(doubling)
    assert position(live, gaze=(1, 1)) == position(live) is not None
    assert position(live) is None
    assert position(live, gaze=(1, 1)) is not None


def test_only_raw_calibrations_outlast_a_change_of_gaze(live, doubling):
    raw = replace(doubling, units="raw")
    for each in (doubling, raw):
        live.use(each)
    assert not live.forget_gaze() and live.signal == "raw"
    assert live.undo() and live.calibration is None
    for each in (raw, doubling):
        live.use(each)
    assert live.forget_gaze() and live.calibration is None and not live.undo()


def test_a_source_is_started_and_stopped_once_for_each_target():
    source = Source()
    feed = trackers.feed(source, "gaze", "pix", lambda: 0.0)
    for step in (feed.resume, feed.pause, feed.resume, feed.pause, feed.stop):
        step()
    assert source.calls == ["start", "stop"] * 2


@pytest.mark.parametrize(
    ("device", "name"),
    [
        ("eyetracker.hw.sr_research.eyelink.EyeTracker", "EyeLink"),
        ("eyetracker.eyelink.EyeTracker", "EyeLink"),
        ("eyetracker.gazepoint.gp3.EyeTracker", "Gazepoint"),
        ("eyetracker.pupil_core.EyeTracker", "Pupil Core"),
        ("eyetracker.neon.EyeTracker", "Neon"),
        ("eyetracker.neonatal.EyeTracker", "eyetracker.neonatal.EyeTracker"),
    ],
)
def test_a_maker_is_known_under_each_versions_name(device, name):
    assert maker_of(device).name == name
