"""Each reason to reject has a case here that nothing else would catch; and so has the bound."""

import numpy as np
import pytest

from bril_core import InputError, Screen, calibrate, calibrate_recording, correct
from bril_core.calibration import LEAST_EVIDENCE, REASONS
from bril_plugins.bench import infants
from bril_plugins.simulation import simulate_recording


def rejected(calibration, code, words):
    assert (calibration.ok, calibration.reasons) == (False, (code,))
    assert code in REASONS and words in calibration.problems[0]
    assert "again" not in calibration.problems[0], "a finished recording cannot be shown again"
    return True


def test_no_targets_no_samples_or_too_few(session):
    gaze, targets, trials = session().each(session.five).arrays
    assert rejected(calibrate(gaze, targets * np.nan), "no_targets", "No sample has a target")
    assert rejected(calibrate(gaze * np.nan, targets), "no_samples", "500 are missing")
    assert rejected(calibrate(gaze, targets, exclude_trials=range(1, 6)), "no_samples", "left out")
    few = gaze[::25], targets[::25], trials[::25]
    assert rejected(calibrate(*few), "too_few_samples", "more than 4 usable samples, and 5")


def test_a_subject_who_stares_at_one_place_is_rejected(session):
    s = session()
    for target in np.tile(s.nine, (2, 1)):
        s.trial(target, ((40, 40), 100))
    calibration = calibrate(*s.arrays)
    assert not calibration.ok
    assert "did not follow" in calibration.problems[0]


@pytest.mark.parametrize("repeats", [1, 2, 6])
def test_looking_at_the_wrong_targets_is_rejected(session, repeats):
    for seed in range(3):
        s = session(seed=seed)
        shown = np.tile(s.nine, (repeats, 1))
        for target, looked in zip(shown, s.rng.permutation(shown), strict=True):
            s.trial(target, (looked, 60))
        assert not calibrate(*s.arrays).ok


def test_a_few_places_that_match_by_a_shift_of_the_layout_are_no_following(session):
    """Six of nine looks lie on a map one column along, and all nine on the true one."""
    s = session(lambda screen: screen)
    for target, looked in zip(s.nine, np.roll(s.nine, 3, axis=0), strict=True):
        s.trial(target, (looked, 100))
    assert (
        calibrate(*s.arrays).evidence
        < 0.5 * calibrate(*session(s.tracker).each(s.nine).arrays).evidence
    )


def test_two_looks_that_fit_are_too_little(session):
    s = session()
    for target in s.five:
        s.trial(target, (target if target[0] == -1.5 * target[1] != 0 else (np.nan, np.nan), 100))
    calibration = calibrate(*s.arrays)
    assert rejected(calibration, "too_little_looking", "in 2 of 5 trials")
    (check,) = calibration.checks
    assert (check.name, check.limit, check.passed) == ("evidence", LEAST_EVIDENCE, False)


def test_gaze_that_keeps_to_one_place_for_each_block_proves_little(session):
    """Showings in a row are not independent, and the permutation test knows it too."""
    mixed, blocks = session().each(session.five, 12), session()
    for target in np.repeat(session.five, 12, axis=0):
        blocks.trial(target)
    mixed, blocks = calibrate(*mixed.arrays), calibrate(*blocks.arrays)
    assert blocks.ok and blocks.evidence < mixed.evidence / 2
    assert blocks.p_value is None and mixed.p_value == 0.001


def test_a_stare_through_a_block_is_one_look(session):
    stares, returns = session(), session()
    for target in np.repeat(session.five[[1, 3]], 6, axis=0):
        stares.trial(target)
        returns.trial(target, (returns.elsewhere(), 20), (target, 80))
    assert (calibrate(*stares.arrays).ok, calibrate(*returns.arrays).ok) == (False, True)


def test_gaze_that_arrives_after_the_onset_adds_evidence(session):
    arrives, leaves = session(), session()
    for target in session.five:
        away = arrives.elsewhere()
        arrives.trial(target, (away, 20), (target, 80))
        leaves.trial(target, (target, 80), (away, 20))
    assert calibrate(*arrives.arrays).evidence > calibrate(*leaves.arrays).evidence + 0.5


