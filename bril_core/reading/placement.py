"""Settles the targets' units and origin, and checks them against the screen and the gaze."""

from dataclasses import replace

import numpy as np

from bril_core.reading.contracts import ReadOptions
from bril_core.reading.source import Source
from bril_core.recording.model import ORIGINS, Recording
from bril_core.recording.screen import (
    LARGEST,
    PIXELS_FROM,
    SCREEN_UNITS,
    extent,
    move_origin,
    target_units_of,
)
from bril_core.types import Array

#: Samples. This many, spread over the recording, say where the gaze was at each target.
_SAMPLES = 5000
#: Different targets. Fewer make no layout, and say nothing of a scale.
_LAYOUT = 3
#: A share of the screen. Degrees that are taken for pixels span up to this much of it.
_TINY = 0.04
#: Targets within this share of the screen, which is under a degree, are no layout by any gaze.
_NO_LAYOUT = 0.02
#: Pixels. It stands in for a screen whose size is not known, and few are smaller.
_SMALL_SCREEN = (1024.0, 768.0)
#: Gaze that spreads this many times as far as its targets is not in their units.
_OTHER_SCALE = 8.0
#: Targets count from the centre if they reach below zero by this share of their reach above it.
#: One that only comes in over the screen's edge reaches less far.
_BELOW_ZERO = 0.3
#: Gaze and targets that correlate beyond this go together, or against each other.
_FOLLOWS = 0.8


def placed(recording: Recording, options: ReadOptions, source: Source) -> Recording:
    """Returns the recording with its targets' units and origin, and warns of what is amiss."""
    targets, origin = recording.targets, recording.origin
    assert targets is not None
    recording = replace(recording, target_units=target_units_of(recording, targets))
    if options.target_origin:
        recording = _from_origin(recording, options.target_origin)
    elif origin in ("top-left", "bottom-left"):
        recording = _centred_if_negative(recording, source)
    elif (
        origin is None
        and recording.target_units in ("px", None)
        and _are_pixels_from_a_corner(targets)
    ):
        # That corner is nearly always the top one.
        recording = replace(recording, y_down=True)
    if speck := as_speck(recording):
        source.warn(f"{speck[0]} Check them, and name their units with --target-units.")
    elif problem := _out_of_scale(recording):
        source.warn(problem)
    elif origin and recording.origin == origin:
        _check_against_screen(recording, options, source)
    return recording


def _bounds(targets: Array) -> tuple[Array, Array]:
    """The least x and y, and the greatest. Taking each axis apart is ten times as fast."""
    low, high = ([way.reduce(own) for own in targets.T] for way in (np.fmin, np.fmax))
    return np.array(low), np.array(high)


def _are_pixels_from_a_corner(targets: Array) -> bool:
    return bool(np.fmin.reduce(targets, None) > 0 and np.fmax.reduce(targets, None) > PIXELS_FROM)


def _from_origin(recording: Recording, origin: str) -> Recording:
    """Targets are moved to the gaze's origin. In other units they may have to keep their own."""
    targets, units = recording.targets, recording.target_units
    assert targets is not None
    if units is None and np.fmax.reduce(np.abs(targets), None) > PIXELS_FROM:
        units = "px"
    measurable = units is not None and extent(units, recording.screen) is not None
    if recording.origin and (measurable or units == recording.units):
        moved = move_origin(targets, origin, recording.origin, units, recording.screen)
        return replace(recording, targets=moved)
    return replace(recording, origin=origin, y_down=ORIGINS[origin])


