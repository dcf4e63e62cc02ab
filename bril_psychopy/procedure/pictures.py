"""The procedure with several pictures at once, for a subject who ignores a lone target."""

from typing import Any

import numpy as np

from bril_core.types import XY, Array
from bril_psychopy.fitting.stopping import best_eye
from bril_psychopy.procedure.showings import Phase, Procedure
from bril_psychopy.things import SEVERAL, Thing

#: How far the outermost picture may lie inside its corner, as a share of the way to the centre.
_INSET = 0.4
#: Random places that are tried for each further picture. It gets the one furthest from the others.
#: With many more, the places would be the same corners every time.
_TRIES = 5
#: The least distance between two pictures' centres, in sizes of a picture.
_APART = 1.5
#: Rounds of tries, after which a picture for which there is no room is left out.
_ROUNDS = 20


def arrange(corners: Array, first: int, count: int, size: XY, rng: np.random.Generator) -> Array:
    """Returns up to `count` places: one near the corner `first`, and the others anywhere.

    They are drawn at random, so no arrangement is another's copy or mirror image, which gaze could
    fit as well. Four showings, one for each corner, span the area.
    """
    centre, low, high = corners.mean(axis=0), corners.min(axis=0), corners.max(axis=0)
    places = [corners[first] + (centre - corners[first]) * rng.uniform(0, _INSET, 2)]
    for _ in range(_ROUNDS * count):
        if len(places) == count:
            break
        tried = rng.uniform(low, high, (_TRIES, 2))
        room = np.abs((tried[:, None] - np.array(places)) / size).max(axis=2).min(axis=1)
        if room.max() >= _APART:
            places.append(tried[room.argmax()])
    return np.array(places).round(6)


class Pictures(Procedure):
    """One attempt with several pictures in each showing. `targets` are the area's corners.

    Args:
        names: Of all the pictures, of which each showing has a few.
        size: The square that a picture fills, in the window's units.
    """

    def __init__(self, *arguments: Any, names: tuple[str, ...], size: XY) -> None:
        super().__init__(*arguments)
        self._names, self._size = names, size
        self._things: tuple[Thing, ...] = ()
        self._looked = False

    @property
    def target(self) -> XY | None:
        """None, since no picture is the target."""
        return None

    @property
    def things(self) -> tuple[Thing, ...]:
        """The pictures to draw."""
        return self._things if self.phase is Phase.TARGET else ()

    @property
    def _up(self) -> XY | None:
        return SEVERAL if self.things else None

    def _begin_target(self) -> None:
        super()._begin_target()
        count = min(int(self.options.at_once), len(self._names))
        places = arrange(np.array(self.targets), self._current or 0, count, self._size, self._rng)
        # Dealt anew each time, so that even a subject who likes only one looks all over the screen.
        names = self._rng.permutation(self._names).tolist()
        pairs = zip(names, places.tolist(), strict=False)
        self._things = tuple(Thing(name, x, y, *self._size, fit=True) for name, (x, y) in pairs)
        self._looked = False

    def _earns_reward(self) -> bool:
        if self.options.reward is None:
            return False
        on_one = self.watch.steady(self._now) and self._is_at_a_picture()
        self._looked |= on_one
        return on_one and self.options.reward_when == "steady"

    def _earns_last_reward(self) -> bool:
        return self.options.reward_when == "end" and self._looked

    def _is_at_a_picture(self) -> bool:
        """Whether gaze may be at any of them. Rewarding only some would train a preference.

        Until a fit is accepted, nothing says that it is not. After that the fit's error bound is
        allowed for, so that the subject is not taught to look where a rough map puts the pictures.
        """
        eye = best_eye(self.calibration) if self.calibration else None
        if eye is None or not eye.ok or eye.error_bound is None:
            return bool(self.things)
        gaze = eye.apply(self.watch.latest.get(eye.eye, (np.nan, np.nan)))
        places = np.reshape([(thing.x, thing.y) for thing in self.things], (-1, 2))
        outside = np.maximum(np.abs(places - gaze) - np.divide(self._size, 2), 0)
        return bool((eye.lengths(outside) <= eye.error_bound).any())
