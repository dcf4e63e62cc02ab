"""Collecting from the experiment's own targets, and following drift, without a window."""

import numpy as np
import pytest

from bril_core import cli, correct, load_calibrations, read_recording
from bril_plugins.simulation.subject import Subject
from bril_psychopy import correction, layouts
from bril_psychopy.benchmark.headless import SimulatedSource, build, play
from bril_psychopy.procedure.collecting import Pool

pytestmark = pytest.mark.filterwarnings("ignore::bril_core.errors.BrilWarning")
CENTRE, CORNER = (0.0, 0.0), np.array([700.0, -400.0])


class Experiment:
    def __init__(self, folder, calibrated=False, follows_drift=False, **subject):
        self.source = source = SimulatedSource(Subject(attention=0.9, rate=60, seed=2, **subject))
        self.live = correction(source)
        if calibrated:
            assert play(build(source, folder / "first"), source).outcome.ok
        session = build(source, folder / "own")
        self.pool = Pool(session.rig, session.options)
        self.pool.follows_drift = follows_drift
        self.seen = []

    def trial(self, target, seconds=1.5):
        pool, source = self.pool, self.source
        place = target if callable(target) else lambda age: tuple(target)
        pool.between_trials(source.time)
        offset, first = self.live.offset, len(pool.store)
        pool.want(place(0))
        for age in np.arange(0, seconds, 1 / 30):
            pool.move(place(age))
            pool.flipped(source.time)
            source.time += 1 / 30
            pool.read()
        pool.want(None)
        pool.flipped(source.time)
        assert self.live.offset == offset, "gaze changes only between trials"
        self.seen.append(self.live.apply(pool.store.recording().eyes["gaze"][first:]))
        source.time += 0.5
        source.read()

    def error(self, place=CORNER):
        subject = self.source.subject
        found = self.live.apply(subject.to_raw(place, subject.time))
        return np.linalg.norm(found - place) / subject.degree


def test_a_fit_of_the_first_places_gives_way_to_one_of_more(tmp_path):
    experiment = Experiment(tmp_path, gain=(1.25, 0.8))
    for _ in range(12):
        experiment.trial(CENTRE)
    assert experiment.pool.outcome.ok and experiment.error(CENTRE) < 0.5 < experiment.error()
    for place in np.tile(layouts.grid(9, 0.8) * (960, 540), (2, 1)):
        experiment.trial(place)
    assert experiment.error() < 0.5
    assert experiment.live.undo() and experiment.live.calibration is None


def test_a_fit_of_the_centre_does_not_replace_a_full_calibration(tmp_path):
    experiment = Experiment(tmp_path, calibrated=True, gain=(1.25, 0.8))
    full = experiment.live.calibration
    experiment.source.subject.offset += 60
    for _ in range(14):
        experiment.trial(CENTRE)
    assert experiment.pool.fits.enough and experiment.live.calibration is full


def test_a_moving_stimulus_calibrates(tmp_path):
    experiment = Experiment(tmp_path)
    for pace in np.random.default_rng(0).uniform(0.4, 1.0, (5, 2)) * (1, -1):
        experiment.trial(lambda age, p=pace: tuple((750, 420) * np.sin(p * age)), seconds=8)
    assert experiment.pool.outcome.calibration["gaze"].pursuit and experiment.error() < 1


@pytest.fixture(scope="module")
def drifted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drift")
    experiment = Experiment(folder, calibrated=True, follows_drift=True, drift=0.7, steps={70: 2})
    for _ in range(50):
        experiment.trial(CENTRE)
    return experiment


def test_drift_is_followed_from_a_central_target(drifted):
    assert np.hypot(*drifted.pool.outcome.drift_offset) > drifted.source.subject.degree
    assert drifted.pool.outcome.ok and drifted.pool.outcome.status == "following"
    assert drifted.error(CENTRE) < 0.4 and drifted.error() < 0.7


def test_the_raw_file_is_corrected_afterwards_as_gaze_was_live(drifted):
    outcome = drifted.pool.outcome
    shown = drifted.pool.store.recording().trials > 0
    as_if_killed = load_calibrations(outcome.drift_file)
    drifted.pool.close(drifted.source.time)
    for saved in (as_if_killed, load_calibrations(outcome.drift_file)):
        later = correct(read_recording(outcome.samples_file), saved, follow_drift=True)
        np.testing.assert_allclose(later.combined[shown], np.vstack(drifted.seen)[shown], atol=1e-3)
    written = outcome.drift_file.with_name("corrected.csv")
    files = map(str, (outcome.drift_file, outcome.samples_file))
    assert cli.main(["apply", *files, "--follow-drift", "-o", str(written)]) == 0
    by_command = read_recording(written).eyes["gaze"]
    np.testing.assert_allclose(by_command[shown], np.vstack(drifted.seen)[shown], atol=0.01)
    events = drifted.pool.log.files.events.read_text().splitlines()
    changes = [line.split(",") for line in events if ",drift," in line]
    assert len(changes) > 2 and tuple(map(float, changes[-1][3:])) == outcome.drift_offset


def test_no_drift_is_made_up_from_a_subject_who_has_stopped_looking(tmp_path):
    experiment = Experiment(tmp_path, calibrated=True, follows_drift=True)
    experiment.source.subject.attention = 0
    for _ in range(30):
        experiment.trial(CENTRE)
    assert experiment.error(CENTRE) < 0.5


def test_a_leap_beyond_the_largest_drift_is_refused_with_a_warning(tmp_path):
    experiment = Experiment(tmp_path, calibrated=True, follows_drift=True, steps={35: 8})
    for _ in range(20):
        experiment.trial(CENTRE)
    outcome = experiment.pool.outcome
    assert np.hypot(*outcome.drift_offset) < 48 and "calibrate again" in outcome.warnings[0]


def test_a_new_calibration_starts_a_new_track_and_undo_brings_back_the_old_offset(tmp_path):
    experiment = Experiment(tmp_path, calibrated=True, follows_drift=True, steps={25: 1.5})
    for _ in range(15):
        experiment.trial(CENTRE)
    first, source = experiment.pool.outcome, experiment.source
    assert play(build(source, tmp_path / "again"), source).outcome.ok
    experiment.trial(CENTRE)
    assert experiment.pool.outcome.drift_file != first.drift_file and experiment.error() < 0.6
    experiment.live.undo()
    for _ in range(3):
        experiment.trial(CENTRE)
    assert experiment.error(CENTRE) < 0.5
