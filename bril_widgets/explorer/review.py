"""Going through a study, worst first. It needs no widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bril_core import InputError
from bril_core.files import SIDE_FILES, jsonable
from bril_core.study import FOLDER, READING, Study, belongs, is_results
from bril_widgets.explorer import script
from bril_widgets.explorer.reading import Reading
from bril_widgets.explorer.repair import Repair

#: Whether to print a study's progress, or a function that is told it as (done, total).
Progress = bool | Callable[[int, int], None]


def review_of(paths: Sequence[Path], options: dict[str, Any], progress: Progress) -> "Review":
    """Returns a review of these files or folders, calibrated; or of the results that they are.

    Recordings that already have results keep their settings, unless `options` gives others.
    """
    options = dict(options)
    results, jobs = options.pop("results", None), options.pop("jobs", None)
    if len(paths) == 1 and is_results(paths[0]):
        study = Study.open(paths[0], **options)
        if not options:
            return Review.of(study, jobs)
    else:
        results = Path(results).expanduser() if results else _results_for(paths)
        known = is_results(results) and _same(Study.open(results).paths, paths)
        study = Study.open(results, **options) if known else Study(paths, results, **options)
    return Review.of(study.run(jobs=jobs, progress=progress), jobs)


def _differ(a: Any, b: Any) -> bool:
    # As text, since a schedule may be a table.
    return repr(jsonable(a)) != repr(jsonable(b))


def _same(a: Sequence[Any], b: Sequence[Any]) -> bool:
    return {Path(path).resolve() for path in a} == {Path(path).resolve() for path in b}


def _results_for(paths: Sequence[Path]) -> Path:
    """The command line's folder of results or, if another study has that, the next free one."""
    folder, number = Path(FOLDER), 1
    while is_results(folder) and not _same(Study.open(folder).paths, paths):
        number += 1
        folder = Path(f"{FOLDER}-{number}")
    return folder


@dataclass(frozen=True, eq=False)
class Review:
    """Where the user is in a study.

    Attributes:
        order: The subjects' names, worst first as they were at the start, so that a repair does
            not move one in the queue.
        name: The one shown.
        jobs: The processes that work on the whole study; None for one on each core.
        unsaved: Changes that were left behind without saving. They are there on coming back.
    """

    study: Study
    order: tuple[str, ...]
    name: str
    jobs: int | None = None
    unsaved: dict[str, Repair] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, jobs: int | None = None) -> "Review":
        """Returns a review at the study's worst subject."""
        # There is nothing to see yet of those that an interrupted run left.
        subjects = sorted(study.worst_first(), key=lambda subject: subject.status == "not done")
        order = tuple(subject.name for subject in subjects)
        if not order:
            raise InputError(f"{study.results} holds no results. Give the folder of recordings.")
        return cls(study, order, order[0], jobs)

    def moved(self, name: str, leaving: Repair | None) -> "Review":
        """Returns the review at another subject, keeping what is unsaved of the one it leaves."""
        unsaved = {key: value for key, value in self.unsaved.items() if key != self.name}
        if leaving is not None and leaving.unsaved:
            unsaved[self.name] = leaving
        return replace(self, name=name, unsaved=unsaved)

    def opened(self) -> tuple[Repair | None, Reading]:
        """Returns the subject's calibration, if it has one, and how its file was read."""
        subject, options = self.study[self.name], self.study.reading_for(self.name)
        try:
            reading = Reading.of(subject.source, options)
        except InputError as error:
            reading = Reading(subject.source, options, problem=str(error))
        if self.name in self.unsaved:
            return self.unsaved[self.name], reading
        if subject.calibration is None:
            why = " ".join(subject.problems) or "It has not been calibrated yet."
            return None, replace(reading, problem=reading.problem or why)
        saved = self.study.calibrations(self.name)
        if not reading.problem and reading.recording and belongs(saved, reading.recording) is False:
            reading = replace(reading, problem="The file has changed since it was calibrated.")
        if reading.problem or reading.recording is None:
            return Repair(saved, saved=saved), reading
        code = script.reading_code(reading.recording)
        return Repair(saved, reading.recording, code, saved=saved), reading

    def read(self, options: dict[str, Any], progress: Progress) -> None:
        """Calibrate the subject from these reading options, and keep them as its repair."""
        before = self.study.reading_for(self.name)
        changed = {
            k: options.get(k) for k in before | options if _differ(options.get(k), before.get(k))
        }
        if changed:
            self.study.repair(self.name, **changed)
        else:
            self.study.run(jobs=self.jobs, progress=progress)

    def read_all(self, options: dict[str, Any], progress: Progress) -> "Review":
        """Returns a new review of the study, run again with these reading options."""
        options = dict.fromkeys(READING) | options
        # These are this subject's own: its part of a file, and what a pattern came to for it.
        del options["session"]
        for side in SIDE_FILES:
            own = self.study.reading_for(self.name).get(side)
            if "{" in str(self.study.reading.get(side)) and not _differ(options[side], own):
                del options[side]
        study = Study.open(self.study.results, **options)
        return Review.of(study.run(jobs=self.jobs, progress=progress), self.jobs)
