"""Turns an element's parameters into the arguments that the generated script passes."""

import ast
import re
from typing import Any

from psychopy.experiment.utils import CodeGenerationException

from bril_psychopy.builder import fields
from bril_psychopy.builder.fields import FIELDS

_ACTIONS = {fields.DRIFT: "drift", fields.UNDO: "undo", fields.COLLECTED: "collected"}
#: Fields that must be filled in whenever they are used.
_REQUIRED = ("positions", "fixation", "stimuli", "targetFile", "targetStim")
#: Ends the experiment as Builder's own routines do after Escape.
END_EXPERIMENT = "thisExp.status = FINISHED\nendExperiment(thisExp, win=win)\nreturn\n"


def value(element: Any, name: str) -> Any:
    """Returns a field's value. PsychoPy reopens a routine with booleans and newlines as text."""
    param = element.params[name]
    if FIELDS[name].kind == "bool":
        return bool(param)
    return "" if param.val is None else str(param.val).replace("&#10;", "\n")


def code(element: Any, name: str) -> str | None:
    """Returns a field as a Python expression; None if it is blank or left at the default."""
    each, given = FIELDS[name], value(element, name)
    if each.kind == "bool":
        return repr(given)
    if not given.strip() or (
        each.kind == "choice" and given in (fields.DEFAULT, fields.WINDOW_UNITS)
    ):
        if name in _REQUIRED:
            raise _fault(element, f"Fill in the field '{each.label}'.")
        return None
    if each.kind == "code" or given.startswith("$") or (each.kind == "color" and "," in given):
        return _expression(element, each.label, given.strip().removeprefix("$"))
    # The dialog has quotes and dollars escaped. Any other backslash in a text is meant.
    text = re.sub(r"\\([$'\"])", r"\1", given)
    return repr(text.replace("\\", "/") if each.kind == "file" else text)


def _expression(element: Any, label: str, text: str) -> str:
    try:
        # Written out again, so that a comment or a bare `1, 2` cannot break the call around it.
        return ast.unparse(ast.parse(text.strip(), mode="eval"))
    except (SyntaxError, ValueError) as error:
        problem = f"The field '{label}' is not valid Python: {text}"
        raise _fault(element, problem) from error


def _fault(element: Any, problem: str) -> Exception:
    # PsychoPy prints only the first argument.
    return CodeGenerationException(f"{element.name}: {problem}", problem)


def tracker(element: Any) -> str:
    """Returns the expression for the gaze source."""
    return code(element, "source") or "eyetracker"


def options(element: Any) -> str:
    """Returns the keyword arguments, each on an indented line of its own."""
    action = element.params["action"].val
    used = [name for name in FIELDS if name in element.params and _is_used(element, name, action)]
    found: dict[str | None, str | None] = {
        "action": repr(_ACTIONS[action]) if action in _ACTIONS else None
    }
    if "layout" in used and value(element, "layout") != fields.CUSTOM:
        layout = value(element, "layout")
        found["layout"] = layout.split()[0] if layout[0].isdigit() else repr(layout)
    found |= {FIELDS[name].option: code(element, name) for name in used if FIELDS[name].option}
    if "attentionGetter" in used and not value(element, "attentionGetter"):
        found["attention_getter"] = "False"
    if "operatorScreen" in used and (screen := code(element, "operatorScreen")):
        found["operator"] = str(int(screen) - 1) if screen.isdigit() else f"({screen}) - 1"
    if "pauseKey" in used:
        keys = {name[:-3]: code(element, name) for name in used if name.endswith("Key")}
        keys["quit"] = "'escape'" if element.exp.settings.params["Enable Escape"] else None
        found["keys"] = "{" + ", ".join(f"{name!r}: {key}" for name, key in keys.items()) + "}"
    return "".join(f"    {name}={text},\n" for name, text in found.items() if text is not None)


def _is_used(element: Any, name: str, action: str) -> bool:
    each = FIELDS[name]
    return action in each.actions and (
        not each.needs or value(element, each.needs[0]) in each.needs[1]
    )
