"""Writes samples and events to disk as they come, and names the files of one attempt."""

import contextlib
import csv
import glob
import io
import itertools
import os
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import InputError
from bril_core.files import PathLike, write_text, writing_remedy
from bril_core.types import XY, Array
from bril_psychopy.gaze.collected_samples import REGION_COLUMNS, Setup

_EVENTS_HEADER = "time_s,event,trial,target_x,target_y\n"
#: Seconds between two requests that the disk really store what it was given.
_SYNC_EVERY = 0.5


@dataclass(frozen=True)
class Files:
    """The paths of one attempt, such as `s01_bril_002_samples.csv`."""

    samples: Path
    events: Path
    calibration: Path
    report: Path

    @classmethod
    def reserve(cls, stem: PathLike) -> "Files":
        """Returns the first unused number's paths, and claims them by creating the events file."""
        start = Path(stem).absolute()
        try:
            start.parent.mkdir(parents=True, exist_ok=True)
            for number in itertools.count(1):
                base = f"{start}_{number:03d}"
                if glob.glob(glob.escape(base) + "[._]*"):
                    continue
                endings = ("_samples.csv", "_events.csv", ".json", ".html")
                files = cls(*(Path(base + ending) for ending in endings))
                with contextlib.suppress(FileExistsError):
                    with open(files.events, "x", encoding="utf-8", newline="") as events:
                        events.write(_EVENTS_HEADER)
                    break
        except OSError as error:
            raise InputError(
                f"Cannot write to {start.parent}: {error.strerror or error}. "
                f"{writing_remedy(f'{start}_001_events.csv')}"
            ) from error
        return files

    @property
    def start(self) -> Path:
        """What all their names begin with."""
        return self.events.with_name(self.events.name.removesuffix("_events.csv"))

    @property
    def regions(self) -> Path:
        """The table of regions, which is written only if there are any."""
        return Path(f"{self.start}_regions.csv")

    def unused(self, ending: str = "") -> "Files":
        """Returns these files, with names that are free for a calibration and its report."""
        base = f"{self.calibration.with_suffix('')}{ending}"
        later = (f"{'' if ending else '_fit'}{number}" for number in itertools.count(2))
        for again in itertools.chain([""], later):
            calibration, report = Path(f"{base}{again}.json"), Path(f"{base}{again}.html")
            if not calibration.exists() and not report.exists():
                break
        return replace(self, calibration=calibration, report=report)


class Log:
    """A store's sink. A thread does the writing, so that a slow disk drops no frame."""

    def __init__(self, files: Files, setup: Setup, warn: Callable[[str], None]) -> None:
        self.files = files
        self._setup = setup
        self._warn = warn
        self._eyes: tuple[str, ...] = ("gaze",)
        self._table: Array = np.empty((0, 6))
        self._events = _EVENTS_HEADER
        self._regions: list[str] = []
        self._error: Exception | None = None
        self._jobs: queue.SimpleQueue[tuple[Path, str, bool] | None] = queue.SimpleQueue()
        self._jobs.put((files.samples, self._whole(), True))
        self._writer = threading.Thread(target=self._write, name="bril-log", daemon=True)
        self._writer.start()

    def samples(self, eyes: Sequence[str], table: Array, first_new: int) -> None:
        """Append the new rows; an eye not seen before needs new columns, and so a new file."""
        widened = tuple(eyes) != self._eyes
        self._eyes, self._table = tuple(eyes), table
        text = self._whole() if widened else _rows(table[first_new:])
        self._jobs.put((self.files.samples, text, widened))

    def event(self, time: float, name: str, trial: int | None, target: XY | None) -> None:
        """Append one event."""
        x, y = target or ("", "")
        line = f"{time},{name},{trial or ''},{x},{y}\n"
        self._events += line
        self._jobs.put((self.files.events, line, False))

    def region(self, row: tuple[Any, ...]) -> None:
        """Append one row of the table of regions."""
        if not self._regions:
            self._regions.append(",".join(REGION_COLUMNS) + "\n")
            self._jobs.put((self.files.regions, self._regions[0], True))
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(row)
        self._regions.append(line.getvalue())
        self._jobs.put((self.files.regions, self._regions[-1], False))

    @property
    def regions_file(self) -> Path | None:
        """The table of regions, if there is one."""
        return self.files.regions if self._regions else None

    def close(self) -> None:
        """Finish writing. If the disk failed meanwhile, write everything again from memory."""
        self._jobs.put(None)
        self._writer.join()
        error, self._error = self._error, None
        if error is None:
            return
        try:
            self._rewrite()
        except InputError:
            self.files = Files.reserve(Path(tempfile.mkdtemp(prefix="bril-")) / "rescued")
            self._rewrite()
            self._warn(
                f"The samples could not be written ({error}). They are in {self.files.samples}."
            )

    def _rewrite(self) -> None:
        write_text(self.files.samples, self._whole())
        write_text(self.files.events, self._events)
        if self._regions:
            write_text(self.files.regions, "".join(self._regions))

    def _whole(self) -> str:
        setup, screen = self._setup, self._setup.screen
        facts = {
            "units": setup.units,
            "target_units": setup.target_units,
            "screen_px": screen.size_px and "{:g}x{:g}".format(*screen.size_px),
            "screen_mm": screen.size_mm and "{:g}x{:g}".format(*screen.size_mm),
            "distance_mm": screen.distance_mm,
        }
        lines = [f"# {key}: {' '.join(str(fact).split())}\n" for key, fact in facts.items() if fact]
        columns = ["x,y" if eye == "gaze" else f"{eye}_x,{eye}_y" for eye in self._eyes]
        header = f"time_s,trial,target_x,target_y,{','.join(columns)}\n"
        return "".join(lines) + header + _rows(self._table)

    def _write(self) -> None:
        synced = {self.files.samples: 0.0, self.files.events: 0.0}
        running = True
        while running:
            jobs = [self._jobs.get()]
            while not self._jobs.empty():
                jobs.append(self._jobs.get())
            running = None not in jobs
            synced = {job[0]: 0.0 for job in jobs if job} | synced
            try:
                for path in synced:
                    sync = not running or time.monotonic() - synced[path] > _SYNC_EVERY
                    mine = [job[1:] for job in jobs if job and job[0] == path]
                    if mine or not running:
                        _flush(path, mine, sync)
                        synced[path] = time.monotonic() if sync else synced[path]
            except (OSError, InputError) as error:
                self._error = error


def _flush(path: Path, pieces: list[tuple[str, bool]], sync: bool) -> None:
    pending = ""
    for text, replaces in pieces:
        if replaces:
            write_text(path, text)
        pending = "" if replaces else pending + text
    # Without O_CREAT: a file that has vanished must be noticed, not begun again with no header.
    with open(os.open(path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)), "wb") as file:
        file.write(pending.encode())
        file.flush()
        if sync:
            os.fsync(file.fileno())


def _rows(table: Array) -> str:
    # The shortest text that reads back as the same float, so a later fit sees the same data.
    lines = [
        f"{time},{trial:.0f},{','.join(map(repr, rest))}\n" for time, trial, *rest in table.tolist()
    ]
    return "".join(lines).replace("nan", "")
