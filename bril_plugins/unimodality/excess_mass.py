"""The excess mass test of Müller and Sawitzki (1991), calibrated as by Cheng and Hall (1998)."""

from functools import cache

import numpy as np

from bril_core import with_scan
from bril_core.numerics import as_unit_values, nulls
from bril_core.types import Array
from bril_plugins.unimodality._density import binned
from bril_plugins.unimodality.dip import dip_statistic

_SIZES = np.array([4, 8, 24, 96, 384, 1536])
#: The laws that stand in for the null, from flat to sharply peaked, each with its value of
#: |f''| / f³ at the mode. The statistic's limit depends on the law through that alone.
_LAWS = (
    ("beta", (1.0, 1.0), 0.0),
    ("beta", (1.2, 1.2), 1.2831),
    ("beta", (2.0, 2.0), 3.5556),
    ("normal", (), 6.2832),
    ("standard_t", (1.0,), 19.739),
)
_PEAKEDNESS = np.array([law[2] for law in _LAWS])
#: The density is estimated on this many cells, and its kernel reaches this many to each side.
_CELLS, _REACH = 64, 64


def excess_mass_statistic(ordered: Array) -> float:
    """Returns how much more mass two intervals can hold above a level than one. It is twice the
    dip."""
    return 2 * dip_statistic(ordered)


def _scaled(statistic: float | Array, n: int) -> Array:
    return np.log(np.maximum(statistic, 1 / n) * n**0.6)


@cache
def _null(law: int, knot: int) -> Array:
    (name, parameters, _), n = _LAWS[law], int(_SIZES[knot])
    draw = getattr(np.random.default_rng([law, n]), name)
    values = [excess_mass_statistic(np.sort(draw(*parameters, size=n))) for _ in range(nulls.DRAWS)]
    return nulls.tabulate(_scaled(np.array(values), n))


def _peakedness(unit: Array) -> float:
    """|f''| / f³ at the mode, from kernel estimates; 0 for a mode at an end of the values."""
    n = len(unit)
    # The shortest half holds the mode, and gives a scale that other clusters do not inflate.
    widths = unit[n // 2 :] - unit[: n - n // 2]
    start = int(np.argmax(widths <= widths.min() * (1 + 1e-9)))
    if widths[start] < 1e-12:
        return float(_PEAKEDNESS[-1])
    cell = widths[start] / (_CELLS / 2)
    positions = (unit - unit[start]) / cell + _CELLS / 4 + _REACH
    cells, first, last = _CELLS + 2 * _REACH, positions[0], positions[-1]
    # Mirrored at both ends, or the edge of a flat law would pass for curvature.
    positions = np.concatenate([positions, 2 * first - positions, 2 * last - positions])
    counts = binned(positions[(positions >= 0) & (positions <= cells - 1)], cells)
    sigma, lags = _CELLS / 2 / 1.349, np.arange(-_REACH, _REACH + 1)
    # Normal-reference bandwidths for the density and for its second derivative.
    narrow, wide = 1.06 * sigma * n ** (-1 / 5), 0.94 * sigma * n ** (-1 / 9)
    density = np.convolve(counts, np.exp(-((lags / narrow) ** 2) / 2), "valid") / narrow
    mode, squares = int(density.argmax()), (lags / wide) ** 2
    # Cheng and Hall's limit holds only for an inner mode. The uniform law is safe for any other.
    if not first + narrow < mode + _REACH < last - narrow:
        return 0.0
    near, kernel = counts[mode : mode + len(lags)], (1 - squares) * np.exp(-squares / 2) / wide**3
    # The highest bump of a flat law is curved by chance alone, so the estimate is discounted by
    # its error, as in a non-negative garrote.
    bend, variance = near @ kernel, near @ kernel**2
    bend = bend - 4 * variance / bend if bend > 2 * np.sqrt(variance) else 0.0
    return float(2 * np.pi * n**2 * bend / density[mode] ** 3)


def _p_value(statistic: float, n: int, peakedness: float) -> float:
    def at_size(law: int) -> Array:
        return nulls.between(lambda knot: _null(law, knot), np.log(_SIZES), np.log([n]))[0]

    quantiles = nulls.between(at_size, _PEAKEDNESS, np.array([peakedness]))
    return float(nulls.upper_tail(_scaled(np.array([statistic]), n), quantiles)[0])


@cache
def _ceiling(alpha: float) -> float:
    """A value of sqrt(n) times the statistic above which no law and no size passes."""
    low, high = 0.0, 50.0
    for _ in range(14):
        middle = (low + high) / 2
        passes = any(_p_value(middle / n**0.5, n, 0.0) > alpha for n in _SIZES.tolist())
        low, high = (middle, high) if passes else (low, middle)
    return 1.1 * high


def _scan(values: Array, alpha: float, min_size: int) -> int:
    size = len(values)
    while size >= max(min_size, 1):
        unit = as_unit_values(values[:size])
        surplus = 0.0
        if size >= _SIZES[2] and unit[-1] > 0:
            surplus = size * excess_mass_statistic(unit) - _ceiling(alpha) * size**0.5
        if surplus <= 0 and excess_mass(values[:size]) > alpha:
            return size
        # Removing a sample lowers the excess mass by one sample at most.
        size = max(size - max(1, int(surplus)), min(size, int(_SIZES[2])) - 1)
    return 0


@with_scan(_scan)
def excess_mass(values: Array) -> float:
    """Excess mass test: the dip's statistic against a law as peaked as the values, so stricter.

    The dip test takes its null from the uniform law and is very cautious for any other. This one
    estimates the peakedness at the mode, and nears its level as the values show that they are not
    flat, which takes some hundreds of them. In place of a bootstrap at each call, its null is
    simulated on first use; p-values below 0.01 are extrapolated.

    Returns the p-value.
    """
    unit = as_unit_values(values)
    if len(unit) < 4 or unit[-1] == 0:
        return 1.0
    return _p_value(excess_mass_statistic(unit), len(unit), _peakedness(unit))
