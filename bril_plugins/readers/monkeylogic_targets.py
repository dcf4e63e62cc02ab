"""Where MonkeyLogic's records put the target: the one place that the subject was to look at.

A timing script either toggles objects or runs scenes, and each leaves its own kind of record.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bril_core import ReadOptions, Source, Span
from bril_core.types import XY, Array
from bril_plugins.readers.binary.values import (
    DEPTH,
    Unread,
    field,
    is_cell,
    members,
    numbers,
    scalar,
    select,
)

_UNSEEN = ("snd", "stm", "ttl")
#: Adapters that move a stimulus along a path, which the record of a scene does not time.
_MOVERS = ("CurveTracer", "SmoothPursuit")
_EYE_TRACKERS = ("EyeTracker", "Eye2Tracker")

Trial = Mapping[str, Any]
#: Milliseconds into the trial, and the places to look at from then on; None if they move.
Change = tuple[float, set[XY] | None]


def named_pairs(
    run: list[Trial], x: str, y: str, source: Source, options: ReadOptions
) -> list[Array]:
    """Returns each trial's (n, 2) values of the fields that the user named for two roles."""
    paths = list(dict.fromkeys(options.named(x, y)))
    pairs, problem = [], "it is empty in every trial"
    for trial in run:
        try:
            pairs.append(_pair([[numbers(p) for p in select(trial, path)] for path in paths]))
        except LookupError as error:
            # A trial that was broken off may never have set the variable.
            problem = str(error)
            pairs.append(np.empty((0, 2)))
    if not any(map(len, pairs)):
        raise source.error(
            f"{' and '.join(map(repr, paths))} cannot be {x} and {y}: {problem}. Name fields of a "
            "trial, such as UserVars.x or 'AnalogData.Eye(:,1)'; `bril inspect` lists them."
        )
    return pairs


def _pair(found: list[list[Array]]) -> Array:
    if any(len(pieces) != 1 for pieces in found):
        raise LookupError("it has several values in a trial")
    first, *second = (pieces[0] for pieces in found)
    if not first.size:
        return np.empty((0, 2))
    if second and first.size == second[0].size == max(first.shape):
        return np.column_stack([first.ravel(), second[0].ravel()])
    if not second and (first.size == 2 or first.shape[1:] == (2,)):
        return first.reshape(-1, 2)
    raise LookupError("it is neither two vectors of one length nor two columns")


def rows(windows: list[tuple[Trial, Span]], source: Source, options: ReadOptions) -> Array:
    """Returns (start, end, x, y) of each showing in these trials, in seconds and degrees."""
    if options.named("target_x", "target_y"):
        return _named(windows, source, options)
    scenes = field(windows[0][0], "ObjectStatusRecord.SceneParam")
    if isinstance(scenes, Unread):
        source.warn(
            "its scenes are stored as MATLAB objects, which are not read, so it has no targets. "
            "Use the session's .bhv2 file, or name them with --column target_x=UserVars.NAME."
        )
    found: list[list[float]] = []
    unclear = 0
    for trial, span in windows:
        changes, shown = list(_changes(trial)), list[list[float]]()
        starts = [min(span.start + time / 1000, span.end) for time, _ in changes]
        for start, end, (_, places) in zip(starts, [*starts[1:], span.end], changes, strict=False):
            if places is None or len(places) != 1 or not end > start:
                continue
            place = next(iter(places))
            if shown and shown[-1][1:] == [start, *place]:
                shown[-1][1] = end
            else:
                shown.append([start, end, *place])
        unclear += not shown and any(places != set() for _, places in changes)
        found += shown
    if unclear:
        source.warn(
            f"{unclear} of {len(windows)} trials have no target, since they only show moving "
            "things or several at once. To name the target, use --column target_x=UserVars.NAME."
        )
    return np.array(found).reshape(-1, 4)


