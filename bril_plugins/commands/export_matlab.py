"""Writes calibrations as one MATLAB function that needs nothing else, and runs in Octave too."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from bril_core import Calibration, CalibrationSet, InputError, __version__, registry
from bril_core.calibration import calibrations_for
from bril_core.text import listed
from bril_plugins.mappings import polynomial, projective

#: How every exported file begins, by which one is told from a user's own function.
OPENING = "function [gaze, saturated] = "
#: The function's own variables, what it calls, and MATLAB's keywords. None can be its name.
_TAKEN = """
raw eye gaze saturated x y left right terms rows
char double error false isempty isfinite isnumeric isreal lower nan nargin ndims ones size zeros
break case catch classdef continue do else elseif end endfunction endif for function global if
otherwise parfor persistent return spmd switch try until while
"""
_LONGEST_NAME = 63
_WIDTH = 96

_BODY = """\
if ~isnumeric(raw) || ~isreal(raw) || ndims(raw) > 2
    error('bril:input', 'raw must be a matrix of numbers, with a row for each sample.');
end
% Integers from a converter would round and overflow.
raw = double(raw);
if size(raw, 1) == 2 && size(raw, 2) == 1
    raw = raw.';
elseif isempty(raw)
    raw = zeros(0, 2);
end
if nargin < 2
{unnamed}
end
if size(raw, 2) ~= 2
    error('bril:input', 'raw must have two columns, x and y, and a row for each sample.');
end
x = raw(:, 1);
y = raw(:, 2);
switch lower(char(eye))
{cases}
    otherwise
        error('bril:eye', 'eye must be {choices}.');
end
gaze(saturated | ~isfinite(x) | ~isfinite(y), :) = NaN;
end
"""
_BOTH = """\
if size(raw, 2) ~= 4
    error('bril:eye', 'Name the eye, or give four columns: left x and y, then right x and y.');
end
[left, left_saturated] = {name}(raw(:, 1:2), 'left');
[right, right_saturated] = {name}(raw(:, 3:4), 'right');
gaze = [left, right];
saturated = [left_saturated, right_saturated];
return"""


def is_name(name: str) -> bool:
    """Returns whether MATLAB takes this as a function's name, without hiding one that it needs."""
    plain = re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and len(name) <= _LONGEST_NAME
    return bool(plain) and name.lower() not in _TAKEN.split()


def function(name: str, eyes: dict[str, Calibration], absent: Iterable[str], source: str) -> str:
    """Returns the text of `name.m`, in ASCII.

    Args:
        name: One that `is_name` accepts.
        eyes: The calibrations to apply, each with a map.
        absent: Eyes whose calibration is left out. Their gaze is NaN.
        source: The calibration's file, to be named in the help.

    Raises:
        InputError: If a mapping's formula is not known.
    """
    cases = {eye: _statements(each) for eye, each in eyes.items()}
    cases |= dict.fromkeys(absent, "gaze = NaN(size(raw));\nsaturated = false(size(x));")
    if len(cases) == 1:
        unnamed = f"eye = {_quoted(next(iter(cases)))};"
    elif cases.keys() >= {"left", "right"}:
        unnamed = _BOTH.format(name=name)
    else:
        unnamed = "error('bril:eye', 'Name the eye.');"
    # The function also answers to any other name that one of its calibrations serves.
    served = calibrations_for(CalibrationSet(eyes), ["left", "right"], required=False)
    branches = []
    for eye, text in cases.items():
        others = [
            other for other in served if other not in cases and served[other] is eyes.get(eye)
        ]
        label = "{" + ", ".join(map(_quoted, [eye, *others])) + "}" if others else _quoted(eye)
        branches.append(f"case {label}\n{textwrap.indent(text, '    ')}")
    body = _BODY.format(
        unnamed=textwrap.indent(unnamed, "    "),
        cases=textwrap.indent("\n".join(branches), "    "),
        choices=" or ".join(_plain(eye) for eye in cases).replace("'", "''").replace("%", "%%"),
    )
    notes = "\n".join(f"%{line}".rstrip() for line in _help(name, eyes, list(cases), source))
    return f"{OPENING}{name}(raw, eye)\n{notes}\n\n{body}"