def test_two_maps_that_fit_alike_are_ambiguous_until_a_place_is_pinned(session):
    s = session()
    for target in np.tile(s.nine, (2, 1)):
        s.trial(
            target, *s.rng.permutation(np.array([(target, 50), (target * [-1, 1], 50)], object))
        )
    assert rejected(calibrate(*s.arrays), "ambiguous", "pin the right place")
    pinned = calibrate(*s.arrays, pins=[(t, s.tracker(t)) for t in s.five[1:3]])
    assert pinned.ok and s.error(pinned, s.nine) < 6


def test_a_mapping_that_does_not_fit_or_is_not_determined_is_rejected(session):
    arrays = session().each(session.five, 2).arrays
    assert rejected(calibrate(*arrays, mapping="offset"), "wrong_mapping", "Use another mapping")
    cubic = calibrate(*arrays, mapping="Cubic")
    assert rejected(cubic, "undetermined", "do not determine the cubic map")
    with pytest.raises(InputError, match="do not determine the cubic map"):
        cubic.apply([0, 0])


def test_a_mapping_that_fits_less_well_widens_the_bound(session):
    arrays = session().each(session.nine, 2).arrays
    assert (
        calibrate(*arrays, mapping="gain_offset").error_bound > 1.3 * calibrate(*arrays).error_bound
    )


def test_sloppy_looking_widens_the_bound_and_only_the_labs_limit_rejects(session):
    tidy, sloppy = (session(noise=noise).each(session.nine).arrays for noise in (3, 45))
    tidy, wide = calibrate(*tidy), calibrate(*sloppy)
    assert wide.ok and wide.error_bound > 5 * tidy.error_bound
    assert [p.status for p in wide.points].count("weak") <= 1
    assert calibrate(*sloppy, max_error=1.01 * wide.error_bound).ok
    limited = calibrate(*sloppy, max_error=0.99 * wide.error_bound)
    assert rejected(limited, "over_limit", "is acceptable")


def test_the_bound_holds_for_about_nine_later_looks_in_ten(session):
    held = []
    for seed in range(6):
        s = session(noise=12, seed=seed).each(session.nine)
        calibration = calibrate(*s.arrays)
        later = s.rng.uniform(-1, 1, (200, 2)) * [300, 200]
        looked = calibration.apply(s.tracker(s.rng.normal(later, 6)))
        errors = np.linalg.norm(looked - later, axis=1)
        held.append(np.mean(errors < calibration.error_bound))
        assert calibration.error_bound < 6 * np.median(errors)
    assert np.mean(held) > 0.9


def test_degrees_are_given_where_the_geometry_is_known(session):
    arrays = session().each(session.five).arrays
    screen = Screen((1920, 1080), (528, 297), 650)
    known = calibrate(*arrays, target_units="px", screen=screen)
    assert known.degree == pytest.approx(41.25, abs=0.01)
    assert f"px ({known.error_bound / known.degree:.3g}°)" in known.summary()
    assert calibrate(*arrays, target_units="px").degree is None
    assert calibrate(*arrays, target_units="deg").degree == 1


def test_a_head_that_shifts_is_rejected_and_the_remedy_works(session):
    s = session().each(session.nine)
    before = s.tracker
    s.tracker = lambda screen: before(screen + [60, 30])
    arrays = s.each(s.nine).arrays
    calibration = calibrate(*arrays)
    assert rejected(calibration, "shifted", "track_drift=True")
    assert "trial 10" in calibration.problems[0]
    assert calibration.shifted_at == "10"
    repaired = calibrate(*arrays, exclude_trials=range(1, 10))
    assert repaired.ok
    assert s.error(repaired, s.nine) < 6


def test_a_shift_within_one_round_is_not_absorbed_by_the_map(session):
    s = session()
    before = s.tracker
    for i, target in enumerate(s.rng.permutation(s.nine)):
        s.tracker = lambda screen, i=i: before(screen + np.array([35, 0]) * (i > 3))
        s.trial(target)
    calibration = calibrate(*s.arrays)
    assert not calibration.ok
    assert "trial 5" in calibration.problems[0]


