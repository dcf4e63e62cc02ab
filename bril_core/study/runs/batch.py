"""One run of a study: it skips what is done already, and hands out the rest as tasks."""

from functools import partial

from bril_core.errors import InputError
from bril_core.study import parallel
from bril_core.study.fits.job import Job
from bril_core.study.repairs.edited_results import adopt
from bril_core.study.repairs.moved_recordings import follow_repairs
from bril_core.study.repairs.repair import Repair
from bril_core.study.results.records import Item
from bril_core.study.results.subject import Subject, subject_of
from bril_core.study.runs.paths import warn_passed_over
from bril_core.study.runs.planner import Planner
from bril_core.study.runs.task import Task, finished, keep, work


class Batch:
    """Calibrates items, and can say what became of each even after an interruption."""

    def __init__(self, job: Job, planner: Planner, reports: bool, restart: bool) -> None:
        self._job, self._planner, self._reports, self._restart = job, planner, reports, restart
        self._done: dict[Item, Subject] = {}
        #: The recordings in each file that pools several; none for a file that was passed over.
        self._parts: dict[Item, list[Item]] = {}

    def run(
        self,
        files: list[Item],
        *,
        jobs: int | None,
        scheduler: str | None,
        progress: parallel.Progress,
    ) -> None:
        """Calibrate each file, and then each recording of those that pool several."""
        for item in files:
            sessions = None if self._restart else item.current_record().get("sessions")
            if sessions or (sessions == [] and item.optional):
                self._parts[item] = self._planner.sessions(item, sessions)
        jobs = jobs if self._job.portable else 1
        pending = list(self.subjects(files))
        gazeless: list[tuple[Task, str]] = []
        while pending:
            adopt(pending, self._job)
            follow_repairs(pending, self._job)
            tasks = [task for item in pending if (task := self._task(item))]
            pending = []
            calibrate = partial(work, self._job)
            for outcome in parallel.run(
                calibrate, tasks, jobs=jobs, scheduler=scheduler, progress=progress, unit="file"
            ):
                task = tasks[outcome.index]
                if outcome.value and (found := list(outcome.value.sessions)):
                    task.item.remember({"stamp": task.item.stamp, "sessions": found})
                    self._parts[task.item] = self._planner.sessions(task.item, found)
                    pending += self._parts[task.item]
                elif outcome.value and outcome.value.no_gaze:
                    gazeless.append((task, outcome.value.no_gaze))
                else:
                    self._keep(task, outcome)
        self._pass_over(gazeless)
        warn_passed_over([item.name for item in files if self._parts.get(item) == []])

    def subjects(self, files: list[Item]) -> dict[Item, Subject]:
        """Returns what has become of each recording of these files so far."""
        items = (part for item in files for part in self._parts.get(item, [item]))
        return {item: self._done.get(item) or subject_of(item, None) for item in items}

    def _pass_over(self, gazeless: list[tuple[Task, str]]) -> None:
        """Leave the optional files that have no gaze out of the study.

        If no other file could be read, they may be the recordings after all, and count as failed.
        """
        others = any(subject.status != "failed" for subject in self._done.values())
        for task, reason in gazeless:
            if others:
                task.item.remember({"stamp": task.item.stamp, "sessions": []})
                self._parts[task.item] = []
            else:
                self._keep(task, parallel.Outcome(0, error=reason))

    def _task(self, item: Item) -> Task | None:
        # An existing report is always written again, or it would contradict the new result.
        report = self._reports or item.report.is_file()
        if not self._restart and (row := finished(item, report)):
            self._done[item] = subject_of(item, row, resumed=True)
            return None
        try:
            return Task(item, Repair.load(item), report)
        except InputError as error:
            self._keep(Task(item, None, report), parallel.Outcome(0, error=str(error)))
            return None

    def _keep(self, task: Task, outcome: parallel.Outcome) -> None:
        self._done[task.item] = subject_of(task.item, keep(self._job, task, outcome))
