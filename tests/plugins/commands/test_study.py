"""`bril calibrate` on many files, and the parallel batch under it."""

import contextlib
import filecmp
import os
import socket
import subprocess
import sys
import threading
import time
import warnings

import pandas as pd
import pytest

from bril_core import InputError, load_calibrations
from bril_core.study import parallel
from bril_core.study.runs import batch

QUICK = ["--eye", "left", "--no-progress"]
HERE = ["-j", 1, "--no-progress"]


@pytest.fixture
def folder(save, new_session):
    save(new_session(1).table(), "study/a/rec.csv")
    save(new_session(2).table(), "study/b/rec.csv")
    save(new_session(3, attentive=False).table(), "study/=asleep.csv")
    save("x,y\n1,oops\n", "study/broken.csv")
    save("Notes", "study/README.txt")
    return "study"


def summary(path="bril-results"):
    return pd.read_csv(f"{path}/summary.csv").set_index("file")


def test_a_folder_gives_a_result_each_and_one_summary(bril, folder):
    run = bril("calibrate", folder, "--eye", "left", "--jobs", 1)
    table = summary()
    assert run.status == 1 and "4/4" in run.err and "2 accepted, 1 failed, 1 rejected" in run.out
    assert table.status.to_dict() == {
        "'=asleep.csv": "rejected",
        "broken.csv": "failed",
        "a/rec.csv": "accepted",
        "b/rec.csv": "accepted",
    }
    assert (
        "line 2: 'oops'" in table.problems["broken.csv"]
        and len(table.problems["'=asleep.csv"]) > 20
    )
    first, second = (load_calibrations(table.calibration[f"{name}/rec.csv"]) for name in "ab")
    assert first["left"].coefficients != second["left"].coefficients
    assert table.left_accuracy["a/rec.csv"] == pytest.approx(first["left"].accuracy)


def test_an_interrupted_run_resumes(bril, folder, monkeypatch, save, new_session):
    work, done = batch.work, []

    def counted(job, task):
        item = task.item
        if item.name == stop:
            raise KeyboardInterrupt
        done.append(item.name)
        return work(job, task)

    def again(*flags):
        done.clear()
        bril("calibrate", folder, "-o", "study/out", "-j", 1, *QUICK, *flags)
        return [name for name in done if name != "broken.csv"]

    monkeypatch.setattr(batch, "work", counted)
    stop = "b/rec.csv"
    assert again() == ["=asleep.csv", "a/rec.csv"]
    assert summary("study/out").status["b/rec.csv"] == "not done"
    stop = None
    assert again() == ["b/rec.csv"]
    assert again() == [] and summary("study/out").status.tolist().count("accepted") == 2
    save(new_session(4).table() + "\n", "study/a/rec.csv")
    os.remove("study/out/b/rec.csv.json")
    assert again() == ["a/rec.csv", "b/rec.csv"]
    assert len(again("--mapping", "affine")) == len(again("--mapping", "affine", "--restart")) == 3


def test_a_later_run_does_not_take_an_earlier_ones_name(bril, folder):
    for name in "ab":
        assert bril("calibrate", f"study/{name}", *QUICK).status == 0
    assert len([name for name in os.listdir("bril-results") if name.endswith(".json")]) == 2


def test_a_schedule_for_each_recording_and_reports(bril, save, new_session):
    for seed in (1, 2):
        save(new_session(seed).smi(), f"study/baby{seed}.txt")
        save(new_session(seed).schedule_text(), f"study/baby{seed}_order.csv")
    flags = ["--schedule", "{folder}/{name}_order.csv", "--onset", "dots", "--report", "--json"]
    run = bril("calibrate", "study/*.txt", *flags, "-j", 1, *QUICK)
    assert (run.status, run.json["accepted"]) == (0, 2)
    assert all(os.path.getsize(row["report"]) for row in run.json["files"])


def test_what_fails_for_all_is_said_once(bril, folder, save):
    for flags, message in [
        (["--schedule", "nowhere.csv"], "does not exist"),
        (["--pattern", "*.asc"], "No files named *.asc"),
        (["-o", "all.json"], "go in a folder"),
        (["-j", 0], "at least 1"),
    ]:
        run = bril("calibrate", folder, *flags)
        assert run.status == 2 and message in run.err
    assert bril("calibrate", "study/broken.csv", "absent.csv", "-j", 1).status == 2
    assert summary().status.tolist() == ["failed", "failed"]


