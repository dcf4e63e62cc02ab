"""The record of the calibrations in use, from which a visit is corrected as it was live."""

import json
import shutil
import threading

import numpy as np
import pytest

from bril_core import BrilWarning, InputError
from bril_core.calibration.in_use import InUse
from bril_plugins.simulation.subject import Subject
from bril_psychopy import correction
from bril_psychopy.benchmark.headless import SimulatedSource, build, play

pytestmark = pytest.mark.filterwarnings("ignore::bril_core.errors.BrilWarning")
RAW = np.array([300.0, -200.0])


@pytest.fixture
def source():
    return SimulatedSource(Subject(attention=1, rate=60, seed=1))


@pytest.fixture
def run(source, tmp_path):
    def session(operator=lambda session: [], **options):
        made = build(source, tmp_path / "data" / "Zoë", **{"layout": 5, **options})
        return play(made, source, operator).outcome

    return session


def discard(session):
    return ["abort"] if session.follows else []


def test_every_moment_is_corrected_afterwards_as_it_was_live(source, run, tmp_path):
    live, seen = correction(source), {}

    def look():
        source.time += 1
        seen[source.time] = live.apply(RAW)
        source.time += 1

    look()
    first = run()
    look()
    source.subject.offset += (60, -40)
    for step in (
        lambda: run(action="drift"),
        lambda: live.set_offset((5, 7)),
        lambda: run(discard),
        run,
        lambda: run(action="undo"),
        lambda: run(load=first.calibration_file),
        lambda: live.use(first.calibration["gaze"].shifted((1, 2))),
        live.forget_gaze,
    ):
        step()
        look()
    live.log.flush()
    (path,) = InUse.find(shutil.move(tmp_path / "data", tmp_path / "moved"))
    record = InUse.load(path)
    causes = "calibrated recentred drift calibrated undone calibrated undone loaded set dropped"
    assert [change.cause for change in record.changes] == causes.split()
    assert record.attempts == tuple(f"Zoë_00{number}" for number in range(1, 6))
    calibrations = record.calibrations()
    for index, expected in zip(record.at(list(seen)), seen.values(), strict=True):
        change = record.changes[index]
        corrected = index >= 0 and change.calibration
        again = calibrations[change.calibration].apply(RAW) + change.offset if corrected else RAW
        np.testing.assert_array_equal(again, expected)


def test_a_change_does_not_wait_for_the_disk_and_reaches_it_unasked(source, run, monkeypatch):
    run()
    live, may_write, written = correction(source), threading.Event(), threading.Event()
    save = InUse.save
    monkeypatch.setattr(InUse, "save", lambda self: (may_write.wait(9), save(self), written.set()))
    live.set_offset((1, 2))
    assert not written.is_set()
    may_write.set()
    assert written.wait(9) and InUse.load(live.log.record.path).changes[-1].offset == (1, 2)


def test_a_record_that_could_not_be_written_is_written_later(source, run):
    run()
    live = correction(source)
    path = live.log.record.path
    path.unlink()
    path.mkdir()
    with pytest.warns(BrilWarning, match="not up to date"):
        live.set_offset((1, 2))
        live.log.flush()
    path.rmdir()
    live.log.flush()
    assert InUse.load(path) == live.log.record


def test_a_second_visit_under_the_same_name_gets_its_own_record(run, tmp_path):
    run()
    other = SimulatedSource(Subject(attention=1, rate=60, seed=2))
    play(build(other, tmp_path / "data" / "Zoë", layout=5), other)
    attempts = {InUse.load(path).attempts for path in InUse.find(tmp_path)}
    assert attempts == {("Zoë_001",), ("Zoë_002",)}


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": "other"}, "another kind"),
        ({"changes": [{"time": "soon"}]}, r"changes\[0\].time"),
        ({"changes": [{"time": 2}, {"time": 1}]}, "backwards"),
    ],
)
def test_a_damaged_record_is_named(tmp_path, damage, words):
    record = InUse(tmp_path / "a_in_use.json", (), "a.hdf5", 1, "a", "眼", ("a_001",), ("b",))
    record.save()
    assert InUse.load(record.path) == record
    record.path.write_text(json.dumps(json.loads(record.path.read_text()) | damage))
    with pytest.raises(InputError, match=words):
        InUse.load(record.path)
