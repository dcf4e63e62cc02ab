"""The simulated subject's own choice among several things on the screen."""

from collections.abc import Iterable, Sequence

import numpy as np

from bril_core.types import XY, Array

#: The least and the most seconds for which it stays with one thing.
_STAY = (0.5, 1.4)
#: The spread of the logarithm of each thing's appeal: a favourite gets several times the looks.
_TASTE = 0.7
#: The spread of a thing's most interesting spot about its centre, and of each look about that
#: spot, as shares of its width and height. Nobody looks at the very centre.
_SPOT, _SCATTER = 0.1, 0.1


class Onlooker:
    """Is told what is on the screen, and nothing of what it should look at."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 1])
        self._boxes: dict[str, Array] = {}
        self._likes: dict[str, tuple[float, Array]] = {}
        self._choice: tuple[str, Array] | None = None
        self._until = 0.0

    def see(self, things: Iterable[Sequence[object]]) -> None:
        """Take in each thing's name, x, y, width and height."""
        self._boxes = {str(thing[0]): np.array(thing[1:5], dtype=float) for thing in things}
        for name in sorted(set(self._boxes) - set(self._likes)):
            self._likes[name] = (self._rng.lognormal(0, _TASTE), self._rng.normal(0, _SPOT, 2))

    def aim(self, time: float) -> XY | None:
        """Returns the place that draws its gaze at this time; None if the screen is empty."""
        if not self._boxes:
            self._choice = None
            return None
        if self._choice is None or self._choice[0] not in self._boxes or time >= self._until:
            names = list(self._boxes)
            appeal = np.array([self._likes[name][0] for name in names])
            name = names[self._rng.choice(len(names), p=appeal / appeal.sum())]
            self._choice = (name, self._rng.normal(self._likes[name][1], _SCATTER))
            self._until = time + self._rng.uniform(*_STAY)
        box = self._boxes[self._choice[0]]
        x, y = (box[:2] + self._choice[1] * box[2:]).tolist()
        return x, y
