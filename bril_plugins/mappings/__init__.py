"""The built-in maps from raw signal to screen. `docs/calibration.md` gives their equations."""

from bril_core import Mapping, hookimpl
from bril_plugins.mappings import polynomial as poly
from bril_plugins.mappings import projective


@hookimpl
def bril_mappings() -> dict[str, Mapping]:
    affine = poly.Polynomial(poly.AFFINE)

    def polynomial(summary: str, powers: poly.Powers) -> Mapping:
        form = poly.Polynomial(powers)
        return Mapping(summary, 2 * len(powers), form.fit, form.apply, auto=True)

    return {
        "none": Mapping("Leaves gaze as it is.", 0, poly.fit_none, affine.apply, auto=True),
        "offset": Mapping("A shift.", 2, poly.fit_offset, affine.apply, auto=True),
        "gain_offset": Mapping(
            "A gain and a shift on each axis.", 4, poly.fit_gain_offset, affine.apply, auto=True
        ),
        "affine": polynomial("Gain, shift, rotation and shear.", poly.AFFINE),
        "projective": Mapping(
            "Affine, with perspective.", 8, projective.fit, projective.apply, auto=True
        ),
        "eyelink": polynomial("Second order in EyeLink's form, with no xy term.", poly.EYELINK),
        "quadratic": polynomial("The full second-order polynomial.", poly.QUADRATIC),
        "cubic": polynomial("The full third-order polynomial.", poly.CUBIC),
    }
