"""Fixtures for every test."""

import os
from pathlib import Path

# Small matrices gain nothing from BLAS threads, and parallel test workers lose much.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import HealthCheck, settings

from bril_core import registry

settings.register_profile(
    "bril",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("bril")


@pytest.fixture(scope="session")
def need():
    """`need(condition, reason)` skips a test whose prerequisite is absent, and fails it in CI."""

    def check(condition, reason):
        if not condition:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def shared(need):
    """The folder of other people's data, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("BRIL_SHARED", beside))
    need(folder.is_dir(), "needs the data folder ../shared (or set BRIL_SHARED)")
    return folder


@pytest.fixture
def clean_registry():
    """The registry, restored after the test."""
    yield registry
    registry.reload()
