"""Fits the eyes of one recording. A head moves both, so their drift is found from both together."""

from dataclasses import replace

import numpy as np

from bril_core.calibration.inference.eye import Fitted, Request, fit_eye, fit_without
from bril_core.calibration.looking.frame import aim_under
from bril_core.calibration.looking.samples import Samples
from bril_core.types import Array

#: Stretches of the recording in which the eyes' difference is measured.
_STRETCHES = 8
#: The eyes drift each on its own, as with two sets of electrodes, if their own tracks leave less
#: than this share of the change in their difference. A track that is false adds to it.
_EXPLAINED = 0.4
#: The change, in layout sizes, below which the eyes share a track even so. Their mean is then
#: right, and they are not so far apart that one would be rejected.
_PARTED = 0.15


def _on_screen(samples: Samples, fitted: Fitted) -> Array:
    """(n, 2) one eye's usable samples in target units, by row of the input; NaN for the rest."""
    assert fitted.scene and fitted.solution
    frame, theta = fitted.scene.frame, fitted.solution.shrunk.theta
    gaze = np.full((samples.total, 2), np.nan)
    aim = aim_under(theta, frame.signal(samples.gaze))
    gaze[samples.rows] = frame.targets(aim)
    return gaze


def _change(differences: Array) -> float:
    """How much the eyes' (n, 2) difference changes over the recording."""
    parts = np.array_split(differences[np.isfinite(differences[:, 0])], _STRETCHES)
    return float(np.sqrt(np.var([np.median(part, axis=0) for part in parts], axis=0).sum()))


def _both_as_one(eyes: list[Samples], gazes: list[Array]) -> Samples:
    """The mean of the eyes. Where one is lost, the other moves by half their usual difference."""
    rows, first = np.unique(np.concatenate([eye.rows for eye in eyes]), return_index=True)
    half = np.nanmedian(gazes[0] - gazes[1], axis=0) / 2
    gaze = np.nanmean([gazes[0][rows] - half, gazes[1][rows] + half], axis=0)
    trial, time = (np.concatenate([getattr(e, n) for e in eyes])[first] for n in ("trial", "time"))
    order, unseen = np.argsort(trial, kind="stable"), np.nan * eyes[0].opening
    columns = {"gaze": gaze, "rows": rows, "trial": trial, "time": time}
    return replace(eyes[0], opening=unseen, **{name: v[order] for name, v in columns.items()})


def fit_eyes(eyes: list[Samples], asked: list[Request]) -> list[Fitted]:
    """Returns the fit of each eye."""
    fits = [fit_eye(*each) for each in zip(eyes, asked, strict=True)]
    tracking = all(each.track_drift for each in asked) and any(fit.tracked for fit in fits)
    if len(fits) != 2 or not tracking or not all(fit.followed for fit in fits):
        return fits
    before = [_on_screen(eye, fit) for eye, fit in zip(eyes, fits, strict=True)]
    after = [_on_screen(fit.samples, fit) for fit in fits]
    if np.isfinite(before[0] - before[1]).all(axis=1).sum() < _STRETCHES:
        return fits
    change, scene = _change(before[0] - before[1]), fits[0].scene
    if scene and change > max(
        _change(after[0] - after[1]) / _EXPLAINED, _PARTED * scene.frame.unit
    ):
        return fits

    units = replace(asked[0].units, same=True, signal_aspect=asked[0].units.aspect)
    common = fit_eye(_both_as_one(eyes, before), replace(asked[0], pins=(), units=units)).tracked
    shared = []
    for eye, request, fit in zip(eyes, asked, fits, strict=True):
        assert fit.scene and fit.solution
        to_raw = (
            fit.solution.shrunk.theta[1:] * fit.scene.frame.scale / fit.scene.frame.units[:, None]
        )
        own = common and replace(common, offsets=common.offsets @ to_raw)
        shared.append(fit_without(own, eye, request))
    return shared
