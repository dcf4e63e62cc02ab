"""Numbers and states in a reader's words, the same in figures, tables and the explorer."""

import math
import re
from collections.abc import Iterable

import numpy as np

from bril_core import Calibration, CalibrationSet, Point
from bril_core.calibration import REASONS, RegionUse, as_set
from bril_core.text import listed, ranges

STATUS = {
    "ok": "used",
    "weak": "used, but weak",
    "not_looked_at": "not looked at",
    "no_data": "no data",
    "excluded": "dropped by hand",
}


def number(value: float | None, digits: int = 3) -> str:
    """Returns a number to about `digits` significant digits, with no exponent at everyday sizes."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    order = math.floor(math.log10(abs(value)))
    if not -5 <= order < 9:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - order, 0)}f}"


def position(xy: Iterable[float], digits: int = 4) -> str:
    """Returns coordinates, without trailing zeros."""
    parts = (number(float(value), digits) for value in xy)
    return ", ".join(p.rstrip("0").rstrip(".") if "." in p and "e" not in p else p for p in parts)


def count(n: int, noun: str) -> str:
    """Returns text such as `1 trial` or `1,200 samples`."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def p_value(p: float | None) -> str:
    """Returns text such as `p = 0.031` or `p < 0.001`."""
    if p is None or not math.isfinite(p):
        return "not tested"
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 2)}"


def capital(text: str) -> str:
    """Returns the text with its first letter a capital, and the others as they are."""
    return text[:1].upper() + text[1:]


def clipped(text: str, most: int) -> str:
    """Returns the text, cut short with an ellipsis if it has over `most` characters."""
    return text if len(text) <= most else f"{text[:most]}…"


def natural(name: str) -> list[str]:
    """Returns a key that sorts `face 2` before `face 10`."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def eye_name(eye: str) -> str:
    """Returns text such as `Left eye`."""
    return f"{eye.capitalize()} eye" if eye in ("left", "right") else capital(eye)


def whose(cal: Calibration) -> str:
    """Returns text such as `Left eye`, or `Both eyes (one signal)` where the recording's are
    identical.
    """
    return "Both eyes (one signal)" if cal.twins else eye_name(cal.eye)


def target_name(point: Point) -> str:
    """Returns its name, or failing that its position."""
    return point.label or f"({position(point.target)})"


def mapping_name(mapping: str) -> str:
    """Returns a registered name, as it reads in a sentence."""
    words = {"gain_offset": "gain and offset", "eyelink": "EyeLink polynomial"}
    return words.get(mapping, mapping)


def target_units(calibration: Calibration) -> str:
    """Returns the unit of every distance on the screen."""
    return calibration.target_units or "target units"


def distance(value: float | None, calibration: Calibration, digits: int = 2) -> str:
    """Returns a distance as text: `0.62° (25 px)`, or `25 px` without the geometry."""
    plain = f"{number(value, digits)} {target_units(calibration)}"
    if value is None or (degree := one_degree(calibration)) is None:
        return plain
    angle = f"{number(value / degree, digits)}°"
    return angle if calibration.target_units == "deg" else f"{angle} ({plain})"


def one_degree(calibration: Calibration | CalibrationSet) -> float | None:
    """Returns target units in one degree, or None. Files of the first format version only name
    units.
    """
    eyes = as_set(calibration).eyes.values()
    return calibration.degree or (1.0 if any(cal.target_units == "deg" for cal in eyes) else None)


def has_bound(calibration: Calibration | CalibrationSet) -> bool:
    """Returns whether to give its error bound. That of a map that may be wrong would lend it
    credit.
    """
    trusted = calibration.ok or calibration.reasons == ("over_limit",)
    return trusted and calibration.error_bound is not None


def left_alone(cal: Calibration) -> tuple[str, ...]:
    """Returns the parts that a map leaves alone. A rejected map is a guess at all of them."""
    return cal.left_alone if cal.ok else ()


def of_regions(cal: Calibration) -> bool:
    """Returns whether regions were given for it, even if nothing came of them."""
    read = cal.provenance and "regions" in (*cal.provenance.reading, *cal.provenance.unsaved)
    return bool(cal.viewing or read or (cal.recording is not None and cal.recording.regions))


def followed(*cals: Calibration) -> str:
    """Returns what there was to look at: `the targets`, `the regions`, or both."""
    if not any(map(of_regions, cals)):
        return "the targets"
    return "the targets and regions" if any(c.points or c.pursuit for c in cals) else "the regions"


def reason(code: str, *cals: Calibration) -> str:
    """Returns in a few words why these calibrations were rejected."""
    return REASONS.get(code, code).replace("the targets", followed(*cals))


def regions_used(cal: Calibration) -> list[str]:
    """Returns the names of the regions that set its map, in a reader's order."""
    return sorted(cal.viewing.used, key=natural) if cal.viewing and cal.mapping else []


def region_role(cal: Calibration, use: RegionUse) -> str:
    """Returns what part the regions of one name had in the map."""
    if use.used and cal.mapping:
        return "set the map"
    return "not used" if use.fitted else "not fitted"


def shown(cal: Calibration) -> str:
    """Returns what the map rests on, such as `8 of 9 targets` or `12 s of following a moving
    target`.
    """
    parts = []
    if cal.points or not (cal.pursuit or of_regions(cal)):
        parts.append(f"{sum(p.used for p in cal.points)} of {count(len(cal.points), 'target')}")
    if cal.pursuit:
        parts.append(f"{number(cal.pursuit.seconds, 2)} s of following a moving target")
    if cal.viewing:
        seconds = sum(use.seconds for use in cal.viewing.regions if use.used)
        parts.append(f"{number(seconds, 2)} s of gaze at {count(len(cal.viewing.used), 'region')}")
    return listed(parts) or "no region"


def drift(cal: Calibration) -> str:
    """Returns what following drift found, as a phrase; empty if it was not asked for."""
    track = cal.drift_track
    if track is None:
        return "no drift was found" if cal.settings.get("track_drift") and cal.mapping else ""
    reach = float(cal.lengths(np.subtract(track.offsets, track.offsets[0])).max())
    steps = f", with {count(len(track.steps), 'step')}" if track.steps else ""
    return f"the signal moved by up to {distance(reach, cal)}{steps}"


def manual_changes(calibration: Calibration) -> list[str]:
    """Returns a phrase for each change made by hand."""
    settings = calibration.settings
    names = {tuple(point.target): target_name(point) for point in calibration.points}

    def name(target: Iterable[float]) -> str:
        return names.get(tuple(target), f"({position(target)})")

    trials = settings.get("exclude_trials") or ()
    which = ranges(trials)
    dropped = f"trial {which} was dropped" if len(trials) == 1 else f"trials {which} were dropped"
    return [
        *(f"target {name(xy)} was dropped" for xy in settings.get("exclude_targets") or ()),
        *([dropped] if trials else []),
        *(
            f"the group nearest ({position(raw)}) was chosen for target {name(xy)}"
            for xy, raw in settings.get("pins") or ()
        ),
        *(
            f"the region “{region}” was {'allowed into' if fit else 'kept out of'} the fit"
            for region, fit in (settings.get("fit_regions") or {}).items()
        ),
    ]
