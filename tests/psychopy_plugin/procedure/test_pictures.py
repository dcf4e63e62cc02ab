"""Several pictures at once, and the experiment's own stimuli, without a window."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from bril_core import calibrate_recording, read_recording
from bril_plugins.simulation.subject import Subject
from bril_psychopy import correction, layouts
from bril_psychopy.benchmark.headless import SimulatedSource, build, play
from bril_psychopy.procedure.collecting import Pool
from bril_psychopy.procedure.pictures import arrange
from bril_psychopy.things import SEVERAL, Thing

pytestmark = pytest.mark.filterwarnings("ignore::bril_core.errors.BrilWarning")
GRID = layouts.grid(9, 0.8) * (960, 540)
CORNERS = GRID[1:5]


def viewer(attention=0.9, **subject):
    return SimulatedSource(Subject(attention=attention, rate=60, seed=1, **subject))


def worst_error(source):
    found = correction(source).apply(source.subject.to_raw(GRID))
    return np.linalg.norm(found - GRID, axis=1).max() / source.subject.degree


@pytest.mark.parametrize(("count", "size", "fits"), [(4, 108, 4), (9, 500, 5)])
def test_pictures_stay_in_the_area_and_never_touch(count, size, fits):
    for seed in range(20):
        places = arrange(CORNERS, seed % 4, count, (size, size), np.random.default_rng(seed))
        assert 2 <= len(places) <= fits + 1 and (np.abs(places) <= (768, 432)).all()
        assert size > 108 or len(places) == count
        assert all(np.abs(a - b).max() > size for a, b in itertools.combinations(places, 2))


@pytest.mark.parametrize("units", ["pix", "volts"])
def test_a_subject_who_chooses_is_calibrated_and_the_logs_give_the_same(tmp_path, units):
    source = viewer(**({"gain": (-0.004, 0.005), "offset": (1, 2)} if units == "volts" else {}))
    source.units = units
    outcome = play(build(source, tmp_path / "s", layout="pictures"), source).outcome
    assert outcome.ok and outcome.duration < 60 and worst_error(source) < 1
    again = calibrate_recording(read_recording(outcome.samples_file, regions=outcome.regions_file))
    ours = outcome.calibration["gaze"]
    np.testing.assert_allclose(again["gaze"].coefficients, ours.coefficients, atol=1e-6)


def test_a_subject_who_ignores_them_is_rejected(tmp_path):
    source = viewer(0)
    session = build(source, tmp_path / "s", layout="pictures", time_limit=40, attempts=1)
    assert play(session, source).outcome.status == "failed"


@pytest.mark.parametrize("when", ["end", "steady"])
def test_once_a_fit_is_accepted_only_looks_at_a_picture_are_rewarded(tmp_path, when):
    source, rewards, accepted = viewer(loss=0), [], []
    options = {"reward": lambda: rewards.append(source.time), "reward_when": when}
    session = build(source, tmp_path / "s", layout="pictures", accuracy=0.01, **options)

    def stare_off_the_screen(session):
        if session.procedure.calibration and session.procedure.calibration.ok and not accepted:
            accepted.append(source.time)
        if accepted and source.time > accepted[0] + 4.6:
            source.subject.offset[:] = 3000
        return ["abort"] * bool(accepted and source.time > accepted[0] + 10)

    play(session, source, stare_off_the_screen)
    since = np.array(rewards) - accepted[0]
    assert session.outcome.status == "aborted"
    assert since.min() < 0 < since.max() < 7, "before the fit, and after it until gaze left"


def test_a_showing_that_is_redone_is_left_out(tmp_path):
    source, keys = viewer(), ["redo"]
    session = build(source, tmp_path / "s", layout="pictures")
    play(session, source, lambda _: [keys.pop()] if keys and source.time > 3.5 else [])
    assert session.outcome.calibration["gaze"].settings["exclude_trials"] == [2]


def test_a_study_starts_on_its_first_trial_and_is_corrected_once_the_fit_is_trusted(tmp_path):
    source, rng, corrected = viewer(), np.random.default_rng(0), []
    session = build(source, tmp_path / "s")
    pool = Pool(session.rig, session.options)
    for trial in range(16):
        face, toy = arrange(CORNERS, trial % 4, 2, (250, 250), rng)
        pool.want(SEVERAL)
        corrected.append(correction(source).calibration is not None)
        for age in np.arange(0, 2.5, 1 / 30):
            moving = Thing('toy, "red"', *(toy + age * np.array([30, 10])).tolist(), 90, 90)
            pool.show((Thing("face", *face.tolist(), 150, 200, "ellipse", fit=False), moving))
            pool.flipped(source.time)
            source.time += 1 / 30
            pool.read()
        pool.want(None)
        pool.flipped(source.time)
        source.time += 0.5
        source.read()
    pool.close(source.time)
    assert not corrected[0] and corrected[-1] and worst_error(source) < 1.5
    outcome = pool.outcome
    assert outcome.calibration["gaze"].viewing.used == ['toy, "red"']
    regions = read_recording(outcome.samples_file, regions=outcome.regions_file).regions
    assert (len(regions.onsets), len(regions)) == (16, 16 * 76)
    assert "nan" not in Path(pool.log.files.events).read_text()
