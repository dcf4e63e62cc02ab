"""Which variable of a lab's own MAT-file has which role: as the user says, or by its name."""

import math
from collections.abc import Mapping
from typing import Any

from bril_core import InputError, ReadOptions, Source
from bril_core.reading import NoGaze
from bril_plugins.readers.binary import matfile, roles, values
from bril_plugins.readers.binary.layout import Shaped, halves, pair_axis, shaped
from bril_plugins.readers.tables import one_axis
from bril_plugins.readers.tables.names import EYES, TARGET
from bril_plugins.readers.tables.table import along_x

#: Variables named in an error, which is as many as fit a screen or two.
_LISTED = 80
_GAZE_Y = {y for _, y in EYES.values()}

Known = dict[str, list[Any]]
#: Role -> a variable's name, and its values.
Chosen = dict[str, tuple[str, Shaped]]


def refusal(source: Source, problem: str, known: Known) -> InputError:
    """Returns an error that lists the variables."""
    sizes = {path: values.described(pieces) for path, pieces in known.items()}
    # Settings are many, and the samples are what is looked for.
    ranked = sorted(sizes, key=lambda path: -count(known[path]))[:_LISTED]
    lines = [f"\n  {path!r}: {sizes[path]}".replace("'", "") for path in sizes if path in ranked]
    more = f"\n  and {len(sizes) - len(lines)} smaller ones" if len(sizes) > len(lines) else ""
    extra = ""
    if any(size.endswith(matfile.OBJECTS) for size in sizes.values()):
        extra = ' For its tables and strings, pip install "bril[matlab]" (Python 3.11 or later).'
    return source.error(f"{problem}{extra} Its variables:{''.join(lines) or ' none'}{more}.")


def count(pieces: list[Any]) -> int:
    """Returns how many numbers a variable holds."""
    return sum(math.prod(piece.shape) for piece in pieces if values.is_numeric(piece))


def is_none(name: object) -> bool:
    """Returns whether a `--column` says that a role is to stay empty."""
    return str(name).lower() == "none"


def choose(found: Mapping[str, Any], known: Known, source: Source, options: ReadOptions) -> Chosen:
    """Returns the variable of each role that can be filled, and refuses a file without gaze."""
    paths = {
        role: str(path)
        for role, path in options.columns.items()
        if options.schedule is None or not role.startswith("schedule")
    }
    paths = {
        {"schedule_x": "target_x", "schedule_y": "target_y"}.get(r, r): paths[r] for r in paths
    }
    given = set(paths)
    _add_usual(paths, known, source)
    absent = {role for role, path in paths.items() if is_none(path)}
    paths = {role: path for role, path in paths.items() if role not in absent}
    if not paths.keys() & roles.GAZE:
        listed = refusal(
            source,
            "no variable has a usual name for gaze. Name them with --column x=NAME --column "
            "y=NAME, as MATLAB would: eye.h, trials.eyeX or 'samples(:,2)'.",
            known,
        )
        raise NoGaze(str(listed))
    partners = {role: pair for pair in roles.PAIRS for role in pair}
    chosen = {}
    for role, path in paths.items():
        x, y = partners.get(role, (role, ""))
        try:
            pieces = values.select(found, path)
            # Beside gaze that has a y, a target's x alone is likelier something else.
            meant = role in given or role in roles.GAZE or not paths.keys() & _GAZE_Y
            if role == x and y and y not in paths and (y in absent or (meant and _is_lone(pieces))):
                chosen[x] = path, shaped(pieces)
                chosen[y] = path, _zeros_like(chosen[x][1])
                if y not in absent:
                    one_axis.warn(source, path, y)
            elif y and paths.get(x, path) == paths.get(y, path):
                for own, half in zip((x, y), halves(pieces), strict=True):
                    chosen[own] = path, shaped(half)
            else:
                chosen[role] = path, shaped(pieces)
        except LookupError as error:
            if role in given or role in roles.GAZE:
                hint = f" Name --column {x}=NAME and --column {y}=NAME (or none)." if y else ""
                problem = f"{path!r} cannot be {role}: {error}.{hint}"
                raise refusal(source, problem, known) from None
    return chosen


def _is_lone(pieces: list[Any]) -> bool:
    """Whether a variable is a vector, or one for each trial, and so cannot hold a y as well."""
    vectors = (values.is_numeric(p) and sum(size > 1 for size in p.shape) < 2 for p in pieces)
    return all(vectors) and pair_axis(pieces) is None


def _zeros_like(x: Shaped) -> Shaped:
    if isinstance(x, list):
        return [along_x(trial)[..., 1] for trial in x]
    if x.dtype == object:
        raise LookupError("it holds no numbers")
    return along_x(x)[..., 1]


def _kinship(path: str, other: str) -> int:
    """How many structs hold both."""
    parents = path.split(".")[:-1]
    return sum(other.startswith(".".join(parents[: n + 1]) + ".") for n in range(len(parents)))


def _add_usual(paths: dict[str, str], known: Known, source: Source) -> None:
    """Fill the roles that the user left, from the variables nearest to the gaze."""
    offers: dict[str, list[tuple[int, str]]] = {}
    for path, pieces in known.items():
        pair = roles.pair_of(path) if pair_axis(pieces) is not None else None
        role, rank = (pair, 0) if pair else roles.role_of(path) or ("", 0)
        # A position or two are settings, such as the screen's centre.
        if role and count(pieces) > (0 if role in TARGET else 2) and path not in paths.values():
            offers.setdefault(role, []).append((rank, path))

    def fill(role: str, beside: str) -> None:
        own = offers.get(role, [])
        if role in ("time", "trial"):
            # Those in another struct are the spikes' or the hand's.
            own = [offer for offer in own if _kinship(offer[1], beside) == offer[1].count(".")]
        shared = [_kinship(path, beside) for _, path in own]
        nearest = [offer for offer, depth in zip(own, shared, strict=True) if depth == max(shared)]
        if role not in paths and (path := roles.only(nearest, role, source)):
            paths[role] = path

    if not paths.keys() & roles.GAZE:
        for role in sorted(offers.keys() & {"left_x", "right_x"} or {"x"}):
            fill(role, "")
    gaze = next((paths[role] for role in roles.GAZE if role in paths), "")
    for role in ("time", "trial", *TARGET[: not paths.keys() & TARGET]) if gaze else ():
        fill(role, gaze)
    for x, y in roles.PAIRS:
        if x in paths and not roles.pair_of(paths[x]):
            fill(y, paths[x])
