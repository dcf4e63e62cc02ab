"""The arguments of `calibrate`, checked and made into a job for one eye."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bril_core import registry
from bril_core.calibration.inference.eye import Request
from bril_core.calibration.looking.fitted_regions import fitted_rows
from bril_core.calibration.looking.samples import Samples, prepare
from bril_core.calibration.model import Calibration
from bril_core.calibration.options import OPTIONS, bril_settings
from bril_core.calibration.units import units_of
from bril_core.errors import InputError, warn
from bril_core.files import jsonable
from bril_core.numerics.space import as_floats
from bril_core.recording.arrays import as_positions, as_signal, has_one_axis, with_one_axis
from bril_core.recording.model import Recording, Screen
from bril_core.recording.screen import unit_name
from bril_core.version import __version__


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """The arguments of `calibrate` that are data or describe it, and so are not saved as settings.

    `calibrate_recording` takes each from the recording's attribute of the same name, if it has one.
    """

    gaze: ArrayLike
    targets: ArrayLike | None
    regions: Any
    trials: ArrayLike | None
    time: ArrayLike | None
    previous: Calibration | None
    eye: str
    units: str | None
    target_units: str | None
    y_down: bool
    screen: Screen | None

    def __post_init__(self) -> None:
        if self.previous is not None:
            _check_previous(self.previous, self.units, self.target_units)
        if not isinstance(self.screen, Screen | None):
            raise InputError(f"screen must be a Screen, not {self.screen!r}.")

    def as_recording(self) -> Recording:
        """Returns the same samples as a recording of one eye."""
        return Recording(
            eyes={self.eye: with_one_axis(as_signal(self.gaze, "gaze"))},
            time=None if self.time is None else as_floats(self.time, "time"),
            targets=None if self.targets is None else as_positions(self.targets, "targets"),
            regions=self.regions,
            trials=None if self.trials is None else np.array(self.trials),
            screen=self.screen or Screen(),
            y_down=self.y_down,
            units=self.units,
            target_units=self.target_units,
        )


@dataclass(frozen=True, eq=False)
class Job:
    """One eye to calibrate. `blank` is a calibration that holds only what was given."""

    samples: Samples
    asked: Request
    blank: Calibration
    previous: Calibration | None


def _check_previous(previous: Any, units: str | None, target_units: str | None) -> None:
    if not isinstance(previous, Calibration):
        raise InputError(
            "previous must be one eye's Calibration, as from load_calibration(path, eye)."
        )
    for old, new in ((previous.units, units), (previous.target_units, target_units)):
        if old and new and unit_name(old) != unit_name(new):
            raise InputError(
                f"The earlier calibration is in {old} and this recording in {new}, so they cannot "
                "be compared. Give one from the same set-up."
            )


def _settings(options: Mapping[str, Any], inputs: Inputs) -> dict[str, Any]:
    """Every option, checked and in the form in which it is saved."""
    for name in options.keys() - OPTIONS.keys():
        raise TypeError(f"calibrate() got an unexpected keyword argument {name!r}")
    settings = {name: each.saved(options.get(name, each.default)) for name, each in OPTIONS.items()}
    for name, value in settings.items():
        if OPTIONS[name].needs_time and value and inputs.time is None:
            raise InputError(
                f"{name} needs the samples' times: give time= in seconds, or leave {name} out."
            )
    return settings


def job_of(inputs: Inputs, options: Mapping[str, Any]) -> Job:
    """Returns the job for one eye. An option that is left out has its default."""
    settings, of_bril = _settings(options, inputs), bril_settings(options)
    # The file names the centre that the default stood for, in case that default ever changes.
    settings["center"] = of_bril.center.name
    units = units_of(inputs.units, inputs.target_units, inputs.screen)
    given = inputs.as_recording()
    if settings["fit_regions"] and given.regions is None:
        warn("fit_regions has no effect, since no regions are given. Add them with --regions.")
    regions, gaze = given.regions, given.eyes[inputs.eye]
    if has_one_axis(gaze):
        # Its y is no position on the screen, whatever the units of its x.
        units = replace(units, same=False)
    samples = prepare(
        gaze,
        inputs.targets,
        inputs.trials,
        inputs.time,
        skip=settings["skip"],
        exclude_targets=settings["exclude_targets"],
        exclude_trials=settings["exclude_trials"],
        aspect=units.aspect,
        regions=regions,
        fitted=fitted_rows(regions, settings["fit_regions"], units) if regions else None,
    )
    mapping, limit = settings["mapping"], settings["max_error"]
    asked = Request(
        settings=of_bril,
        seed=settings["random_state"],
        family=None if mapping == "auto" else registry.get("mappings", mapping),
        max_error=None if limit is None else float(limit),
        pins=settings["pins"],
        track_drift=settings["track_drift"],
        units=units,
    )
    packages = {each.package: each.version for each in of_bril.methods.values() if each.version}
    blank = Calibration(
        ok=False,
        problems=[],
        points=[],
        eye=inputs.eye,
        units=inputs.units,
        target_units=inputs.target_units,
        y_down=bool(inputs.y_down),
        samples=samples.total,
        missing=samples.missing,
        saturated=samples.saturated,
        rails=samples.rails,
        settings=jsonable(settings),
        versions={"bril": __version__, **packages},
        degree=units.degree,
        aspect=units.aspect,
        one_axis=has_one_axis(gaze),
        recording=given,
    )
    return Job(samples, asked, blank, inputs.previous)