def _named(windows: list[tuple[Trial, Span]], source: Source, options: ReadOptions) -> Array:
    run = [trial for trial, _ in windows]
    pairs = named_pairs(run, "target_x", "target_y", source, options)
    if any(len(pair) > 1 for pair in pairs):
        raise source.error("the target has several positions in a trial. Pick one, as in NAME(1).")
    if not options.onset:
        source.warn(
            "each target was taken to be up for its whole trial. Name the codes that put it up "
            "and take it down with --onset and --target-end."
        )
    known = zip(windows, pairs, strict=True)
    return np.array([[span.start, span.end, *pair[0]] for (_, span), pair in known if len(pair)])


def _changes(trial: Trial) -> Iterator[Change]:
    record = trial.get("ObjectStatusRecord")
    scenes = members(field(record, "SceneParam"))
    if not scenes:
        yield from _toggles(record, _visible(trial))
    for scene in scenes:
        if (time := scalar(field(scene, "Time"))) is not None:
            yield time, _scene(scene)


def _places(positions: Any) -> set[XY]:
    array = numbers(positions)
    pairs = array.reshape(-1, 2) if array.size == 2 or array.shape[1:] == (2,) else np.empty((0, 2))
    return {(x, y) for x, y in pairs[np.isfinite(pairs).all(1)].tolist()}


def _visible(trial: Trial) -> list[bool]:
    """For each task object, whether it is one that can be seen."""
    attributes = members(field(trial, "TaskObject.Attribute"))
    kinds = [next(iter(members(each)), "") for each in attributes if is_cell(each)]
    return [str(kind).lower() not in _UNSEEN for kind in kinds]


def _toggles(record: Any, visible: list[bool]) -> Iterator[Change]:
    times = numbers(field(record, "Time")).ravel()
    positions, details = members(field(record, "Position")), members(field(record, "Info"))
    states = numbers(field(record, "Status"))
    if not len(times) or states.size % len(times):
        return
    for index, (time, state, position) in enumerate(
        zip(times, states.reshape(len(times), -1), positions, strict=False)
    ):
        shown = (state > 0) & (visible if len(visible) == len(state) else True)
        paths = field(details[index], "Position") if len(details) == len(times) else None
        moves = any(numbers(path).size > 2 for path in members(paths) or [paths])
        yield time, None if moves else _places(numbers(position)[shown])


def _scene(scene: Any) -> set[XY] | None:
    """The window that the eye is held to, or else what is drawn."""
    objects = numbers(field(scene, "Position"))

    def of_objects(indices: Any) -> set[XY]:
        return _places(objects[np.isin(np.arange(len(objects)) + 1, numbers(indices))])

    watched, drawn = set[XY](), of_objects(field(scene, "Visual"))
    for name, settings, by_eye in _adapters(scene, 0):
        if name in _MOVERS:
            return None
        if name.endswith("Graphic"):
            drawn |= _places(settings.get("Position"))
        if name in ("SingleTarget", "MultiTarget") and by_eye:
            target = settings.get("Target")
            if isinstance(target, Mapping):
                watched |= _places(target.get("Position"))
            elif name == "SingleTarget":
                watched |= of_objects(target) if scalar(target) else _places(target)
            else:
                # Its two numbers may be two objects or one place; either way it offers a choice.
                return None
    return watched or drawn


def _adapters(chain: Any, depth: int) -> Iterator[tuple[str, dict[str, Any], bool]]:
    """Each adapter's name, its settings, and whether its chain starts at an eye tracker."""
    names = [str(name) for name in members(field(chain, "AdapterList"))]
    by_eye = bool(names) and names[0] in _EYE_TRACKERS
    for name, arguments in zip(names, members(field(chain, "AdapterArgs")), strict=False):
        table = is_cell(arguments) and arguments.shape[1:] == (2,)
        yield name, {k: v for k, v in arguments if isinstance(k, str)} if table else {}, by_eye
        # An adapter that joins chains holds them in place of settings, or in a cell among them.
        for held in members(arguments) if depth < DEPTH else ():
            for inner in members(held):
                if field(inner, "AdapterList") is not None:
                    yield from _adapters(inner, depth + 1)
