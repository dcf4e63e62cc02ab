"""A Gaussian kernel that moves to the mean, and takes the shape, of the samples under it."""

import numpy as np

from bril_core.numerics.moments import RIDGE, Moments
from bril_core.types import Array

#: Exponents are kept above this, since exp is slow where it underflows.
_FAINTEST = -50.0


class Kernel:
    """Over (n, p) samples near the origin and of about unit spread, which is where it starts.

    Args:
        samples: (n, p).
        weights: (n,) what each sample counts for; by default 1.
    """

    def __init__(self, samples: Array, weights: Array | None = None) -> None:
        self._moments, self._weights = Moments(samples), weights
        self._under = np.eye(samples.shape[1] + 1)

    @staticmethod
    def over(samples: Array, weights: Array | None = None) -> "Kernel":
        """Returns the quickest kernel for these samples."""
        return (_PlaneKernel if samples.shape[1] == 2 else Kernel)(samples, weights)

    @staticmethod
    def sharpness(dimensions: int) -> float:
        """Returns a kernel's precision relative to its cloud's: equal in the plane, and gentler in
        more dimensions, where a narrow kernel would hold hardly any sample."""
        return min(1.0, 2 / dimensions)

    def under(self) -> tuple[Array, Array]:
        """Returns the mean and the covariance of what it last weighed."""
        mean = self._under[0, 1:]
        return mean, self._under[1:, 1:] - mean[:, None] * mean

    def widen(self, variance: float) -> None:
        """Add to that covariance along every axis."""
        self._under[1:, 1:] += variance * np.eye(len(self._under) - 1)

    def step(
        self, precision: float, least: float = 0.0, floor: Array | None = None
    ) -> tuple[float, float]:
        """Weigh the samples by exp(-precision d² / 2), with d in deviations of that covariance.

        Args:
            precision: 1 for a kernel as wide as the covariance, less for a wider one.
            least: If the weights add up to less, the kernel stays as it was.
            floor: (p,) the kernel's least variance along each axis.

        Returns:
            The sum of the weights, and the squared size of the change, in deviations.
        """
        shape = self._under.copy()
        if floor is not None:
            shape[1:, 1:] += np.diag(np.maximum(precision * floor - self.under()[1].diagonal(), 0))
        inverse = np.linalg.inv(shape)
        exponents = (self._moments.forms(inverse[None]) - 1) * (-precision / 2)
        weights = np.exp(exponents.clip(_FAINTEST, 0))
        sums = self._moments.sums(weights if self._weights is None else weights * self._weights)[0]
        held = float(sums[0, 0])
        if held < least:
            return held, np.inf
        change, self._under = inverse @ (sums / held - self._under), sums / held
        return held, float(np.vdot(change, change.T))


class _PlaneKernel(Kernel):
    """The same in plain floats. Gaze takes a hundred steps a run, and NumPy's overhead on 3 by 3
    matrices is two thirds of a step."""

    def __init__(self, samples: Array, weights: Array | None = None) -> None:
        self._terms = terms = np.ones((6, len(samples)))
        terms[1:3] = samples.T
        np.multiply(terms[1:3], terms[1], out=terms[3:5])
        np.multiply(terms[2], terms[2], out=terms[5])
        self._weighted = terms if weights is None else terms * weights
        self._state = 0.0, 0.0, 1.0, 0.0, 1.0

    def under(self) -> tuple[Array, Array]:
        x, y, xx, xy, yy = self._state
        return np.array([x, y]), np.array([[xx, xy], [xy, yy]])

    def widen(self, variance: float) -> None:
        x, y, xx, xy, yy = self._state
        self._state = x, y, xx + variance, xy, yy + variance

    def step(
        self, precision: float, least: float = 0.0, floor: Array | None = None
    ) -> tuple[float, float]:
        x, y, xx, xy, yy = self._state
        wide, high = xx, yy
        if floor is not None:
            wide, high = max(xx, precision * floor[0]), max(yy, precision * floor[1])
        area = max(wide * high - xy * xy, RIDGE * wide * high)
        a, b, c = high / area, -xy / area, wide / area  # the inverse, [[a, b], [b, c]]
        u, v, k = a * x + b * y, b * x + c * y, -precision / 2
        form = [k * (u * x + v * y), -2 * k * u, -2 * k * v, k * a, 2 * k * b, k * c]
        exponents = np.minimum(np.maximum(np.dot(form, self._terms), _FAINTEST), 0.0)
        held, *sums = self._weighted.dot(np.exp(exponents)).tolist()
        if held < least:
            return held, np.inf
        mx, my, mxx, mxy, myy = (each / held for each in sums)
        nxx, nyy = mxx - mx * mx + RIDGE * (mxx + 1), myy - my * my + RIDGE * (myy + 1)
        nxy = mxy - mx * my
        self._state = mx, my, nxx, nxy, nyy
        dx, dy = mx - x, my - y
        txx, txy, tyy = nxx - xx + dx * dx, nxy - xy + dx * dy, nyy - yy + dy * dy
        moved = a * dx * dx + 2 * b * dx * dy + c * dy * dy
        reshaped = (a * txx + b * txy) ** 2 + (b * txy + c * tyy) ** 2
        return held, 2 * moved + reshaped + 2 * (a * txy + b * tyy) * (b * txx + c * txy)
