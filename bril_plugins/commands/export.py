"""`bril export`: a saved calibration as a MATLAB function, for use on the rig."""

import argparse
import re
import warnings
from pathlib import Path

from bril_core import BrilWarning, Command, InputError, RejectedError, load_calibrations
from bril_core.calibration import calibrations_for
from bril_core.cli import print_json
from bril_core.files import bare_name, spare_inputs, spare_others, write_text
from bril_plugins.commands import export_matlab, output

#: Of a file's name, this much goes into the function's, which MATLAB limits to 63 characters.
_STEM = 58


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments. Returns nothing."""
    add = parser.add_argument
    add("calibration", metavar="CALIBRATION", help="a saved calibration")
    add(
        "-o",
        "--output",
        metavar="NAME.m",
        help="the file, which also names the function (default: after the calibration, in the "
        "current folder)",
    )
    add("--eye", metavar="NAME", help="export only this eye's calibration")
    add("--force", action="store_true", help="export the calibration even if it was rejected")


def run(args: argparse.Namespace) -> int:
    """Write the function. Returns the exit status."""
    destination = _destination(args)
    spare_inputs([destination], [args.calibration])
    spare_others(destination, export_matlab.OPENING.encode(), "function that BRIL exported")
    saved = load_calibrations(args.calibration)
    names = [args.eye] if args.eye else [e for n, c in saved.eyes.items() for e in (n, *c.twins)]
    asked = calibrations_for(saved, names, args.eye)
    eyes = {eye: own for eye, own in asked.items() if own.mapping and (own.ok or args.force)}
    if not eyes:
        problems = " ".join(dict.fromkeys(p for own in asked.values() for p in own.problems))
        fitted = any(own.mapping for own in asked.values())
        remedy = "To export it all the same, add --force." if fitted else "It has no map to export."
        raise RejectedError(f"The calibration was rejected. {problems} {remedy}")
    absent = [eye for eye in asked if eye not in eyes]
    name = destination.stem
    write_text(destination, export_matlab.function(name, eyes, absent, Path(args.calibration).name))
    notes = [f"The {eye} eye's calibration was rejected, and gives NaN." for eye in absent]
    if not all(own.ok for own in eyes.values()):
        notes.append("A rejected calibration was exported.")
    if any(own.drift_track for own in eyes.values()):
        notes.append(
            "The signal drifted during the calibration's recording. The function uses the offset "
            "at its end, and follows no further drift."
        )
    for note in notes:
        warnings.warn(note, BrilWarning, stacklevel=1)
    if args.json:
        print_json({"ok": True, "written": [destination], "function": name, "eyes": list(eyes)})
        return 0
    eye = f", '{next(iter(eyes))}'" if len(asked) > 1 else ""
    print(output.printable(f"Wrote {destination}. In MATLAB: gaze = {name}([x y]{eye})"))
    return 0


def _destination(args: argparse.Namespace) -> Path:
    given = Path(args.output or ".").expanduser()
    if given.is_dir() or args.output.endswith(("/", "\\")):
        return given / f"{_name_for(bare_name(args.calibration))}.m"
    if given.suffix not in ("", ".m") or not export_matlab.is_name(given.stem):
        raise InputError(
            f"MATLAB cannot call a function in {given.name!r}. Its name must be letters, digits "
            f"and underscores, be none of MATLAB's own, and end in .m: {_name_for(given.stem)}.m"
        )
    return given.with_suffix(".m")


def _name_for(stem: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_")[:_STEM]
    return name if export_matlab.is_name(name) else f"bril_{name}"


COMMAND = Command("Write a saved calibration as a MATLAB function.", configure, run)