def _looks(recording: Recording) -> tuple[Array, Array]:
    """The different targets that have gaze, and the median gaze at each."""
    assert recording.targets is not None
    rows = np.flatnonzero(np.isfinite(recording.targets[:, 0]))
    rows = rows[:: max(1, len(rows) // _SAMPLES)]
    gaze = np.concatenate([eye[rows] for eye in recording.eyes.values()])
    seen = np.isfinite(gaze[:, 0])
    shown = np.tile(recording.targets[rows] @ (1, 1j), len(recording.eyes))[seen]
    places, index, counts = np.unique(shown, return_inverse=True, return_counts=True)
    middles = np.cumsum(counts) - (counts + 1) // 2
    medians = [own[np.lexsort((own, index))][middles] for own in gaze[seen].T]
    return np.column_stack([places.real, places.imag]), np.column_stack(medians)


def _following(places: Array, looked: Array) -> Array:
    """For x and for y: 1 if the gaze goes with the targets, -1 if against them, and else 0."""
    if len(places) < _LAYOUT:
        return np.zeros(2)
    places, looked = places - places.mean(0), looked - looked.mean(0)
    products = (places * looked).sum(0)
    bound = _FOLLOWS * np.sqrt((places**2).sum(0) * (looked**2).sum(0))
    return np.asarray(np.sign(products) * (np.abs(products) > bound))


def _is_upright(recording: Recording) -> bool:
    """Whether the gaze's axes are those of a screen or a picture; a raw signal's may be any."""
    return str(recording.units).split()[-1] in SCREEN_UNITS


def _centred_if_negative(recording: Recording, source: Source) -> Recording:
    """No screen has places far below zero if it counts from a corner."""
    targets = recording.targets
    assert targets is not None
    low, high = _bounds(targets)
    if not np.any(low < -_BELOW_ZERO * max(high.max(), 0)):
        return recording
    places, looked = _looks(recording)
    offset = np.abs(np.median(looked - places, axis=0)).max() if len(places) else np.inf
    if recording.units == recording.target_units and offset < max(-low.min(), high.max()) / 2:
        # Gaze that lies among such targets counts as they do, whatever that is.
        return recording
    direction = _following(places, looked)[1] if _is_upright(recording) else 0
    y_down = bool(direction) and (direction > 0) == recording.y_down
    origin = "center-y-down" if y_down else "center"
    source.warn(
        f"its targets reach down to {low.min():.4g}, so they do not count from the "
        f"{recording.origin} corner as its gaze does. They were taken to count from the centre, "
        f"with y {'down' if y_down else 'up'}{', as the gaze shows' * bool(direction)}, and so "
        f"will corrected gaze. To say so yourself, add --target-origin {origin}."
    )
    return replace(recording, origin=origin, y_down=bool(y_down))


def as_speck(recording: Recording) -> tuple[str, bool] | None:
    """Returns a sentence if the targets are a speck on the screen, and whether they are unusable.

    A small layout is usable if the gaze keeps to it, and so are one or two targets anywhere.
    """
    targets, units = recording.targets, recording.target_units
    screen = replace(recording.screen, size_px=recording.screen.size_px or _SMALL_SCREEN)
    if targets is None or units is None or (size := extent(units, screen)) is None:
        return None
    low, high = _bounds(targets)
    span = float(np.max((high - low) / size))
    if not 0 < span < _TINY or len((looks := _looks(recording))[0]) < _LAYOUT:
        return None
    text = f"as {units}, its targets span only {span:.1%} of the screen"
    field = extent(recording.units, screen) if recording.units else None
    if field is not None:
        # The gaze at most targets must be far out, since a subject may well look away from one.
        offsets = np.abs(looks[1] - np.median(looks[1], axis=0)) / field
        spread = 2 * float(np.median(offsets.max(axis=1)))
        if spread > _OTHER_SCALE * span:
            return f"{text}, and the gaze at them {spread:.0%}.", True
    return (f"{text}.", field is None) if span < _NO_LAYOUT else None


def _out_of_scale(recording: Recording) -> str | None:
    """What is wrong if the targets are too large for their units, or unlike gaze in the same."""
    targets, units = np.asarray(recording.targets), recording.target_units
    if units not in SCREEN_UNITS:
        return None
    places, looked = _looks(recording)
    if (reach := np.fmax.reduce(np.abs(targets), None)) > LARGEST.get(units, np.inf):
        return f"as {units}, its targets cannot reach {reach:.4g}. Give their --target-units."
    if units == recording.units and len(places) > _LAYOUT and _following(places, looked).all():
        gain = float(np.linalg.norm(looked.std(0)) / np.linalg.norm(places.std(0)))
        if not 1 / _OTHER_SCALE < gain < _OTHER_SCALE:
            return (
                f"its gaze and targets were both taken to be in {units}, but the gaze moves "
                f"{gain:.3g} times as far. Name the targets' units with --target-units; or, for "
                "an uncalibrated signal, add --units raw."
            )
    return None


def _check_against_screen(recording: Recording, options: ReadOptions, source: Source) -> None:
    """Warn of targets that lie off the screen, or upside down by the gaze."""
    places, looked = _looks(recording)
    units, origin = recording.target_units, str(recording.origin)
    if units and len(places) and (size := extent(units, recording.screen)) is not None:
        centred = move_origin(places, origin, "center", units, recording.screen)
        if np.mean(np.any(np.abs(centred) > size / 2, axis=1)) > 0.5:
            remedy = "Check --target-units, --target-origin and --screen-px."
            if origin.startswith("center") and np.all((places >= 0) & (places <= size)):
                remedy = "If they count from the top-left corner, add --target-origin top-left."
            source.warn(
                f"most of its targets are off the screen, which is {size[0]:.4g} by {size[1]:.4g} "
                f"in {units}, with the origin {origin}. {remedy}"
            )
            return
    if recording.units == "fraction" and origin.startswith("center"):
        # Fractions count from a corner, so this origin is the targets' alone.
        return
    # Three looks follow three targets too often by chance.
    enough = len(places) > _LAYOUT and _is_upright(recording) and not options.target_origin
    if enough and _following(places, looked).tolist() == [1, -1]:
        other = {"top-left": "bottom-left", "center": "center-y-down"}
        other |= {second: first for first, second in other.items()}
        source.warn(
            "its gaze moves down where the targets move up. If they do not count as the gaze "
            f"does, from the {origin}, add --target-origin {other[origin]}."
        )
