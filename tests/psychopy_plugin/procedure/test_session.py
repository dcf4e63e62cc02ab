"""Whole sessions with the real fit and the simulated subject, without a window."""

from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from bril_core import InputError, calibrate_recording, load_calibrations, read_recording
from bril_core.errors import BrilWarning
from bril_plugins.simulation.subject import Subject
from bril_psychopy import correction
from bril_psychopy.benchmark import __main__ as benchmark
from bril_psychopy.benchmark.headless import SimulatedSource, build, play

pytestmark = pytest.mark.filterwarnings("ignore::bril_core.errors.BrilWarning")
PLACE = np.array([300.0, -200.0])
SHORT = {"layout": 5, "time_limit": 12}


@pytest.fixture
def source():
    return SimulatedSource(Subject(attention=1, rate=60, seed=1))


@pytest.fixture
def run(source, tmp_path):
    def session(operator=lambda session: [], **options):
        return play(build(source, tmp_path / "Zoë [1]", **options), source, operator).outcome

    return session


def error(source):
    """Of corrected gaze, in degrees."""
    found = correction(source).apply(source.subject.to_raw(PLACE))
    return np.linalg.norm(found - PLACE) / source.subject.degree


def once(command, when):
    pressed = []

    def operator(session):
        if not pressed and when(session):
            pressed.append(command)
            return pressed
        return []

    return operator


def test_a_distracted_subject_is_calibrated_and_the_log_gives_the_same(source, run):
    source.subject.attention = 0.4
    outcome = run()
    assert outcome and outcome.corrected and error(source) < 0.5
    assert load_calibrations(outcome.calibration_file).to_dict() == outcome.calibration.to_dict()
    again = calibrate_recording(read_recording(outcome.samples_file))
    np.testing.assert_allclose(again["gaze"].coefficients, outcome.calibration["gaze"].coefficients)


@pytest.mark.parametrize(
    ("policy", "attempts", "stop"), [("retry", 2, False), ("continue", 1, False), ("stop", 1, True)]
)
def test_what_follows_a_subject_who_never_looks(source, run, tmp_path, policy, attempts, stop):
    source.subject.attention = 0
    with pytest.warns(BrilWarning, match="NOT corrected.* again"):
        outcome = run(on_failure=policy, result_duration=0, **SHORT)
    assert (outcome.status, outcome.attempts, outcome.stop) == ("failed", attempts, stop)
    assert "again" in outcome.advice[0]
    assert outcome.problems and correction(source).calibration is None
    assert source.time >= attempts * (12 + 3), "the failure is shown in any case"
    assert not load_calibrations(outcome.calibration_file).ok
    assert len(list(tmp_path.glob("*_samples.csv"))) == attempts


def test_ask_waits_and_can_try_again(source, run):
    source.subject.attention = 0

    def operator(session):
        if session.follows == "ask" and source.time > 100:
            source.subject.attention = 1
            return ["redo"]
        return []

    outcome = run(operator, on_failure="ask", time_limit=22)
    assert outcome.ok and outcome.attempts == 2


def test_a_rejected_calibration_is_applied_only_when_forced(source, run):
    def accept_twice(session):
        return ["quit"] if source.time > 30 else ["accept"] * (source.time > 21)

    source.subject.attention = 0
    outcome = run(accept_twice)
    assert (outcome.status, outcome.ok, outcome.corrected) == ("forced", False, True)
    correction(source).undo()
    with pytest.raises(InputError, match="force"):
        correction(source).use(outcome.calibration)
    assert not run(load=outcome.calibration_file, on_failure="continue").corrected
    assert run(load=outcome.calibration_file, force=True).status == "forced"


@pytest.mark.parametrize(("command", "stop"), [("quit", True), ("abort", False)])
def test_stopping_half_way_keeps_every_sample_and_applies_nothing(source, run, command, stop):
    outcome = run(once(command, lambda session: source.time > 10))
    assert (outcome.status, outcome.stop, outcome.corrected) == ("aborted", stop, False)
    assert len(read_recording(outcome.samples_file)) == pytest.approx(600, abs=5)