def _plain(text: object) -> str:
    """Text from a file on one line of ASCII, so that it cannot leave its comment or string."""
    return re.sub(r"[^ -~]|\\", "?", str(text))


def _quoted(text: str) -> str:
    return "'" + _plain(text).lower().replace("'", "''") + "'"


def _help(name: str, eyes: dict[str, Calibration], names: list[str], source: str) -> list[str]:
    first = next(iter(eyes.values()))
    units = first.target_units or "the targets' units"
    example = f", {_quoted(names[0])}" if len(names) > 1 else ""
    paragraphs = [
        f"GAZE = {name}(RAW{example}) takes a row of x and y for each sample, in "
        f"{first.units or 'the units that were calibrated'}, and gives the same rows in {units}, "
        "counted as the targets were. A sample that is missing or saturated becomes NaN.",
        f"[GAZE, SATURATED] = {name}(...) also tells which samples were saturated.",
    ]
    if {"left", "right"} <= set(names):
        paragraphs.append(
            f"GAZE = {name}(RAW) takes and gives four columns: left x and y, then right x and y."
        )
    paragraphs += [
        _verdict(eye, eyes[eye]) if eye in eyes else f"{eye}: REJECTED, and always NaN."
        for eye in names
    ]
    paragraphs.append(f"Written by BRIL {__version__} from {source}.")
    lines = [f"{name.upper()} Calibrated gaze from the eye tracker's signal."]
    for paragraph in paragraphs:
        lines += ["", *(f"   {line}" for line in textwrap.wrap(_plain(paragraph), _WIDTH))]
    return lines


def _verdict(eye: str, calibration: Calibration) -> str:
    parts = [f"{eye}: {'accepted' if calibration.ok else 'REJECTED, and exported by force'}."]
    parts.append(f"Mapping: {calibration.mapping}.")
    if calibration.error_bound is not None:
        units = calibration.target_units or "target units"
        parts.append(f"Error bound: {calibration.error_bound:.3g} {units}.")
    if calibration.left_alone:
        parts.append(f"Not calibrated: {listed(calibration.left_alone)}.")
    if calibration.drift_track:
        parts.append("The signal drifted; the offset is the one at the end of the recording.")
    return " ".join([*parts, *calibration.problems])


def _row(values: Iterable[float]) -> str:
    """With every digit, since the terms of a cubic in raw units nearly cancel."""
    return ", ".join(repr(float(value)) for value in values)


def _statements(calibration: Calibration) -> str:
    """Sets `gaze` and `saturated` from `x` and `y`."""
    assert calibration.mapping is not None
    method = registry.get("mappings", calibration.mapping)
    form = getattr(method.function.apply, "__self__", None)
    divides = method.function.apply is projective.apply
    if divides:
        powers: polynomial.Powers = polynomial.AFFINE
    elif type(form) is polynomial.Polynomial:
        powers = form.powers
    else:
        raise InputError(
            f"The {method} cannot be exported, since its formula is known only to its Python "
            "code. Calibrate with a built-in mapping, such as --mapping quadratic, or correct the "
            "recordings afterwards with `bril apply`."
        )
    coefficients = ";\n        ".join(map(_row, np.transpose(calibration.coefficients)))
    lines = [
        f"terms = [{', '.join(_term(*power) for power in powers)}];",
        f"rows = terms * [ ...\n        {coefficients}];",
    ]
    scale = " ./ rows(:, 3)" if divides else ""
    x, y = (
        f"rows(:, {axis}){scale}" + (f" + {float(shift)!r}".replace("+ -", "- ") if shift else "")
        for axis, shift in enumerate(calibration.drift, 1)
    )
    rails = [
        f"{axis} == {float(rail)!r}"
        for axis, own in zip("xy", calibration.rails, strict=True)
        for rail in own
    ]
    lines += [f"gaze = [{x}, {y}];", f"saturated = {' | '.join(rails) or 'false(size(x))'};"]
    return "\n".join(lines)


def _term(i: int, j: int) -> str:
    factors = [axis if n == 1 else f"{axis}.^{n}" for axis, n in (("x", i), ("y", j)) if n]
    return ".*".join(factors) or "ones(size(x))"
