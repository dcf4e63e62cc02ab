"""Checks for plugin authors, one for each hook. The built-ins pass the same ones.

Each takes a registered name or the implementation itself. It returns nothing, or raises an
`AssertionError` that says what went wrong and on which input. All inputs are seeded.

>>> from bril_core.testing import check_locator
>>> check_locator(lambda data, rng: data.mean(axis=0))
>>> check_locator(lambda data, rng: data.mean())  # doctest: +ELLIPSIS
Traceback (most recent call last):
AssertionError: The locator '<lambda>' ... returned shape (), where shape (2,) was expected...
"""

from bril_core.testing.estimators import check_depth, check_locator, check_scatter_estimator
from bril_core.testing.interfaces import (
    check_command,
    check_installed,
    check_mapping,
    check_reader,
    check_simulation,
    check_view,
)
from bril_core.testing.region_readers import check_region_reader
from bril_core.testing.significance import check_normality_test, check_unimodality_test
from bril_core.testing.writers import check_writer

__all__ = [
    "check_command",
    "check_depth",
    "check_installed",
    "check_locator",
    "check_mapping",
    "check_normality_test",
    "check_reader",
    "check_region_reader",
    "check_scatter_estimator",
    "check_simulation",
    "check_unimodality_test",
    "check_view",
    "check_writer",
]
