"""Results of the first release, whose records hold neither the study's settings nor a digest."""

import json
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from bril_core.calibration import CalibrationSet
from bril_core.calibration.options import defaults
from bril_core.study.fits.job import Options
from bril_core.study.results.records import Item, Record, state


def usual_settings(results: list[CalibrationSet]) -> Options:
    """Returns the settings that most of these results have, and the defaults for the rest."""
    return defaults() | majority([next(iter(each.eyes.values())).settings for each in results])


def majority(options: list[Options]) -> Options:
    """Returns each option that has the same value in more than half of these."""
    counts = Counter((name, json.dumps(value)) for each in options for name, value in each.items())
    return {name: json.loads(text) for (name, text), n in counts.items() if 2 * n > len(options)}


def is_untouched(record: Record, item: Item, saved: CalibrationSet) -> bool:
    """Returns whether a result is as the first release wrote it, whatever its file's time."""
    written: Any = next(iter(record.get("written", ())), None) or [None]
    return written[0] == state(item.calibration)[0] and has_figures(record, saved)


def has_figures(record: Record, saved: CalibrationSet) -> bool:
    """Returns whether a result agrees with its record, and its map with its own residuals."""
    figures = {eye: (own.ok, own.mapping, own.accuracy) for eye, own in saved.eyes.items()}
    eyes = record.get("row", {}).get("eyes", {})
    if figures != {
        eye: (e.get("ok"), e.get("mapping"), e.get("accuracy")) for eye, e in eyes.items()
    }:
        return False
    for own in saved.eyes.values():
        used = [p for p in own.points if own.mapping and p.used and p.residual is not None]
        plain = replace(own, drift_track=None)
        misses = [np.linalg.norm(plain.apply(p.raw) - p.target) for p in used]
        if any(own.drift) or not np.allclose(misses, [p.residual or 0 for p in used], atol=1e-6):
            return False
    return True
