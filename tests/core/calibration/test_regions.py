"""Calibrating from what a study shows anyway."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from bril_core import (
    BrilWarning,
    InputError,
    Recording,
    Screen,
    calibrate,
    calibrate_recording,
    load_calibration,
)
from bril_plugins.simulation import simulate_film

PLACES = {"left": (-12, -7), "right": (12, -7), "face": (0, 5)}
SIZES = {"left": (8, 4.5), "right": (8, 4.5), "face": (4.5, 6)}
MOUTH = np.array([0, -1.3])


def region(name, start, end, place, size, **more):
    numbers = dict(zip(("x", "y", "width", "height"), (*place, *size), strict=True))
    return {"name": name, "start": start, "end": end, **numbers, **more}


def listening(tracker=lambda g: g * (1.12, 0.9) + (3, -2), trials=12, places=PLACES, units="deg"):
    """Two pictures, and from 2 s a face whose mouth draws gaze. Also returns the true gaze."""
    rng, rows, looks = np.random.default_rng(0), [], []
    starts = np.cumsum(np.append(0, rng.integers(14, 20, trials))) / 2
    for start, end in pairwise(starts):
        rows += [region(n, start + 2 * (n == "face"), end, places[n], SIZES[n]) for n in places]
        for when in np.arange(start, end, 0.5):
            talking = when - start > 2 and rng.random() < 0.7
            name = "face" if talking else rng.choice(["left", "right"])
            looks.append(places[name] + talking * MOUTH + rng.normal(0, 0.7, 2))
    gaze = np.repeat(looks, 15, axis=0) + rng.normal(0, 0.15, (15 * len(looks), 2))
    time = np.arange(len(gaze)) / 30
    eyes = {"gaze": tracker(gaze)}
    return Recording(eyes, time, regions=rows, units=units, target_units="deg"), gaze


def table(recording):
    return pd.DataFrame(recording.regions.to_dict())


def fit(recording, regions=None, **options):
    changed = recording if regions is None else replace(recording, regions=regions)
    return calibrate_recording(changed, **options)["gaze"]


def error(calibration, gaze):
    given = calibration.recording
    return np.median(np.hypot(*(calibration.apply(given.eyes["gaze"], given.time) - gaze).T))


def film(**options):
    usual = {"duration": 120, "rate": 30, "eyes": 1, "seed": 3, "film_seed": 3}
    return simulate_film(**usual | options)


def later_error(calibration, simulation):
    raw = simulation.subject.to_raw(simulation.targets, simulation.later.time[0])
    return np.hypot(*(calibration.apply(raw) - simulation.targets).T).mean() / 42


def said(calibration, words):
    return [each for each in calibration.problems if words in each]


def test_a_layout_that_never_changes_is_known_by_its_shape(tmp_path):
    recording, gaze = listening()
    calibration = fit(recording)
    assert calibration.ok and error(calibration, gaze) < 1.4 < calibration.error_bound
    assert calibration.viewing.used == ["face", "left", "right"] and calibration.points == []
    assert said(calibration, "set the map: face, left and right. Where gaze goes within")
    calibration.save(tmp_path / "c.json")
    assert load_calibration(tmp_path / "c.json") == calibration


def test_a_region_that_is_not_fitted_keeps_its_preference_and_moves_nothing():
    recording, gaze = listening(lambda g: g + (3, -2))
    kept, fitted = fit(recording, fit_regions={"face": False}), fit(recording)
    face = kept.viewing.regions[0]
    assert kept.ok and not face.used and face.offset == pytest.approx(MOUTH, abs=0.35)
    assert abs(fitted.viewing.regions[0].offset[1]) < 0.8
    assert "the vertical gain" in kept.left_alone and said(kept, "did not move the map: face")
    moved = table(recording)
    moved.loc[moved.name == "face", ["y", "fit"]] = 4.0, False
    assert fit(recording, moved).apply(gaze) == pytest.approx(kept.apply(gaze), abs=0.05)


def test_a_whole_and_its_parts_are_not_fitted_unless_asked():
    recording, _ = listening()
    rows = table(recording)
    mouths = rows[rows.name == "face"].assign(name="mouth", y=3.7, width=2.0, height=1.2)
    fly = region("fly", 3, 3.5, (12, -7), (1, 1), onset=0.0)
    listed = pd.concat([rows, mouths, pd.DataFrame([fly])])

    def fitted(regions, **options):
        return {r.name for r in fit(recording, regions, **options).viewing.regions if r.fitted}

    assert fitted(listed) == {"left", "right", "fly"}
    assert fitted(listed, fit_regions={"face": True, "fly": False}) == {"left", "right", "face"}
    assert fitted(listed.assign(fit=listed.name != "left")) == {"right", "face", "mouth", "fly"}
    with pytest.warns(BrilWarning, match="names fase, which this recording does not show"):
        fitted(listed, fit_regions={"fase": False})
    nothing = fit(recording, rows.assign(fit=False))
    assert nothing.reasons == ("too_few_targets",) and said(nothing, "--fit-region")


def test_what_lies_on_a_backdrop_is_no_part_of_it():
    recording, _ = listening()
    rows = pd.concat([table(recording), table(recording)[:1].assign(name="all", x=0, y=0)])
    rows.loc[rows.name == "all", ["end", "width", "height"]] = recording.time[-1], 36, 22
    in_cm = replace(recording, units="cm", target_units="cm", screen=Screen(size_mm=(360, 220)))
    calibration = fit(in_cm, rows)
    assert calibration.ok and calibration.viewing.used == ["face", "left", "right"]


def test_regions_at_other_places_or_without_the_face_are_rejected():
    recording, _ = listening()
    rows = table(recording)
    elsewhere = rows.assign(x=rows.name.map({"left": -3, "right": 2, "face": 12}))
    assert not fit(recording, elsewhere).ok
    faceless = fit(recording, rows[rows.name != "face"])
    assert not faceless.ok and said(faceless, "gaze dwelt at about (2.9")


def test_an_object_that_is_not_listed_is_pointed_at():
    recording, gaze = listening(lambda g: g)
    gaze[np.arange(len(gaze)) // 15 % 7 == 0] = (12, 6) + gaze[0] - gaze[:15].mean(axis=0)
    noisy = gaze + np.random.default_rng(1).normal(0, 0.3, gaze.shape)
    calibration = fit(replace(recording, eyes={"gaze": noisy}))
    assert calibration.ok and said(calibration, "while no region was listed there")
    assert calibration.viewing.unlisted[0] == pytest.approx((12, 6), abs=1.6)


def test_a_raw_signal_needs_a_layout_that_is_not_its_own_mirror_image():
    def volts(gaze):
        return gaze * (-0.21, 0.2) + 3

    assert fit(listening(volts, units="raw")[0]).reasons == ("ambiguous",)
    recording, gaze = listening(volts, places=PLACES | {"face": (7, 5)}, units="raw")
    lopsided = fit(recording)
    assert lopsided.ok and error(lopsided, gaze) < 1.5


@pytest.mark.parametrize("tracker", ["poor", "raw"])
def test_a_film_gives_the_map_and_the_delay(tracker):
    simulation = film(tracker=tracker)
    calibration = fit(simulation.recording)
    assert calibration.ok and later_error(calibration, simulation) < 1.5
    assert calibration.viewing.delay == pytest.approx(simulation.subject.lag, abs=0.12)


def test_a_film_that_is_ignored_is_rejected_and_costs_the_dots_nothing():
    assert not fit(film(watching=0).recording).ok
    simulation = film(watching=0, dots=9, duration=60)
    calibration = fit(simulation.recording)
    assert calibration.ok and later_error(calibration, simulation) < 1
    assert calibration.viewing.used == [] and said(calibration, "regions were not used")


def test_regions_on_another_clock_are_told_with_the_offset():
    recording = film().recording
    rows = table(recording)
    rows[["start", "end", "onset"]] += 12
    late = fit(recording, rows)
    assert late.reasons == ("wrong_clock",) and said(late, "s earlier than their table")
    assert float(late.problems[0].split("Add ")[1].split()[0]) == pytest.approx(-12, abs=0.5)
    rows[["start", "end", "onset"]] += 1000
    assert fit(recording, rows).reasons == ("wrong_clock",)
    with pytest.raises(InputError, match="need the samples' times"):
        calibrate(recording.eyes["gaze"], regions=rows)


@pytest.mark.parametrize(("dots", "words"), [(None, "times as wide"), (9, "were not used")])
def test_a_film_that_was_scaled_gets_a_warning(dots, words):
    simulation = film(tracker="fair", dots=dots)
    rows = table(simulation.recording)
    assert not said(fit(simulation.recording), "were not used")
    rows[["x", "y", "width", "height"]] /= 1.4
    (warning,) = said(fit(simulation.recording, rows), words)
    assert "--stimulus-box" in warning


def test_drift_under_regions_is_slow_and_only_corrected_on_request():
    recording, gaze = listening(lambda g: g, trials=36)
    ramp = np.outer(recording.time / recording.time[-1], (3.0, 0))
    drifting = replace(recording, eyes={"gaze": gaze + ramp})
    plain, tracked = fit(drifting), fit(drifting, track_drift=True)
    assert plain.drift_track is None and said(plain, "drifted")
    assert np.diff(tracked.drift_track.times).min() >= 29 and tracked.drift_track.steps == ()
    left = (tracked.apply(gaze + ramp, recording.time) - gaze)[:, 0]
    assert abs(left[:900].mean() - left[-900:].mean()) < 0.8
    assert fit(recording, track_drift=True).drift_track is None


def test_showings_of_regions_can_be_left_out():
    recording, gaze = listening(trials=14)
    spoilt = recording.eyes["gaze"].copy()
    spoilt[recording.time < recording.regions.onsets[9]] += (-9, 6)
    calibration = fit(replace(recording, eyes={"gaze": spoilt}), exclude_trials=range(1, 10))
    late = recording.time >= recording.regions.onsets[9]
    assert np.median(np.hypot(*(calibration.apply(spoilt) - gaze)[late].T)) < 1.4
    used = calibration.used_samples(spoilt, None, None, recording.time, recording.regions)
    assert used[late].mean() > 0.8 and not used[~late].any()


def test_a_target_with_only_a_glimpse_of_gaze_leaves_the_regions_to_it():
    recording, gaze = listening()
    targets = np.full_like(gaze, np.nan)
    targets[-3:] = gaze[-1].round()
    calibration = fit(replace(recording, targets=targets), skip=0)
    assert calibration.ok and calibration.viewing.used == ["face", "left", "right"]


def test_regions_that_tile_the_screen_prove_nothing_by_holding_gaze():
    recording, _ = listening(trials=6)
    places = [(1.5 * column - 15, row - 5) for column in range(20) for row in range(10)]
    words = [region(f"word {i}", 0, 60, place, (1.3, 0.8)) for i, place in enumerate(places)]
    assert not fit(recording, words).ok
