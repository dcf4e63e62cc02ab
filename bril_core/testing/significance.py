"""Checks of unimodality and normality tests, and of their fast scans."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bril_core.calls import longest_prefix, p_value
from bril_core.testing._probe import Probe, awkward, checked_dimensions, cloud, linear_map
from bril_core.types import Array

_LEVEL = 0.05
_NULL_DRAWS, _POWER_DRAWS = 300, 20

Arguments = tuple[Array, ...]


def check_unimodality_test(test: Any, *, max_size: float = 0.12, exact_scan: bool = True) -> None:
    """Check a `(values) -> p` function, which is given distances in ascending order.

    It must give a p-value, the same each time; ignore a shift and a rescaling; seldom reject
    unimodal samples and nearly always reject two clear clusters; survive ties and tiny samples;
    and work in `bril()`. A fast scan must agree with the plain loop.

    Args:
        test: A registered name or the function.
        max_size: The largest share of 300 unimodal samples that it may reject at the 5% level.
        exact_scan: False for a scan in coarse steps, which need only return a size that passes.
    """
    probe, rng = Probe("unimodality_tests", test), np.random.default_rng(0)

    def clusters(first: int, second: int) -> Array:
        return np.sort(np.append(rng.rayleigh(1, first), rng.normal(12, 1, second)))

    values = np.sort(rng.rayleigh(1, 80))
    _same_p(probe, "a shift and a rescaling", (values,), (12.5 * values + 37,))
    hard = [(situation, np.sort(np.abs(data[:, 0]))) for situation, data in awkward(1)]
    for situation, values in [*hard, ("equal values", np.ones(20))]:
        _checked_p(probe, situation, (values,))
        _check_scan(probe, situation, (values,), exact_scan)
    for first, second in [(80, 0), (70, 50), (30, 90)]:
        situation = f"clusters of {first} and {second} values"
        _check_scan(probe, situation, (clusters(first, second),), exact_scan)
    _check_rates(
        probe,
        max_size,
        ("distances within one normal cloud", ((clusters(100, 0),) for _ in range(_NULL_DRAWS))),
        ("two clear clusters", ((clusters(110, 90),) for _ in range(_POWER_DRAWS))),
    )
    probe.works_in_bril("unimodality", probe.method, 2)


def check_normality_test(
    test: Any,
    *,
    dimensions: Sequence[int] = (1, 2, 3),
    affine: bool = False,
    max_size: float = 0.12,
    exact_scan: bool = True,
) -> None:
    """Check a `(data, center) -> p` function.

    It must give a p-value, the same each time; ignore a shift and a uniform rescaling; seldom
    reject normal samples and nearly always reject those with a tail of outliers; survive tied,
    singular and tiny data; and work in `bril()`. A fast scan must agree with the plain loop.

    Args:
        test: A registered name or the function.
        dimensions: The numbers of columns to try.
        affine: Also require the same p-value after any invertible linear map.
        max_size: The largest share of 300 normal samples that it may reject at the 5% level. The
            default leaves room for chance, and for a pair of tests of which either rejects.
        exact_scan: False for a scan in coarse steps, which need only return a size that passes.
    """
    probe = Probe("normality_tests", test)

    def sample(n: int, p: int, seed: int, outliers: int = 0) -> Arguments:
        data = cloud(n, p, seed)
        data[:outliers] = 6 * data[:outliers] + 10
        center = data[outliers:].mean(axis=0)
        return data[np.argsort(np.linalg.norm(data - center, axis=1))], center

    for p in checked_dimensions(dimensions):
        plain = sample(80, p, 0)
        _same_p(probe, "a shift and a rescaling", plain, tuple(12.5 * each + 37 for each in plain))
        if affine:
            _same_p(probe, "a linear map", plain, tuple(each @ linear_map(p) for each in plain))
        for situation, data in [*awkward(p), (f"equal samples, p = {p}", np.ones((20, p)))]:
            arguments = data, np.median(data, axis=0)
            _checked_p(probe, situation, arguments)
            _check_scan(probe, situation, arguments, exact_scan)
        for outliers in (0, 10, 50):
            situation = f"120 samples with {outliers} outliers, p = {p}"
            _check_scan(probe, situation, sample(120, p, 1, outliers), exact_scan)
        _check_rates(
            probe,
            max_size,
            (f"normal samples, p = {p}", (sample(100, p, i) for i in range(_NULL_DRAWS))),
            (f"10% far outliers, p = {p}", (sample(200, p, i, 20) for i in range(_POWER_DRAWS))),
        )
        probe.works_in_bril("normality", probe.method, p)


def _p(probe: Probe, situation: str, arguments: Arguments) -> float:
    with probe.guarded(situation):
        return p_value(probe.method, *arguments)


def _checked_p(probe: Probe, situation: str, arguments: Arguments) -> float:
    probe(situation, (), *arguments)
    return _p(probe, situation, arguments)


def _same_p(probe: Probe, change: str, before: Arguments, after: Arguments) -> None:
    first = _checked_p(probe, "plain samples", before)
    second = _checked_p(probe, f"plain samples after {change}", after)
    probe.require(
        abs(first - second) <= 1e-4 * max(first, second) + 1e-12,
        f"changes its p-value from {first:.5g} to {second:.5g} after {change}.",
    )


def _check_rates(
    probe: Probe,
    max_size: float,
    null: tuple[str, Iterable[Arguments]],
    alternative: tuple[str, Iterable[Arguments]],
) -> None:
    size, power = (
        np.mean([_p(probe, situation, each) <= _LEVEL for each in samples])
        for situation, samples in (null, alternative)
    )
    probe.require(
        size <= max_size, f"rejects {size:.0%} of the time on {null[0]}, at the 5% level."
    )
    probe.require(power >= 0.8, f"rejects only {power:.0%} of the time on {alternative[0]}.")


def _check_scan(probe: Probe, situation: str, arguments: Arguments, exact: bool) -> None:
    ordered, *extra = arguments
    if not hasattr(probe.function, "longest_prefix"):
        return
    p_values = {
        k: _p(probe, f"the first {k} of {situation}", (ordered[:k], *extra))
        for k in range(5, len(ordered) + 1)
    }
    for alpha, min_size in [(0.05, 5), (0.3, 12)]:
        if len(ordered) <= min_size:
            continue
        with probe.guarded(f"{situation}, in its scan"):
            found = longest_prefix(probe.method, ordered, tuple(extra), alpha, min_size)
        passing = [min_size, *(k for k, p in p_values.items() if k > min_size and p > alpha)]
        probe.require(
            found == max(passing) if exact else found in passing,
            f"has a scan that keeps {found} samples where the plain loop keeps {max(passing)} "
            f"({situation}; alpha = {alpha}, min_size = {min_size}).",
        )
