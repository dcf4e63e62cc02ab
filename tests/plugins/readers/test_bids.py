"""BIDS by its specification: what is read, and what the validator says of what is written."""

import gzip
import json
import os
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from bril_core import BrilWarning, Calibration, InputError, read_recording
from bril_core.correction import Correction
from bril_plugins.writers import bids

pytestmark = pytest.mark.filterwarnings("error::bril_core.BrilWarning")
RUN = "sub-1/beh/sub-1_task-a"


@pytest.fixture
def physio(save):
    """50 Hz on a clock in milliseconds that does not say so, and a counter of frames."""
    save("{}", "dataset_description.json")
    names = ["timestamp", "x_coordinate", "y_coordinate", "frame"]
    save(json.dumps({"Columns": names, "SamplingFrequency": 50}), "task-a_physio.json")
    rows = "".join(f"{7000 + 20 * row}\t1\t2\t{3 * row}\n" for row in range(100))
    return save(gzip.compress(rows.encode()), f"{RUN}_recording-eye1_physio.tsv.gz")


def logged(save, onsets, **facts):
    save(json.dumps({"Columns": ["onset", "message"], **facts}), "task-a_physioevents.json")
    rows = "".join(f"{onset}\tgo\n" for onset in onsets)
    save(gzip.compress(rows.encode()), f"{RUN}_physioevents.tsv.gz")


@pytest.mark.parametrize(
    ("onsets", "facts"),
    [
        ([6900, 7400, 8000], {"OnsetSource": "timestamp"}),
        ([6900, 7400, 8000], {}),
        ([-5, 20, 50], {"OnsetSource": "n/a"}),
        ([-15, 60, 150], {"OnsetSource": "frame"}),
        ([6.9, 7.4, 8], {"OnsetSource": "timestamp", "onset": {"Units": "s"}}),
    ],
)
def test_onsets_follow_their_source(save, physio, onsets, facts):
    logged(save, onsets, **facts)
    assert_allclose([message.time for message in read_recording(physio).messages], [6.9, 7.4, 8])


def test_onsets_that_cannot_be_right(save, physio):
    logged(save, [1], OnsetSource="clock")
    with pytest.raises(InputError, match="OnsetSource is 'clock'"):
        read_recording(physio)
    logged(save, [0, 0.1, 0.2, 0.3], OnsetSource="frame")
    with pytest.warns(BrilWarning, match="at its very start"):
        read_recording(physio)


def test_only_the_nearest_events_apply(save, physio):
    head = "onset\tduration\ttrial_type\tstim_file\n"
    save(head + "0\t1\tother\tn/a\n", "task-b_events.tsv")
    save(head + "0.5\t1\tn/a\tdots.avi\n", "task-a_events.tsv")
    assert [(m.time, m.text) for m in read_recording(physio).messages] == [(7.5, "dots.avi")]
    save(head + "250\t1\town\tn/a\n", f"{RUN}_events.tsv")
    save(json.dumps({"onset": {"Units": "ms"}}), "task-a_events.json")
    assert [(m.time, m.text) for m in read_recording(physio).messages] == [(7.25, "own")]


def written(root, source, **options):
    recording = read_recording(source, keep_columns=True, **options)
    # With a calibration for each of two eyes, their combined gaze is written too.
    eyes = {eye: Calibration(True, [], [], eye=eye) for eye in recording.eyes}
    bids.write(Correction(recording, recording, eyes, {}, {}), root, source.stem, [])


def test_a_custom_system_is_described(save, session, tmp_path):
    written(tmp_path / "out", save(session.pygaze()))
    facts = json.loads(next(tmp_path.glob("out/**/*eye1_physio.json")).read_text())
    assert facts["SampleCoordinateSystem"] == "custom"
    assert all(
        w in facts["SampleCoordinateSystemDescription"] for w in ("pixel", "top-left", "down")
    )


def errors(root):
    """What the validator finds, with the data marked as raw: it hardly checks a derivative."""
    from deno import find_deno_bin

    description = root / "dataset_description.json"
    description.write_text(json.dumps(json.loads(description.read_text()) | {"DatasetType": "raw"}))
    bundle = Path(find_spec("bids_validator_deno").origin).with_name("bids-validator.js")
    # Its own command would allow it the network.
    command = [find_deno_bin(), "run", "--no-remote", "--no-prompt", "--allow-read", "--allow-env"]
    quiet = {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(root.with_name("deno"))}
    run = subprocess.run(
        [*command, bundle, root, "--json"], capture_output=True, text=True, env=os.environ | quiet
    )
    assert run.stdout, run.stderr
    return [i for i in json.loads(run.stdout)["issues"]["issues"] if i["severity"] == "error"]


@pytest.mark.slow
def test_the_validator_passes_what_is_written(need, save, new_session, tmp_path):
    need(find_spec("bids_validator_deno"), "needs bids-validator-deno")
    session, root = new_session(seconds=0.1), tmp_path / "out"
    written(root, save(session.smi(), "whole.txt"), schedule=session.schedule, onset="dots")
    written(root, save(session.pygaze(), "partial.txt"))
    written(root, save(session.sdk(pairs=True), "fractions.txt"))
    written(root, save(session.asc(), "pupils.txt"))
    written(root, save("t,x,y,trial,note\n0,1,2,a b,\n4,,,c,=1\n", "sub-9_ses-2_task-a_run-1.csv"))
    written(root, save(session.neon(), "broken.txt"))
    sidecar = next(root.glob("sub-broken/**/*_physio.json"))
    sidecar.write_text(sidecar.read_text().replace("RecordedEye", "Eye"))
    found = errors(root)
    # The one file that was broken on purpose shows that the validator looks at these files.
    assert found and [i for i in found if "sub-broken" not in i.get("location", "")] == []
