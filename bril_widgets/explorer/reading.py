"""A file with the options for reading it, and what it holds. It needs no widgets."""

import csv
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from bril_core import BrilError, InputError, Recording, Source, read_recording
from bril_core.reading import check_options

#: The options that attach targets or regions. Without them a file still shows what it holds.
_OF_TARGETS = ("schedule", "onset", "occurrence", "delay", "target_", "regions", "stimulus_")
_NO_TARGETS = (
    "No targets were found. Say below where they are: in columns, messages or a schedule. "
    "If none were shown, name a file of the stimuli's regions."
)
_SEPARATORS = "\t;,| "
#: How far down a table's header is looked for.
_PREAMBLE = 200


@dataclass(frozen=True, eq=False)
class Reading:
    """An attempt to read a file.

    Attributes:
        recording: What was read. It has no targets if the options for them failed.
        problem: Why it cannot be calibrated as it is; empty if it can.
        called: The name by which the user knows it, if `path` is only the copy of an upload.
    """

    path: Path
    options: dict[str, Any] = field(default_factory=dict)
    recording: Recording | None = None
    problem: str = ""
    called: str | None = None

    @classmethod
    def of(cls, path: Any, options: dict[str, Any], called: str | None = None) -> "Reading":
        """Returns the attempt. Only a missing file or an option wrong in itself raises."""
        Source(path, encoding=check_options(options).encoding)
        file = Path(path).expanduser()
        try:
            recording = read_recording(path, **options)
        except BrilError as error:
            problem = str(error).replace(str(path), called or str(path))
            return cls(file, options, _without_targets(path, options), problem, called)
        problem = "" if shows_something(recording) else _NO_TARGETS
        return cls(file, options, recording, problem, called)

    @cached_property
    def lines(self) -> list[str]:
        """The file's first lines; none if it is not text."""
        try:
            return Source(self.path, encoding=self.options.get("encoding")).lines[:_PREAMBLE]
        except InputError:
            return []

    @cached_property
    def columns(self) -> list[str]:
        """The names of its columns; if it could not be read, those of its likeliest header."""
        if self.recording is not None:
            return list(self.recording.columns)
        lines = [line for line in self.lines if line.strip() and not line.startswith("#")]
        for separator in _SEPARATORS:
            try:
                rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
            except csv.Error:
                continue
            width = sorted(map(len, rows))[len(rows) // 2] if rows else 0
            if width > 1:
                return [name.strip() for name in next(r for r in rows if len(r) >= width)]
        return []


def shows_something(recording: Recording) -> bool:
    """Returns whether a recording says what was on the screen, so that it can be calibrated."""
    return recording.targets is not None or recording.regions is not None


def _without_targets(path: Any, options: dict[str, Any]) -> Recording | None:
    plain = {name: value for name, value in options.items() if not name.startswith(_OF_TARGETS)}
    roles = options.get("columns") or {}
    if kept := {k: v for k, v in roles.items() if not k.startswith(_OF_TARGETS)}:
        plain["columns"] = kept
    else:
        plain.pop("columns", None)
    try:
        return None if plain == options else read_recording(path, **plain)
    except BrilError:
        return None
