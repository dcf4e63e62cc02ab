"""The manual's way from recordings to a curve of looking, in R and in pandas."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bril_core.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "looking.md").read_text(encoding="utf-8")
pytestmark = pytest.mark.slow


def block(fence):
    (text,) = re.findall(rf"^```{re.escape(fence)}\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
    return text


def run(folder, program, name, code):
    (folder / name).write_text(code, encoding="utf-8")
    env = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run([program, name], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(folder / "curve.csv")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(own := tmp_path_factory.mktemp("looking"))
        # One child ignores the film and is rejected, which gives the status 1.
        assert [main(shlex.split(line)[1:]) for line in block("sh").splitlines()] == [0, 1, 1]
    return own


@pytest.fixture(scope="module")
def curve(folder):
    code = block("{.python .after-sh}") + "curve.to_csv('curve.csv')"
    return run(folder, sys.executable, "curve.py", code)


def test_pandas_gives_a_share_for_each_second_of_the_film(folder, curve):
    end = pd.read_csv(folder / "films/regions.csv").end.max()
    assert curve.second.tolist() == list(range(round(end)))
    assert curve.face.between(0, 1).all() and np.ptp(curve.face) > 0.3


def test_r_reads_logical_columns_and_gives_the_same_curve(folder, curve, need):
    need(shutil.which("Rscript"), "needs R")
    checks = """
        rows <- read.csv(files[1])
        logical <- c("trackloss", "excluded", grep("^in_", names(rows), value = TRUE))
        stopifnot(length(files) == 3, sapply(rows[logical], is.logical), !anyNA(rows[logical]))
        write.csv(curve, "curve.csv")
    """
    by_r = run(folder, "Rscript", "curve.R", block("r") + checks)
    np.testing.assert_allclose(by_r[["second", "face"]], curve)
