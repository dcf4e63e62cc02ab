"""The omnibus test of Doornik and Hansen (2008)."""

import numpy as np

from bril_core.numerics import as_rows, varying, whiten
from bril_core.types import Array
from bril_plugins.normality._prefixes import Prefixes, screened

#: The transformation of the skewness is not defined for fewer samples.
_FEWEST = 8


def _decorrelator(covariance: Array) -> Array:
    """The maps, (k, p, p), that standardise and then take the correlation's inverse root."""
    spread = np.sqrt(np.einsum("kii->ki", covariance))[:, :, None]
    values, axes = np.linalg.eigh(covariance / spread / spread.transpose(0, 2, 1))
    return np.asarray(axes / np.sqrt(values[:, None]) @ axes.transpose(0, 2, 1) / spread)


def _p_values(sizes: Array, skewness: Array, kurtosis: Array) -> Array:
    from scipy.special import chdtrc

    n = sizes[:, None].astype(float)
    # D'Agostino's transformation of the skewness to a standard normal.
    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega = np.sqrt(2 * (beta - 1)) - 1
    y = skewness * np.sqrt((omega - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    z_skewness = np.arcsinh(y) / np.sqrt(np.log(omega) / 2)
    # Given the skewness, the kurtosis is nearly gamma, and its cube root nearly normal.
    common = (n + 5) * (n + 7) / ((n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    a = common * (n - 2) * (n**2 + 27 * n - 70) / 6
    c = common * (n - 7) * (n**2 + 2 * n - 5) / 6
    k = common * (n**3 + 37 * n**2 + 11 * n - 313) / 12
    shape, excess = a + c * skewness**2, kurtosis - 1 - skewness**2
    # Two-valued samples have no excess, and the cube root would magnify its rounding error.
    excess = np.where(excess > 1e-9 * kurtosis, excess, 0)
    z_kurtosis = (np.cbrt(k * excess / shape) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
    return np.asarray(chdtrc(2 * skewness.shape[1], (z_skewness**2 + z_kurtosis**2).sum(axis=1)))


def _screen(prefixes: Prefixes, sizes: Array, center: Array, alpha: float) -> Array:
    third, fourth = prefixes.moments(sizes, _decorrelator(prefixes.covariance(sizes)))
    return _p_values(sizes, np.einsum("kiii->ki", third), np.einsum("kiiii->ki", fourth))


@screened(_screen, moments=True)
def doornik_hansen(data: Array, center: Array) -> float:
    """Doornik-Hansen omnibus test of each decorrelated column's skewness and kurtosis.

    It depends a little on the direction of the axes. Fewer than 8 samples pass. `center` is not
    used.

    Returns the p-value.
    """
    data = as_rows(data)
    z = whiten(data)
    n, p = z.shape
    if p == 0 or n < max(_FEWEST, p + 2):
        return 1.0
    z *= np.sqrt(n / (n - 1))
    columns = (data - data.mean(axis=0))[:, varying(data)]
    if columns.shape[1] == p:
        # The same as `_decorrelator`, but sound for nearly collinear columns: of all whitened
        # forms, that one is nearest the standardised data.
        columns /= np.abs(columns).max(axis=0)
        left, _, right = np.linalg.svd(z.T @ (columns / columns.std(axis=0)))
        z = z @ left @ right
    squares = z * z
    moments = (squares * z).mean(axis=0)[None], (squares * squares).mean(axis=0)[None]
    return float(_p_values(np.array([n]), *moments)[0])
