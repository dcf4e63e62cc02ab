"""NIMH MonkeyLogic's trial records, from its BHV2, BHVZ, HDF5 or MAT-files."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bril_core import Message, Reader, ReadOptions, Recording, Screen, Source, Span
from bril_core.reading import fixed_time_unit, limits, listing, one_session
from bril_core.types import Array
from bril_plugins.readers import monkeylogic_concatenated, monkeylogic_targets
from bril_plugins.readers.binary import CERTAIN, bhv2, hdf5, matfile, roles, trials
from bril_plugins.readers.binary.isolation import isolated, require_file
from bril_plugins.readers.binary.values import field, leaves, members, numbers, scalar
from bril_plugins.readers.monkeylogic_targets import Trial
from bril_plugins.readers.tables import quantities
from bril_plugins.readers.tables.containers import damaged
from bril_plugins.readers.tables.names import EYES, GAZE

_KIND = "a MonkeyLogic file"
#: The code with which MonkeyLogic ends every trial. Samples can go on into the pause after it.
_TRIAL_END = 18
#: It samples at 1 kHz or less, so a shorter interval than this is in seconds and not in ms.
_SHORTEST_MS = 0.1
#: In non-stop recording, trials overlap by a few samples. More is a clock that was restarted.
_OVERLAP_S = 0.1


def detect(source: Source) -> float:
    """Returns the score for BHV2 or its HDF5. Its MAT-files come through the `matlab` reader."""
    return CERTAIN * (bhv2.is_bhv2(source) or hdf5.holds(source, "ML") or _is_first_version(source))


def _is_first_version(source: Source) -> bool:
    named = source.path is not None and source.path.suffix.lower() == ".bhv"
    return named and not source.lines


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the trials' samples on one clock, with their event codes and targets."""
    require_file(source, _KIND)
    if hdf5.is_hdf5(source) or matfile.is_matfile(source):
        return isolated(_read_container, _KIND, source, options)
    if not bhv2.is_bhv2(source):
        raise source.error(
            "it is not a file of NIMH MonkeyLogic 2. If it is a .bhv of the first MonkeyLogic, "
            "load it with bhv_read and save the samples and targets as a MAT-file."
        )
    with damaged(source, _KIND), np.errstate(all="ignore"):
        found = bhv2.from_bhv2(source, options.encoding)
        if field(found, "FileInfo.encoding") is None:
            source.used.add("encoding")
        return from_variables(found, source, options)


def _read_container(source: Source, options: ReadOptions) -> Recording:
    if matfile.is_matfile(source):
        with matfile.variables(source) as found:
            return from_variables(found, source, options)
    with hdf5.opened(source) as file:
        root = file.find("ML")
        return from_variables({} if root is None else bhv2.from_hdf5(file, root), source, options)


def trials_in(found: Mapping[str, Any]) -> dict[str, list[Trial]]:
    """Returns each run of trials: `Trial1` and on, or what `mlread` or `mlconcatenate` gave."""
    numbered = {name: re.fullmatch(r"Trial(\d+)", name) for name in found}
    order = sorted((int(m[1]), name) for name, m in numbered.items() if m)
    runs = {"Trial": [found[name] for _, name in order]}
    if not order:
        runs = {name: members(found[name]) for name in found}
        runs |= {f"{n}.data": members(field(found[n], "data")) for n in found}
        runs = {"Trial": [found]} if field(found, "AnalogData.SampleInterval") is not None else runs
    runs = {
        name: [each for each in run if isinstance(field(each, "AnalogData"), Mapping)]
        for name, run in runs.items()
    }
    split = monkeylogic_concatenated.as_trials
    return {name: [own for each in run for own in split(each)] for name, run in runs.items() if run}


