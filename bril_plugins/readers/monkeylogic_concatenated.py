"""Takes apart what MonkeyLogic's `mlconcatenate` returns: a whole session as one long trial.

Each signal there has a row for every millisecond of the session, with NaN between the trials. The
other fields have an entry for each trial, in which times count from the session's start.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bril_core.types import Array
from bril_plugins.readers.binary.values import cell, field, is_cell, leaves, members, numbers
from bril_plugins.readers.monkeylogic_targets import Trial


def as_trials(session: Trial) -> list[Trial]:
    """Returns the trials as `mlread` would give them. A single trial is returned as it is."""
    starts = numbers(session.get("AbsoluteTrialStartTime")).ravel()
    if len(starts) < 2 or not np.isfinite(starts).all():
        return [session]
    fields = {
        name: _entries(session[name], len(starts)) for name in session if name != "AnalogData"
    }
    trials = [
        {name: entries[index] for name, entries in fields.items() if entries}
        for index in range(len(starts))
    ]
    # It refuses any other rate than 1 kHz, so a trial's start is also its first row.
    signals = {
        path: numbers(pieces[0])
        for path, pieces in leaves([session["AnalogData"]]).items()
        if path != "SampleInterval" and pieces
    }
    firsts = np.round(starts).astype(int).clip(0).tolist()
    for trial, start, first, after in zip(trials, starts, firsts, [*firsts[1:], None], strict=True):
        for name in ("BehavioralCodes", "ObjectStatusRecord"):
            trial[name] = _from_start(trial.get(name), start)
        own = {path: signal[first:after] for path, signal in signals.items()}
        last_code = numbers(field(trial, "BehavioralCodes.CodeTimes")).max(initial=0)
        length = max([int(last_code), *map(_filled, own.values())])
        analog: dict[str, Any] = {"SampleInterval": np.ones((1, 1))}
        trial["AnalogData"] = analog
        for path, signal in own.items():
            _put(analog, path, signal[:length])
    return list(trials)


def _entries(value: Any, count: int) -> list[Any]:
    """Each trial's part of a field, or nothing if the field has none for each."""
    entries = members(value) if is_cell(value) else [row[None] for row in numbers(value)]
    return entries if len(entries) == count else []


def _filled(signal: Array) -> int:
    """The length of a signal without the NaN that pads it up to the next trial."""
    return int(np.flatnonzero(np.isfinite(signal).any(axis=1)).max(initial=-1)) + 1


def _put(struct: dict[str, Any], path: str, value: Array) -> None:
    *above, leaf = path.split(".")
    for name in above:
        struct = struct.setdefault(name, {})
    struct[leaf] = value


def _from_start(record: Any, start: float) -> Any:
    """A record of codes, of objects or of scenes, with its times counted from the trial's start."""
    if is_cell(record):
        return cell([_from_start(each, start) for each in members(record)], record.shape)
    if not isinstance(record, Mapping):
        return record
    own = dict(record)
    for name in own.keys() & {"CodeTimes", "Time"}:
        times = numbers(own[name])
        # Its early versions left some of the times as they were.
        own[name] = times - start if not np.any(times < start) else times
    if "SceneParam" in own:
        own["SceneParam"] = _from_start(own["SceneParam"], start)
    return own