def test_a_second_calibration_replaces_the_first_and_a_failed_one_does_not(source, run):
    first = run()
    saved = first.calibration_file.read_bytes()
    source.subject.offset += 150
    assert error(source) > 2
    second = run()
    assert error(source) < 0.5 and not second.worse
    assert second.calibration_file != first.calibration_file
    assert first.calibration_file.read_bytes() == saved
    source.subject.attention = 0
    third = run(on_failure="continue", **SHORT)
    assert not third.ok and third.corrected and error(source) < 0.5
    assert run(action="undo").ok and correction(source).calibration is first.calibration
    assert run(action="undo").ok and not run(action="undo").ok


@pytest.fixture
def second(source, run):
    """The calibration in use, and what runs another that leaves the gain uncorrected."""
    source.subject.gain[:] = 1.03, 0.97
    return run(), partial(run, mapping="offset")


def test_a_worse_calibration_replaces_the_earlier_unless_that_is_to_be_kept(source, run, second):
    first, again = second
    outcome = again(if_worse="keep")
    assert (outcome.status, outcome.ok, outcome.worse) == ("kept", True, True)
    assert correction(source).calibration is first.calibration
    assert outcome.error_bound == first.error_bound
    newest = run(load=outcome.calibration_file.with_name("Zoë [1]_*.json"))
    assert newest.calibration["gaze"].coefficients == first.calibration["gaze"].coefficients
    outcome = again()
    assert (outcome.status, outcome.worse) == ("accepted", True)
    assert correction(source).calibration is outcome.calibration
    loaded = run(load=outcome.calibration_file, if_worse="keep")
    assert (loaded.status, loaded.worse) == ("loaded", False)


def test_the_operator_may_use_the_worse_one_anyway(source, second):
    outcome = second[1](
        lambda s: ["pause", "accept"][s.follows == "ask" :][: bool(s.follows)], if_worse="keep"
    )
    assert (outcome.status, outcome.worse) == ("accepted", True)
    assert correction(source).calibration is outcome.calibration is not second[0].calibration
    assert load_calibrations(outcome.calibration_file).to_dict() == outcome.calibration.to_dict()


def test_a_better_calibration_replaces_one_that_would_be_kept(source, run):
    run()
    source.subject.offset += 150
    assert run(if_worse="keep").status == "accepted" and error(source) < 0.5


def test_the_outcome_gives_the_bound_and_says_if_it_is_not_what_was_needed(run):
    easy = run()
    assert easy.accurate and not easy.advice
    assert easy.error_bound_deg == pytest.approx(easy.error_bound / 48, rel=0.01)
    hard = run(accuracy=0.01)
    assert hard.ok and not hard.accurate and "0.01°" in hard.advice[0]
    assert 1.5 * easy.duration < hard.duration < 90


@pytest.mark.parametrize("layout", [1, 2, 3, [(-600, 0), (-200, 0), (200, 0), (600, 0)]])
def test_few_targets_correct_what_they_can(source, run, layout):
    source.subject.gain[:], source.subject.offset[:] = 1, (120, -90)
    outcome = run(layout=layout)
    assert outcome.ok and error(source) < 0.5 and outcome.duration < 40
    if layout == 1:
        assert "Not corrected" in " ".join(outcome.advice)


def test_the_centre_is_found_by_the_locator_asked_for(run):
    default, chosen = run().calibration["gaze"], run(center="max-spatial").calibration["gaze"]
    assert (default.settings["center"], chosen.settings["center"]) == ("kernel-peak", "max-spatial")