def test_a_range_of_trials_is_left_out(bril, save, session):
    path = save(session.table())
    run = bril("calibrate", path, "--exclude-trials", "2-3,9-", "--exclude-trial", 5, "--json")
    assert run.json["eyes"]["left"]["settings"]["exclude_trials"] == [2, 3, 9, 10, 5]
    assert "no trial '7-2'" in bril("calibrate", path, "--exclude-trials", "7-2").err


def test_a_repair_on_the_command_line_reaches_the_summary_and_the_corrected_file(bril, folder):
    study = ("calibrate", folder, "-o", "results", *HERE)
    bril(*study)
    saved = "results/a/rec.csv.json"
    bril(
        "calibrate",
        "study/a/rec.csv",
        "--exclude-trials",
        "1-2",
        "--mapping",
        "offset",
        "-o",
        saved,
    )
    run = bril(*study, "--skip", "300ms")
    assert "1 repaired by hand" in run.out
    assert summary("results").repair["a/rec.csv"] == "mapping offset; left out trials 1-2"
    run = bril("apply", "results", folder, "-o", "out", "--json", *HERE)
    assert (run.status, *(run.json[key] for key in ("corrected", "rejected", "failed"))) == (
        1,
        2,
        1,
        1,
    )
    table = pd.read_csv("out/a/rec_corrected.csv")
    assert (table.left_x - table.left_raw_x).std() < 1e-3 and not os.path.exists(
        "out/=asleep_corrected.csv"
    )
    assert bril("repair", "results", "a/rec.csv", "--withdraw").status == 0
    run = bril("repair", "results", "study/b/rec.csv", "--exclude-trials", "9-")
    assert run.status == 0 and "Its repair: left out trials 9-10." in run.out
    assert summary("results").repair.dropna().to_dict() == {"b/rec.csv": "left out trials 9-10"}
    assert "will leave out 3 files" in bril("calibrate", "study/a", "-o", "results", *HERE).err


def test_apply_and_validate_read_as_the_study_did(bril, save, new_session):
    for seed in (1, 2):
        save(new_session(seed).smi(), f"study/baby{seed}.txt")
        save(new_session(seed).schedule_text(), f"study/baby{seed}_order.csv")
    save(new_session(3).smi(), "later/baby1.txt")
    flags = ["--schedule", "{folder}/{name}_order.csv", "--onset", "dots"]
    assert bril("calibrate", "study", "-o", "results", *flags, *HERE).status == 0
    for paths in (["results"], ["study", "results"]):
        assert bril("apply", *paths, "-o", "out", "--ending", "tsv", *HERE).status == 0
        assert pd.read_csv("out/baby2_corrected.tsv", sep="\t").target_x.notna().any()
    run = bril("apply", "results", "later", "-o", "out", *HERE)
    assert run.status == 0 and "another recording of the same name" in run.out
    assert "target_x" not in pd.read_csv("out/baby1_corrected.csv")
    run = bril(
        "validate", "study", "-c", "results", "-o", "q.csv", "--skip", "300ms", "--no-groups", *HERE
    )
    assert run.status == 0 and "samples that were fitted" in run.out
    assert len(quality := pd.read_csv("q.csv")) == 6 and quality.accuracy.max() < 0.1
    run = bril("validate", "study", *flags, "--skip", "300ms", "--no-groups", "--json", *HERE)
    assert run.json["files"][0]["eyes"]["left"]["mean"]["accuracy"] > 1


def test_one_calibration_corrects_many_and_a_changed_recording_is_refused(
    bril, folder, save, new_session
):
    bril("calibrate", "study/a", "-o", "results", *HERE)
    assert bril("apply", "results/rec.csv.json", "study/a", "study/b", *HERE).status == 0
    assert sorted(os.listdir("bril-corrected")) == ["a", "b"]
    save(new_session(5).table(), "study/a/rec.csv")
    run = bril("apply", "results", "--json", *HERE)
    assert run.status == 2 and "is not the same" in run.json["problems"][0]


