"""The procedure as a state machine. It has no window, tracker or clock of its own.

On every frame, call `step` with the time, the new samples and the operator's commands; draw what
`phase` and `target` say; and call `flipped` with the time at which that reached the screen.
"""

from collections import deque
from collections.abc import Iterable
from enum import Enum

import numpy as np

from bril_core import CalibrationSet
from bril_core.types import XY
from bril_psychopy.fitting.background import LONG_WAIT, Fits
from bril_psychopy.gaze.collected_samples import Store
from bril_psychopy.gaze.sources import Samples
from bril_psychopy.options import Options
from bril_psychopy.procedure.steadiness import Watch
from bril_psychopy.things import Thing

#: Seconds without an eye before the attention getter comes: several times a blink.
LOST_AFTER = 1.0
#: The attention getter's least and greatest time on the screen.
GETTER_SECONDS = (1.0, 3.0)
#: Seconds without any sample after which the tracker is given up.
SILENT_AFTER = 10.0
#: Seconds that the last samples of a target may take to arrive.
_LATENCY = 0.1
#: Seconds after which gaze has left the previous target.
_ARRIVAL = 0.5
#: Seconds to wait for a fit between two targets.
_SHORT_WAIT = 0.4
#: Showings between two fits while many targets are weak. Each fit is a chance to be fooled.
_BATCH = 3


class Phase(Enum):
    """What the subject sees."""

    GAP = "gap"
    TARGET = "target"
    ATTENTION = "attention"
    PAUSED = "paused"
    FITTING = "fitting"
    DONE = "done"


