"""The Python that makes a calibration again. Values go through `repr`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bril_core import BrilError, CalibrationSet, InputError, Recording, read_recording
from bril_core.files import SIDE_FILES, each_path
from bril_core.recording import provenance_of
from bril_core.study import fits_for, reading_of

UNKNOWN = "# `recording` is the Recording that was calibrated."


def settings_of(calibrations: CalibrationSet) -> dict[str, dict[str, Any]]:
    """Returns each eye's settings, and its units, which may have overruled the recording's."""
    names = ("units", "target_units", "y_down")
    return {
        eye: {name: getattr(cal, name) for name in names if getattr(cal, name)} | cal.settings
        for eye, cal in calibrations.eyes.items()
    }


def _call(function: str, first: str, arguments: Mapping[str, str]) -> str:
    if not arguments:
        return f"{function}({first})"
    lines = [first, *(f"{name}={text}" for name, text in arguments.items() if name.isidentifier())]
    return f"{function}(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def reading_code(recording: Recording, path: str | None = None) -> str:
    """Returns the Python that reads a recording as it was read, from `path` if that is given."""
    provenance = recording.provenance
    if provenance is None or not (path or provenance.source):
        return UNKNOWN
    imports = ["from bril_core import read_recording"]
    arguments = {name: repr(value) for name, value in provenance.reading.items()}

    def beside(side: str) -> str:
        together = path and Path(side).parent == Path(provenance.source).parent
        return str(Path(path or "").with_name(Path(side).name)) if together else side

    for name in set(SIDE_FILES) & set(arguments):
        arguments[name] = repr(each_path(provenance.reading[name], beside))
    schedule = provenance.reading.get("schedule")
    if schedule is not None and not isinstance(schedule, str):
        # The schedule had no file, and is spelt out as the calibration keeps it.
        imports += [
            "from bril_core.recording import Provenance",
            "from bril_core.study import reading_of",
        ]
        arguments["schedule"] = f"reading_of(Provenance(reading={ {'schedule': schedule}!r}))"
        arguments["schedule"] += "['schedule']"
    wanted = [f"# Set `{n}` as you gave it to read_recording." for n in provenance.unsaved]
    arguments |= {name: name for name in provenance.unsaved}
    call = _call("read_recording", repr(path or provenance.source), arguments)
    return "\n".join([*imports, "", *wanted, f"recording = {call}"])


def read_again(recording: Recording, **more: Any) -> Recording | None:
    """Returns it anew from its file; None if that cannot be done, or gives other samples."""
    provenance = recording.provenance
    if provenance is None or not provenance.source or provenance.unsaved:
        return None
    try:
        again = read_recording(provenance.source, **reading_of(provenance), **more)
    except BrilError:
        return None
    return again if provenance_of(again) == provenance_of(recording) else None


def checked_reading_code(recording: Recording) -> str:
    """Returns `reading_code`, unless the recording was changed in Python after it was read."""
    unchecked = recording.provenance and recording.provenance.unsaved
    return reading_code(recording) if unchecked or read_again(recording) else UNKNOWN


def python(
    calibrations: CalibrationSet, recording: Recording | None, reading: str, path: str
) -> str:
    """Returns a script that gives the same calibrations, and saves them. `reading` begins it."""
    try:
        fits = fits_for(calibrations, recording, settings_of(calibrations))
    except InputError:
        # With force=True, the recording that is shown may not have these eyes.
        return python(calibrations, None, UNKNOWN, path)
    lines, eyes = [], {}
    for number, fit in enumerate(fits, 1):
        variable = f"fit_{number}" if len(fits) > 1 else "calibration"
        arguments = {k: repr(v) for k, v in fit.keywords.items() if v not in (None, [], {})}
        lines.append(f"{variable} = {_call('calibrate_recording', 'recording', arguments)}")
        for eye, (name, cal) in fit.eyes.items():
            shift = f".shifted({tuple(cal.drift)!r})" if any(cal.drift) else ""
            eyes[eye] = f"{variable}[{name!r}]{shift}"
    imported = "calibrate_recording"
    # The result is put together by hand only if an eye was left out, renamed or shifted.
    fitted = fits[0].keywords.get("eyes", recording.eyes if recording else eyes)
    twins = {twin for cal in calibrations.eyes.values() for twin in cal.twins}
    if eyes != {eye: f"calibration[{eye!r}]" for eye in fitted if eye not in twins}:
        imported = f"CalibrationSet, {imported}"
        entries = ", ".join(f"{eye!r}: {code}" for eye, code in eyes.items())
        lines.append(f"calibration = CalibrationSet({{{entries}}})")
    saving = f"calibration.save({path!r})"
    return "\n".join([f"from bril_core import {imported}", reading, *lines, saving, ""])
