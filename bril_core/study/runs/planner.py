"""Gives each recording of a study its name, its place among the results, and its stamp."""

import os
import re
from dataclasses import replace
from pathlib import Path

from bril_core import registry
from bril_core.calibration.in_use import InUse
from bril_core.calibration.saving import VERSION
from bril_core.errors import InputError
from bril_core.files import readable
from bril_core.study.fits.job import Job
from bril_core.study.results.records import Item, digest, same_file, state
from bril_core.study.runs.paths import optional_files, recordings, relative_names
from bril_core.study.runs.visits import by_products, takes_live, visits_in
from bril_core.version import __version__

#: Characters kept of a session's name in a file's, which may have only 255 in all.
_SESSION_LENGTH = 60


class Planner:
    """Makes the items of one run, so that no two recordings write to the same result.

    With no `folder` of results, the items serve only to name the recordings.
    """

    def __init__(self, job: Job, folder: Path | None, reports: Path | None = None) -> None:
        self._job, self._folder, self._reports = job, folder, reports
        self._taken: set[str] = set()
        methods = (each for kind in registry.KINDS for each in registry.methods(kind))
        versions = {each.package: each.version for each in methods if each.version}
        previous = job.previous.to_dict() if job.previous else None
        self._stamp = digest([__version__, VERSION, versions, job.reading, job.options, previous])

    def files(self, paths: list[Path], pattern: str | None, root: Path | None = None) -> list[Item]:
        """Returns an item for each file, named from the folder that `paths` and `root` share."""
        files = recordings(paths, pattern)
        beside = {os.path.realpath(own) for file in files for own in self._job.side_files(file)}
        visits = [] if pattern else visits_in(paths)
        beside |= set(map(os.path.realpath, by_products(files, visits) - set(paths)))
        files = [file for file in files if os.path.realpath(file) not in beside]
        if not files:
            raise InputError(
                "The only file found is the schedule or the regions. Name the recordings too."
            )
        names = map(readable, relative_names(files, [*paths, *filter(None, [root])]))
        optional = optional_files(files, paths, pattern)
        items = []
        for file, name in zip(files, names, strict=True):
            item = replace(self._item(file, None, name, name), optional=file in optional)
            own = [v for v in visits if v.recording and v.file(v.recording) == file]
            parts = self.sessions(item, [str(v.session) for v in own]) if len(own) > 1 else [item]
            items += [self._as_visit(*each) for each in zip(parts, own, strict=False)] or [item]
        return items

    def _as_visit(self, item: Item, visit: InUse) -> Item:
        """The item, with the visit's record if its live calibrations are to be its result."""
        if not takes_live(self._job) or not any(change.calibration for change in visit.changes):
            return item
        return replace(item, visit=visit.path, stamp=digest([item.stamp, state(visit.path)]))

    def sessions(self, item: Item, sessions: list[str]) -> list[Item]:
        """Returns an item for each recording of a file that pools several."""
        items = []
        for session in map(str, sessions):
            word = re.sub(r"[^\w.-]+", "_", session)[:_SESSION_LENGTH]
            name = readable(f"{item.name} ({session})")
            items.append(self._item(item.file, session, name, f"{item.stem}@{word}"))
        return items

    def with_sessions(self, files: list[Item]) -> list[Item]:
        """Returns the items, with a file that is known to pool recordings replaced by those."""
        files = [item for item in files if not item.passed_over()]
        parts = (self.sessions(item, item.record().get("sessions", [])) or [item] for item in files)
        return [part for own in parts for part in own]

    def _item(self, file: Path, session: str | None, name: str, stem: str) -> Item:
        states = [state(each) for each in (file, *self._job.side_files(file))]
        stamp = digest([self._stamp, file, states, session])
        item = Item(file, session, name, self._folder or Path(), stem, stamp, self._reports)
        # Names that differ only in case are one name on Windows and macOS.
        if stem.casefold() in self._taken or self._name_is_in_use(item):
            mark = digest(file if session is None else [file, session])[:8]
            item = replace(item, stem=f"{stem}-{mark}")
        self._taken.add(item.stem.casefold())
        return item

    def _name_is_in_use(self, item: Item) -> bool:
        """Whether an earlier run gave this name to another recording, which still exists."""
        record = item.record() if self._folder else {}
        if "source" not in record:
            return False
        owner = Path(record["source"])
        other = os.path.exists(owner) and not same_file(owner, item.file)
        return other or record.get("session") != item.session
