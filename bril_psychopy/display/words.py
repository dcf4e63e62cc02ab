"""What the operator reads."""

import re

from bril_core import CalibrationSet
from bril_core.calibration import usable
from bril_psychopy.gaze.collected_samples import Setup
from bril_psychopy.procedure import judging
from bril_psychopy.procedure.session import Session
from bril_psychopy.procedure.showings import Phase, Procedure

GREEN, AMBER, RED, GREY = "#3fb950", "#e3b341", "#ff6b6b", "#9aa4af"
#: A target's status, in a word and a colour; None before any fit has seen it.
STATES = {
    "ok": ("good", GREEN),
    "weak": ("weak", AMBER),
    "not_looked_at": ("not looked at", RED),
    "no_data": ("no data", RED),
    "excluded": ("left out", GREY),
    None: ("", GREY),
}
#: What `progress` can say, and in which colour.
PROGRESS = {
    "Calibrating": "white",
    **dict.fromkeys(("Paused", "Fitting", "The tracker is silent", "Gaze is lost"), AMBER),
}
_MOST_LINES, _LONGEST_LINE = 4, 200


def headline(session: Session) -> tuple[str, str]:
    """Returns the verdict, and its colour."""
    outcome = session.outcome
    what = "Drift correction" if session.options.action == "drift" else "Calibration"
    if outcome.status == "failed":
        return session.options.failure_text, RED
    if outcome.status == "aborted":
        return f"{what} aborted", RED
    if outcome.status == "forced":
        return f"{what} rejected, but applied", AMBER
    if outcome.status == "kept":
        return "The earlier calibration is better, and stays", AMBER
    if outcome.worse:
        return f"{what} accepted, but worse than the last", AMBER
    if outcome.advice:
        return f"{what} accepted, with a caveat", AMBER
    return f"{what} {outcome.status}", GREEN


def details(session: Session) -> str:
    """Returns the error bound, and the first few things to do or to know."""
    outcome, setup = session.outcome, session.rig.setup
    units = setup.target_units
    lines = []
    calibration, drift = outcome.calibration, session.options.action == "drift"
    if calibration is not None and outcome.ok and drift:
        for name, eye in usable(calibration).items():
            who = "" if name == "gaze" else f"{name.capitalize()} eye: "
            lines.append(f"{who}drift {eye.drift[0]:+.3g}, {eye.drift[1]:+.3g} {units} in all")
    elif calibration is not None and outcome.ok:
        lines.append(" ".join(filter(None, (bound(calibration, setup), _eyes_used(calibration)))))
    notes = [
        *_merged(judging.for_the_operator(outcome)),
        *(n for n in session.rig.notices if not n.startswith("Trying")),
    ]
    lines += [
        n if len(n) <= _LONGEST_LINE else n[:_LONGEST_LINE] + "..." for n in notes[:_MOST_LINES]
    ]
    if len(notes) > _MOST_LINES:
        lines.append(f"and {len(notes) - _MOST_LINES} more in the data file")
    return "\n".join(line[:1].upper() + line[1:] for line in lines)


def bound(calibration: CalibrationSet, setup: Setup) -> str:
    """Returns the error bound as a sentence, in degrees where known; empty if there is none."""
    error, degree = calibration.error_bound, calibration.degree
    if error is None or not calibration.ok:
        return ""
    in_units = f"{float(f'{error:.2g}'):g} {setup.target_units}"
    amount = f"{error / degree * setup.stretch:.1f}°" if degree else in_units
    return f"Nine in ten looks should be within {amount}."


def _eyes_used(calibration: CalibrationSet) -> str:
    used = usable(calibration)
    return f"Only the {next(iter(used))} eye is used." if len(used) < len(calibration.eyes) else ""


def _merged(problems: tuple[str, ...]) -> list[str]:
    """What is said of each eye alike is said once."""
    bare = [re.sub(r"^(left|right) eye: ", "", problem) for problem in problems]
    pairs = zip(problems, bare, strict=True)
    return list(dict.fromkeys(short if bare.count(short) > 1 else full for full, short in pairs))


def next_steps(session: Session) -> str:
    """Returns what will follow the verdict, and the keys that change it."""
    applied = session.outcome.status in ("accepted", "loaded", "forced")
    earlier = session.rig.correction.calibration is not None
    without = "with the earlier calibration" if earlier else "UNCORRECTED"
    if session.follows == "stop":
        return "The experiment stops here.\n" + _keys(session, redo="try again")
    kept = session.outcome.status == "kept"
    if kept:
        plan, keys = f"Going on {without}.", {"redo": "try again", "abort": "go on"}
    elif applied:
        plan, keys = "Going on.", {"accept": "go on", "redo": "redo", "abort": "discard"}
    else:
        plan = "Trying again." if session.follows == "retry" else f"Going on {without}."
        keys = {"redo": "try again", "abort": f"go on {without}"}
    if session.follows == "ask":
        plan = "Waiting for a key."
        if session.can_force and not applied:
            keys["accept"] = "use the new one anyway" if kept else "use it anyway"
    else:
        keys["pause"] = "wait"
    return f"{plan}\n{_keys(session, **keys, quit='quit')}"


def progress(procedure: Procedure, now: float) -> str:
    """Returns one line about the running attempt."""
    if procedure.phase in (Phase.PAUSED, Phase.FITTING):
        return procedure.phase.value.capitalize()
    if now - procedure.watch.heard > 1:
        return "The tracker is silent"
    return "Gaze is lost" if now - procedure.watch.seen > 0.5 else "Calibrating"


def running_keys(session: Session) -> str:
    """Returns the keys that work during an attempt."""
    labels = {command: command for command in session.options.key_for}
    if session.options.reward is None:
        labels.pop("reward", None)
    return _keys(session, **labels) + "\n[1-9, 0] redo that target"


def _keys(session: Session, **labels: str) -> str:
    keys = session.options.key_for
    return "    ".join(f"[{keys[c]}] {label}" for c, label in labels.items() if c in keys)
