"""Builder's side. Nothing is run."""

import ast
import copy
import subprocess
import sys
from pathlib import Path

from building import (
    COMPONENTS,
    MEANT,
    ROUTINES,
    TYPED,
    blank,
    compiled,
    reopen,
    routine,
    standalone,
)
from checks import raises, run_all
from psychopy import experiment
from psychopy.experiment.utils import CodeGenerationException

from bril_core import registry
from bril_core.calibration import METHODS
from bril_psychopy import Options
from bril_psychopy.builder.fields import FIELDS

ELEMENTS = (ROUTINES["BrilCalibrationRoutine"], COMPONENTS["BrilInTrialComponent"])


def calls(script):
    """The keywords of each call that starts something of ours."""
    found = []
    for node in ast.walk(ast.parse(script)):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
            ("run_calibration", "check_setup", ".start")
        ):
            given = {k.arg: k.value for k in node.keywords if k.arg not in ("name", "experiment")}
            names = {"pump": print, "who": "s01"}
            found.append((node.lineno, {k: eval(ast.unparse(v), names) for k, v in given.items()}))
    return [keywords for _, keywords in sorted(found)]


def check_both_are_under_eyetracking_with_icons_and_hints():
    profiles = experiment.getElementProfiles()
    for element in ELEMENTS:
        profile = profiles[element.__name__]
        assert profile["categories"] == ["Eyetracking"] and profile["iconSVG"].startswith("<svg")
        assert all(param["hint"] and param["label"] for param in profile["params"].values())
        for theme in ("light", "dark", "classic"):
            for size in ("", "@2x"):
                assert (
                    element.iconFile.parent / theme / f"{element.iconFile.stem}{size}.png"
                ).is_file()


def check_no_two_buttons_have_one_label():
    offered = {**ROUTINES, **COMPONENTS}.items()
    ours = [name for name, each in offered if name.startswith("Bril") and each.categories]
    shown = [name for name in ours if not getattr(dict(offered)[name], "hidden", False)]
    labels = [name.removesuffix("Routine").removesuffix("Component") for name in shown]
    assert sorted(labels) == ["BrilCalibration", "BrilInTrial"]


def check_the_simulated_tracker_is_offered_once():
    choices = experiment.Experiment().settings.params["eyetracker"].allowedVals
    assert choices.count("eyetracker.bril_simulated.EyeTracker") == 1


def check_builders_defaults_are_those_of_the_code_but_keep_a_better_calibration():
    exp = blank()
    standalone(exp, "one")
    routine(exp, "two", ("BrilCalibration", "inner", {}))
    found = calls(compiled(exp, "defaults"))
    assert len(found) == 2
    for keywords in found:
        assert Options.of(keywords).key_for == Options().key_for
        assert Options.of({**keywords, "keys": {}}) == Options(if_worse="keep", columns="relevant")


def check_an_experiment_saved_before_that_choice_still_replaces():
    exp = blank()
    standalone(exp, "one")
    routine(exp, "two", ("BrilCalibration", "inner", {}))
    exp.saveToXML("older.psyexp")
    lines = Path("older.psyexp").read_text("utf-8-sig").splitlines(keepends=True)
    Path("older.psyexp").write_text("".join(x for x in lines if "ifWorse" not in x), "utf-8-sig")
    exp = reopen("older.psyexp")
    standalone(exp, "added")
    found = calls(compiled(exp, "resaved"))
    assert [keywords["if_worse"] for keywords in found] == ["replace", "replace", "keep"]
    # Builder's undo, and its copy and paste, work on deep copies.
    exp = reopen("older.psyexp")
    assert copy.deepcopy(exp.routines["one"].params)["ifWorse"].val == "replace"
    exp.routines["one"].params["ifWorse"].val = "keep"
    assert calls(compiled(exp, "changed"))[0]["if_worse"] == "keep"


def check_pursuit_few_points_the_centre_and_drift_reach_the_script():
    exp = blank()
    standalone(exp, "moving", layout="pursuit", speed="8", accuracy="1.5", center="max-spatial")
    standalone(exp, "single", layout="1 point")
    standalone(exp, "many", layout="pictures", atOnce="4")
    collect = {"action": "collect from my target", "fixation": "0, 0", "followDrift": True}
    routine(exp, "trial", ("BrilInTrial", "own", collect))
    script = compiled(exp, "newer")
    moving, single, many, own = calls(script)
    assert (many["layout"], many["at_once"]) == ("pictures", 4)
    options = Options.of(moving)
    assert (options.layout, options.speed, options.accuracy) == ("pursuit", 8, 1.5)
    assert options.fit_settings == {"center": "max-spatial"}
    assert single["layout"] == 1 and own["follow_drift"] is True
    assert script.index("own.new_trial()") < script.index("own.start(")