def from_variables(found: Mapping[str, Any], source: Source, options: ReadOptions) -> Recording:
    """Returns the recording in a file's variables."""
    runs = trials_in(found)
    if not runs:
        raise source.error(
            f"it holds no trial of MonkeyLogic's, only {listing(found) or 'nothing'}. Name the "
            "data file of a session."
        )
    run = runs[one_session(source, list(runs), options.session)]
    roles.heed_pairs(source, options)
    fixed_time_unit(source, options, "ms")
    signals = _signals(run, source, options)
    lengths = np.max([list(map(len, pieces)) for pieces in signals.values()], axis=0)
    limits.check_rows(source.name, int(lengths.sum()))
    steps = [
        _step(trial, found, source) if n else 0.0 for trial, n in zip(run, lengths, strict=True)
    ]
    starts = _starts(run, lengths * np.array(steps), source)
    spans = list(zip(run, starts, lengths, steps, strict=True))
    labels = [int(scalar(trial.get("Trial")) or place) for place, trial in enumerate(run, 1)]
    names = _code_names(found)
    blocks = [Span(start, start + length * step) for _, start, length, step in spans]
    rates = {1 / step for step in steps if step}
    recording = Recording(
        {eye: _joined(pieces, lengths) for eye, pieces in signals.items()},
        np.concatenate([start + np.arange(length) * step for _, start, length, step in spans]),
        trials=np.repeat(labels, lengths),
        messages=tuple(
            message
            for trial, label, start in zip(run, labels, starts, strict=True)
            for message in _messages(trial, label, start, names)
        ),
        screen=_screen(found.get("MLConfig")),
        units=None if _names_raw_signal(options) else "deg",
        target_units=None if options.brings_targets else "deg",
        origin="center",
        rate=rates.pop() if len(rates) == 1 else None,
        format="monkeylogic",
        blocks=tuple(block for block in blocks if block.end > block.start),
        columns=tuple(_variables(run)),
        extra=_extra(run, lengths) if options.keep_columns else {},
    )
    if not _names_raw_signal(options):
        _warn_of_recentring(run, source)
    if options.brings_targets:
        return recording
    windows = [
        (trial, Span(block.start, min(block.end, block.start + _end(trial))))
        for trial, block in zip(run, blocks, strict=True)
        if block.end > block.start
    ]
    rows = monkeylogic_targets.rows(windows, source, options)
    return trials.with_targets(recording, rows, options, source)


def _warn_of_recentring(run: list[Trial], source: Source) -> None:
    """The stored signal has been through MonkeyLogic's own calibration, which can change."""
    offsets = (numbers(field(trial, "VariableChanges.EyeOffset")) for trial in run)
    if shifted := sum(bool(np.any(np.abs(offset) > 0)) for offset in offsets):
        source.warn(
            f"MonkeyLogic recentred the eye in {shifted} of {len(run)} trials, so its signal "
            "shifts there. For a calibration, record with its drift correction off."
        )


def _names_raw_signal(options: ReadOptions) -> bool:
    named = options.named(*GAZE)
    return not all(re.match(r"(?i)AnalogData\.Eye(2|Signal)?\b", path) for path in named)


def _variables(run: list[Trial]) -> list[str]:
    """What a user is likely to name with --column, in the first and the last trial."""
    parts = ("AnalogData", "UserVars", "VariableChanges", "TaskObject.CurrentConditionInfo")
    found = (leaves([field(trial, p)], (p,)) for trial in (run[0], run[-1]) for p in parts)
    filled = (p for own in found for p, pieces in own.items() if pieces and numbers(pieces[0]).size)
    return list(dict.fromkeys(filled))


def _signals(run: list[Trial], source: Source, options: ReadOptions) -> dict[str, list[Array]]:
    """For each eye, the (n, 2) samples of each trial."""
    named = {
        eye: monkeylogic_targets.named_pairs(run, x, y, source, options)
        for eye, (x, y) in EYES.items()
        if options.named(x, y)
    }
    if named:
        return named
    eyes = []
    for name in ("Eye", "EyeSignal", "Eye2"):
        pieces = [numbers(field(trial, f"AnalogData.{name}")) for trial in run]
        if any(np.isfinite(piece).any() for piece in pieces):
            eyes.append([p.reshape(len(p), 2) if p.size else np.empty((0, 2)) for p in pieces])
    if not eyes:
        raise source.error(
            f"no trial has an eye signal. It has: {listing(_variables(run), 40)}. If the eye came "
            "in elsewhere, name it: --column x=AnalogData.General.Gen1 --column y=NAME."
        )
    if len(eyes) == 1:
        return {"gaze": eyes[0]}
    source.warn(
        "it does not say which eye is which. Eye was taken for the left and Eye2 for the right. "
        "Name them yourself with --column left_x=AnalogData.Eye2 --column right_x=AnalogData.Eye."
    )
    return dict(zip(("left", "right"), eyes, strict=True))


def _joined(pieces: list[Array], lengths: Array) -> Array:
    """Trial after trial, with NaN where a signal is shorter than the others."""
    joined = np.full((lengths.sum(), max(piece.shape[1] for piece in pieces)), np.nan)
    for piece, start, length in zip(pieces, np.cumsum(lengths) - lengths, lengths, strict=True):
        joined[start : start + min(len(piece), length), : piece.shape[1]] = piece[:length]
    return joined


