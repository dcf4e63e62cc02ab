"""The explorer on recordings that have regions and no targets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bril_core import load_calibrations
from bril_core.study import Study

from .acting import click, fill, shown, upload, visible

pytestmark = pytest.mark.notebook


@pytest.fixture
def files(pictures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    x, y = pictures.eyes["right"].T
    pd.DataFrame({"time_s": pictures.time, "x": x, "y": y}).to_csv("study/visit.csv", index=False)
    pd.DataFrame(pictures.regions.to_dict()).to_csv("regions.csv", index=False)
    return tmp_path / "study" / "visit.csv", tmp_path / "regions.csv"


def test_the_form_opens_regions_and_a_switch_reaches_the_script(explore, files):
    explorer = explore(files[0])
    assert explorer.calibration is None and visible(explorer.form.controls)
    fill(explorer, regions="regions.csv")
    explorer.form.read.click()
    assert explorer.calibration.ok and "cat" in explorer.calibration.viewing.used
    view = explorer.views["Calibration"]
    view.regions.stimulus.label = '<b>"4 (5)'
    assert shown(explorer)["regions after"]["title"] == 'After: <b>"4 (5), 0.0 to 2.0 s'

    click(explorer, f"region {explorer.calibration.recording.regions.names.index('cat')}")
    view.regions.switch.click()
    assert "cat" not in explorer.calibration.viewing.used
    assert view.regions.switch.description == "Fit it"
    assert "<img src=x" not in explorer.above.value + explorer.below.value
    exec(view.saving.copy.text.value, {})
    again = load_calibrations(view.saving.path.value)["gaze"]
    assert again.settings["fit_regions"] == {"cat": False}
    np.testing.assert_allclose(again.coefficients, explorer.calibration.coefficients)

    view.trial.value = 7
    assert "(8)" in shown(explorer)["regions before"]["title"]
    view.drop_trial.click()
    assert explorer.calibration.settings["exclude_trials"] == [8]
    view.saving.corrected.value = "regions.csv"
    for _ in range(2):
        view.saving.export.click()
    assert "width" in files[1].read_text()


def test_a_switch_is_saved_as_a_studys_repair(explore, files):
    explorer = explore("study", regions="regions.csv", jobs=1)
    controls = explorer.views["Calibration"].regions
    controls.region.value = "cat"
    controls.switch.click()
    explorer.subjects.save.click()
    study = Study.open(explorer.study.results).run(jobs=1, progress=False, reports=True)
    assert study["visit.csv"].repaired
    assert "cat" not in study.calibrations("visit.csv")["gaze"].viewing.used
    for report in study.results.rglob("*.html"):
        assert str(files[1].parent) not in report.read_text(encoding="utf-8")


def test_regions_are_uploaded_with_their_recording(explore, files):
    explorer = explore()
    upload(explorer, *files)
    assert explorer.calibration.viewing
    assert "regions='regions.csv'" in explorer.views["Calibration"].saving.copy.text.value
