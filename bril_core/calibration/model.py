"""What a calibration holds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import registry
from bril_core.calibration import saving, used_samples
from bril_core.calibration.findings import Check, DriftTrack, Pursuit, Viewing
from bril_core.calibration.inference.mapping import apply_mapping
from bril_core.calibration.looking import layout
from bril_core.calibration.looking.samples import prepare
from bril_core.calibration.point import Point, points_table
from bril_core.errors import InputError
from bril_core.files import PathLike
from bril_core.numerics.space import as_floats
from bril_core.recording import saturation
from bril_core.recording.arrays import as_positions, as_signal, with_one_axis
from bril_core.recording.clock import continuous, end_to_end
from bril_core.recording.model import Recording
from bril_core.recording.provenance import Provenance
from bril_core.recording.regions import Regions
from bril_core.recording.screen import unit_name
from bril_core.text import listed, number
from bril_core.types import XY, Array

#: The share of the signal's range over which a map's slope is measured.
_SMALL_STEP = 1e-4
#: The correlation of the two eyes' errors. It is lower in real infants, but a tracker that is
#: precise leaves only the subject's own sloppiness, which the eyes share.
_SHARED = 0.6


@dataclass(frozen=True)
class Comparison:
    """A calibration beside an earlier one on the same data.

    Attributes:
        verdict: `better`, `worse`, `same`, or `unknown` where the data cannot tell.
        error: The new one's out-of-sample error, in target units.
        previous_error: The earlier one's error at the same points.
    """

    verdict: str
    error: float | None
    previous_error: float | None


@dataclass(frozen=True, repr=False)
class Calibration:
    """One eye's map from raw signal to screen, with the evidence for it.

    Attributes:
        ok: Whether the subject followed the targets, and the map should be used.
        problems: What is wrong or weak, each with its remedy. An accepted one can have some.
        points: One for each still target.
        mapping: The mapping's registered name; None if no map could be fitted.
        coefficients: The mapping's coefficients, as nested tuples.
        drift: Added after the map, in target units; see `shifted`.
        accuracy: Mean distance from a target when the map is fitted without it, in target units.
        evidence: How much likelier the gaze is if the subject followed the targets than if not, as
            a power of ten.
        p_value: The chance of gaze so tied to the targets if they were dealt to the trials at
            random. None unless some target came up twice. The verdict does not use it.
        shifted_at: The label of the first trial after a jump of the signal, if one was found.
        samples: Samples given.
        missing: Those that were NaN.
        saturated: Those dropped as saturated.
        rails: The saturated readings found, for x and for y.
        settings: The keywords of `calibrate` that reproduce it, manual changes included.
        versions: Of each package whose methods it used.
        comparison: With the calibration given as `previous`.
        recording: The samples that it was made from. Not saved, so None after loading.
        error_bound: The error that later gaze stays under in about nine cases of ten, in target
            units. None without a map, and in files of format version 1.
        degree: Target units in one degree at the screen's centre, where the geometry is known.
        reasons: Why it was rejected, as keys of `REASONS`.
        checks: The figures that the verdict rests on, each with its limit.
        left_alone: What the targets did not determine, such as "the vertical gain".
        pursuit: How a moving target was followed, if there was one.
        drift_track: The drift over time, if `track_drift` found any.
        provenance: Its source file, how that was read, and fingerprints of the samples. None in
            files of format version 1.
        area: With a moving target or regions, the positions that the map rests on. Otherwise
            those are the points.
        twins: Other eyes of the recording that had the very same signal, and share this map.
        aspect: How many target units of y one of x is long: 1 but for `norm` and `fraction` on a
            known screen. Every distance here, and `degree`, is in units of y.
        viewing: How regions were looked at, if the recording had any.
        one_axis: Whether the signal has only an x. `apply` then also takes it as (n,) or (n, 1).
    """

    ok: bool
    problems: list[str]
    points: list[Point]
    mapping: str | None = None
    coefficients: tuple[Any, ...] = ()
    drift: XY = (0.0, 0.0)
    accuracy: float | None = None
    evidence: float | None = None
    p_value: float | None = None
    shifted_at: str | None = None
    eye: str = "gaze"
    units: str | None = None
    target_units: str | None = None
    y_down: bool = False
    samples: int = 0
    missing: int = 0
    saturated: int = 0
    rails: tuple[tuple[float, ...], tuple[float, ...]] = ((), ())
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    comparison: Comparison | None = None
    recording: Recording | None = field(default=None, compare=False)
    error_bound: float | None = None
    degree: float | None = None
    reasons: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    left_alone: tuple[str, ...] = ()
    pursuit: Pursuit | None = None
    drift_track: DriftTrack | None = None
    provenance: Provenance | None = None
    area: tuple[XY, ...] = ()
    twins: tuple[str, ...] = ()
    aspect: float = 1.0
    viewing: Viewing | None = None
    one_axis: bool = False

    def __repr__(self) -> str:
        used = f"{sum(point.used for point in self.points)} of {len(self.points)} targets"
        return (
            f"<Calibration {self.eye}: {'ok' if self.ok else 'rejected'}, {self.mapping}, {used}>"
        )

    def apply(self, gaze: ArrayLike, time: ArrayLike | None = None) -> Array:
        """Correct raw samples. It works whenever a map could be fitted: check `ok` first.

        Args:
            gaze: (n, 2) or (2,) raw samples.
            time: Their seconds on the clock of the recording that was fitted, for a calibration
                that follows drift; all of them at once if that clock restarts. Without it, the
                signal is taken to be where it was at the end.

        Returns:
            The samples in target units, in the same shape. One with a NaN becomes NaN.
        """
        if self.mapping is None:
            raise InputError(f"This calibration has no map to apply. {' '.join(self.problems)}")
        raw = as_floats(gaze, "gaze")
        rows = raw[None] if raw.shape == (2,) else raw
        rows = as_signal(rows, "gaze") if self.one_axis else as_positions(rows, "gaze")
        rows = with_one_axis(rows) if self.one_axis else rows
        finite = np.isfinite(rows[:, 0]) & np.isfinite(rows[:, 1])
        mapped = np.full(rows.shape, np.nan)
        method = registry.get("mappings", self.mapping)
        found = apply_mapping(method, np.array(self.coefficients), rows.compress(finite, axis=0))
        # Column by column is several times faster than by rows of two.
        for axis in (0, 1):
            mapped[:, axis][finite] = found[:, axis] + self.drift[axis]
        if self.drift_track and time is not None:
            when = np.atleast_1d(as_floats(time, "time"))
            if when.shape not in ((1,), (len(rows),)):
                raise InputError(f"time must have one value for each of the {len(rows)} samples.")
            if self.drift_track.restarts:
                when = end_to_end(when)
            elif np.isnan(when).any():
                when = continuous(when)
            mapped += self.drift_track.at(when)
        return mapped[0] if raw.shape == (2,) else mapped

    def outside(self, gaze: ArrayLike, time: ArrayLike | None = None) -> Array:
        """Returns which raw samples map to beyond the used targets, where the map is a guess."""
        mapped = self.apply(gaze, time)
        known = np.array(self.area or [point.target for point in self.points if point.used])
        even = (self.aspect, 1)
        return layout.outside(known * even, mapped.reshape(-1, 2) * even).reshape(mapped.shape[:-1])

    def is_saturated(self, gaze: ArrayLike) -> Array:
        """Returns which raw samples sit at a limit of the signal, as found while calibrating."""
        return saturation.at_rails(as_floats(gaze, "gaze"), self.rails)

    def used_samples(
        self,
        gaze: ArrayLike,
        targets: ArrayLike | None,
        trials: ArrayLike | None = None,
        time: ArrayLike | None = None,
        regions: Any = None,
    ) -> Array:
        """Returns which samples were at a target's point, a moving target or a fitted region."""
        left_out = self.settings.get("exclude_trials", ())
        table = None if regions is None else Regions.of(regions)
        skip = self.settings.get("skip")
        samples = prepare(gaze, targets, trials, time, skip, (), left_out, self.aspect, table)

        def undrifted(mine: Array, raw: Array) -> Array:
            if self.drift_track is None or samples.time is None:
                return samples.gaze[mine]
            steps = np.diag(np.ptp(samples.gaze, axis=0) * _SMALL_STEP)
            to_raw = np.linalg.pinv(self.apply(raw + steps) - self.apply(raw)) @ steps
            return samples.gaze[mine] + self.drift_track.at(samples.time[mine]) @ to_raw

        def corrected(mine: Array) -> Array:
            mapped, track = self.apply(samples.gaze[mine]), self.drift_track
            return (
                mapped + track.at(samples.time[mine])
                if track and samples.time is not None
                else mapped
            )

        mask = np.zeros(samples.total, dtype=bool)
        mask[used_samples.at_points(samples, self.points, undrifted)] = True
        pursuit = self.pursuit if self.mapping else None
        mask[used_samples.in_stretches(samples, pursuit, corrected, self.aspect)] = True
        viewing, margin = self.viewing if self.mapping else None, (self.error_bound or 0) / 2
        mask[used_samples.on_regions(samples, viewing, corrected, self.aspect, margin)] = True
        return mask

    def lengths(self, offsets: ArrayLike) -> Array:
        """Returns the length of each offset on the screen, whose last axis is x and y."""
        return np.linalg.norm(as_floats(offsets, "offsets") * (self.aspect, 1), axis=-1)

    def distance_text(self, distance: float) -> str:
        """Returns a distance with its units, and in degrees too where the geometry is known."""
        if unit_name(self.target_units) == "deg":
            return f"{number(distance / (self.degree or 1))}°"
        text = f"{number(distance)} {self.target_units or 'target units'}"
        return f"{text} ({number(distance / self.degree)}°)" if self.degree else text

    def shifted(self, offset: ArrayLike) -> Calibration:
        """Returns it with `offset`, in target units, added to all that it gives."""
        ((dx, dy),) = as_positions(as_floats(offset, "offset")[None], "offset").tolist()
        if not math.isfinite(dx + dy):
            raise InputError(f"An offset must be two finite numbers, not {offset!r}.")
        return replace(self, drift=(self.drift[0] + dx, self.drift[1] + dy))

    def save(self, path: PathLike) -> None:
        """Write it as JSON, atomically."""
        CalibrationSet({self.eye: self}).save(path)

    def to_dict(self) -> dict[str, Any]:
        """Returns its part of the file: plain values, with None for NaN."""
        return saving.eye_entry(self)

    def summary(self) -> str:
        """Returns a table of the targets, and the verdict, as text."""
        lines = [points_table(self.points), ""] if self.points else []
        lines.append(
            f"Samples: {self.samples} in all, {self.missing} missing, "
            f"{self.saturated} saturated and dropped."
        )
        if self.twins:
            lines.append(
                f"The {listed(list(self.twins))} eye has the same signal, and shares this."
            )
        if self.pursuit:
            lines.append(
                f"Moving target: followed for {number(self.pursuit.seconds)} s "
                f"({self.pursuit.followed:.0%} of the usable samples), "
                f"{self.pursuit.delay:.2f} s behind."
            )
        if self.viewing:
            lines.append(
                f"Regions: {self.viewing.explained:.0%} of {number(self.viewing.seconds)} s of "
                f"gaze was at one, {self.viewing.delay:.2f} s behind."
            )
        if self.drift_track:
            most = self.distance_text(self.lengths(self.drift_track.offsets).max())
            lines.append(f"Drift: up to {most}, corrected. Steps: {len(self.drift_track.steps)}.")
        elif self.settings.get("track_drift") and self.mapping:
            lines.append("Drift: none found.")
        if self.mapping:
            error = "unknown" if self.accuracy is None else self.distance_text(self.accuracy)
            lines.append(
                f"Mapping: {self.mapping}. Error at a target left out of the fit: {error}."
            )
        if self.ok and self.error_bound is not None:
            bound = self.distance_text(self.error_bound)
            lines.append(f"Error bound: {bound}, in about nine cases of ten.")
        if self.comparison and self.comparison.verdict != "unknown":
            verdict = self.comparison.verdict.replace("same", "the same")
            lines.append(f"Against the earlier calibration: {verdict}.")
        lines.append(f"Verdict: {'OK' if self.ok else 'REJECTED'}")
        return "\n".join(lines + [f"  - {problem}" for problem in self.problems])

    def _repr_html_(self) -> str:
        return str(registry.get("views", "cell").function(self))


