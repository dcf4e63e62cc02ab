"""Real infants' showings, replayed to the procedure: does it stop, and how good is it then?

The recordings are Matúš Šimkovic and Birgit Träuble's (CC BY-NC 4.0). Their first block shows nine
targets once. If the procedure asks for a tenth showing there is none, and the operator accepts.
"""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bril_core import BrilWarning, CalibrationSet, calibrate_recording
from bril_core.calibration import calibrations_for, usable
from bril_core.types import XY, Array
from bril_plugins.bench import infants
from bril_psychopy.benchmark import headless
from bril_psychopy.gaze.collected_samples import Setup
from bril_psychopy.options import Options
from bril_psychopy.procedure.session import Session

#: Seconds between the samples that say "no eye" where the recording has nothing to give.
_FILLER = 1 / 30


class ReplaySource:
    """A `GazeSource` that plays a target's recorded showing from the moment the target is shown.

    It plays on into the gap, and while an attention getter is up. Past its end no eye is seen.
    """

    units = "deg"

    def __init__(self, block: infants.Visit) -> None:
        self.time = 0.0
        #: Each target's first showing, in the order recorded.
        self.showings: dict[XY, infants.Visit] = {}
        for trial in dict.fromkeys(block.trials.tolist()):
            showing = block[block.trials == trial]
            x, y = showing.targets[0].tolist()
            self.showings.setdefault((x, y), showing)
        self._unplayed = dict(self.showings)
        self._playing, self._onset, self._read = block[np.arange(0)], 0.0, 0.0

    def show(self, position: XY | None) -> None:
        """Begin this target's showing, if it has not been played."""
        if position is not None:
            self._playing = self._unplayed.pop(position, self._playing[np.arange(0)])
            self._onset = self.time

    def read(self) -> tuple[Array, dict[str, Array]]:
        """Returns the samples up to `time`."""
        before, self._read, playing = self._read, self.time, self._playing
        times = self._onset + (playing.time - playing.time[:1].sum())
        if not len(times) or times[-1] < before:
            times = np.arange(before, self.time - _FILLER / 2, _FILLER)
            return times, {eye: np.full((len(times), 2), np.nan) for eye in playing.eyes}
        due = (times >= before) & (times < self.time)
        return times[due], {eye: gaze[due] for eye, gaze in playing.eyes.items()}


@dataclass(frozen=True)
class Replay:
    """One recording. Errors are in degrees on the later blocks, and NaN if they cannot be scored.

    Attributes:
        finished: Whether the procedure stopped by itself, with no tenth showing.
        accepted: Whether a calibration was applied, by itself or on the operator's key.
        error: With that calibration, or as recorded if there is none.
        offline: Under protocol F: one fit of the whole first block.
        uncorrected: As recorded.
    """

    finished: bool
    accepted: bool
    error: float
    offline: float
    uncorrected: float


def run(block: infants.Visit, **options: Any) -> Session:
    """Returns the finished session to which this block was replayed."""
    source = ReplaySource(block)
    fixed = {"randomize": False, "on_failure": "continue", "report": False, "result_duration": 0}
    targets = np.array(list(source.showings))

    def operator(session: Session) -> list[str]:
        assert session.procedure is not None
        if session.follows is not None:
            return ["abort"] * (not session.outcome.ok)
        return ["accept"] * (len(session.procedure.store.showings) > len(targets))

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", BrilWarning)
        rig = headless.equip(source, Path(folder, "visit"), targets, Setup("deg", "deg"))
        return headless.play(Session(rig, Options.of(fixed | options)), source, operator)


def visit(path: Path, **options: Any) -> Replay:
    """Returns how it went with one recording of `dots/`."""
    block, later = infants.split(infants.load(path), "F")
    uncorrected = infants.score(later)
    if not len(block.time):
        return Replay(False, False, uncorrected, uncorrected, uncorrected)
    session = run(block, **options)
    outcome, procedure = session.outcome, session.procedure
    assert procedure is not None
    return Replay(
        finished=procedure.ending == "trusted"
        and len(procedure.store.showings) <= len(procedure.targets),
        accepted=outcome.ok,
        error=_score(later, outcome.calibration if outcome.ok else None),
        offline=_score(later, calibrate_recording(block.recording())),
        uncorrected=uncorrected,
    )


def _score(later: infants.Visit, calibration: CalibrationSet | None) -> float:
    if calibration is None or not calibration.ok:
        return infants.score(later)
    eyes = calibrations_for(CalibrationSet(usable(calibration)), later.eyes).items()
    return infants.score(later, infants.combine(own.apply(later.eyes[eye]) for eye, own in eyes))


def summary(replays: list[Replay]) -> dict[str, Any]:
    """Returns the shares in per cent, and the median errors of all and of those who finished."""
    scored = [each for each in replays if np.isfinite(each.uncorrected)]
    finished = [each for each in scored if each.finished]

    def median(which: list[Replay], name: str) -> float | None:
        return float(np.nanmedian([getattr(each, name) for each in which])) if which else None

    harmed = [each.error > each.uncorrected + infants.HARM for each in finished]
    return {
        "recordings": len(replays),
        "finished": 100 * float(np.mean([each.finished for each in replays])),
        "accepted": 100 * float(np.mean([each.accepted for each in replays])),
        "error_deg": median(scored, "error"),
        "offline_deg": median(scored, "offline"),
        "finished_error_deg": median(finished, "error"),
        "finished_offline_deg": median(finished, "offline"),
        "finished_harmed": 100 * float(np.mean(harmed)) if harmed else None,
    }