class Procedure:
    """One attempt at a calibration.

    Attributes:
        phase: What to draw.
        since: When that phase began.
        target: The position to draw in the phase `TARGET`.
        ending: Why it ended: `trusted`, `time limit`, `silence`, `accept`, `abort`, `quit`,
            or `end` if it was told to finish.
        shown: For each target, its showings that count.
    """

    def __init__(
        self, targets: list[XY], options: Options, store: Store, fits: Fits, now: float
    ) -> None:
        self.targets, self.options, self.store, self.fits = targets, options, store, fits
        self.phase, self.since = Phase.GAP, now
        self.ending: str | None = None
        self.shown = [0] * len(targets)
        self.watch = Watch(now)
        self.elapsed = 0.0
        self._now = self._rewarded = now
        self._rng = np.random.default_rng(options.seed)
        self._current: int | None = None
        self._owed: deque[int] = deque()
        self._extra: deque[int] = deque()
        self._discarded: list[int] = []
        #: Cut short because gaze was lost. They come next, but a trusted fit does not wait.
        self._missed: deque[int] = deque()
        #: The index of each trial's target.
        self._trials: dict[int, int | None] = {}
        self._begun = self._needed = 0
        self._reward = False
        for _ in range(int(options.repeats)):
            self._owed += self._ordered(range(len(targets)), self._owed[-1] if self._owed else None)

    @property
    def target(self) -> XY | None:
        """The target to draw."""
        up = self.phase is Phase.TARGET and self._current is not None
        return self.targets[self._current or 0] if up else None

    @property
    def things(self) -> tuple[Thing, ...]:
        """What to draw in place of one target."""
        return ()

    @property
    def places(self) -> dict[str, XY]:
        """Where each thing is drawn, by its name. A lone target has none."""
        lone = {} if self.target is None else {"": self.target}
        return lone | {thing.name: (thing.x, thing.y) for thing in self.things}

    @property
    def _up(self) -> XY | None:
        """The target as the store knows it."""
        return self.target

    @property
    def calibration(self) -> CalibrationSet | None:
        """The latest fit."""
        return self.fits.latest

    def step(self, now: float, samples: Samples, commands: Iterable[str] = ()) -> bool:
        """Advance to `now`, and return whether to give a reward.

        The commands are the keys of `KEYS`, and `redo N` for the target with index N.
        """
        if self.phase not in (Phase.PAUSED, Phase.FITTING, Phase.DONE):
            self.elapsed += now - self._now
        self._now, self._reward = now, False
        self.store.add(samples)
        self.watch.add(now, samples)
        for command in commands:
            if self.phase is not Phase.DONE:
                self._obey(command)
        if self.phase is not Phase.DONE:
            self.fits.poll()
            self._advance()
        if self._reward:
            self._rewarded = now
            if self.options.reward is not None:
                self.store.event(now, "reward")
        return self._reward

    def flipped(self, time: float) -> None:
        """Note that what `step` asked for is now on the screen."""
        if self._up is None:
            self.store.offset(time)
        elif len(self.store.showings) < self._begun:
            self.store.onset(time, self._up)
            self.store.show(time, self.things)
            self._trials[len(self.store.showings)] = self._current
            self.since = time
        else:
            self.store.move(time, self._up)

    def finish(self) -> None:
        """Show nothing more, and fit what the store holds."""
        self._end("end", Phase.FITTING)

    def finish_now(self) -> None:
        """The same, but wait for the fit, as there will be no more steps."""
        self.finish()
        self.fits.finish(self.store, self._discarded)
        self._enter(Phase.DONE)

    def _enter(self, phase: Phase) -> None:
        self.phase, self.since = phase, self._now

    def _advance(self) -> None:
        age = self._now - self.since
        earned = self._earns_reward()
        if self.phase is Phase.FITTING:
            self._finish(age)
        elif self.phase is Phase.PAUSED:
            self.watch.heard = self.watch.seen = self._now
        elif self._trusted():
            self._end("trusted", Phase.DONE)
        elif self._now - self.watch.heard > SILENT_AFTER:
            self._end("silence", Phase.FITTING)
        elif self.elapsed >= self.options.time_limit:
            self._end("time limit", Phase.FITTING)
        elif self.phase is Phase.TARGET:
            self._hold_target(age, earned)
        elif self.phase is Phase.ATTENTION:
            back = self._now - self.watch.seen < _LATENCY
            if age >= GETTER_SECONDS[0 if back else 1]:
                self._enter(Phase.GAP)
        elif age >= min(_LATENCY, self.options.gap):
            self._between_targets(age)

    def _trusted(self) -> bool:
        """Whether the fit will do, and holds every showing that was owed or asked for again."""
        complete = self.fits.trials >= self._needed and self.fits.excluded == self._discarded
        return self.fits.enough and complete and not self._owed

    @property
    def _duration(self) -> float:
        return self.options.duration

    def _earns_reward(self) -> bool:
        """Whether gaze is doing what is rewarded while a target is up."""
        return self.options.reward_when == "steady" and self.watch.steady(self._now)

    def _earns_last_reward(self) -> bool:
        return self.options.reward_when == "end" and self.watch.seen > self.since

    def _hold_target(self, age: float, earned: bool) -> None:
        lost = self._now - max(self.watch.seen, self.since) >= LOST_AFTER
        if age >= self._duration:
            self._reward |= self._earns_last_reward()
            self._enter(Phase.GAP)
        elif lost and self.options.attention_getter not in (False, None):
            self._call_back()
        elif earned and self._now - self._rewarded >= self.options.reward_interval:
            # Gaze that has not yet left the previous target is steady too.
            self._reward |= age >= min(_ARRIVAL, self._duration / 2)

    def _call_back(self) -> None:
        self._put_back(self._missed)
        self.store.event(self._now, "attention")
        self._enter(Phase.ATTENTION)

    def _put_back(self, queue: deque[int]) -> None:
        """Queue a target that was cut short. It goes last, so one that hides the eye bars none."""
        if self._up is not None and self._current is not None:
            self.shown[self._current] -= 1
            if self._cut_short(self._current):
                queue.append(self._current)

    def _cut_short(self, index: int) -> bool:
        onsets = list(self._trials.values()).count(index)
        return self.shown[index] < self.options.repeats and onsets <= self.options.repeats

    def _between_targets(self, age: float) -> None:
        if self._fit_is_due():
            self.fits.request(self.store, self._discarded)
            self.fits.poll()
        if self._trusted():
            self._end("trusted", Phase.DONE)
        elif age >= self.options.gap + (_SHORT_WAIT if self.fits.busy and not self._owed else 0):
            self._begin_target()

    def _fit_is_due(self) -> bool:
        showings = len(self.store.showings)
        if self.store.target is not None or not showings or len(self._owed) > 1:
            return False
        # Also with one target still owed, so that a fit is at hand when the next must be chosen.
        behind = self.fits.trials < self._needed or self.fits.excluded != self._discarded
        if self._owed or self._missed or behind:
            return True
        return showings - self.fits.trials >= min(_BATCH, len(self.fits.weak(self.targets)))

    def _begin_target(self) -> None:
        if self._owed:
            self._current = self._owed.popleft()
            self._needed = len(self.store.showings) + 1
        else:
            self._current = self._missed.popleft() if self._missed else self._next_weak()
        self.shown[self._current] += 1
        self._begun = len(self.store.showings) + 1
        recent = self.store.recording(last=4000).eyes
        self.watch.learn_rails(recent)
        self._enter(Phase.TARGET)

    def _next_weak(self) -> int:
        weak = self.fits.weak(self.targets)
        self._extra = deque(index for index in self._extra if index in weak)
        if not self._extra:
            self._extra += self._ordered(weak, self._current)
        return self._extra.popleft()

    def _ordered(self, indices: Iterable[int], after: int | None) -> list[int]:
        order = list(indices)
        if self.options.randomize:
            self._rng.shuffle(order)
        # A target that stays where it was draws no new look.
        return order[1:] + order[:1] if order[:1] == [after] else order

    def _end(self, reason: str, phase: Phase) -> None:
        self.ending = reason
        self.store.event(self._now, reason)
        self._enter(phase)

    def _finish(self, age: float) -> None:
        if age < _LATENCY:
            return
        self.fits.request(self.store, self._discarded)
        self.fits.poll()
        if age > LONG_WAIT:
            self.fits.abandon()
            self._enter(Phase.DONE)
        elif self.fits.settled(self.store, self._discarded):
            self._enter(Phase.DONE)

    def _obey(self, command: str) -> None:
        name, _, number = command.partition(" ")
        if name == "reward":
            self._reward = True
        elif name in ("abort", "quit"):
            self._end(name, Phase.DONE)
        elif self.phase is Phase.FITTING:
            return
        elif name == "accept":
            self._end(name, Phase.FITTING)
        elif name == "pause":
            resume = self.phase is Phase.PAUSED
            self.store.event(self._now, "resume" if resume else "pause")
            self._put_back(self._owed)
            self._enter(Phase.GAP if resume else Phase.PAUSED)
        elif name == "redo":
            self._redo(int(number) if number else self._current)
        elif name == "skip" and self.phase in (Phase.TARGET, Phase.ATTENTION):
            self.store.event(self._now, "skip")
            self._enter(Phase.GAP)
        elif name == "attention" and self.phase is not Phase.PAUSED:
            self._call_back()

    def _redo(self, index: int | None) -> None:
        """Leave a target's last showing out of the fit, and show it next."""
        if index is None or not 0 <= index < len(self.targets):
            return
        self.store.event(self._now, "redo")
        last = max((trial for trial, its in self._trials.items() if its == index), default=0)
        if last and last not in self._discarded:
            self._discarded = [*self._discarded, last]
            self.shown[index] = max(0, self.shown[index] - 1)
        elif index in self._owed:
            self._owed.remove(index)
        self._owed.appendleft(index)
        if self.phase is Phase.TARGET and index == self._current:
            self._enter(Phase.GAP)
