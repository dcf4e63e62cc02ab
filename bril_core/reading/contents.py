"""What a recording holds, in figures and in words."""

import re
from typing import Any

import numpy as np

from bril_core.errors import InputError
from bril_core.reading import limits
from bril_core.reading.onsets import is_routine, listing, message_kinds, named_times
from bril_core.reading.placement import as_speck
from bril_core.reading.region_files import has_embedded_regions
from bril_core.recording.clock import sample_step
from bril_core.recording.model import Recording
from bril_core.recording.motion import still_only
from bril_core.recording.regions import Regions
from bril_core.recording.screen import target_aspect
from bril_core.recording.showings import first_rows, positions, showing_numbers
from bril_core.types import Array


def describe(recording: Recording) -> dict[str, Any]:
    """Returns the facts that `bril inspect` prints, as plain values."""
    from bril_core.recording.saturation import at_rails, find_rails

    time, targets = recording.time, still_only(recording).targets
    step = sample_step(time)
    aspect = 1.0 if recording.targets is None else target_aspect(recording, recording.targets)
    valid = {name: np.isfinite(gaze[:, 0]) for name, gaze in recording.eyes.items()}
    listed, places = [], np.empty((0, 2)) if targets is None else positions(targets)
    if targets is not None:
        numbers = showing_numbers(targets, time, recording.trials, aspect=aspect)
        shown = targets[first_rows(numbers)]
        sizes = np.bincount(numbers)[1:]
        for target in places[: limits.TARGETS]:
            own = (shown == target).all(1)
            counts = {"samples": int(sizes[own].sum()), "trials": int(own.sum())}
            listed.append({"target": target.tolist(), **counts})
    screen = recording.screen
    return {
        "source": recording.source,
        "format": recording.format,
        "samples": len(recording),
        "rate": recording.rate or (1 / step if step else None),
        "measured_rate": 1 / step if step else None,
        "duration": None if time is None else float(np.nansum(np.maximum(np.diff(time), 0))),
        "units": recording.units,
        "target_units": recording.target_units,
        "origin": recording.origin,
        "screen": {
            "size_px": screen.size_px,
            "size_mm": screen.size_mm,
            "distance_mm": screen.distance_mm,
            **({"px_per_degree": screen.px_per_degree} if screen.px_per_degree else {}),
        },
        "eyes": {
            name: {
                "valid": int(valid[name].sum()),
                "missing": int((~valid[name]).sum()),
                "saturated": int(at_rails(gaze, find_rails(gaze)).sum()),
            }
            for name, gaze in recording.eyes.items()
        },
        "target_count": len(places),
        "targets": listed,
        "moving": _motion(recording, targets, aspect),
        **({"regions": _regions(recording.regions)} if recording.regions else {}),
        "columns": list(recording.columns),
        "stimuli": [{"name": s.name, "start": s.start, "end": s.end} for s in recording.stimuli],
        "messages": [{"time": m.time, "text": m.text} for m in recording.messages],
    }


def _regions(regions: Regions) -> dict[str, Any]:
    names = []
    for index, name in enumerate(regions.names):
        own = regions.name == index
        names.append(
            {
                "name": name,
                "showings": len(np.unique(regions.showing[own])),
                "seconds": float(np.sum(regions.end[own] - regions.start[own])),
                "center": np.median(regions.center[own], axis=0).tolist(),
                "size": np.median(regions.size[own], axis=0).tolist(),
            }
        )
    return {"rows": len(regions), "showings": len(regions.onsets), "names": names}


def _motion(recording: Recording, still: Array | None, aspect: float) -> dict[str, Any] | None:
    targets, time = recording.targets, recording.time
    if targets is None or still is None or time is None:
        return None
    moving = np.isfinite(targets[:, 0]) & np.isnan(still[:, 0])
    if not moving.any():
        return None
    numbers = showing_numbers(targets, time, recording.trials, aspect=aspect)[moving]
    path, within = targets[moving], numbers[1:] == numbers[:-1]
    seconds = float(np.nansum(np.diff(time[moving])[within]))
    length = float(np.hypot(*np.diff(path * (aspect, 1), axis=0)[within].T).sum())
    return {
        "trials": 1 + int(np.count_nonzero(~within)),
        "samples": len(path),
        "seconds": seconds,
        "speed": length / seconds if seconds else None,
        "x": [float(path[:, 0].min()), float(path[:, 0].max())],
        "y": [float(path[:, 1].min()), float(path[:, 1].max())],
    }


def target_flags(recording: Recording) -> str:
    """Returns the flags that could give this recording targets."""
    kinds = message_kinds(recording)
    stated = (re.fullmatch(r"(?:!V TRIAL_VAR|var) (\S+) #", kind) for kind in kinds)
    variables = [match[1] for match in stated if match]
    pairs = [(name, name[:-1] + chr(ord(name[-1]) + 1)) for name in variables if name[-1] in "xX"]
    x, y = next((pair for pair in pairs if pair[1] in variables), ("NAME", "NAME"))
    lines = ["Say where they are:"]
    if variables or (recording.columns and recording.format != "pygaze"):
        where = "trial variables" if variables else "columns"
        lines.append(f"in {where}: --column target_x={x} --column target_y={y}")
    placing = [kind for kind in kinds if re.search("#[ ,;]+#", kind) and not is_routine(kind)]
    if likely := [
        kind for kind in placing if re.search(r"(?i)(targ|pos|dot|point).*#[ ,;]+#", kind)
    ]:
        pattern = re.sub(r"#([ ,;]+)#(\)?).*", r"{x}\1{y}\2", _numbered(likely[0]), count=1)
        lines.append(f"in messages: --target-message {pattern.replace('#', '*')!r}")
    elif placing:
        lines.append("in messages: --target-message PATTERN, with {x} and {y} for the position")
    lines.append("in a table of start, end, x and y: --schedule FILE --onset NAME")
    if has_embedded_regions(recording):
        lines.append("or use the interest areas that it holds: --regions embedded")
    else:
        lines.append("or list the pictures, faces and toys that were shown: --regions FILE")
    return "\n  ".join(lines)


def _numbered(kind: str) -> str:
    """The first of three numbers in a row is taken for a label, as in `TARGET 3 80 60`."""
    return re.sub(r"(?<![#,;] )(?<![#,;])#(?= #[ ,;]+#(?![ ,;]+#))", "*", kind, count=1)


def require_targets(recording: Recording) -> None:
    """Raise an error that shows what the file does hold, unless it has targets or regions."""
    name, still = recording.source or "The recording", still_only(recording).targets
    count = 0 if still is None else len(positions(np.asarray(still)))
    if count > limits.TARGETS:
        why = "needs the samples' times (--column time=NAME)"
        raise InputError(
            f"{name} has {count:,} different targets, and the limit is {limits.TARGETS:,}. "
            f"A target that moves {why if recording.time is None else 'does so in small steps'}. "
            "Check which columns hold them (--column target_x=NAME), or give a --schedule."
        )
    if recording.provenance and (speck := as_speck(recording)) and speck[1]:
        raise InputError(
            f"{name}: {speck[0]} Name their real units, as in --target-units deg. If they are "
            "right as they are, --target-units own turns this check off."
        )
    if recording.targets is None and recording.regions is None:
        held = f"Its columns: {listing(recording.columns, 40)}.\n" if recording.columns else ""
        raise InputError(
            f"{name}: no targets were found. {target_flags(recording)}\n"
            f"{held}{named_times(recording)}"
        )