def shown(element):
    """The fields that Builder's dialog shows: it obeys only the rules within a tab."""
    params, hidden = element.params, set()
    for rule in element.depends:
        name, other = rule["param"], params.get(rule["dependsOn"])
        if name in params and other is not None and other.categ == params[name].categ:
            value = bool(other) if other.valType == "bool" else other.val
            then = rule["true" if eval(f"{value!r} {rule['condition']}") else "false"]
            hidden = (
                hidden | {name} if then == "hide" else hidden - {name} if then == "show" else hidden
            )
    return {name for name in params if name in FIELDS} - hidden


def check_seldom_changed_fields_are_folded_unless_a_stored_experiment_changed_them():
    exp = blank()
    one = standalone(exp, "one")
    assert len(shown(one)) <= 26 and not {"skipKey", "locator"} & shown(one)
    one.params["skipKey"].val = "s"
    exp.saveToXML("keys.psyexp")
    lines = Path("keys.psyexp").read_text("utf-8-sig").splitlines(keepends=True)
    older = [line for line in lines if 'name="more' not in line and 'name="columns"' not in line]
    Path("keys.psyexp").write_text("".join(older), "utf-8-sig")
    exp = reopen("keys.psyexp")
    assert {"skipKey", "locator", "columns"} & shown(exp.routines["one"]) == {"skipKey"}
    exp.routines["one"].params["moreOperator"].val = False
    (keywords,) = calls(compiled(exp, "folded"))
    assert keywords["keys"]["skip"] == "s" and keywords["columns"] == "all"


def check_every_action_compiles():
    exp = blank()
    for number, action in enumerate(ELEMENTS[0](exp).params["action"].allowedVals):
        standalone(exp, f"alone{number}", action=action)
    for number, action in enumerate(ELEMENTS[1](exp, "none").params["action"].allowedVals):
        routine(
            exp,
            f"host{number}",
            (
                "BrilInTrial",
                f"in{number}",
                {"action": action, "fixation": "0, 0", "stimuli": "who, who"},
            ),
        )
    found = calls(compiled(exp, "actions"))
    assert [keywords.pop("apply", None) for keywords in found].count(True) == 2
    assert [keywords.pop("stimuli", None) for keywords in found].count(("s01", "s01")) == 1
    assert [keywords.pop("follow_drift", None) for keywords in found].count(False) == 1
    assert "bril_psychopy.check_setup(" in Path("actions.py").read_text("utf-8-sig")
    assert [Options.of(keywords).action for keywords in found] == [
        *("calibrate", "drift", "collected", "undo", "calibrate"),
        *("calibrate", "calibrate", "calibrate", "drift", "collected", "undo"),
    ]


def check_a_saved_experiment_reopens_whole_and_text_stays_text():
    values = {
        "failureText": TYPED,
        "layout": "custom",
        "positions": "(0, 0), (1, 1), (1, -1)  # cm",
        "units": "cm",
        "targetKind": "image or movie",
        "targetFile": "Bilder\\Bär\\'s.png",
        "load": "$f'data/{who}_*.json'",
        "randomize": False,
        "attentionGetter": False,
        "reward": "pump",
        "operatorScreen": "2",
        "skipKey": "",
        "locator": "tukey",
    }
    exp = blank(**{"Enable Escape": False})
    standalone(exp, "one", **values)
    routine(exp, "two", ("BrilCalibration", "inner", values))
    first = compiled(exp, "first")
    second = compiled(reopen("first.psyexp"), "second")
    assert Path("first.psyexp").read_bytes() == Path("second.psyexp").read_bytes()
    assert calls(first) == calls(second) == calls(exp.writeScript("third.py"))
    for keywords in calls(second):
        options = Options.of(keywords)
        assert (options.failure_text, options.target) == (MEANT, "Bilder/Bär's.png")
        assert (options.layout, options.units) == (((0, 0), (1, 1), (1, -1)), "cm")
        assert (options.load, options.operator, options.locator) == ("data/s01_*.json", 1, "tukey")
        assert options.randomize is False and options.attention_getter is False
        assert options.reward is print and not {"skip", "quit"} & set(options.key_for)


def check_a_bad_field_is_named_when_compiling():
    for values, label in (({"layout": "custom"}, "Positions"), ({"gap": "0.3 s"}, "Gap")):
        exp = blank()
        standalone(exp, "one", **values)
        with raises(CodeGenerationException, label):
            exp.writeScript("bad.py")


def check_a_third_partys_methods_are_in_the_dialog():
    registry.register("depths", "theirs", lambda points, data: -abs(points).sum(axis=1))
    registry.register("normality_tests", "lenient", lambda data, center: 1.0)
    for element in (ELEMENTS[0](blank()), ELEMENTS[1](blank(), "none")):
        assert "theirs" in element.params["locator"].allowedVals
        assert "lenient" in element.params["normality"].allowedVals
        for name, field in FIELDS.items():
            if isinstance(field.choices, str) and field.choices:
                assert element.params[name].allowedVals[1:] == registry.names(
                    METHODS[field.choices]
                )


def check_other_experiments_do_not_load_the_method():
    code = (
        "import sys, bril_psychopy.builder.routine, bril_psychopy.builder.component, "
        "bril_psychopy.builder.backend; sys.exit('bril_core' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


run_all(globals())
