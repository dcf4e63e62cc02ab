"""A simulated child who watches a film, seen through the simulated subject's tracker."""

from collections import defaultdict
from typing import Any

import numpy as np

from bril_core.types import Array
from bril_plugins.simulation.film import FRAME_RATE, Shot, Thing
from bril_plugins.simulation.subject import Subject

#: The median seconds by which gaze lags the film's clock, and the log-normal sigma among viewers.
_LAG, _LAG_SPREAD = 0.3, 0.2
#: Where one viewer looks within a thing, as fractions of its size: the standard deviation of what
#: holds for all things of a kind, such as a liking for mouths, and of what holds for one thing.
_KIND_BIAS, _OWN_BIAS = 0.08, 0.06
#: The standard deviation of single looks within a thing, as a fraction of its size.
_SCATTER = 0.2
#: The log-normal sigma of a viewer's taste for each kind, and for each thing.
_TASTE = 0.5
#: The range, among viewers, of the share of the way to the screen's middle by which looks err.
_CENTRAL_PULL = (0.0, 0.06)
#: The chance that a look goes to the middle of the screen, whatever is there: just after a cut, and
#: at other times. Such looks scatter by these degrees on each axis.
_CENTRAL_AFTER_CUT, _CENTRAL, _CENTRAL_SCATTER = 0.4, 0.1, (5.0, 3.0)
#: The chance that a look stays on the same thing as the last one.
_STAY = 0.4
#: The chance that a look stays with the film, or away from it, as the last one did.
_BOUT = 0.75
#: A child attends to a film for this share of the time that it would give to a lone dot.
_FILM_ATTENTION = 0.9


class Viewer(Subject):
    """A `Subject` who can also watch a film. It sees things, and knows nothing of regions.

    Args:
        watching: The share of looks that go to the film. None is a little under its `attention`.
        seed: The same seed gives the same viewer.
        **subject: The other keywords of `Subject`.
    """

    #: Five dots then leave an error of about 0.8 degrees, as they did in the real film's children.
    _untidiness = 0.58

    def __init__(self, watching: float | None = None, seed: int = 0, **subject: Any) -> None:
        super().__init__(seed=seed, **subject)
        self.watching = _FILM_ATTENTION * self.attention if watching is None else watching
        rng = np.random.default_rng([seed, 4])
        self.lag = _LAG * rng.lognormal(0, _LAG_SPREAD)
        self._pull = rng.uniform(*_CENTRAL_PULL)
        self._kind_bias: dict[str, Array] = defaultdict(lambda: rng.normal(0, _KIND_BIAS, 2))
        self._own_bias: dict[str, Array] = defaultdict(lambda: rng.normal(0, _OWN_BIAS, 2))
        self._taste: dict[str, float] = defaultdict(lambda: rng.lognormal(0, _TASTE))

    def watch(self, shots: list[Shot]) -> Array:
        """Returns the (n, 2) true gaze on the screen during a film, NaN where the eyes are lost."""
        n = self._samples(shots[-1].end)
        gaze, done = np.empty((n, 2)), 0
        self._notice(None)
        self._planned = np.empty((0, 2))
        for shot in shots:
            thing, after_cut = None, True
            # Whoever is watching leaves a look early, once the next cut has been seen.
            noticed = min(self._samples(shot.end + self.lag), n)
            while done < noticed:
                thing, aim = self._choose(shot, done, thing, after_cut)
                path = self._saccade_and_fixation(aim)
                path = path[: (noticed if self._attending else n) - done]
                if thing is not None:
                    seen = self._seen_at(shot, thing, done + np.arange(len(path)))
                    path = path + self.pursuit_gain * (seen - seen[0])
                if np.isfinite(path[-1]).all():
                    self._at = path[-1]
                gaze[done : done + len(path)] = path
                done, after_cut = done + len(path), False
        self._clock += n
        return gaze + self._absences.take(n) if self.untidy else gaze

    def tracked(self, gaze: Array, eyes: int) -> dict[str, Array]:
        """Returns the tracker's raw samples, by eye, of the gaze that `watch` has just given."""
        if eyes == 1:
            return {"gaze": self._track(gaze, "right", exact=not self.untidy)}
        return {eye: self._track(gaze, eye) for eye in self._eyes}

    def _seen_at(self, shot: Shot, thing: Thing, samples: Array) -> Array:
        """Where the viewer takes a thing to be at these samples, which is where it lately was."""
        frames = (samples / self.rate - self.lag - shot.start) * FRAME_RATE
        known = np.arange(len(thing.path))
        return np.column_stack([np.interp(frames, known, a) for a in thing.path.T]) * self.degree

    def _choose(
        self, shot: Shot, sample: int, last: Thing | None, after_cut: bool
    ) -> tuple[Thing | None, Array]:
        """The thing that the next look is at, if any, and the place at which it lands."""
        rng = self._rng
        if not sample or rng.random() >= _BOUT:
            self._attending = rng.random() < self.watching
        if not self._attending:
            return None, self._elsewhere()
        if rng.random() < (_CENTRAL_AFTER_CUT if after_cut else _CENTRAL):
            return None, rng.normal(0, _CENTRAL_SCATTER) * self.degree
        thing = last
        if thing is None or rng.random() >= _STAY:
            appeal = np.array(
                [t.appeal * self._taste[t.kind] * self._taste[t.name] for t in shot.things]
            )
            thing = shot.things[rng.choice(len(appeal), p=appeal / appeal.sum())]
        within = thing.bias + self._kind_bias[thing.kind] + self._own_bias[thing.name]
        within = (within + rng.normal(0, _SCATTER, 2)) * thing.size @ [1, 1j]
        within = within * np.exp(1j * np.radians(thing.angle)) * self.degree
        aim = self._seen_at(shot, thing, np.array([sample]))[0] + (within.real, within.imag)
        aim = aim * (1 - self._pull) + rng.normal(0, self._habits.miss * self.degree, 2)
        return thing, self._botch(aim) if self.untidy else aim
