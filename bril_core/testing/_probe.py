"""Calls an implementation under check, and turns whatever goes wrong into a plain sentence."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bril_core import registry
from bril_core.algorithm.estimate import bril
from bril_core.calls import call
from bril_core.errors import BrilWarning, InputError, PluginError
from bril_core.types import Array

#: The contents of files that no reader should claim.
STRANGERS = {
    "a letter": b"Dear colleague,\nthe recordings follow.\n",
    "random bytes": np.random.default_rng(0).bytes(4000),
}


class Probe:
    """An implementation under check."""

    def __init__(self, kind: str, implementation: Any) -> None:
        if isinstance(implementation, str):
            self.method = registry.get(kind, implementation)
        else:
            name = getattr(implementation, "__name__", type(implementation).__name__)
            self.method = registry.Method(kind, name, implementation)
        self.function = self.method.function

    def require(self, condition: Any, complaint: str) -> None:
        # Not `assert`, which `python -O` would remove.
        if not condition:
            raise AssertionError(f"The {self.method} {complaint}")

    @contextmanager
    def guarded(self, situation: str) -> Iterator[None]:
        """Fail on an exception, or on a warning that would reach the user as noise."""
        with warnings.catch_warnings():
            for category in (RuntimeWarning, UserWarning):
                warnings.simplefilter("error", category)
            warnings.simplefilter("ignore", BrilWarning)
            # One library's notice to another is no fault of the plugin's, even if it is a
            # UserWarning too, as pyparsing's are when an old matplotlib is first imported.
            warnings.simplefilter("default", DeprecationWarning)
            try:
                yield
            except AssertionError:
                raise
            except PluginError as error:
                sentence = str(error).partition(" Mend it")[0]
                raise AssertionError(f"{sentence} The input: {situation}.") from error
            except (Exception, SystemExit) as error:
                what = f"{type(error).__name__} ({error})"
                raise AssertionError(f"The {self.method} raised {what} on {situation}.") from error

    def __call__(self, situation: str, shape: tuple[int, ...], *arguments: Any) -> Array:
        """The finite array of this shape that it must return, and return again."""
        with self.guarded(situation):
            first, second = (call(self.method, shape, *_seeded(arguments)) for _ in range(2))
        self.require(
            np.allclose(first, second, rtol=1e-12, atol=1e-15),
            f"gave two answers for the same input ({situation}). Draw random numbers only from "
            "the `rng` argument, or from a generator with a fixed seed.",
        )
        return first

    def works_in_bril(self, argument: str, choice: Any, p: int) -> None:
        rng = np.random.default_rng(0)
        data = np.vstack([rng.normal(0, 1, (60, p)), rng.normal(30, 1, (20, p))])
        with self.guarded("two clusters, in bril()"):
            bril(data, **{argument: choice})


#: Stands for a generator with a fixed seed among the arguments of a probe.
RNG = object()


def _seeded(arguments: tuple[Any, ...]) -> list[Any]:
    return [np.random.default_rng(0) if each is RNG else each for each in arguments]


def checked_dimensions(dimensions: Any) -> list[int]:
    listed = [int(p) for p in np.ravel(dimensions)]
    if not listed or min(listed) < 1:
        raise InputError(f"`dimensions` must list whole numbers from 1 up, not {dimensions!r}.")
    return listed


def linear_map(p: int) -> Array:
    """A fixed matrix that turns, stretches and shears."""
    turn = np.linalg.qr(np.random.default_rng(p).standard_normal((p, p)))[0]
    return np.asarray((np.eye(p) + 0.5 * np.tri(p, k=-1)) @ turn * np.linspace(2, 0.7, p))


def cloud(n: int, p: int, seed: int = 0) -> Array:
    """Correlated normal samples about the origin."""
    return np.random.default_rng([seed, n, p]).standard_normal((n, p)) @ linear_map(p)


def awkward(p: int) -> Iterator[tuple[str, Array]]:
    """What the subsets of real recordings look like at their worst, each with a description."""
    base = cloud(40, p)
    cases = {
        "quantised readings": np.round(base),
        "every sample repeated four times": np.repeat(base[:10], 4, axis=0),
        "a sample repeated more often than all others together": base[np.r_[[0] * 30, 1:11]],
        "two distinct samples": base[np.arange(40) % 2],
        "a sample a million deviations away": np.vstack([base, np.full(p, 1e6)]),
        f"{p + 2} samples": base[: p + 2],
        f"{p + 1} samples": base[: p + 1],
    }
    if p > 1:
        cases["collinear samples"] = base[:, :1] * np.arange(1, p + 1)
        cases["a constant column"] = np.column_stack([base[:, 1:], np.full(40, 0.3)])
    return ((f"{name}, p = {p}", data) for name, data in cases.items())
