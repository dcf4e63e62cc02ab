"""How tidily a simulated subject looks, and how well a tracker keeps hold of its eyes."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Habits:
    """The defaults are a tidy subject's. Sizes are standard deviations on each axis, in degrees.

    Attributes:
        attention: The share of fixations on the target.
        noise: The tracker's noise.
        loss: The share of time in which both eyes are lost.
        miss: How far each fixation lands from where it was aimed.
        bias: How far all fixations of one showing are aimed from the target.
        short: The chance that a long saccade to the target falls well short of it.
        stray: The chance that a look at the target lands some degrees beside it.
        bout: The chance that a look stays with a still target, or away from it, as the last did.
        latency: The median seconds before gaze leaves for a new target; None is 0.15 to 0.3 s.
        absence: The mean seconds of the spells in which an eye is lost or not.
        own_error: The error that each eye has alone, and that changes now and then.
        own_seconds: The mean seconds that it lasts.
        roughness: The error that each eye has alone, and that belongs to a place on the screen.
    """

    attention: float = 0.4
    noise: float = 0.15
    loss: float = 0.05
    miss: float = 0.2
    bias: float = 0.0
    short: float = 0.0
    stray: float = 0.0
    bout: float = 0.0
    latency: float | None = None
    absence: float = 0.5
    own_error: float = 0.2
    own_seconds: float = 0.5
    roughness: float = 0.0


def untidy_habits(rng: np.random.Generator, untidiness: float = 1.0) -> Habits:
    """Returns the habits of one infant, drawn from a population.

    The numbers were set on the development half of Šimkovic and Träuble's infants: for like losses,
    scatter and distance from an affine map, and so that BRIL 0.1.0 rejects about as many. An
    `untidiness` under 1 shrinks the errors and the losses alike, as for an older child.
    """
    sloppiness = untidiness * rng.lognormal(0, 0.55)
    return Habits(
        attention=rng.beta(9, 1),
        noise=rng.lognormal(np.log(0.17), 0.3) * sloppiness,
        loss=untidiness * rng.beta(2, 8.5),
        miss=0.35 * sloppiness,
        bias=0.4 * sloppiness,
        short=0.5,
        stray=min(0.12 * sloppiness**2, 0.6),
        bout=0.6,
        latency=rng.lognormal(np.log(0.18), 0.3),
        absence=rng.lognormal(np.log(1.5), 0.6),
        own_error=0.3 * sloppiness,
        own_seconds=4.0,
        roughness=0.4 * sloppiness,
    )
