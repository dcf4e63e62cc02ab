"""Samples on disk."""

import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from bril_core import InputError, read_recording
from bril_core.recording.model import Screen
from bril_psychopy.files.sample_log import Files, Log
from bril_psychopy.gaze.collected_samples import Setup, Store
from bril_psychopy.gaze.sources import Samples

SETUP = Setup("raw", "height", Screen((1920, 1080), (528, 297), 650))


def logged(stem, warnings=None):
    log = Log(Files.reserve(stem), SETUP, (warnings if warnings is not None else []).append)
    return Store(SETUP, log), log


def batch(start, *eyes, count=3000):
    rng = np.random.default_rng(start)
    gaze = {eye: rng.normal(size=(count, 2)) for eye in eyes}
    gaze[eyes[0]][::7] = np.nan
    return Samples(start + np.arange(count) / count, gaze)


def test_the_log_reads_back_exactly_even_if_an_eye_comes_late(tmp_path):
    store, log = logged(tmp_path / "s.01")
    store.onset(0.5, (0.1, -1 / 3))
    store.offset(1.5)
    for samples in (batch(0, "right"), batch(1, "right"), batch(2, "left", "right")):
        store.add(samples)
    log.close()
    kept, read = store.recording(), read_recording(log.files.samples)
    assert set(read.eyes) == {"left", "right"} and np.isnan(read.eyes["left"][:6000]).all()
    for eye in read.eyes:
        np.testing.assert_allclose(read.eyes[eye], kept.eyes[eye], rtol=1e-12)
    np.testing.assert_allclose(read.targets, kept.targets, rtol=1e-12)
    assert np.isfinite(read.targets[:, 0]).sum() == 3000
    assert (read.units, read.target_units, read.screen) == ("raw", "height", SETUP.screen)
    assert log.files.events.read_text().splitlines()[1].startswith("0.5,onset,1,0.1,")


def test_no_file_is_ever_taken_twice(tmp_path):
    (tmp_path / "s[1]_002.html").touch()
    names = [Files.reserve(tmp_path / "s[1]").calibration.name for _ in range(2)]
    assert names == ["s[1]_001.json", "s[1]_003.json"]
    with pytest.raises(InputError, match="Choose a folder"):
        Files.reserve(tmp_path / "s[1]_002.html" / "inside a file")


def test_samples_outlive_their_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    warnings = []
    store, log = logged(tmp_path / "drive" / "s", warnings)
    store.add(batch(0, "gaze"))
    while not log.files.samples.exists() or log.files.samples.stat().st_size < 10_000:
        time.sleep(0.01)
    shutil.rmtree(tmp_path / "drive")
    (tmp_path / "drive").touch()
    store.add(batch(1, "gaze"))
    log.close()
    assert str(log.files.samples) in warnings[0]
    assert len(read_recording(log.files.samples)) == 6000


KILLED = """
import sys, time, numpy as np
from bril_psychopy.files.sample_log import Files, Log
from bril_psychopy.gaze.sources import Samples
from bril_psychopy.gaze.collected_samples import Setup, Store
store = Store(Setup(), Log(Files.reserve(sys.argv[1]), Setup(), print))
store.onset(0, (1, 2))
for frame in range(3000):
    store.add(Samples(np.arange(20) / 1000 + frame / 50, {"gaze": np.ones((20, 2)) * frame}))
    print(len(store), flush=True)
    time.sleep(0.02)
"""


@pytest.mark.slow
def test_a_killed_process_loses_at_most_a_second(tmp_path):
    command = [sys.executable, "-c", KILLED, tmp_path / "s"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        taken = next(count for count in map(int, process.stdout) if count >= 2000)
        process.kill()
    assert len(read_recording(tmp_path / "s_001_samples.csv")) >= taken - 1000
