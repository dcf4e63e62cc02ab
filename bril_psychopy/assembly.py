"""Builds a rig from a PsychoPy window, a tracker and the options."""

from numbers import Real
from pathlib import Path
from typing import Any

from psychopy import core

from bril_core import InputError
from bril_psychopy import layouts
from bril_psychopy.display import scene, units
from bril_psychopy.display.targets import pictures
from bril_psychopy.files.in_use_log import InUseLog
from bril_psychopy.fitting.worker import COLLECTED, FILES, FITS, SharedWorker
from bril_psychopy.gaze import trackers
from bril_psychopy.gaze.collected_samples import Setup
from bril_psychopy.notices import Notices
from bril_psychopy.options import Options
from bril_psychopy.procedure.equipment import Rig

#: The largest drift to correct, as a fraction of the screen's height.
_MAX_DRIFT = 0.15
#: The share by which a degree may be off without a warning: less than a head's moving changes it.
_WRONG_SIZE = 0.02


def now() -> float:
    """Return the time on the clock that ioHub stamps its samples with."""
    return float(core.getTime())


def file_stem(name: str, experiment: Any) -> Path:
    """Return the start of the files' paths: beside the experiment's own, or else in `data`."""
    data_file = getattr(experiment, "dataFileName", None)
    return Path(f"{data_file}_{name}") if data_file else Path("data", name)


def _in_use_log(tracker: Any, stem: Path, experiment: Any) -> InUseLog:
    named = getattr(experiment, "dataFileName", None)
    data_file = Path(named).absolute() if named else None
    participant = (getattr(experiment, "extraInfo", None) or {}).get("participant")
    recording, session = trackers.own_file(tracker)
    return InUseLog.of(
        trackers.correction(tracker),
        # It lies with the calibrations, where a later visit looks for it.
        stem.with_name(data_file.name) if data_file else stem,
        now,
        {"data_file": data_file, "recording": recording},
        session=session,
        participant=None if participant is None else str(participant),
    )


def build_rig(
    win: Any, tracker: Any, options: Options, name: str, experiment: Any, collects: bool
) -> Rig:
    """Return a rig with every position in the window's units, and a place for the files.

    `collects` says whether its fits are of the experiment's own targets.
    """
    correction = trackers.correction(tracker)
    signal = options.signal
    if options.action == "drift" and correction.calibration is not None:
        signal = correction.signal
    notices = Notices()
    feed = trackers.feed(tracker, signal, win.units, now, notices.add)
    if options.action == "drift":
        targets = units.to_window(win, options.position, options.units)
    elif isinstance(options.layout, Real | str):
        targets = units.to_window(win, layouts.grid(options.layout, options.area), "norm")
    else:
        targets = units.to_window(win, layouts.positions(options.layout, "layout"), options.units)
    reach = units.length_in_pix(win, options.max_drift, options.units, _MAX_DRIFT)
    side = units.length_in_pix(win, options.size, options.units, scene.TARGET)
    stem = Path(options.save_to or file_stem(name, experiment)).absolute()
    rig = Rig(
        feed=feed,
        correction=correction,
        setup=Setup(feed.units, win.units, units.screen(win), units.stretch(win)),
        runner=SharedWorker(COLLECTED if collects else FITS, notices.add),
        writer=SharedWorker(FILES, notices.add),
        stem=stem,
        in_use=_in_use_log(tracker, stem, experiment),
        targets=targets,
        notices=notices,
        pictures=tuple(pictures(options.target)) if options.shows_pictures else (),
        picture_size=units.to_window(win, (side, side), "pix")[0],
        reach=units.to_window(win, (reach, reach), "pix")[0],
    )
    if abs(rig.setup.stretch - 1) > _WRONG_SIZE:
        notices.add(
            f"Everything in {win.units} units is drawn {rig.setup.stretch:.2f} times as large as "
            f"asked, since the monitor {win.monitor.name!r} is stored with another size in pixels "
            f"than this screen's. In the Monitor Center, make it {units.screen_width(win):g} wide."
        )
    if (abs(units.to_pix(win, targets)) > units.half_size(win) + 1).any():
        raise InputError(
            f"A target lies outside the window. Its position is read in "
            f"{options.units or win.units!r} units: check those."
        )
    return rig
