"""The check itself: a real calibration, watched from outside and then taken back."""

from dataclasses import replace
from typing import Any

from psychopy import event, visual

from bril_core import BrilError, InputError, Recording, read_recording
from bril_core.files import write_text
from bril_psychopy import assembly
from bril_psychopy.calibrator import Calibrator
from bril_psychopy.gaze import trackers
from bril_psychopy.outcome import CalibrationStopped, Outcome
from bril_psychopy.setup_check import facts
from bril_psychopy.setup_check.report import SetupReport, judge
from bril_psychopy.setup_check.screen import Witness

#: Half a minute of targets, and at most 45 s.
_DEFAULTS = {"layout": 9, "repeats": 2, "duration": 1.5, "time_limit": 45.0}
#: With no blank between targets, the delay is that of a plain jump.
_FIXED = {
    "action": "calibrate",
    "load": None,
    "gap": 0.0,
    "attention_getter": False,
    "on_failure": "continue",
    "report": False,
}
#: Seconds for which the findings are shown.
_READING_TIME = 10.0
#: The frame of each showing on which the screen is looked at. A movie's first may be empty.
_LOOK_AT_FRAME = 3


def check_setup(
    win: Any, tracker: Any, *, name: str = "bril_check", experiment: Any = None, **options: Any
) -> SetupReport:
    """Try the window and the tracker with an adult, who looks at each target as it appears.

    Live gaze is afterwards corrected as it was before.

    Args:
        win: The subject's window.
        tracker: An ioHub eye tracker, or a `GazeSource`.
        name: Goes into the files' names, and starts each column of the data file.
        experiment: As in `run_calibration`.
        **options: See `Options`. Give those that the visits will use, such as `target` and
            `signal`. `result_duration` is for the findings, which a key also dismisses.

    Returns:
        The findings, which are also written to a file ending in `_check.txt`.

    Raises:
        CalibrationStopped: After Escape. The file is written by then.
    """
    if fixed := sorted(set(options) & set(_FIXED)):
        raise InputError(f"The set-up check sets {' and '.join(fixed)} itself. Leave that out.")
    live = trackers.correction(tracker)
    before = live.calibration
    calibrator = Calibrator(win, tracker, name=name)
    if not options.get("save_to"):
        options["save_to"] = assembly.file_stem(name, experiment)
    witness = Witness(win)
    try:
        calibrator.start(**{**_DEFAULTS, **options, **_FIXED, "result_duration": 0})
        frames = _watch(win, calibrator, witness)
    finally:
        calibrator.abort()
        if live.calibration is not before:
            live.undo()
        # A pattern in `load` could otherwise give the adult's calibration to a subject.
        if calibrator.outcome.calibration_file is not None:
            calibrator.outcome.calibration_file.unlink(missing_ok=True)
            live.log.forget(calibrator.outcome.calibration_file)
    outcome, maker = calibrator.outcome, trackers.maker(tracker)
    report = SetupReport(
        judge(_samples(outcome), outcome, witness.heights, maker.quiet_when_lost, maker.advice),
        facts.gather(win, maker.name, frames),
    )
    report = _saved(report, outcome)
    if experiment is not None:
        report.add_to(experiment, name)
    if outcome.stop:
        raise CalibrationStopped(outcome)
    _show(win, report, options.get("result_duration", _READING_TIME))
    return report


def _watch(win: Any, calibrator: Calibrator, witness: Witness) -> list[float]:
    """Run it to its end. Returns how long each frame took, but for those that were looked at."""
    frames: list[float] = []
    last, age, since = None, 0, assembly.now()
    while calibrator.update():
        target = calibrator.target
        last, age = target, age + 1 if target == last else 1
        if target is not None and age == _LOOK_AT_FRAME:
            witness.flip_and_look_for(target)
        else:
            win.flip()
            frames.append(assembly.now() - since)
        since = assembly.now()
    return frames[1:]


def _samples(outcome: Outcome) -> Recording | None:
    try:
        return read_recording(outcome.samples_file) if outcome.samples_file else None
    except BrilError:  # It holds no sample, or none with an eye.
        return None


def _saved(report: SetupReport, outcome: Outcome) -> SetupReport:
    assert outcome.samples_file is not None
    stem = outcome.samples_file.name.removesuffix("samples.csv")
    file = outcome.samples_file.with_name(f"{stem}check.txt")
    write_text(file, report.summary())
    return replace(report, file=file)


def _show(win: Any, report: SetupReport, seconds: float) -> None:
    if seconds <= 0 or report.file is None:
        return
    marks = {True: "ok", False: "PROBLEM"}
    lines = [f"{marks[each.ok]}  -  {each.name}: {each.text}" for each in report.findings]
    text = "\n".join((report.headline, "", *lines, "", f"Saved as {report.file.name}"))
    common = {"units": "height", "colorSpace": "rgb", "autoLog": False}
    stimuli = (
        visual.Rect(win, size=(9, 1), fillColor="darkgreen" if report.ok else "darkred", **common),
        visual.TextStim(win, text, height=0.03, wrapWidth=1.2, alignText="left", **common),
    )
    event.clearEvents("keyboard")
    end = assembly.now() + seconds
    while assembly.now() < end and not event.getKeys():
        for stimulus in stimuli:
            stimulus.draw()
        win.flip()
    win.flip()