def _step(trial: Trial, found: Mapping[str, Any], source: Source) -> float:
    interval = scalar(field(trial, "AnalogData.SampleInterval"))
    if not interval and (rate := scalar(field(found, "MLConfig.AISampleRate"))):
        interval = 1000 / rate
    if not interval or interval < 0:
        raise source.error(
            "a trial does not state its SampleInterval. Name the session's own .bhv2 file, or save "
            "what mlread returns together with MLConfig."
        )
    return interval if interval < _SHORTEST_MS else interval / 1000


def _starts(run: list[Trial], durations: Array, source: Source) -> list[float]:
    """When each trial starts, in seconds. None starts before the last one's samples end."""
    starts, end, shift, restarts = [], 0.0, 0.0, 0
    for trial, duration in zip(run, durations.tolist(), strict=True):
        stated = scalar(trial.get("AbsoluteTrialStartTime"))
        start = end if stated is None else stated / 1000 + shift
        if start < end - _OVERLAP_S:
            shift, restarts = shift + end - start, restarts + 1
        starts.append(max(start, end))
        end = starts[-1] + duration
    if restarts:
        source.warn(
            f"its clock goes back {restarts} time(s), as when a session is added to a file. The "
            "trials were laid end to end."
        )
    return starts


def _codes(holder: Any, *names: str) -> list[Any]:
    return [field(holder, f"BehavioralCodes.{name}") for name in names]


def _code_names(found: Mapping[str, Any]) -> dict[float, str]:
    codes, names = _codes(field(found, "TrialRecord.TaskInfo"), "CodeNumbers", "CodeNames")
    pairs = zip(numbers(codes).ravel().tolist(), members(names), strict=False)
    return {code: name.strip() for code, name in pairs if isinstance(name, str) and name.strip()}


def _events(trial: Trial) -> list[tuple[float, float]]:
    """Seconds from the trial's start, and the code."""
    times, codes = (numbers(each).ravel() for each in _codes(trial, "CodeTimes", "CodeNumbers"))
    return list(zip((times / 1000).tolist(), codes.tolist(), strict=False))


def _end(trial: Trial) -> float:
    return max((time for time, code in _events(trial) if code == _TRIAL_END), default=math.inf)


def _messages(trial: Trial, label: int, start: float, names: dict[float, str]) -> list[Message]:
    facts = {"block": "Block", "condition": "Condition", "error": "TrialError"}
    stated = {word: scalar(trial.get(name)) for word, name in facts.items()}
    words = (f" {word} {value:g}" for word, value in stated.items() if value is not None)
    messages = [Message(start, f"trial {label}{''.join(words)}")]
    for time, code in _events(trial):
        texts = [f"code {code:.0f}", *([names[code]] if code in names else [])]
        messages += [Message(start + time, text) for text in texts]
    return messages


def _screen(config: Any) -> Screen:
    size = quantities.size(field(config, "Resolution"))
    diagonal, distance = (
        scalar(field(config, n)) or 0 for n in ("DiagonalSize", "ViewingDistance")
    )
    away = distance * 10 if distance > 0 else None
    if not size:
        return Screen(distance_mm=away)
    pitch = diagonal * 10 / math.hypot(*size)
    size_mm = (size[0] * pitch, size[1] * pitch) if pitch > 0 else None
    # Its degrees are all equally many pixels long. Unless `AdjustedPPD` is set, that is the mean
    # over the screen's diagonal, which is more than a true degree has at the centre.
    per_degree = next((own for own in numbers(field(config, "PixelsPerDegree")).flat if own > 0), 0)
    if not per_degree and size_mm and away:
        across = 2 * math.degrees(math.atan2(diagonal / 2, distance))
        if scalar(field(config, "AdjustedPPD")):
            across = diagonal / distance / math.tan(math.radians(1))
        per_degree = math.hypot(*size) / across
    return Screen(size, size_mm, away, float(per_degree) or None)


def _extra(run: list[Trial], lengths: Array) -> dict[str, Array]:
    """The trials' outcomes, and the tracker's other channels, such as the pupil."""
    extra = {
        name: np.repeat(np.array([scalar(trial.get(name)) for trial in run], float), lengths)
        for name in ("Block", "Condition", "TrialError")
    }
    channels = _joined([numbers(field(trial, "AnalogData.EyeExtra")) for trial in run], lengths)
    return extra | {f"EyeExtra{place}": own for place, own in enumerate(channels.T, 1)}


READER = Reader(
    "NIMH MonkeyLogic: BHV2, BHVZ, HDF5 or MAT.",
    detect,
    read,
    strict=True,
    endings=(".bhv2", ".bhvz"),
)
