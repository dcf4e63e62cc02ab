"""Calibrating from the experiment's own targets and stimuli, and following drift."""

import atexit
from dataclasses import replace
from typing import Any

from psychopy import constants

from bril_core import InputError
from bril_core.files import PathLike
from bril_core.types import XY
from bril_psychopy import assembly, layouts
from bril_psychopy.display import units
from bril_psychopy.display.stimuli import Stimuli
from bril_psychopy.files.sample_log import Log
from bril_psychopy.fitting import jobs
from bril_psychopy.gaze import trackers
from bril_psychopy.options import Options
from bril_psychopy.outcome import Outcome
from bril_psychopy.procedure.collecting import Pool
from bril_psychopy.procedure.equipment import Rig
from bril_psychopy.procedure.showings import Procedure
from bril_psychopy.things import SEVERAL
from bril_psychopy.watchdog import Watchdog

#: By the tracker's `id`. A pool's rig keeps its tracker alive.
_pools: dict[int, Pool] = {}


class Collector:
    """Gathers samples while the experiment shows targets of its own.

    All collectors of one tracker share their samples. These are fitted in the background after
    each target, and the first fit that can be trusted is applied as a later target begins or ends.
    `run_calibration(win, tracker, action="collected")` fits them all and gives a verdict.

    Attributes:
        outcome: Pending until a fit has been applied, or drift is followed.
    """

    def __init__(
        self, win: Any, tracker: Any, *, name: str = "bril", experiment: Any = None
    ) -> None:
        self.name = name
        self.outcome = Outcome()
        #: For Builder, which keeps a component's progress here.
        self.status = constants.NOT_STARTED
        self._win, self._tracker, self._experiment = win, tracker, experiment
        self._pool: Pool | None = None
        self._fixation: Any = None
        self._stimuli: Stimuli | None = None
        self._onset: float | None = None
        self._units: str | None = None
        self._marks_trials = False
        self._columns: str | None = None

    @property
    def ok(self) -> bool:
        """Short for `outcome.ok`."""
        return self.outcome.ok

    def new_trial(self) -> None:
        """Call between two trials: drift that is followed changes gaze here, and nowhere else.

        If this is never called, a trial is taken to begin with `start`.
        """
        self._marks_trials = True
        if pool := _pool_of(self._tracker):
            pool.between_trials(assembly.now())
            self.outcome = pool.outcome

    def start(
        self,
        fixation: Any = None,
        *,
        stimuli: Any = None,
        regions: PathLike | None = None,
        unfitted: Any = None,
        apply: bool = True,
        follow_drift: bool = False,
        **options: Any,
    ) -> None:
        """Call before the flip that shows a target, or several stimuli.

        Args:
            fixation: The target: a stimulus, which may move, or a position in `units`.
            stimuli: In its place: all that may be looked at, as a list of stimuli or regions of
                interest, or a dict of them by name. They may move and change size.
            regions: A file of the regions in the one picture or movie that `stimuli` names. It
                counts pixels from that one's top left corner, and seconds from this start.
            unfitted: Stimuli, or names in that file, that explain gaze and never move the map.
                List those within which the study measures where gaze goes.
            apply: Whether to apply a fit as soon as it can be trusted.
            follow_drift: Whether to keep the calibration in use centred on the still targets.
            **options: See `Options`. Those for the fit and the files count at the first target.
        """
        self.stop()
        checked = Options.of(options)
        units.make_drawable(self._win)
        self._fixation, self._units = fixation, checked.units
        if (fixation is None) == (stimuli is None) or (
            fixation is not None and (regions or unfitted)
        ):
            raise InputError(
                "Give either one fixation target, or stimuli. Only those take regions and unfitted."
            )
        self._stimuli, self._onset = None, None
        if stimuli is not None:
            self._stimuli = Stimuli(self._win, stimuli, unfitted, regions, self._is_up)
        target = SEVERAL if self._stimuli else self._position()
        pool = _pool_of(self._tracker)
        first = pool is None or follow_drift > pool.follows_drift
        if pool is None:
            live = trackers.correction(self._tracker)
            if follow_drift and live.calibration is not None:
                checked = replace(checked, signal=live.signal)
            win, tracker, experiment = self._win, self._tracker, self._experiment
            rig = assembly.build_rig(win, tracker, checked, self.name, experiment, collects=True)
            Watchdog.over(win, tracker, experiment)
            pool = _pools[id(self._tracker)] = Pool(rig, checked)
            rig.runner.submit(jobs.warm_up)
        self._pool, pool.collector = pool, self
        pool.may_apply = apply
        pool.follows_drift |= bool(follow_drift)
        if pool.wanted is not None:
            pool.want(None)
        if follow_drift and (first or not self._marks_trials):
            pool.between_trials(assembly.now())
        # A component that only keeps another's calibration centred has no fit to report on.
        follows = follow_drift and not pool.fits_its_own
        self._columns = checked.columns_for("follow" if follows else "collect")
        self._change(pool, target)

    def update(self, position: Any = None) -> bool:
        """Call on every frame while the target is up. Returns whether it is.

        Args:
            position: Where the next flip shows a moving target that is not a stimulus.
        """
        pool = self._pool
        if pool is None:
            return False
        pool.read()
        if position is not None:
            self._fixation = position
        self._win.callOnFlip(self._flipped, pool)
        return True

    def stop(self) -> None:
        """Call before the flip that takes the target away."""
        pool, self._pool = self._pool, None
        if pool is None:
            return
        # Another collector may have begun since, such as on the very frame on which this one ends.
        if pool.collector is self and pool.wanted is not None:
            self._change(pool, None)
        if self._experiment is not None:
            self.outcome.add_to(self._experiment, self.name, self._columns)

    def close(self) -> None:
        """At the experiment's end: finish the log, and save a fit of what no verdict has used."""
        self.stop()
        if pool := _pools.pop(id(self._tracker), None):
            pool.close(assembly.now())

    def _is_up(self, stimulus: Any) -> bool:
        """Builder starts and stops each stimulus by itself. Other code draws all from the start."""
        in_builder = self.status == constants.STARTED
        if in_builder and getattr(stimulus, "status", None) != constants.STARTED:
            return False
        # A region of interest is never seen, and stands for something that is.
        return hasattr(stimulus, "isLookedIn") or getattr(stimulus, "opacity", None) != 0

    def _position(self) -> XY:
        position, its_units = self._fixation, self._units
        if hasattr(position, "pos"):
            position, its_units = position.pos, getattr(position, "units", None) or None
        checked = layouts.positions(position, "fixation target")
        return units.to_window(self._win, checked, its_units)[0]

    def _change(self, pool: Pool, target: XY | None) -> None:
        pool.want(target)
        self._win.callOnFlip(self._flipped, pool)
        self.outcome = pool.outcome

    def _flipped(self, pool: Pool) -> None:
        now = assembly.now()
        # Only now is it known where the stimulus was drawn: it may be moved after `update`.
        if self._pool is pool and pool.collector is self and pool.wanted is not None:
            if self._stimuli is None:
                pool.move(self._position())
            else:
                self._onset = now if self._onset is None else self._onset
                pool.show(self._stimuli.at(now - self._onset))
        pool.flipped(now)


def _pool_of(tracker: Any) -> Pool | None:
    """The tracker's pool, unless the maker's own calibration has made its samples useless."""
    pool = _pools.get(id(tracker))
    if pool is not None and pool.rig.feed.outdated:
        _pools.pop(id(tracker)).end(assembly.now())
        pool.save()
        return None
    return pool


@atexit.register
def _save_what_is_left() -> None:
    for pool in _pools.values():
        pool.save()


def hand_over(tracker: Any, rig: Rig, options: Options, now: float) -> tuple[Procedure, Log] | None:
    """Returns what was collected, for a session's last fit. Collecting then starts afresh."""
    pool = _pool_of(tracker)
    return None if pool is None else _pools.pop(id(tracker)).hand_over(rig, options, now)
