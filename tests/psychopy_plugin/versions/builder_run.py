"""Builder's side, from the list of elements to a run, in whichever PsychoPy runs this."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import psychopy
from building import COMPONENTS, ROUTINES, blank, reopen, routine, standalone
from checks import run_all
from psychopy import experiment, plugins

from bril_psychopy.example import PATH


def check_the_plugin_loads_and_offers_its_tracker_once():
    year = psychopy.__version__[:4]
    assert {"2024": "oldest", "2025": "2025"}.get(year, "newest") == sys.argv[1]
    assert plugins.isPluginLoaded("bril")
    assert "BrilCalibrationRoutine" in ROUTINES and "BrilInTrialComponent" in COMPONENTS
    choices = experiment.Experiment().settings.params["eyetracker"].allowedVals
    ours = [choice for choice in choices if "bril" in choice.lower()]
    assert ours == [reopen(PATH).settings.params["eyetracker"].val]


def check_a_file_without_a_later_field_keeps_its_meaning():
    exp = reopen(Path(__file__).parents[2] / "promises" / "release-1" / "bril_example.psyexp")
    assert exp.routines["calibration"].params["ifWorse"].val == "replace"
    assert standalone(exp, "added").params["ifWorse"].val == "keep"


def check_one_command_tries_the_examples_set_up():
    exp = reopen(PATH)
    exp.routines["calibration"].params["targetSize"].val = "0.2"
    exp.settings.params["brilAttention"].val = "1"
    exp.saveToXML("lab.psyexp")
    command = [sys.executable, "-m", "bril_core", "check-setup", "lab.psyexp", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE)
    report = json.loads(done.stdout)
    found = {each["name"]: each for each in report["findings"]}
    assert done.returncode == (0 if report["ok"] else 1)
    assert all(found[name]["ok"] for name in ("Target", "Rate", "Eyes", "Lost samples")), found
    assert 60 < int(found["Target"]["text"].split("up to ")[1].split()[0]) <= 82, found
    assert found["Rate"]["text"].startswith("250 ")
    assert psychopy.__version__ in Path(report["file"]).read_text()


def check_the_routine_and_the_component_run():
    exp = blank()
    standalone(exp, "first", resultDur="0.2", attempts="3", report=False)
    collect = {
        "action": "collect from my target",
        "fixation": "dot",
        "stopVal": "1",
        "report": False,
    }
    dot = ("Polygon", "dot", {"size": "(0.05, 0.05)", "stopVal": "1"})
    routine(exp, "trial", dot, ("BrilInTrial", "own", collect))
    routine(exp, "after", ("BrilCalibration", "back", {"action": "undo"}))
    exp.saveToXML("both.psyexp")
    # What `compileScript` does, which in 2024.2 imports the window toolkit for it.
    Path("both.py").write_text(str(reopen("both.psyexp").writeScript("both.py")), "utf-8")
    subprocess.run([sys.executable, "both.py"], check=True)
    (log,) = Path("data").glob("*.log")
    with open(log.with_suffix(".csv"), encoding="utf-8-sig", newline="") as file:
        row = {key: value for row in csv.DictReader(file) for key, value in row.items() if value}
    assert (row["first.status"], row["back.status"]) == ("accepted", "undone"), row
    assert list(Path("data").glob("*own*.json")), "what was collected is fitted at the end"


# The newest runs whole experiments in scripts/.
if sys.argv[1] == "newest":
    del check_the_routine_and_the_component_run
if sys.argv[1] == "2025":
    del check_one_command_tries_the_examples_set_up
run_all(globals())
