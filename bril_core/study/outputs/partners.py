"""Finds each recording's calibration: its own, its subject's, or those that served it live."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from bril_core.calibration import CalibrationSet, load_calibrations
from bril_core.calibration.in_use import ENDING, InUse
from bril_core.correction.visit import saved_beside, when_made
from bril_core.errors import InputError, warn
from bril_core.files import SIDE_FILES, paths_in, relative
from bril_core.reading import listing
from bril_core.study.fits.job import Job, Options
from bril_core.study.repairs.repair import Repair
from bril_core.study.results import manifest
from bril_core.study.results.lock import locked
from bril_core.study.results.records import Item, is_results, recorded
from bril_core.study.runs.planner import Planner

_NO_MATCH = "--subject finds nothing in its name. Change the pattern, or rename the file."
_NO_PARTNER = (
    "It has no calibration. If it is new or renamed, run the study again. If another file holds "
    "its subject's calibration, pair them with --subject, as in --subject '(baby\\d+)'."
)


@dataclass(frozen=True)
class Pair:
    """A recording, and the calibration to use on it.

    Attributes:
        tie: Why they are paired. `own`: it is this recording's result, and their gaze must agree.
            `kept`: it is a repair made from a part of the samples, so their gaze need not agree.
            `named`: only their names agree. `subject`: they are of one subject. `chosen`: the user
            gave this calibration. `beside`: it is the only one that a visit in PsychoPy saved.
        reading: Reading options that the user gave. They override the calibration's.
        lacking: Why it has no calibration, though it needs one.
        result: The recording of the study whose result `saved` is.
        subject: Whose it is, if the user gave a pattern for that.
        visit: The record of the calibrations in use, if it is to be corrected as it was live.
    """

    item: Item
    saved: CalibrationSet | None = None
    tie: str = "chosen"
    reading: Options = field(default_factory=dict)
    lacking: str | None = None
    result: Item | None = None
    subject: str | None = None
    visit: Path | None = None


def own_pair(item: Item, tie: str = "own") -> Pair:
    """Returns a recording of a study with its result."""
    record = item.record()
    row = record.get("row", {})
    # If the last run failed, a result that the study wrote is from an earlier run, and is stale.
    # One that the user has saved there since can be used.
    ours = item.result_digest() in record.get("results", ())
    if not os.path.exists(item.calibration) or (ours and row.get("status") == "failed"):
        why = " ".join(["It has no calibration.", *row["problems"]]) if row.get("problems") else ""
        return Pair(item, lacking=why or _NO_PARTNER)
    try:
        saved, repair = load_calibrations(item.calibration), Repair.load(item)
    except InputError as error:
        return Pair(item, lacking=str(error))
    # A repair from a part of the samples would fail the check of gaze. The study has examined it.
    checked = repair and repair.partial and ours
    live = record.get("visit", {}).get("source") if ours and tie == "own" else None
    tie = "kept" if checked and tie == "own" else tie
    return Pair(item, saved, tie, result=item, visit=Path(live) if live else None)


def pairs_of(
    saved: Path | None, paths: list[Path], pattern: str | None, job: Job, subject: str | None = None
) -> list[Pair]:
    """Returns a pair for each recording of these files and folders.

    Args:
        saved: A folder of results, PsychoPy's data folder, one calibration for all, or None.
        paths: If empty, the recordings of the folder's last run, or its visits.
        pattern: The files to take from folders.
        job: Has the reading options that were given.
        subject: A regular expression that finds the subject in a recording's name.
    """
    who = None if subject is None else _compiled(subject)
    if saved is None or not saved.is_dir():
        shared = load_calibrations(saved) if saved else None
        pairs = [Pair(item, shared) for item in Planner(job, None).files(paths, pattern)]
    elif is_results(saved):
        with locked(saved, needed=False):
            own = [] if paths else [own_pair(item) for item in manifest.load(saved).items]
            pairs = _matched(saved, paths, pattern, job, who) if paths else own
    elif paths in ([], [saved]):
        pairs = _of_visits(saved)
    else:
        pairs = _matched(saved, paths, pattern, job, who)
    return with_given(pairs, job, subject)


def with_given(pairs: list[Pair], job: Job, subject: str | None) -> list[Pair]:
    """Returns the pairs with the user's reading options, and with whose each recording is."""
    who = None if subject is None else _compiled(subject)
    return [
        replace(pair, reading=job.reading_for(pair.item.file), subject=_subject(pair.item, who))
        for pair in pairs
    ]


def _compiled(subject: str) -> re.Pattern[str]:
    try:
        return re.compile(subject, re.IGNORECASE)
    except re.error as error:
        raise InputError(
            f"--subject is a regular expression, and {subject!r} is none ({error}). For names such "
            "as baby01_task.csv, give '(baby\\d+)'."
        ) from error


def _subject(item: Item, who: re.Pattern[str] | None) -> str | None:
    """What the pattern's groups find in a recording's name, or failing that with its folder's."""
    match = who and (who.search(item.name) or who.search(f"{item.file.parent.name}/{item.name}"))
    return "_".join(filter(None, match.groups() or [match[0]])) or None if match else None


def subject_in(file: Path, subject: str) -> str:
    """Returns the subject that a regular expression finds in a file's name."""
    item = Item(file.absolute(), None, file.name, Path(), file.name)
    if (found := _subject(item, _compiled(subject))) is None:
        raise InputError(f"{file}: {_NO_MATCH}")
    return found


