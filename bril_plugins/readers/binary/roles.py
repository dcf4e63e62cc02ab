"""Tells gaze, targets and time by the paths of variables, such as `trials.eye.x`."""

import re
from collections.abc import Iterable

from bril_core import ReadOptions, Source
from bril_core.reading import heed_roles, listing
from bril_plugins.readers.tables import names
from bril_plugins.readers.tables.names import EYES, TARGET

PAIRS = (EYES["gaze"], EYES["left"], EYES["right"], TARGET)
GAZE = tuple(role for pair in PAIRS[:3] for role in pair)
#: What else a rig records with an x and a y.
_OTHER = re.compile(r"hand|joy|curs|mouse|touch|head|fix|sacc|blink|event|vel|stim|targ|tgt|screen")
#: Lists of events, whose positions are no samples even if they are named as gaze.
_EVENTS = {"fixations", "saccades", "blinks", "events", "fevent"}
#: The usual names that say `gaze` or `target`, unlike `pos` or `dot`, have this rank.
_PLAIN = 0
_SHORT = {"lefteye": "left_x", "righteye": "right_x", "eyeleft": "left_x", "eyeright": "right_x"}


def role_of(path: str) -> tuple[str, int] | None:
    """Returns the role of a variable of one value per sample or trial, and its rank.

    >>> role_of("data.left.x")[0], role_of("trials.tgtY")[0], role_of("hand.x")
    ('left_x', 'target_y', None)
    """
    parts = [names.key(part) for part in path.split(".")]
    for start in range(len(parts)):
        # A struct or table named T says nothing, though a column named tx is a target.
        found = names.usual().get("".join(parts[start:]))
        if found and (parts[start] != "t" or start == len(parts) - 1):
            above = parts[:start]
            vague = found[1] != _PLAIN and _OTHER.search(" ".join(above))
            return None if found[0] in GAZE and (vague or _EVENTS & set(above)) else found
    return None


def pair_of(path: str) -> str | None:
    """Returns the role of x in a variable that holds both x and y.

    >>> pair_of("trials.eyeXY"), pair_of("target_position"), pair_of("pupil")
    ('x', 'target_x', None)
    """
    *above, leaf = path.split(".")
    key = re.sub(
        "(xy|data|signal|trace|loc|location)s?$|(?<=position)s$|(?<=target)s$", "", names.key(leaf)
    )
    found = role_of(".".join([*above, key + "x"])) if key else None
    if found and found[0].endswith("x") and found[1] == _PLAIN:
        return found[0]
    return _SHORT.get(key)


def only(found: Iterable[tuple[int, str]], role: str, source: Source) -> str | None:
    """Returns the best of some (rank, path), None if there is none, and refuses a tie."""
    ranked = sorted(found)
    best = [path for rank, path in ranked if rank == ranked[0][0]]
    if len(best) > 1:
        raise source.error(
            f"any of {listing(best)} could be {role}. Choose with --column {role}=NAME."
        )
    return best[0] if best else None


def heed_pairs(source: Source, options: ReadOptions, *others: str) -> None:
    """Refuse `--column` for any role but gaze, targets and these others. Returns nothing."""
    heed_roles(source, options, (*GAZE, *TARGET, *others))


def words(name: str) -> list[str]:
    """Returns a name's words and numbers, in lower case.

    >>> words("behavior/LeftEye2_x")
    ['behavior', 'left', 'eye', '2', 'x']
    """
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
