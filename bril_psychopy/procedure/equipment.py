"""What a session works with, apart from the window."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from bril_core import BrilError, CalibrationSet, Recording
from bril_core.types import XY
from bril_psychopy.files.in_use_log import InUseLog
from bril_psychopy.files.sample_log import Files, Log
from bril_psychopy.fitting import jobs, stopping
from bril_psychopy.fitting.background import Fits, Runner
from bril_psychopy.gaze.collected_samples import Setup, Store
from bril_psychopy.gaze.live_correction import Correction
from bril_psychopy.gaze.sources import Feed
from bril_psychopy.notices import Notices, warn
from bril_psychopy.options import Options
from bril_psychopy.procedure import recentring


@dataclass(frozen=True)
class Rig:
    """The tracker, the disk and the worker. Positions are in the window's units.

    Attributes:
        runner: For fits.
        writer: For reports and other files, which no fit may wait behind.
        stem: The start of every file's path.
        targets: The layout, or a drift correction's one target.
        reach: The largest drift to correct, along x and y.
        in_use: The visit's record of which calibration was in use when.
        pictures: Their names, for the layout that has several at once.
        picture_size: The square that each fills.
    """

    feed: Feed
    correction: Correction
    setup: Setup
    runner: Runner
    writer: Runner
    stem: Path
    targets: list[XY]
    reach: XY
    in_use: InUseLog
    notices: Notices = field(default_factory=Notices)
    pictures: tuple[str, ...] = ()
    picture_size: XY = (0.0, 0.0)

    @property
    def current(self) -> CalibrationSet | None:
        """The calibration in use, with any live drift, if it is of the signal being read."""
        raw = self.setup.units == "raw"
        other_signal = bool(self.feed.other_units) and raw != (self.correction.signal == "raw")
        calibration, offset = self.correction.calibration, self.correction.offset
        if other_signal or calibration is None:
            return None
        if not any(offset):
            return calibration
        return CalibrationSet({name: e.shifted(offset) for name, e in calibration.eyes.items()})

    def reserve(self) -> Files:
        """Returns the paths for one more attempt's files."""
        files = Files.reserve(self.stem)
        self.in_use.attempt(files.start)
        return files

    def open_log(self) -> tuple[Store, Log]:
        """Returns a new store, and the log in new files that it writes to."""
        log = Log(self.reserve(), self.setup, self.notices.add)
        return Store(self.setup, log), log

    def need(self, options: Options) -> stopping.Need:
        """Returns the accuracy that the lab needs, on this screen."""
        return stopping.Need(options.accuracy, float(self.setup.degree[1]), self.setup.stretch)

    def fits(self, options: Options) -> Fits:
        """Returns the fits for a calibration, or for a drift correction."""
        current = self.current
        if options.action == "drift":
            where = {"target": self.targets[0], "reach": self.reach}
            job = partial(recentring.fit, eyes=options.eyes, current=current, **where)  # type: ignore[arg-type]
            return Fits(job, lambda result: result.ok, self.runner)
        job = partial(jobs.fit, eyes=options.eyes, previous=current, settings=options.fit_settings)
        return Fits(job, stopping.Rule(self.need(options)), self.runner)

    def save(
        self, files: Files, calibration: CalibrationSet, recording: Recording | None, report: bool
    ) -> dict[str, Path | None]:
        """Save a calibration and begin its report. A full disk costs a warning, not the visit.

        Returns:
            The outcome's fields for the files that were written.
        """
        files = files.unused()
        try:
            calibration.save(files.calibration)
        except BrilError as error:
            self.notices.add(f"The calibration was not saved. {error}")
            return {"calibration_file": None}
        if not report:
            return {"calibration_file": files.calibration}
        job: Callable[[], None] = partial(jobs.write_report, files.report, calibration, recording)
        self.writer.submit(job).add_done_callback(_warn_of_failure)
        return {"calibration_file": files.calibration, "report_file": files.report}


def _warn_of_failure(report: "Future[None]") -> None:
    if not report.cancelled() and report.exception():
        warn(f"The report was not written ({report.exception()}). `bril calibrate` can make one.")