class _WithTwins(dict[str, Calibration]):
    """Lists each calibration once, and still gives it under the name of a twin."""

    def __missing__(self, eye: str) -> Calibration:
        return {twin: each for each in self.values() for twin in each.twins}[eye]


@dataclass(frozen=True)
class CalibrationSet:
    """A calibration for each eye of a recording, by the eye's name."""

    eyes: dict[str, Calibration]

    def __post_init__(self) -> None:
        if any(each.twins for each in self.eyes.values()):
            object.__setattr__(self, "eyes", _WithTwins(self.eyes))

    def __getitem__(self, eye: str) -> Calibration:
        try:
            return self.eyes[eye]
        except KeyError:
            there = ", ".join(self.eyes)
            raise InputError(f"There is no eye {eye!r} here. Choose from: {there}.") from None

    @property
    def ok(self) -> bool:
        """Whether some eye can be trusted."""
        return any(each.ok for each in self.eyes.values())

    @property
    def _followed(self) -> dict[str, Calibration]:
        """The accepted eyes; or those that would be, but for the lab's limit."""
        accepted = {eye: c for eye, c in self.eyes.items() if c.ok}
        return accepted or {eye: c for eye, c in self.eyes.items() if "over_limit" in c.reasons}

    @property
    def weights(self) -> dict[str, float]:
        """Each eye's share in the combined gaze: the better known, the more.

        The eyes that followed share it, or failing any, all. They do so equally without bounds.
        """
        used = self._followed or self.eyes
        known = all(each.error_bound for each in used.values())
        precisions = {
            eye: (c.error_bound or 1.0) ** -2 if known else 1.0 for eye, c in used.items()
        }
        return {eye: precisions.get(eye, 0.0) / sum(precisions.values()) for eye in self.eyes}

    @property
    def error_bound(self) -> float | None:
        """The error that the combined gaze stays under in about nine cases of ten."""
        known = {eye: c.error_bound for eye, c in self.eyes.items() if c.error_bound is not None}
        if not (known and self._followed):
            return min(known.values(), default=None)
        parts = np.array([self.weights[eye] * bound for eye, bound in known.items()])
        square = _SHARED * parts.sum() ** 2 + (1 - _SHARED) * (parts**2).sum()
        return float(np.sqrt(square)) if square else None

    @property
    def degree(self) -> float | None:
        """Target units in one degree, where the geometry is known."""
        return next((each.degree for each in self.eyes.values() if each.degree), None)

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why no eye was accepted, as keys of `REASONS`; empty if one was."""
        found = (reason for each in self.eyes.values() for reason in each.reasons)
        return () if self.ok else tuple(dict.fromkeys(found))

    @property
    def problems(self) -> list[str]:
        """Those of all eyes, each under its eye's name where there are several."""
        prefix = "{} eye: " if len(self.eyes) > 1 else ""
        return [prefix.format(eye) + text for eye, c in self.eyes.items() for text in c.problems]

    def apply(
        self, gaze: ArrayLike, eye: str | None = None, time: ArrayLike | None = None
    ) -> Array:
        """Returns one eye's raw samples in target units; `time` is as in `Calibration.apply`."""
        if eye is None and len(self.eyes) != 1:
            raise InputError(f"Say whose samples these are: eye= one of {', '.join(self.eyes)}.")
        return self[eye or next(iter(self.eyes))].apply(gaze, time)

    def save(self, path: PathLike) -> None:
        """Write it as JSON, atomically."""
        saving.save(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Returns the content of the file."""
        return saving.document(self)

    def summary(self) -> str:
        """Returns each eye's table and verdict, as text."""
        if len(self.eyes) == 1:
            return next(iter(self.eyes.values())).summary()
        parts = [f"{eye.capitalize()} eye\n{c.summary()}" for eye, c in self.eyes.items()]
        accepted = [each for each in self.eyes.values() if each.ok]
        if len(accepted) > 1 and self.error_bound is not None:
            parts.append(
                f"Error bound of both eyes: {accepted[0].distance_text(self.error_bound)}."
            )
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return str(registry.get("views", "cell").function(self))