def _matched(
    folder: Path, paths: list[Path], pattern: str | None, job: Job, who: re.Pattern[str] | None
) -> list[Pair]:
    last = manifest.last_run(folder)
    # Of two results for one recording, the last run's counts.
    known = {(os.path.realpath(i.file), i.session): i for i in (*recorded(folder), *last.items)}
    by_file, by_name, by_subject = defaultdict(list), defaultdict(list), defaultdict(list)
    for (file, session), item in known.items():
        if session is None or job.reading.get("session", session) == session:
            by_file[file].append(item)
            by_name[item.stem if session is None else item.stem.rpartition("@")[0]].append(item)
    for item in last.items or known.values():
        if (name := _subject(item, who)) and own_pair(item).saved:
            by_subject[name.casefold()].append(item)
    sides = {name: job.reading.get(name, last.options.get(name)) for name in SIDE_FILES}
    finder = Job(
        {k: str(v) if isinstance(v, Path) else v for k, v in sides.items() if _is_path(v)}, {}
    )
    pairs = []
    for new in Planner(finder, None).files(paths, pattern or (None if who else last.pattern)):
        if replace(new, folder=folder).passed_over():
            continue
        own = by_file.get(os.path.realpath(new.file), [])
        if who and not any(own_pair(old).saved for old in own):
            pairs.append(_of_subject(new, _subject(new, who), by_subject))
            continue
        # This very file's result comes first: one that only has its name may be another's.
        for old in own or by_name.get(new.stem) or [replace(new, folder=folder, visit=None)]:
            if new.session is not None:
                pairs += [own_pair(old)] * (old.session == new.session)
                continue
            name = new.name if old.session is None else f"{new.name} ({old.session})"
            pair = own_pair(old, "own" if own else "named")
            stem = new.stem if old.session is None else f"{new.stem}@{old.stem.rpartition('@')[2]}"
            pairs.append(
                replace(pair, item=replace(new, session=old.session, name=name, stem=stem))
            )
    if not is_results(folder) and not any(pair.saved for pair in pairs):
        raise InputError(
            f"{folder} holds no calibration of these recordings. Give the folder of results "
            "first, and then the recordings."
        )
    served = {pair.result for pair in pairs}
    if idle := [own[0].name for own in by_subject.values() if not served & set(own)]:
        warn(f"These calibrations serve none of the recordings: {listing(idle)}.")
    return pairs


def _is_path(value: object) -> bool:
    return isinstance(value, Path) or bool(paths_in(value))


def _of_subject(new: Item, name: str | None, by_subject: dict[str, list[Item]]) -> Pair:
    found = by_subject.get(name.casefold(), []) if name else []
    if len(found) == 1:
        return replace(own_pair(found[0], "subject"), item=new)
    if name is None:
        why = _NO_MATCH
    elif found:
        why = (
            f"{name} has several calibrations: {listing([each.name for each in found])}. Add the "
            "visit to --subject as a second group, or apply one of them by its name."
        )
    else:
        why = (
            f"{name} has no calibration. Add its calibration's recording to the study and run that "
            f"again, or mend the name. There are: {listing(sorted(by_subject)) or 'none'}."
        )
    return Pair(new, lacking=why)


def has_visits(folder: Path) -> bool:
    """Returns whether this is a data folder of an experiment that calibrated with BRIL."""
    return folder.is_dir() and bool(InUse.find(folder) or any(folder.rglob("*_[0-9]*_samples.csv")))


def _of_visits(folder: Path) -> list[Pair]:
    """A pair for each visit of a data folder, with or without a record of what was in use."""
    pairs, covered = [], set()

    def item(file: Path, name: str) -> Item:
        return Item(Path(os.path.abspath(file)), None, name, folder, name)

    for path in InUse.find(folder):
        start = str(path).removesuffix(ENDING)
        file = Path(f"{start}.hdf5")
        try:
            record = InUse.load(path)
            file = record.file(record.recording) if record.recording else file
            pair = Pair(item(file, relative(f"{start}.hdf5", folder)), visit=record.path)
        except InputError as error:
            pair = Pair(item(file, relative(file, folder)), lacking=str(error))
        pairs.append(pair)
        covered.add(os.path.realpath(file))
    for file in sorted(folder.rglob("*.hdf5")):
        if os.path.realpath(file) not in covered:
            pairs.append(_without_record(item(file, relative(file, folder))))
    if not pairs:
        raise InputError(
            f"{folder} holds neither a study's results nor an HDF5 file of PsychoPy's. Give the "
            "folder that `bril calibrate -o` wrote, or tick Save hdf5 file in the experiment."
        )
    return pairs


def _without_record(item: Item) -> Pair:
    """An earlier release's visit. Only if it saved one calibration is there nothing to guess."""
    saved = saved_beside(item.file)
    if len(saved) == 1:
        return Pair(item, next(iter(saved.values())), "beside")
    why = "It saved no accepted calibration. Try to fit one with `bril calibrate`."
    if saved:
        why = (
            "It saved several calibrations, and no record of which was in use when: "
            f"{when_made(saved)}. Apply each by its name, and keep the rows from its time on. Or "
            "fit the whole visit with `bril calibrate --track-drift`."
        )
    return Pair(item, lacking=why)
