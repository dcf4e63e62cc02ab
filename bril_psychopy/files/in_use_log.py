"""Keeps a visit's record of the calibrations in use up to date on disk."""

import itertools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from bril_core import BrilError
from bril_core.calibration import Change, InUse
from bril_psychopy.gaze.live_correction import Applied, Correction
from bril_psychopy.notices import Notices


class InUseLog:
    """Follows one tracker's correction. A thread does the writing, so that no frame waits for it.

    Args:
        visit: The start of the record's name. A number is added if that name is taken.
        clock: The one that the samples are timed by.
        files: The record's fields that are paths.
        **facts: Its other fields.
    """

    def __init__(
        self, visit: Path, clock: Callable[[], float], files: dict[str, Path | None], **facts: Any
    ) -> None:
        record = InUse(_unused(visit, InUse.ENDING), **facts)
        names: dict[str, Any] = {key: path and record.name_of(path) for key, path in files.items()}
        self.record = replace(record, **names)
        self._clock = clock
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="bril-in-use")
        self._writing: Future[None] | None = None
        self._written: InUse | None = None
        #: Calibrations that were in use without a file, by the path that each is to get.
        self._unsaved: dict[Path, Applied] = {}
        self._copies: set[Path] = set()
        self._notices = Notices()

    @classmethod
    def of(
        cls,
        correction: Correction,
        visit: Path,
        clock: Callable[[], float],
        files: dict[str, Path | None] | None = None,
        **facts: Any,
    ) -> "InUseLog":
        """Returns the correction's log, and begins one at the start of each visit."""
        log = correction.log
        known = log.record.data_file if log else None
        data_file = (files or {}).get("data_file")
        # One script can run several subjects, each with a data file of their own.
        if log is None or (known and data_file and log.record.name_of(data_file) != known):
            log = correction.log = cls(visit, clock, files or {}, **facts)
            if correction.applied is not None:
                log.changed(correction, "set")
        assert isinstance(log, cls)
        return log

    def attempt(self, start: Path) -> None:
        """Note that the files whose names begin so belong to this visit."""
        self._update(attempts=(*self.record.attempts, self.record.name_of(start)))

    def changed(self, correction: Correction, cause: str) -> None:
        """Note what the correction does from now on."""
        changes = self.record.changes
        # PsychoPy sets its clock back as an experiment begins. What was in use by then still is.
        now = self._clock()
        changes = tuple(replace(each, time=now) if each.time > now else each for each in changes)
        name = self._name(correction.applied)
        change = Change(now, name, correction.offset, correction.signal, cause)
        to_load = tuple(self._name(each) for each in correction.history if each.is_full)
        self._update(changes=(*changes, change), to_load=to_load)

    def forget(self, file: Path) -> None:
        """Leave out a calibration that was only tried, and whose file is not kept."""
        name = self.record.name_of(file)
        self._update(changes=tuple(c for c in self.record.changes if c.calibration != name))
        self.flush()

    def flush(self) -> None:
        """Wait until all is on disk. What could not be written before is tried again."""
        self._update()
        if self._writing is not None:
            self._writing.result()

    def _name(self, applied: Applied | None) -> str | None:
        if applied is None:
            return None
        if applied.file is None:
            applied.file = _unused(self.record.path.with_suffix(""), "_copy.json", self._copies)
            self._copies.add(applied.file)
            self._unsaved[applied.file] = applied
        return self.record.name_of(applied.file)

    def _update(self, **fields: Any) -> None:
        self.record = replace(self.record, **fields) if fields else self.record
        try:
            self._writing = self._thread.submit(self._write)
        except RuntimeError:  # The interpreter is closing down, and takes no more threads.
            self._write()

    def _write(self) -> None:
        record = self.record
        try:
            for path, applied in list(self._unsaved.items()):
                applied.calibration.save(path)
                del self._unsaved[path]
            if record is not self._written:
                record.save()
                self._written = record
        except BrilError as error:
            self._notices.add(f"The record of the calibrations in use is not up to date. {error}")


def _unused(start: Path, ending: str, taken: set[Path] | None = None) -> Path:
    numbers = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
    paths = (Path(f"{start}{number}{ending}") for number in numbers)
    return next(path for path in paths if not path.exists() and path not in (taken or ()))
