"""What a later visit loads by a pattern."""

import pytest

from bril_core.calibration.in_use import InUse
from bril_plugins.simulation.subject import Subject
from bril_psychopy.benchmark.headless import SimulatedSource, build, play
from bril_psychopy.procedure.collecting import Pool

pytestmark = pytest.mark.filterwarnings("ignore::bril_core.errors.BrilWarning")


class Visit:
    def __init__(self, folder, day):
        self.source = SimulatedSource(Subject(attention=1, rate=60, seed=1))
        self.stem = folder / f"Zoë [1]_{day}"

    def run(self, key=None, **options):
        session = build(self.source, self.stem, **{"layout": 5, **options})
        return play(session, self.source, lambda s: [key] if key and s.follows else []).outcome

    def load(self, **options):
        return self.run(load=self.stem.with_name("Zoë [1]_*.json"), **options)

    def follow_drift(self):
        session, source = build(self.source, self.stem), self.source
        pool = Pool(session.rig, session.options)
        pool.follows_drift = True
        for target in [(0.0, 0.0), None] * 14:
            pool.between_trials(source.time)
            pool.want(target)
            pool.flipped(source.time)
            source.time += 1.2
            pool.read()
        pool.close(source.time)
        return pool.outcome


def same(one, other):
    return one.calibration.to_dict() == other.calibration.to_dict()


@pytest.mark.parametrize("policy", ["retry", "stop"])
def test_a_first_visit_calibrates_with_no_failure_and_the_next_loads(tmp_path, policy):
    first = Visit(tmp_path, 1).load(on_failure=policy)
    assert (first.status, first.attempts, first.warnings) == ("accepted", 1, ())
    for day in (2, 3):
        later = Visit(tmp_path, day).load()
        assert (later.status, later.attempts) == ("loaded", 0) and same(later, first)


def test_what_was_discarded_undone_rejected_or_passed_over_is_not_loaded(tmp_path):
    visit = Visit(tmp_path, 1)
    kept = visit.run()
    assert visit.run("abort").status == "aborted"
    assert visit.run().ok and visit.run(action="undo").ok
    assert visit.run(mapping="offset", if_worse="keep").status in ("kept", "failed")
    visit.source.subject.attention = 0
    assert not visit.run(on_failure="continue", time_limit=12, force=True).ok
    assert same(Visit(tmp_path, 2).load(), kept)


@pytest.mark.parametrize("record", ["kept", "absent"])
def test_an_offset_from_following_drift_is_no_calibration_to_load(tmp_path, record):
    assert Visit(tmp_path, 1).follow_drift().status == "accepted"
    if record == "absent":
        InUse.find(tmp_path)[0].unlink()
    assert Visit(tmp_path, 2).load().status == "accepted"


def test_a_calibration_in_no_record_is_loaded_but_none_from_a_damaged_record(tmp_path):
    first = Visit(tmp_path, 1).run()
    InUse.find(tmp_path)[0].unlink()
    second = Visit(tmp_path, 2)
    second.source.subject.offset += 100
    second.run("abort")
    InUse.find(tmp_path)[0].write_text("{")
    assert same(Visit(tmp_path, 3).load(), first)