def test_a_shift_is_found_where_a_curved_map_would_join_its_two_halves(session):
    s = session()
    before = s.tracker
    for late in (False, True):
        s.tracker = lambda screen, late=late: before(screen + [60 * late, 0])
        for target in s.rng.permutation(s.nine):
            looked = 90 if (target[0] == 0) == late else 20
            s.trial(target, (s.elsewhere(), 100 - looked), (target, looked))
    assert calibrate(*s.arrays).shifted_at == "10"


def test_a_bend_shown_row_by_row_is_no_shift(session):
    s = session(lambda screen: screen + 3e-4 * screen[..., :1] ** 2)
    for target in s.nine:
        s.trial(target)
    assert calibrate(*s.arrays).ok


def test_a_shift_too_small_to_reject_widens_the_bound_and_is_noted(session):
    s = session().each(session.nine, 2)
    steady, before = calibrate(*s.arrays), s.tracker
    s.tracker = lambda screen: before(screen + [20, 0])
    moved = calibrate(*s.each(s.nine, 2).arrays)
    assert moved.ok and "track_drift" in moved.problems[0]
    assert steady.error_bound < s.error(moved, s.nine) < moved.error_bound


def test_gaze_that_goes_from_place_to_place_is_not_called_a_shift():
    r = simulate_recording(layout=9, repeats=6, order="blocks", attention=0.9, rate=30).recording
    rng = np.random.default_rng(0)
    for _ in range(3):
        places = np.repeat(rng.normal(0, 300, (6, 2)), len(r) // 6, axis=0)
        calibration = calibrate(rng.normal(places, 8), r.targets, r.trials)
        assert not calibration.ok and calibration.shifted_at is None


@pytest.mark.filterwarnings("ignore::bril_core.BrilWarning")
def test_real_infants(shared):
    accepted, errors, fooled = [], [], []
    for path in infants.files(shared, "E", held_out=False)[::7]:
        visit = infants.load(path)
        fit, test = infants.split(visit, "E")
        calibrations = calibrate_recording(fit.recording())
        accepted.append(calibrations.ok)
        if calibrations.ok:
            errors.append(infants.score(test, correct(test.recording(), calibrations).combined))
        fooled.append(calibrate_recording(infants.unrelated(visit, "E", 0).recording()).ok)
    assert np.mean(accepted) > 0.8 and np.nanmedian(errors) < 1.2 and not any(fooled)


def test_gaze_that_stays_on_the_last_target_is_not_taken_for_a_look_at_the_next(session):
    # Round a square, the last target's place is the new one's, turned by a right angle.
    square = np.array([[-250, 0], [0, 250], [250, 0], [0, -250]], dtype=float)
    slow = session(lambda screen: 20 * screen)
    for i in range(24):
        slow.trial(square[i % 4], (square[(i - 1) % 4], 62), (square[i % 4], 38))
    calibration = calibrate(*slow.arrays)
    assert calibration.ok and slow.error(calibration, square) < 10


def test_a_rival_place_for_a_point_widens_the_bound(session):
    def bound(rival):
        s = session(noise=4)
        for target in s.five[:-1]:
            s.trial(target, (target + s.rng.normal(0, 25, 2), 100))
        corner = s.five[-1]
        s.trial(corner, (corner + (0, 70), 50), (corner + rival, 50))
        return calibrate(*s.arrays).error_bound

    assert bound((0, -70)) > 1.05 * bound((900, 900))


@pytest.mark.parametrize("order", [1, -1])
def test_one_favourite_place_is_not_blown_up_to_the_screen(session, order):
    s = session(lambda screen: screen, noise=0.2)
    for target in np.tile(s.nine, (2, 1)):
        s.trial(target, (target[::order] / 14, 40), *((s.elsewhere(), 15) for _ in range(4)))
    assert not calibrate(*s.arrays, units="px", target_units="px").ok
