"""A study: many recordings, one way to calibrate them, and a folder of results."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bril_core.calibration import Calibration, CalibrationSet, load_calibrations
from bril_core.calibration.own_recording import require_belongs
from bril_core.errors import InputError, warn
from bril_core.files import PathLike, readable, spare_inputs
from bril_core.reading import listing, read_recording
from bril_core.recording import Recording
from bril_core.registry import unknown
from bril_core.study.fits.job import READING, Job, named_trials, read_any
from bril_core.study.fits.refit import refit
from bril_core.study.fits.source import as_calibrations, restored
from bril_core.study.outputs import corrected_files, quality, stale_files
from bril_core.study.outputs.partners import Pair, has_visits, own_pair, pairs_of, with_given
from bril_core.study.parallel import Progress, attempt
from bril_core.study.repairs.edited_results import adopt
from bril_core.study.repairs.moved_recordings import clear_away
from bril_core.study.repairs.repair import Repair, back_up_repair, laid_over
from bril_core.study.results import manifest, summary
from bril_core.study.results.lock import locked
from bril_core.study.results.records import Item, is_results, state
from bril_core.study.results.subject import Subject, subject_of
from bril_core.study.runs.batch import Batch
from bril_core.study.runs.paths import as_folder, expanded
from bril_core.study.runs.planner import Planner
from bril_core.study.runs.task import Task, baseline_of, keep, without_samples, work

FOLDER = "bril-results"
#: The order of `worst_first`.
_URGENCY = ("failed", "rejected", "not done", "accepted")


class Study:
    """Many recordings, calibrated alike, with their results and repairs in one folder.

    Args:
        paths: Recordings, or folders of them, which are searched to any depth.
        results: The folder for the results; by default `bril-results`.
        pattern: The files to take from folders, such as `*.asc`. By default, every recording.
        **options: Keywords of `read_recording` and of `calibrate_recording`, for all recordings.
            Methods go by name. In the path of a schedule or of regions, `{folder}` and `{name}`
            stand for each recording's. `exclude_trials` may hold ranges, such as `"10-"`.

    Attributes:
        paths: As given, made absolute.
        results: The folder of results.
    """

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        results: PathLike | None = None,
        *,
        pattern: str | None = None,
        **options: Any,
    ) -> None:
        self.paths = [Path(os.path.abspath(path)) for path in expanded(paths)]
        self.results = as_folder(results or FOLDER)
        self.pattern = pattern
        self._job = Job.of(**options)
        self._previous = options.get("previous")
        self._stored = manifest.Manifest(reports=manifest.last_run(self.results).reports)
        self._subjects: dict[Item, Subject] | None = None

    @classmethod
    def open(cls, results: PathLike, *, earlier: bool = False, **options: Any) -> Study:
        """Returns the study of a folder of results, with the settings of its last run.

        Args:
            results: The folder. For PsychoPy's data folder, the study of its visits is brought up
                to date in `bril-results` within it, with the calibrations that were in use live.
            earlier: Take the settings that it had before they last changed, for the next `run`.
            **options: Settings to change at the next `run`. None brings a default back.
        """
        folder = Path(results).expanduser()
        if not is_results(folder) and has_visits(folder):
            known = is_results(folder / FOLDER)
            visits = (
                cls.open(folder / FOLDER, **options)
                if known
                else cls(folder, folder / FOLDER, **options)
            )
            return visits.run(jobs=1, progress=False)
        stored = manifest.load(folder)
        settings = manifest.load(folder, earlier=True) if earlier else stored
        given = {"pattern": settings.pattern} | settings.options | options
        study = cls(stored.paths, folder, **given)
        study._stored = replace(stored, guessed=stored.guessed and not options)
        study._subjects = {item: _as_stored(item) for item in stored.items}
        return study

    @property
    def reading(self) -> dict[str, Any]:
        """The study's keywords of `read_recording`."""
        return restored(self._job.reading)

    @property
    def options(self) -> dict[str, Any]:
        """The study's keywords of `calibrate_recording`."""
        return dict(self._job.options)

    @property
    def subjects(self) -> list[Subject]:
        """What became of each recording."""
        return list(self._known().values())

    def __len__(self) -> int:
        return len(self._known())

    def __iter__(self) -> Iterator[Subject]:
        return iter(self.subjects)

    def __getitem__(self, name: str) -> Subject:
        return self._known()[self._item(name)]

    def __repr__(self) -> str:
        counts = sorted(Counter(each.status for each in self).items())
        return f"<Study in {self.results}: {', '.join(f'{n} {status}' for status, n in counts)}>"

    def worst_first(self) -> list[Subject]:
        """Returns the failed, then the rejected, then the accepted from the widest bound down."""

        def urgency(each: Subject) -> tuple[int, float]:
            bound = each.error_bound_deg or each.error_bound or each.error_after or 0
            return _URGENCY.index(each.status), -bound

        return sorted(self, key=urgency)

    def table(self) -> Any:
        """Returns a pandas DataFrame with a row for each recording, as in `summary.csv`."""
        return summary.as_frame(summary.rows(self.subjects))

    def run(
        self,
        *,
        reports: bool | PathLike = False,
        restart: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress = True,
    ) -> Study:
        """Calibrate the recordings that are not done yet. Repairs are kept.

        Args:
            reports: Whether to write `index.html` and a report for each; or a folder for the
                reports. Those that exist are kept up to date either way.
            restart: Redo those that are done too.
            jobs: Local processes; by default one for each core.
            scheduler: The address of a Dask cluster, to use in their place.
            progress: Whether to draw a bar, or a function to call with `(done, total)`.

        Returns:
            The study.
        """
        if reports:
            elsewhere = None if reports is True else as_folder(reports)
            self._stored = replace(self._stored, reports=elsewhere)
        if self._stored.guessed:
            warn(
                "The first release did not keep the reading options, such as delay. If the study "
                "had any, give them to Study.open and run it again."
            )
        self._job.check_schedule()
        planner = self._planner()
        batch = Batch(self._job, planner, bool(reports), restart)
        items = planner.files(self.paths, self.pattern, self._stored.root)
        summary.check_places(self.results, bool(reports))
        if isinstance(self._previous, str | os.PathLike):
            spare_inputs([item.calibration for item in items], [self._previous])
        with locked(self.results):
            last = manifest.last_run(self.results)
            before = [_as_stored(item) for item in last.items]
            self._warn_of_omissions(items, last)
            self._warn_of_new_settings(last)
            try:
                batch.run(items, jobs=jobs, scheduler=scheduler, progress=progress)
            finally:
                # An interrupted run leaves a summary too.
                self._subjects = batch.subjects(items)
                self._stored = replace(self._stored, guessed=False)
                self._write(bool(reports))
            clear_away(list(self._subjects), last.items)
        self._warn_of_new_verdicts(before)
        stale_files.warn_if_out_of_date(self.results)
        return self

    def reading_for(self, name: str) -> dict[str, Any]:
        """Returns the keywords of `read_recording` for one recording, its repair's included."""
        return restored(self._reading(self._item(name)))

    def recording(self, name: str, **reading: Any) -> Recording:
        """Returns one recording, read as the study reads it, or with other keywords."""
        item = self._item(name)
        if reading.keys() - {"keep_columns"}:
            return read_recording(item.file, **self.reading_for(name) | reading)
        return read_any(item.file, self._reading(item) | reading)

    def calibrations(self, name: str) -> CalibrationSet:
        """Returns one recording's result, repair included."""
        subject = self[name]
        if subject.calibration is None:
            why = " ".join(subject.problems) or "Run the study first."
            raise InputError(f"{subject.name} has no calibration. {why}")
        return load_calibrations(subject.calibration)

    def repair(
        self, name: str, calibrations: Calibration | CalibrationSet | None = None, **options: Any
    ) -> Subject:
        """Change one recording's result, for this run and all later ones.

        What differs from the study's settings is kept, and laid over them when they change.

        Args:
            name: The recording's name.
            calibrations: Its new result, as from `calibrate_recording(study.recording(name))`.
            **options: Or keywords of `read_recording` and `calibrate_recording`, to change in its
                present result, such as `exclude_trials="10-"`. What the study leaves out stays out.

        Returns:
            What has now become of it.
        """
        item = self._item(name)
        if (calibrations is None) == (not options):
            raise InputError("Give a repair either as calibrations, or as keywords to change.")
        with locked(self.results):
            return self._redo(item, self._as_repair(item, calibrations, options))

    def _as_repair(self, item: Item, calibrations: Any, options: dict[str, Any]) -> Repair:
        adopt([*self._known()], self._job)
        saved = (
            self._refitted(item, options) if calibrations is None else as_calibrations(calibrations)
        )
        baseline = baseline_of(self._job, item)
        if known := item.current_record().get("baseline"):
            # The record's baseline has ranges of trials spelled out, and only the reading options
            # that had an effect. Their values come from the job, since a path may have moved.
            reading = {k: v for k, v in baseline["reading"].items() if k in known["reading"]}
            baseline = known | {"reading": reading}
        size = next(iter(state(item.file)), None)
        repair = Repair(without_samples(saved), baseline, str(item.file), size, item.stamp)
        require_belongs(saved, read_any(item.file, repair.reading(baseline["reading"])))
        return repair

    def withdraw(self, name: str) -> Subject:
        """Take back one recording's repair. Returns what becomes of it without."""
        item = self._item(name)
        with locked(self.results):
            adopt([*self._known()], self._job)
            if not item.kept("repair").exists():
                raise InputError(f"{item.name} has no repair to withdraw.")
            back_up_repair(item)
            return self._redo(item, None)

    def apply(
        self,
        output: PathLike,
        paths: PathLike | Iterable[PathLike] | None = None,
        *,
        subject: str | None = None,
        **options: Any,
    ) -> Any:
        """Write a corrected file for each accepted recording, with the folders mirrored.

        Args:
            output: The folder for them. Files there that no longer hold are moved aside.
            paths: Other recordings to correct in place of the study's own, such as a task's.
            subject: A regular expression that finds the subject in a recording's name, such as
                `(baby[0-9]+)`. Each of `paths` gets its subject's calibration.
            **options: `ending` (`.csv`), `writer`, `pattern`, and the keywords of `correct` and of
                `read_recording`; and `jobs`, `scheduler` and `progress` as in `run`.

        Returns:
            A pandas DataFrame with a row for each recording: its `status` and its `output`.
        """
        given = Job.of(**{name: options.pop(name) for name in READING if name in options})
        if paths is None:
            pairs = with_given([own_pair(item) for item in self._known()], given, subject)
        else:
            pattern = options.pop("pattern", None)
            pairs = pairs_of(self.results, expanded(paths), pattern, given, subject)
        rows = corrected_files.apply_all(pairs, output, results=self.results, **options)
        return summary.as_frame(corrected_files.as_rows(rows))

    def validate(self, *, corrected: bool = True, **options: Any) -> Any:
        """Measure each recording's accuracy, precision and data loss, in degrees.

        Args:
            corrected: Whether to apply each one's calibration first.
            **options: The keywords of `validate`; those of `read_recording` that lead to other
                targets or give the geometry; and `jobs`, `scheduler` and `progress` as in `run`.

        Returns:
            A pandas DataFrame with a row for each recording and eye.
        """
        given = Job.of(**{name: options.pop(name) for name in READING if name in options})
        pairs = [
            replace(own_pair(item), reading=given.reading_for(item.file))
            if corrected
            else Pair(item, reading=self._reading(item) | given.reading_for(item.file))
            for item in self._known()
        ]
        return summary.as_frame(quality.as_rows(quality.validate_all(pairs, **options)))

    def _warn_of_omissions(self, items: list[Item], last: manifest.Manifest) -> None:
        """Warn a user who runs only some recordings again, perhaps meaning to repair them."""
        earlier = {item.file for item in last.items}
        if left := [file for file in earlier - {item.file for item in items} if file.is_file()]:
            warn(
                f"The summary in {self.results} will leave out {len(left)} files of the last run; "
                "their results stay. To change only some recordings for good, use `bril repair`.",
                stacklevel=3,
            )

    def _warn_of_new_settings(self, last: manifest.Manifest) -> None:
        """Warn a user who may only have forgotten a flag, and keep the way back."""
        # Saved settings that no longer work, as for want of a plugin, are no way back.
        with suppress(InputError):
            if last.items and (changes := self._job.changes_from(Job.of(**last.options))):
                manifest.save(self.results, last, Job.of(**last.options), earlier=True)
                warn(
                    f"The settings differ from the last run's: {'; '.join(changes)}. Every "
                    "recording is fitted again. To go back to the settings of that run: "
                    f'bril calibrate "{self.results}" --settings earlier',
                    stacklevel=3,
                )

    def _warn_of_new_verdicts(self, before: list[Subject]) -> None:
        """Name the recordings that this run has let into the study, or put out of it."""
        was = {each.name: each.status for each in before}
        for old, new in (("rejected", "accepted"), ("accepted", "rejected")):
            if names := [s.name for s in self if (was.get(s.name), s.status) == (old, new)]:
                warn(f"Now {new}, and {old} in the last run: {listing(names)}.", stacklevel=3)

    def _planner(self) -> Planner:
        return Planner(self._job, self.results, self._stored.reports)

    def _known(self) -> dict[Item, Subject]:
        if self._subjects is None:
            planner = self._planner()
            items = planner.with_sessions(planner.files(self.paths, self.pattern))
            self._subjects = {item: _as_stored(item) for item in items}
        return self._subjects

    def _item(self, name: Any) -> Item:
        wanted = readable(name.name if isinstance(name, Subject) else os.fspath(name))
        items = list(self._known())
        found = [item for item in items if item.name == wanted] or [
            item for item in items if item.file == Path(os.path.abspath(wanted))
        ]
        if len(found) != 1:
            raise unknown("recording", wanted, [item.name for item in items], "The summary")
        return found[0]

    def _reading(self, item: Item) -> dict[str, Any]:
        reading, repair = self._job.reading_for(item.file, item.session), Repair.load(item)
        return repair.reading(reading) if repair else reading

    def _refitted(self, item: Item, options: dict[str, Any]) -> CalibrationSet:
        """A recording's result with these keywords changed, on top of any earlier repair."""
        given = Job.of(**options)
        reading = {k: v for k, v in self._reading(item).items() if k not in options}
        recording = read_any(item.file, reading | given.reading_for(item.file))
        asked = given.settings_for(None)
        changes = {name: asked[name] for name in options if name in asked}
        if "exclude_trials" in changes:
            changes["exclude_trials"] = named_trials(recording, changes["exclude_trials"])
        repair, study = Repair.load(item), self._job.settings_for(recording)
        changes = {name: laid_over(name, study[name], value) for name, value in changes.items()}
        if repair is None:
            eyes = {"eyes": given.options["eyes"]} if "eyes" in given.options else {}
            job = replace(self._job, options=self._job.options | changes | eyes)
            return job.calibrate(recording)
        names = given.options.get("eyes", repair.saved.eyes)
        settings = {eye: repair.settings(eye, study) | changes for eye in names}
        return refit(repair.saved, recording, settings, self._job.previous)

    def _redo(self, item: Item, repair: Repair | None) -> Subject:
        """Write one recording's result under this repair, and bring the summary up to date."""
        task = Task(item, repair, item.report.is_file() or summary.has_index(self.results))
        outcome = attempt(lambda task: work(self._job, task), 0, task)
        if repair and outcome.error:
            raise InputError(f"The repair of {item.name} was not kept. {outcome.error}")
        if repair:
            back_up_repair(item)
        self._known()[item] = subject = subject_of(item, keep(self._job, task, outcome))
        self._write(False)
        stale_files.warn_if_out_of_date(self.results)
        if repair and subject.status == "failed":
            raise InputError(f"The repair of {item.name} was not kept. {subject.problems[0]}")
        return subject

    def _write(self, index: bool) -> None:
        if not self._stored.guessed:
            now: Any = {"paths": self.paths, "pattern": self.pattern, "items": list(self._known())}
            manifest.save(self.results, replace(self._stored, **now), self._job)
        title = self.paths[0].name if len(self.paths) == 1 else self.paths[0].parent.name
        summary.write(self.results, self.subjects, title, index)


def _as_stored(item: Item) -> Subject:
    return subject_of(item, item.current_record().get("row"))
