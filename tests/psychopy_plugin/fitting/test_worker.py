"""The second process."""

import os
import shutil
import sys
import time
from functools import partial

import pytest

from bril_core import registry
from bril_psychopy.fitting.worker import COLLECTED, FILES, FITS, SharedWorker, Worker

pytestmark = pytest.mark.slow


@pytest.fixture
def worker():
    worker = Worker()
    yield worker
    worker.abandon()


def test_jobs_run_elsewhere_and_may_print(worker):
    assert worker.submit(partial(print, "noise", flush=True)).result(60) is None
    assert worker.submit(os.getpid).result(60) != os.getpid()


def test_what_only_this_process_knows_runs_here(worker, clean_registry):
    clean_registry.register("normality_tests", "mine", max)
    said, mine = [], partial(registry.get, "normality_tests", "mine")
    assert worker.submit(mine, said.append).result(60).name == "mine"
    assert worker.submit(lambda: os.getpid(), said.append).result(60) == os.getpid()
    with pytest.raises(ValueError, match="invalid literal"):
        worker.submit(partial(int, "x"), said.append).result(60)
    assert len(said) == 2 and all("Install it as a plugin" in text for text in said)


def test_a_fit_waits_neither_for_a_report_nor_for_a_fit_of_collected_samples():
    *others, fits = map(SharedWorker, (FILES, COLLECTED, FITS))
    try:
        for other in others:
            other.submit(os.getpid).result(60)
        endless = [other.submit(partial(time.sleep, 600)) for other in others]
        assert fits.submit(partial(abs, -3)).result(60) == 3
        assert not any(job.done() for job in endless)
    finally:
        for worker in (*others, fits):
            worker.abandon()


def test_a_process_that_dies_is_replaced(worker):
    first = worker.submit(os.getpid).result(60)
    worker._process.kill()
    assert worker.submit(partial(abs, -3), print).result(60) == 3
    assert worker.submit(os.getpid).result(60) not in (first, os.getpid())


def test_it_ends_by_itself_when_the_experiment_is_gone(worker):
    worker.submit(os.getpid).result(60)
    worker._process.stdin.close()
    assert worker._process.wait(60) == 0


def test_a_job_that_hangs_can_be_given_up(worker):
    worker.submit(os.getpid).result(60)
    hanging = worker.submit(partial(time.sleep, 600))
    while not hanging.running():
        time.sleep(0.01)
    worker.abandon()
    assert hanging.result(60) is None


@pytest.mark.parametrize("executable", ["/no/such/python", shutil.which("false")])
def test_a_process_that_cannot_start_is_reported(worker, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    said = []
    assert worker.submit(os.getpid, said.append).result(60) == os.getpid()
    assert "did not start" in said[0] and "frames late" in said[0]
