"""What each release offered and stored still works inside PsychoPy."""

import ast
import csv
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from building import compileScript, reopen
from checks import run_all

PROMISES = Path(__file__).resolve().parents[2] / "promises"
RELEASES = [PROMISES / "release-1", PROMISES / "release-2"]
EXPERIMENTS = [path for release in RELEASES for path in sorted(release.glob("*.psyexp"))]


def check_released_names_and_their_arguments():
    broken_names = runpy.run_path(str(PROMISES / "surface.py"))["broken_names"]
    for surface in PROMISES.glob("*/surface.json"):
        faults = broken_names(json.loads(surface.read_text()), "bril_psychopy")
        assert not faults, faults


def bril_calls(script):
    """Each call that a script makes to BRIL or to one of its objects, with its arguments."""
    nodes = list(ast.walk(ast.parse(Path(script).read_text("utf-8-sig"))))
    owners = {"bril_psychopy"} | {
        ast.unparse(node.targets[0])
        for node in nodes
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("bril_psychopy.")
    }
    calls = [
        node
        for node in nodes
        if isinstance(node, ast.Call) and ast.unparse(node.func).partition(".")[0] in owners
    ]
    return [
        {"call": ast.unparse(call.func), "positional": list(map(ast.unparse, call.args))}
        | {each.arg: ast.unparse(each.value) for each in call.keywords}
        for call in sorted(calls, key=lambda call: call.lineno)
        if call.keywords
    ]


def check_a_stored_experiment_opens_whole():
    for path in EXPERIMENTS:
        routines = reopen(shutil.copy(path, "old.psyexp")).routines
        opened = dict(routines) | {part.name: part for each in routines.values() for part in each}
        stored = [e for e in ElementTree.parse(path).iterfind("Routines//*") if "Bril" in e.tag]
        assert stored, path
        for element in stored:
            params = opened[element.get("name")].params
            for param in element:
                assert str(params[param.get("name")].val) == param.get("val"), (path, param.attrib)


def check_a_stored_experiment_passes_the_same_arguments():
    for path in EXPERIMENTS:
        compileScript(shutil.copy(path, "old.psyexp"), outfile="new.py")
        before = bril_calls(path.with_suffix(".py.txt"))
        assert max(map(len, before)) > 10, path
        for old, new in zip(before, bril_calls("new.py"), strict=True):
            assert {name: new.get(name) for name in old} == old, (path, old, new)


def check_a_script_compiled_by_the_release_calibrates():
    for release in RELEASES:
        folder = Path(release.name)
        folder.mkdir()
        shutil.copy(release / "bril_example.py.txt", folder / "bril_example.py")
        subprocess.run([sys.executable, "bril_example.py"], cwd=folder, check=True)
        (log,) = folder.glob("data/*.log")
        with open(log.with_suffix(".csv"), encoding="utf-8-sig", newline="") as file:
            assert "True" in [row["calibration.corrected"] for row in csv.DictReader(file)]


run_all(globals())
