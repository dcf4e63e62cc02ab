"""The cases and scores of protocols K to N, on which every figure about regions rests."""

import numpy as np
import pandas as pd
import pytest

from bril_core import InputError
from bril_plugins.bench import infants, region_protocols, scenes
from bril_plugins.bench.decoys import among_decoys
from bril_plugins.bench.films import film_case
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.untidy import simulated_visit

LEFT, RIGHT, EYES, MOUTH = (240, 945), (1680, 945), (977, 200), (977, 300)


@pytest.fixture
def scene(tmp_path):
    """Two showings of 8 s, then a filler. The left picture is named first, then the right."""
    (tmp_path / "listening").mkdir()
    layout = [
        ("left", 0, 10, *LEFT, 480, 270),
        ("right", 0, 10, *RIGHT, 480, 270),
        ("face", 2, 10, 977, 237, 272, 350),
    ]
    columns = ["stimulus", "name", "start_s", "end_s", "x", "y", "width", "height"]
    rows = [(stimulus, *row) for stimulus in ("007", "1e5") for row in layout]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "regions.csv", index=False)
    (tmp_path / "named.csv").write_text("stimulus,named,noun_s\n007,left,5\n1e5,right,5\n")
    lost = (np.nan, np.nan)
    seconds = [MOUTH, MOUTH, lost, EYES, MOUTH, LEFT, LEFT, lost]
    seconds += [LEFT, LEFT, lost, MOUTH, MOUTH, lost, LEFT, RIGHT, MOUTH]
    x, y = np.repeat(seconds, 10, axis=0).T
    table = {"time_s": np.arange(170) / 10 + 1e-6 * np.arange(170)}
    table["stimulus"] = np.repeat(["007", "1e5", "filler"], [80, 80, 10])
    table |= {
        "left_x": x,
        "left_y": y,
        "right_x": x,
        "right_y": y,
        "pupil_cr_h": 0,
        "pupil_cr_v": 0,
    }
    pd.DataFrame(table).to_csv(tmp_path / "listening" / "002.csv.gz", index=False)
    assert not scenes.files(tmp_path, held_out=False)
    return scenes.load(scenes.files(tmp_path, held_out=True)[0])


def test_the_scores_count_valid_samples_in_their_windows(scene):
    assert scenes.effect(scene, scene.gaze) == pytest.approx((17 - 10) / (17 + 10))
    assert scenes.mouth_share(scene, scene.gaze) == pytest.approx(3 / 4)
    assert scenes.distance(scene, scene.gaze + np.array([0, 117])) == pytest.approx(2)


def test_regions_end_with_their_stimulus_and_do_not_say_what_was_named(scene):
    regions = scene.recording().regions
    assert regions.ends == pytest.approx([8, 16], abs=1e-3)
    assert regions.stimuli == ("007", "1e5")
    assert not {"named", "noun_s"} & set(scene.regions)


def test_each_case_changes_what_it_says(scene):
    assert scenes.distance(scene, scenes.spoilt(scene, 0).gaze) > 1
    assert list(scenes.face_not_fitted(scene).recording().regions.fit) == [1, 1, 0] * 2
    assert scenes.face_left_off(scene).recording().regions.names == ("left", "right")
    for anew, places in ((False, 3), (True, 6)):
        moved = scenes.at_random_places(scene, 0, anew).regions
        assert moved["x"].nunique() == places
        assert not set(moved["x"]) & set(scene.regions["x"])


@pytest.mark.parametrize("true_target", [True, False])
@pytest.mark.parametrize("moving", [True, False])
def test_the_target_is_listed_among_two_decoys_or_not_at_all(moving, true_target):
    fit = infants.split(simulated_visit(1), "F")[0]
    if moving:
        path = fit.targets + fit.since_onset()[:, None]
        fit = infants.Visit("", fit.eyes, fit.time, path, fit.trials, np.full(len(path), "pursuit"))
    recording = among_decoys(fit, 0, true_target)
    assert recording.targets is None
    moments, rows = recording.regions.at(fit.time)
    assert set(np.bincount(moments)) == {2 + true_target}
    hits = (recording.regions.center[rows] == fit.targets[moments]).all(axis=1)
    assert set(np.bincount(moments, hits)) == {true_target}
    if true_target:
        assert len(set(np.flatnonzero(hits) % 3)) > 1


def test_a_film_is_scored_on_dots_that_come_after_all_that_is_fitted():
    fit, test = film_case("Its faces alone", 1)
    assert all(name.startswith("face") for name in fit.regions.names)
    assert fit.time[-1] < test.time[0]
    assert 0.5 < infants.score(test) < 4


def test_a_folder_without_the_children_is_refused(tmp_path):
    with pytest.raises(InputError, match="listening/"):
        scenes.files(tmp_path)


def test_a_real_childs_effect_comes_back(shared):
    plan = Plan(
        data=shared, repeats=1, infants="development", runner={"jobs": 1, "progress": False}
    )
    (row,) = region_protocols.effect(plan).rows
    recorded, spoilt, corrected = (
        row[f"effect {s}"].value for s in ("recorded", "spoilt", "corrected")
    )
    assert abs(corrected - recorded) < 0.05 < abs(spoilt - recorded)


@pytest.mark.parametrize(("off", "wrong"), [(1.5, False), (2.5, True)])
def test_an_accepted_map_is_wrong_by_its_distance_from_the_recorded_gaze(
    scene, tmp_path, monkeypatch, off, wrong
):
    gaze = scene.gaze + np.array([0, off * scenes.DEGREE])
    monkeypatch.setattr(region_protocols, "corrected", lambda _: (True, gaze))
    run = scenes.files(tmp_path)[0], 0
    assert region_protocols.misled_by("K, without the face", run) == (True, wrong)
