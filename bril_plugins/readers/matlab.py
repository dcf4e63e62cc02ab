"""MAT-files. Those of MonkeyLogic and Titta go to their readers; the rest is a lab's own layout."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bril_core import Reader, ReadOptions, Recording, Source
from bril_core.reading import no_effect, sample_step
from bril_core.types import Array
from bril_plugins.readers import matlab_messages, monkeylogic, plain, titta
from bril_plugins.readers.binary import CERTAIN, matfile, roles, values
from bril_plugins.readers.binary.isolation import isolated
from bril_plugins.readers.binary.layout import Layout, Shaped, layout_of, shaped
from bril_plugins.readers.matlab_roles import TARGET, Chosen, Known, choose, count, is_none, refusal
from bril_plugins.readers.tables import names

_OCTAVE_TEXT = b"# Created by Octave"
#: A clock that is further than this share from the stated rate is in another unit, or no clock.
_RATE_SLACK = 0.2


def detect(source: Source) -> float:
    """Returns the score for a MAT-file of any version."""
    return CERTAIN * (matfile.is_matfile(source) or source.head.startswith(_OCTAVE_TEXT))


def read(source: Source, options: ReadOptions) -> Recording:
    """Returns the samples in the variables that have usual names, or that the user names."""
    if source.head.startswith(_OCTAVE_TEXT):
        raise source.error("it is in Octave's text format. Write it with `save -v7 FILE.mat`.")
    return isolated(_read, "a MAT-file", source, options)


def _read(source: Source, options: ReadOptions) -> Recording:
    with matfile.variables(source) as found:
        if options.format is None and monkeylogic.trials_in(found):
            return monkeylogic.from_variables(found, source, options)
        if options.format is None and titta.session_in(found):
            return titta.from_variables(found, source, options)
        found = matfile.with_objects(found, source)
        known = values.leaves([found])
        chosen = choose(found, known, source, options)
        logged = _timed_messages(chosen, known, options)
        if logged is not None:
            chosen.pop("message", None)
        columns, rate = _columns(chosen, known, source, options)
    recording = _as_table(columns, chosen, source, options)
    if logged is not None:
        clock = columns["time"] if len(chosen.get("time", ("", []))[1]) else None
        recording = matlab_messages.added(recording, logged, clock, source)
    step = sample_step(recording.time)
    if rate and step and abs(rate * step - 1) > _RATE_SLACK:
        source.warn(
            f"it states {rate:g} Hz, and {chosen['time'][0]!r} gives {1 / step:.4g} Hz, which was "
            "taken. If that counts samples, add --column time=none; or give its --time-unit."
        )
        rate = None
    return replace(recording, rate=rate, columns=tuple(known), format="matlab")


def _timed_messages(
    chosen: Chosen, known: Known, options: ReadOptions
) -> matlab_messages.Logged | None:
    """With a text for each sample, messages are a column like any other, and this is None."""
    logged = matlab_messages.find(known, options)
    gaze = next(chosen[role][1] for role in roles.GAZE if role in chosen)
    samples = sum(map(np.size, gaze)) if isinstance(gaze, list) else gaze.size
    return None if logged is None or len(logged.texts) == samples else logged


def _columns(
    chosen: Chosen, known: Known, source: Source, options: ReadOptions
) -> tuple[dict[str, Array], float | None]:
    """A column for each role and for the gaze's neighbours, and the rate if it is stated."""
    name, gaze = next(chosen[role] for role in roles.GAZE if role in chosen)
    layout = layout_of(name, gaze, {role: own for role, (_, own) in chosen.items()}, source)
    timed = "schedule_start" in chosen
    source.used.add("schedule_columns")
    columns = {}
    for role, (path, own) in chosen.items():
        if role.startswith("schedule") or (timed and role in TARGET):
            continue
        column = layout.per_sample(own)
        if column is None and role not in roles.GAZE:
            column = layout.shared(own) if role == "time" else layout.per_trial(own)
        if column is None and role in TARGET and "trial" in chosen:
            column = _by_trial_number(own, layout.per_sample(chosen["trial"][1]))
        if role == "time" and column is not None and not _has_values(column):
            source.warn(f"{path!r} gives no time, since it is empty. It was left out.")
            continue
        if column is not None:
            columns[role] = column
            continue
        problem = (
            f"{path!r} does not fit {name!r}, which has {layout.lengths.sum():,} samples in "
            f"{len(layout.lengths)} trial(s)."
        )
        if role in TARGET:
            problem += " If it lists the targets, name their onsets: --column schedule_start=NAME."
        if role in options.columns or role in roles.GAZE:
            raise refusal(source, problem, known)
        if role != "target_y" and options.schedule is None:
            source.warn(f"{problem} It was left out.")
    if timed:
        columns |= _timed_targets(chosen, columns.get("time", layout.counted() + 1), layout, source)
    elif "schedule_end" in chosen:
        raise source.error("schedule_end needs the onsets too. Add --column schedule_start=NAME.")
    if not columns.keys() >= set(TARGET):
        columns = {role: column for role, column in columns.items() if role not in TARGET}
    if len(layout.lengths) > 1:
        columns.setdefault("trial", np.repeat(np.arange(len(layout.lengths)) + 1, layout.lengths))
    rate = _rate(known, name)
    if "time" not in columns and rate:
        if options.time_unit:
            raise no_effect(source, "time_unit", "time follows from the rate")
        columns["time"], chosen["time"] = layout.counted() / rate, ("time_s", [])
    return columns | _neighbours(known, name, layout, chosen), rate