def test_the_practice_study(bril, save):
    arguments = ("demo", "--study", "practice", "--subjects", 3, "--targets", 5)
    assert "baby03.csv never looks" in bril(*arguments).out and bril(*arguments).status == 0
    run = bril("calibrate", "practice", "--json", *HERE)
    assert [row["status"] for row in run.json["files"]] == ["accepted", "accepted", "rejected"]
    assert 0 < run.json["files"][0]["error_bound_deg"] < 5
    path = save("real data", "practice/baby01.csv")
    assert bril(*arguments).status == 2 and path.read_text() == "real data"


@pytest.mark.slow
def test_workers_end_with_a_killed_parent(tmp_path):
    """Each worker holds a connection to this test, which closes when the worker ends."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        script = (
            "import socket, time; from bril_core.study import parallel\n"
            "def work(port):\n"
            "    with socket.create_connection(('127.0.0.1', port)): time.sleep(120)\n"
            f"list(parallel.run(work, [{server.getsockname()[1]}] * 2, jobs=2, progress=False))"
        )
        parent = subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL)
        server.settimeout(100)
        try:
            workers = [server.accept()[0] for _ in range(2)]
        finally:
            parent.kill()
            parent.wait()
        for worker in workers:
            with worker, contextlib.suppress(ConnectionResetError):
                worker.settimeout(30)
                assert worker.recv(1) == b""


@pytest.mark.slow
def test_apply_and_validate_on_dask(bril, folder, need):
    try:
        import distributed
    except ImportError:
        need(False, "needs the dask extra")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": True}
    screen = ["--screen-px", "1680x1050", "--screen-mm", "474x297", "--distance-mm", 700]
    bril("calibrate", folder, "-o", "results", *HERE)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        there = ["--scheduler", cluster.scheduler_address, "--json"]
        applied = bril("apply", "results", folder, "-o", "there", *there).json
        measured = bril("validate", "results", "--no-groups", *screen, *there).json
    bril("apply", "results", folder, "-o", "here", *HERE)
    assert applied["corrected"] == measured["measured"] == 2
    assert filecmp.cmp("here/b/rec_corrected.csv", "there/b/rec_corrected.csv", shallow=False)


@pytest.mark.slow
def test_local_processes_give_the_same_results(bril, folder):
    for jobs in (1, 2):
        bril("calibrate", folder, "-o", jobs, "-j", jobs, *QUICK)
    assert summary(1).drop(columns="calibration").equals(summary(2).drop(columns="calibration"))


@pytest.mark.slow
def test_an_item_that_kills_its_process_fails_alone():
    def function(item):
        if item == 2:
            os._exit(1)
        warnings.warn(f"about {item}", stacklevel=1)
        return 10 // item

    outcomes = sorted(
        parallel.run(function, range(7), jobs=2, progress=False), key=lambda o: o.index
    )
    assert [outcome.value for outcome in outcomes] == [None, 10, None, 3, 2, 2, 1]
    assert "ZeroDivisionError" in outcomes[0].error and "died" in outcomes[2].error
    assert outcomes[3].warnings == ("about 3",)


@pytest.mark.slow
def test_a_dask_cluster_loses_a_worker_and_no_file(bril, save, new_session, need, tmp_path):
    try:
        import distributed
    except ImportError:
        need(False, "needs the dask extra")
    for seed in range(6):
        save(new_session(seed).table(), f"study/{seed}/rec.csv")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": True}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--nthreads", "1", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen([*command, "--name", name]) for name in ("victim", "other")]
        killed = threading.Event()

        def kill_when_busy():
            for _ in range(12_000):
                states = list(cluster.scheduler.workers.values())
                if any(state.name == "victim" and state.processing for state in states):
                    workers[0].kill()
                    return killed.set()
                time.sleep(0.01)

        try:
            cluster.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_when_busy, daemon=True).start()
            run = bril("calibrate", "study", "--scheduler", address, "--json", *QUICK)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert killed.is_set() and (run.status, run.json["accepted"]) == (0, 6)
    assert all(load_calibrations(row["calibration"]).ok for row in run.json["files"])


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(need, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Dask"):
            list(parallel.run(abs, [1], scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}"))
