"""Every hook. A plugin is a module under the entry-point group `bril` that implements some.

Each hook returns a dict from name to implementation. The first line of an implementation's
docstring is what `bril plugins` shows.
"""

from collections.abc import Callable
from typing import Any

import pluggy

__all__ = ["Functions", "hookimpl"]

hookspec = pluggy.HookspecMarker("bril")
hookimpl = pluggy.HookimplMarker("bril")

Functions = dict[str, Callable[..., Any]]


@hookspec
def bril_locators() -> Functions:  # type: ignore[empty-body]
    """`(data, rng) -> center`. It is given `trim`, `weights` and `finest` if it has them."""


@hookspec
def bril_depths() -> Functions:  # type: ignore[empty-body]
    """`(points, data) -> depths`. Gives the locators NAME and med-, max-, sup-, mean-NAME."""


@hookspec
def bril_unimodality_tests() -> Functions:  # type: ignore[empty-body]
    """`(values) -> p`. May offer a fast scan: see `with_scan`."""


@hookspec
def bril_scatter_estimators() -> Functions:  # type: ignore[empty-body]
    """`(data, rng) -> matrix`."""


@hookspec
def bril_normality_tests() -> Functions:  # type: ignore[empty-body]
    """`(data, center) -> p`. May offer a fast scan: see `with_scan`."""


@hookspec
def bril_mappings() -> dict[str, Any]:  # type: ignore[empty-body]
    """A `Mapping` from raw signal to screen for each name."""


@hookspec
def bril_readers() -> dict[str, Any]:  # type: ignore[empty-body]
    """A `Reader` for each file format."""


@hookspec
def bril_region_readers() -> dict[str, Any]:  # type: ignore[empty-body]
    """A `RegionReader` for each format of files of regions."""


@hookspec
def bril_writers() -> dict[str, Any]:  # type: ignore[empty-body]
    """A `Writer` for each format of corrected recordings."""


@hookspec
def bril_commands() -> dict[str, Any]:  # type: ignore[empty-body]
    """A `Command` for each subcommand of `bril`."""


@hookspec
def bril_simulations() -> Functions:  # type: ignore[empty-body]
    """`(**options) -> simulated data with its truth`, for demos and the playground."""


@hookspec
def bril_views() -> Functions:  # type: ignore[empty-body]
    """`(result, **options) -> HTML`: a `report`, a notebook's `cell`, a study's `index`."""
