"""What is said about regions: how each was looked at, and what may be wrong with their table."""

import numpy as np

from bril_core.calibration.findings import RegionUse, Viewing
from bril_core.calibration.inference.eye import Fitted
from bril_core.calibration.inference.solution import Solution
from bril_core.calibration.looking.frame import aim_under
from bril_core.calibration.looking.looks import places_among
from bril_core.calibration.looking.scene import Scene
from bril_core.calibration.model import Calibration
from bril_core.calibration.verdict.figures import xy
from bril_core.text import listed, number
from bril_core.types import Array

#: The radius of a place at which something may be missing from the list, in layout sizes: a face's.
_PLACE = 0.25
#: The share of all gaze from which such a place is reported. Gaze that wanders gives none so much.
_DRAWS = 0.08
#: The most regions named in one note.
_NAMED = 8
#: A gain that is off by more than this factor is rare in a tracker that was calibrated at all, and
#: less than that of a film which was enlarged to fill a screen.
_STRETCHED = 1.15
#: The same for an offset, in layout sizes: about 3 degrees.
_MOVED = 0.28
_PLACEMENT = "say where it lay with --stimulus-size and --stimulus-box"


def viewing_of(scene: Scene, solution: Solution) -> Viewing | None:
    """Returns how the regions were looked at, if there were any."""
    sight, shares, frame, theta = scene.sight, solution.shares, scene.frame, solution.shrunk.theta
    if not (sight and shares):
        return None
    names, name = sight.regions.names, sight.regions.name[shares.row]
    gaze = aim_under(theta, sight.signal)
    misses = (gaze[shares.moment] - sight.aim[shares.row]) * frame.units
    looks = np.bincount(name, shares.chance, len(names))
    up = np.bincount(
        np.unique(shares.moment * len(names) + name) % len(names), minlength=len(names)
    )
    offsets = np.transpose([np.bincount(name, shares.chance * m, len(names)) for m in misses.T])
    trust = solution.observed.weight[len(solution.observed.weight) - len(shares.names) :]
    uses = (
        RegionUse(
            name=names[i],
            fitted=bool(sight.fitted[sight.regions.name == i].any()),
            used=bool((trust[shares.names == i] > 0).any()),
            seconds=float(looks[i] * sight.seconds),
            share=float(looks[i] / max(up[i], 1)),
            offset=xy(offsets[i] / (looks[i] or 1)),
        )
        for i in range(len(names))
    )
    away = ~shares.at_some
    unlisted = []
    if away.any():
        places, parts = places_among(gaze[away] @ [1, 1j], _PLACE)
        places = places[parts * away.mean() > _DRAWS]
        unlisted = [xy(each) for each in frame.targets(np.column_stack([places.real, places.imag]))]
    seconds, explained = len(gaze) * sight.seconds, float(looks.sum() / len(gaze))
    return Viewing(tuple(uses), round(shares.delay, 3) + 0.0, seconds, explained, tuple(unlisted))


def _some(names: list[str]) -> str:
    return listed(
        names if len(names) <= _NAMED else [*names[:_NAMED], f"{len(names) - _NAMED} more"]
    )


def clock_advice(offset: float) -> str:
    """Returns what to say of regions whose times need so many seconds added."""
    return (
        f"Gaze follows the regions best if they came {abs(offset):g} s "
        f"{'later' if offset > 0 else 'earlier'} than their table says, so they seem to be on "
        f"another clock. Add {offset:g} s to their times (--regions-delay)."
    )


def _positions(places: Array) -> str:
    return _some([f"({number(x)}, {number(y)})" for x, y in places])


def places_beside_regions(scene: Scene | None) -> list[str]:
    """Returns where gaze dwelt and where the regions are, if they stay put. It needs no map."""
    if not (scene and scene.frame.on_screen and scene.looks.steady.all()):
        return []
    looks, frame = scene.looks, scene.frame
    places = frame.raw(looks.signal[looks.firsts[looks.worth >= looks.worth.max() / 2]])
    return [
        f"As recorded, gaze dwelt at about {_positions(places)}, and the regions are at "
        f"{_positions(frame.targets(frame.extent))}."
    ]


def _placement(c: Calibration, scene: Scene, solution: Solution) -> list[str]:
    """Regions alone cannot tell a tracker that is off from a table that is."""
    shrunk = solution.shrunk
    if not shrunk.screens or solution.clouds or solution.following:
        return []
    offset, gains = np.hypot(*shrunk.mean[0]), 1 + np.diag(shrunk.mean[1:3])
    if offset < _MOVED and np.abs(np.log(np.abs(gains))).max() < np.log(_STRETCHED):
        return []
    return [
        f"As recorded, gaze lies {c.distance_text(offset * scene.frame.unit)} from the regions, "
        f"and ranges {gains[0]:.2f} times as wide and {gains[1]:.2f} times as high. That was put "
        "down to the tracker. If the stimulus was scaled, moved or letterboxed instead, "
        f"{_PLACEMENT}."
    ]


def region_notes(c: Calibration, fitted: Fitted) -> list[str]:
    """Returns the notes on the regions of an accepted calibration."""
    scene, solution = fitted.scene, fitted.solution
    if not (c.viewing and scene and solution):
        return []
    found = [] if fitted.clock_offset is None else [clock_advice(fitted.clock_offset)]
    if scene.set_aside:
        return [
            *found,
            "The regions were not used, since gaze does not clearly follow them under the targets' "
            f"map. If the stimulus was scaled, moved or letterboxed, {_PLACEMENT}.",
        ]
    if used := c.viewing.used:
        found.append(
            f"These regions set the map: {_some(used)}. Where gaze goes within any of them cannot "
            "be measured afterwards; keep one out of the fit with --fit-region NAME=no."
        )
    if kept_out := [each.name for each in c.viewing.regions if not each.fitted]:
        found.append(f"These regions explain gaze, and did not move the map: {_some(kept_out)}.")
    if c.viewing.unlisted:
        found.append(
            f"Much gaze went to about {_positions(np.array(c.viewing.unlisted))}, while no region "
            "was listed there. If something was shown there, add it to the regions."
        )
    return found + _placement(c, scene, solution)