def _has_values(column: Array) -> bool:
    return column.dtype == object or bool(np.isfinite(column).any())


def _by_trial_number(own: Shaped, trials: Array | None) -> Array | None:
    """A list of targets, where each sample has its trial's number, and 0 or NaN between them."""
    if trials is None or trials.dtype == object or isinstance(own, list) or own.ndim != 1:
        return None
    shown = trials > 0
    if not np.array_equal(np.unique(trials[shown]), np.arange(len(own)) + 1):
        return None
    return np.append(np.nan, own)[np.where(shown, trials, 0).astype(int)]


def _timed_targets(
    chosen: Chosen, clock: Array, layout: Layout, source: Source
) -> dict[str, Array]:
    """Targets with onsets: one in each trial, or any number in a continuous recording."""
    lists = {r: chosen[r][1] for r in (*TARGET, "schedule_start", "schedule_end") if r in chosen}
    shapes = {None if isinstance(own, list) else own.shape for own in lists.values()}
    trials = len(layout.lengths)
    if not lists.keys() >= set(TARGET) or len(shapes) > 1 or len(shapes.pop() or ()) != 1:
        raise source.error(
            "with schedule_start, target_x, target_y and schedule_end must be vectors of its "
            "length. Name them with --column."
        )
    x, y, starts = (np.asarray(lists[role], float) for role in (*TARGET, "schedule_start"))
    ends = np.asarray(lists.get("schedule_end", np.full(len(starts), np.inf)), float)
    if trials == 1:
        order = np.argsort(starts)
        index = order[np.maximum(np.searchsorted(starts[order], clock, "right") - 1, 0)]
    elif len(starts) == trials:
        index = np.repeat(np.arange(trials), layout.lengths)
    else:
        raise source.error(f"it has {trials} trials and {len(starts)} onsets. Give one for each.")
    shown = (clock >= starts[index]) & (clock < ends[index])
    unseen = np.count_nonzero(np.isfinite(starts)) - len(np.unique(index[shown]))
    if unseen:
        text = (
            f"{unseen} of {len(starts)} targets have no sample. Their onsets must be on the "
            f"samples' clock, which runs from {np.nanmin(clock):g} to {np.nanmax(clock):g}."
        )
        if unseen > len(starts) / 2:
            raise source.error(text)
        source.warn(text)
    targets = np.where(shown, [x[index], y[index]], np.nan)
    return {"trial": np.where(shown, index + 1, 0), **dict(zip(TARGET, targets, strict=True))}


def _rate(known: Known, gaze: str) -> float | None:
    """The one rate that is stated beside the gaze, or else above it, or in the eye's settings."""
    parent = gaze.split("(")[0].rpartition(".")[0]
    stated: dict[bool, set[float | None]] = {True: set(), False: set()}
    for path, pieces in known.items():
        above, _, leaf = path.rpartition(".")
        if names.is_rate(leaf) and (parent.startswith(above) or "eye" in path.lower()):
            stated[above == parent].update(map(values.scalar, pieces))
    rates = {rate for rate in stated[True] or stated[False] if rate and rate > 0}
    return rates.pop() if len(rates) == 1 else None


def _neighbours(known: Known, gaze: str, layout: Layout, chosen: Chosen) -> dict[str, Array]:
    """The other variables with a value per sample beside the gaze: validity, markers, pupils."""
    parent, taken = gaze.split("(")[0].rpartition(".")[0], {path for path, _ in chosen.values()}
    columns = {}
    for path, pieces in known.items():
        above, _, leaf = path.rpartition(".")
        role = names.usual().get(names.key(leaf), ("",))[0]
        free = role in ("", "message", "stimulus") and role not in chosen and path not in taken
        if above == parent and free and count(pieces) == layout.lengths.sum():
            with suppress(LookupError):
                columns[leaf] = layout.per_sample(shaped(pieces))
    return {name: column for name, column in columns.items() if column is not None}


def _as_table(
    columns: dict[str, Array], chosen: Chosen, source: Source, options: ReadOptions
) -> Recording:
    """From here on it is a plain table, with that reader's rules for units, time and validity."""
    import pandas as pd

    labels = {}
    for role in chosen.keys() & columns.keys():
        unit = names.parse(chosen[role][0].split("(")[0])[1]
        labels[role] = f"{role}_{unit}" if unit else role
    frame = pd.DataFrame(columns).rename(columns=labels)
    if "time" in labels:
        # A matrix pads its shorter trials.
        gaze = [labels[role] for role in roles.GAZE if role in labels]
        frame = frame.dropna(how="all", subset=[labels["time"], *gaze])
    table = Source(frame)
    table.name = source.name
    table.used = source.used
    source.used |= {"columns", *(["time_unit"] if "time" in labels else [])}
    ignored = {r: n for r, n in options.columns.items() if is_none(n) and r.endswith("valid")}
    return plain.read(table, replace(options, columns=labels | ignored))


READER = Reader(
    "A MAT-file of any version, with vectors, structs or trials.",
    detect,
    read,
    strict=True,
    endings=(".mat",),
)
