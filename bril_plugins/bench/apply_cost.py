"""What `bril apply` costs on a long recording, against pandas reading that recording."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError, calibrate_recording
from bril_plugins.bench.plan import Plan
from bril_plugins.bench.tables import Table
from bril_plugins.simulation import simulate_recording

_RATE = 1000
#: Minutes of the recording, and of a quick run's.
_MINUTES, _QUICK_MINUTES = 60, 3
#: Each program runs this many times, in turn, and its least cost counts.
_RUNS = 3
#: A small process starts the one that is measured, which would inherit this one's peak of memory.
_MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


def write_recording(folder: Path, minutes: float, seed: int, targets: bool) -> None:
    """Write `gaze.csv`, a calibration's samples over and over with fresh noise, and `gaze.json`."""
    import pyarrow
    import pyarrow.csv

    made = simulate_recording(eyes=2, rate=_RATE, seed=seed).recording
    calibrate_recording(made).save(folder / "gaze.json")
    rng, time = np.random.default_rng(seed), np.arange(round(minutes * 60 * _RATE))
    rows = time % len(made)
    columns = {"time_ms": time}
    if targets:
        columns["trial"] = np.asarray(made.trials)[rows] + time // len(made) * 100
        columns["target_x"], columns["target_y"] = np.asarray(made.targets)[rows].T
    for eye, gaze in made.eyes.items():
        noisy = gaze[rows] + rng.normal(0, 1, (len(rows), 2))
        columns[f"{eye}_x"], columns[f"{eye}_y"] = noisy.round(2).T
    table = pyarrow.table({k: pyarrow.array(v, from_pandas=True) for k, v in columns.items()})
    pyarrow.csv.write_csv(table, folder / "gaze.csv")


def _cost(folder: Path, *arguments: str) -> list[float]:
    """The processor's seconds and the most megabytes that a run of Python takes, start included."""
    (folder / "corrected.csv").unlink(missing_ok=True)
    command = [sys.executable, "-c", _MEASURE, *arguments]
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return [float(word) for word in done.stdout.split()]


def _measure(folder: Path, runs: int) -> dict[str, Any]:
    reading = "-c", "import pandas; pandas.read_csv('gaze.csv')"
    applying = "-m", "bril_core", "apply", "gaze.json", "gaze.csv", "-o", "corrected.csv"
    costs = [[_cost(folder, *each) for each in (reading, applying)] for _ in range(runs)]
    (read_s, read_mb), (seconds, megabytes) = np.min(costs, axis=0).tolist()
    source, written = ((folder / name).stat().st_size for name in ("gaze.csv", "corrected.csv"))
    return {
        "apply s": seconds,
        "time / pandas": seconds / read_s,
        "peak MB": megabytes,
        "memory / pandas": megabytes / read_mb,
        "size / source": written / source,
    }


def apply_cost(plan: Plan) -> Table:
    """Time and memory of bril apply on an hour of both eyes at 1 kHz, against pandas reading it."""
    if sys.platform == "win32":
        raise InputError("This experiment measures its processes as only Linux and macOS can.")
    minutes, rows = _QUICK_MINUTES if plan.quick else _MINUTES, []
    for targets in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            write_recording(Path(folder), minutes, plan.seed, targets)
            columns = "time, targets, gaze" if targets else "time, gaze"
            figures = _measure(Path(folder), plan.repeats or _RUNS)
            rows.append({"columns": columns, "minutes": minutes} | figures)
    return Table("apply", "Processor time and memory of bril apply", rows, "columns")
