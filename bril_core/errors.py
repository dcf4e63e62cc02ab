"""Errors and warnings. Each message names the cause and the remedy."""

import warnings
from collections.abc import Sequence

__all__ = ["BrilError", "BrilWarning", "InputError", "PluginError", "PooledError"]


class BrilError(Exception):
    """Base of every error that BRIL raises on purpose."""


class InputError(BrilError, ValueError):
    """Data, a file or an argument that cannot be used."""


class PooledError(InputError):
    """A file holds several recordings, and none was picked. A study then takes each of them.

    Attributes:
        sessions: The values of the option `session` that pick them.
    """

    def __init__(self, message: str, sessions: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.sessions = tuple(sessions)


class PluginError(BrilError, ValueError):
    """A plugin broke its hook's contract."""


class BrilWarning(UserWarning):
    """Something was skipped or assumed, and the work went on."""


def warn(text: str, stacklevel: int = 2) -> None:
    """Give a `BrilWarning`. `stacklevel` counts from the caller, as in `warnings.warn`."""
    warnings.warn(text, BrilWarning, stacklevel=stacklevel + 1)