def test_drift_is_corrected_but_not_from_a_subject_who_does_not_look(source, run):
    run()
    source.subject.offset += (70, -50)
    source.subject.attention = 0
    assert not run(action="drift").ok and error(source) > 1
    source.subject.attention = 0.7
    outcome = run(action="drift", position=(100, 100))
    assert outcome.ok and error(source) < 0.5
    assert load_calibrations(outcome.calibration_file)["gaze"].drift != (0, 0)
    source.subject.offset += 400
    assert "too large" in run(action="drift", on_failure="continue").problems[0]


def test_drift_needs_no_calibration_if_gaze_is_in_the_windows_units(source, run):
    source.subject.gain[:], source.subject.offset[:] = 1, (80, 40)
    assert run(action="drift").ok and error(source) < 0.5
    correction(source).undo()
    source.units = "volts"
    with pytest.raises(InputError, match="Calibrate first"):
        run(action="drift")


def test_a_calibration_for_other_units_is_not_loaded(run, tmp_path):
    replace(run().calibration["gaze"], target_units="height").save(tmp_path / "other.json")
    assert "height" in run(load=tmp_path / "other.json", on_failure="continue").problems[0]


@pytest.mark.parametrize("pump", [None, lambda: None])
def test_a_reward_is_logged_only_if_one_can_be_given(run, pump):
    events = run(reward=pump, **SHORT).samples_file.with_name("Zoë [1]_001_events.csv")
    assert (",reward," in events.read_text()) == (pump is not None)


def test_one_eye_may_fail_while_the_other_stands(source, run):
    read, noise = source.read, np.random.default_rng(0)

    def both():
        times, right = read()
        return times, {"left": noise.uniform(-900, 900, right.shape), "right": right}

    source.read = both
    outcome = run()
    assert outcome.ok and not outcome.calibration["left"].ok
    raw = source.subject.to_raw([PLACE])
    eyes = correction(source).apply_to_eyes({"left": raw + 500, "right": raw})
    np.testing.assert_allclose([eyes["left"][0], eyes["right"][0]], [PLACE, PLACE], atol=24)


def test_the_other_eye_is_not_given_this_ones_map(source, run):
    correction(source).use(replace(run().calibration["gaze"], eye="left"))
    with pytest.warns(BrilWarning, match="left eye"):
        assert np.isnan(correction(source).apply(PLACE, "right")).all()


def test_a_tracker_that_never_sends_is_named(source, run):
    source.read = lambda: (None, [])
    outcome = run(on_failure="continue")
    assert outcome.status == "failed" and "no sample at all" in outcome.problems[0]
    assert "onset" in outcome.samples_file.with_name("Zoë [1]_001_events.csv").read_text()


def test_the_report_is_not_queued_with_the_fits(source, tmp_path):
    session, queued = build(source, tmp_path / "s", report=True, **SHORT), []
    writer = SimpleNamespace(submit=lambda job: queued.append(job) or Future())
    session.rig = replace(session.rig, writer=writer)
    outcome = play(session, source).outcome
    assert len(queued) == 1 and not outcome.report_file.exists()


def test_a_broken_pump_is_a_warning(run):
    outcome = run(reward=lambda: 1 / 0)
    assert outcome.ok and len(outcome.warnings) == 1 and "reward" in outcome.warnings[0]


def test_a_head_that_moves_half_way_is_calibrated_where_it_now_is(source, run):
    def nudge(session):
        if len(session.procedure.store.showings) == 9 and not moved:
            moved.append(True)
            source.subject.offset += (160, -120)
        return []

    moved = []
    outcome = run(nudge, repeats=2)
    assert outcome.ok and outcome.attempts == 1 and error(source) < 0.5
    assert outcome.calibration["gaze"].settings["exclude_trials"]


def test_the_benchmark_prints_its_table(capsys):
    benchmark.main(["headless", "--runs", "1", "--attention", "0.9", "--layout", "9", "-j", "1"])
    assert "| 0.9 | 9 | 1 | 1 | 0 |" in capsys.readouterr().out
