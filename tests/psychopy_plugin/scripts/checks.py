"""Runs a script's `check_` functions in order, in one PsychoPy, which is slow to start."""

import json
import subprocess
import traceback
from contextlib import contextmanager
from pathlib import Path


def run_all(namespace):
    results = {}
    for name, check in list(namespace.items()):
        if name.startswith("check_"):
            try:
                check()
                results[name] = None
            except BaseException:
                results[name] = traceback.format_exc()
            Path("results.json").write_text(json.dumps(results))


def press(key):
    subprocess.run(["xdotool", "key", key], check=True)


@contextmanager
def raises(kind, words=""):
    caught = []
    try:
        yield caught
    except kind as error:
        assert words in str(error), error
        caught.append(error)
    assert caught, f"no {kind.__name__}"
