"""The flags that say how to read a recording, shared by every command that reads one."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any

from bril_core import InputError, registry
from bril_core.reading import CHOICES, ROLES, TIME_UNITS, check_options
from bril_core.recording import ORIGINS
from bril_core.study import READING
from bril_core.text import seconds_in
from bril_core.types import XY


def pair(text: str) -> XY:
    """Returns two numbers, as in `1920x1080` or `-480,270`."""
    try:
        x, y = map(float, re.split("[x×X,]", text.strip("() ")))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers, as in 1920x1080 or 0,270")
    return x, y


def box(text: str) -> str | tuple[float, ...]:
    """Returns the numbers in `0,52,1680,945`, and a word as it is."""
    try:
        return tuple(map(float, re.split(r"[x×X,\s]+", text.strip("()[] "))))
    except ValueError:
        return text.strip().casefold()


def seconds(text: str) -> float:
    """Returns the seconds in a time such as `300ms`, `0.3s` or `0.3`."""
    try:
        return seconds_in(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _column(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals or not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=NAME, as in x=GazeH")
    return role.strip().lower().replace("-", "_"), name


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each of `ReadOptions`. Returns nothing."""
    # argparse would take a position such as -480,270 or a time such as -20ms for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("reading the file").add_argument
    formats = ", ".join(registry.names("readers")).replace("%", "%%")
    add("--format", metavar="NAME", help=f"one of {formats} (default: by content)")
    add(
        "--column",
        dest="columns",
        action="append",
        type=_column,
        metavar="ROLE=NAME",
        help=f"name or number a column; repeat for each. The roles: {', '.join(ROLES)}",
    )
    add("--time-unit", choices=TIME_UNITS, help="where the file does not say")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="if not UTF-8, UTF-16 or Windows-1252")
    add("--missing", action="append", metavar="VALUE", help="a further value that means missing")
    add("--sheet", metavar="NAME", help="of an Excel workbook")
    add("--session", metavar="NAME", help="of a file that holds several recordings")
    add("--min-confidence", type=float, metavar="C", help="for a confidence column (default: 0.6)")
    add("--signal", choices=CHOICES["signal"], help="of an ioHub or EDF file (default: gaze)")

    add = parser.add_argument_group("targets, if they are not in columns").add_argument
    add("--schedule", metavar="FILE", help="a table of start, end, x and y; or of time, x and y")
    add("--schedule-unit", choices=TIME_UNITS, help="where the schedule does not say")
    add(
        "--schedule-kind",
        choices=CHOICES["schedule_kind"],
        help="whether the target jumps or glides from row to row (default: by the rows)",
    )
    add(
        "--onset",
        metavar="NAME",
        help="the stimulus or message from which targets are timed; or first-sample, or clock",
    )
    add("--occurrence", type=int, metavar="N", help="use only the Nth onset (default: all)")
    add("--delay", type=seconds, metavar="TIME", help="shift the targets later, as in 300ms")
    add(
        "--target-message",
        action="append",
        metavar="PATTERN",
        help="the message that announces a target, as in 'TARGET {x} {y}'",
    )
    add("--target-end", metavar="PATTERN", help="the message that takes a target down")
    add("--target-duration", type=seconds, metavar="TIME", help="the longest that one stays up")

    add = parser.add_argument_group("regions: the pictures, faces and toys shown").add_argument
    add(
        "--regions",
        action="append",
        metavar="FILE",
        help="a table of name, start, end, x, y, width and height; a file or a folder of SMI's, "
        "EyeLink's or Tobii's areas of interest; or `embedded`, for those within the recording",
    )
    add(
        "--regions-onset",
        metavar="NAME",
        help="the stimulus or message that one file is timed from",
    )
    add("--regions-delay", type=seconds, metavar="TIME", help="shift the regions later")
    add("--stimulus-size", type=pair, metavar="WxH", help="the pixels that they were drawn on")
    add(
        "--stimulus-box",
        type=box,
        metavar="PLACE",
        help="where that lay on the screen: fit, fill, centre, or LEFT,TOP,WIDTH,HEIGHT",
    )

    add = parser.add_argument_group("the screen, where the file does not say").add_argument
    add("--screen-px", type=pair, metavar="WxH", help="as in 1920x1080")
    add("--screen-mm", type=pair, metavar="WxH", help="as in 528x297")
    add("--distance-mm", type=float, metavar="D", help="from the eyes to the screen")
    add("--units", metavar="NAME", help="of the gaze: px, deg, fraction, height, norm, mm, cm, ...")
    add("--target-units", metavar="NAME", help="of the targets")
    add("--origin", choices=ORIGINS, help="where (0, 0) is")
    add("--target-origin", choices=ORIGINS, help="the same for the targets, if theirs differs")


def show_first(parser: argparse.ArgumentParser, title: str, names: Sequence[str]) -> None:
    """Move these flags into a group at the top of the help. Returns nothing."""
    # argparse has no public way to regroup a flag that was declared along with its kind.
    actions = [parser._option_string_actions[name] for name in names]
    for group in parser._action_groups:
        group._group_actions[:] = [each for each in group._group_actions if each not in actions]
    parser.add_argument_group(title)._group_actions.extend(actions)
    parser._action_groups.insert(1, parser._action_groups.pop())


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """Returns the keywords for `read_recording` that the flags give, checked."""
    given = {name: getattr(args, name, None) for name in READING}
    options = {name: value for name, value in given.items() if value is not None}
    if "columns" in options:
        options["columns"] = dict(options["columns"])
    if len(options.get("regions", ())) == 1:
        (options["regions"],) = options["regions"]
    check_options(options)
    return options
