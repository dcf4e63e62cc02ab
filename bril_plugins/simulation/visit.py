"""A whole simulated recording: a subject, and what it is shown."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import InputError, Recording
from bril_core.types import Array
from bril_plugins.simulation.layouts import moving_target, showing_order, still_targets
from bril_plugins.simulation.subject import Subject

#: Seconds in each trial of a moving target.
_PATH_TRIAL = 10.0


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated recording with its (k, 2) still targets and their true (k, 2) raw positions.

    `truth` is before any drift, and with two eyes it is the right eye's. `subject.to_raw` gives
    it for any place, time and eye.
    """

    recording: Recording
    targets: Array
    truth: Array
    subject: Subject


def simulate_recording(
    *,
    layout: int | str | ArrayLike | None = 9,
    repeats: int = 3,
    duration: float = 2.0,
    order: str = "shuffled",
    path: str | None = None,
    path_duration: float = 30.0,
    speed: float = 10.0,
    fixations: int = 0,
    eyes: int = 1,
    seed: int = 0,
    **subject: Any,
) -> Simulation:
    """A distracted subject's calibration: still targets, then a moving one, then fixation points.

    Args:
        layout: 1, 2, 3, 5, 9, 13 or 25 targets; `line`, three on the horizontal midline; `random`,
            18 in close pairs; a list of positions; or None for no still targets.
        repeats: How often each target is shown.
        duration: The seconds of each showing.
        order: `shuffled` shows each target once in every round, and `blocks` shows one target
            `repeats` times before the next.
        path: A moving target. `cover` covers the screen and does not repeat, `periodic` is an
            ellipse, `horizontal` and `vertical` keep to one axis, and `axes` takes them in turn.
        path_duration: The seconds for which it moves, in trials of 10 s.
        speed: Its root mean square speed, in degrees a second.
        fixations: How many showings of a central point end the recording.
        eyes: 1 gives `gaze`, and 2 gives `left` and `right`.
        seed: The same seed gives the same recording.
        **subject: The other keywords of `Subject`.

    Returns:
        The recording and its truth. Targets are in pixels from the screen's centre.
    """
    if eyes not in (1, 2):
        raise InputError(f"A simulated recording has 1 or 2 eyes, not {eyes!r}.")
    who = Subject(seed=seed, **subject)
    order_rng, place_rng = np.random.default_rng([seed, 1]), np.random.default_rng([seed, 2])
    targets = still_targets(layout, who.extent, place_rng)
    n = round(duration * who.rate)
    showings = [(targets[k], n) for k in showing_order(len(targets), repeats, order, order_rng)]
    if path is not None:
        time = np.arange(round(path_duration * who.rate)) / who.rate
        trial = (time // _PATH_TRIAL).astype(int)
        moving = moving_target(path, time, trial, speed * who.degree, who.extent, place_rng)
        showings += [(moving[trial == k], int((trial == k).sum())) for k in np.unique(trial)]
    showings += [(np.zeros(2), n)] * fixations
    if not showings:
        raise InputError("Nothing would be shown. Give a layout and repeats, a path or fixations.")
    return Simulation(record_targets(who, showings, eyes), targets, who.to_raw(targets), who)


def record_targets(who: Subject, showings: list[tuple[Array, int]], eyes: int) -> Recording:
    """Returns the recording of some showings, each a target or a path with its count of samples."""
    seen = [who.look_both(*s) if eyes == 2 else {"gaze": who.look(*s)} for s in showings]
    counts = [n for _, n in showings]
    return Recording(
        eyes={eye: np.vstack([part[eye] for part in seen]) for eye in seen[0]},
        time=np.arange(sum(counts)) / who.rate,
        targets=np.vstack([np.broadcast_to(target, (n, 2)) for target, n in showings]),
        trials=np.repeat(np.arange(len(showings)) + 1, counts),
        target_units="px",
        rate=who.rate,
        format="simulated",
        source="simulated subject",
    )
