"""Errors and warnings. Each message names the cause and the remedy."""


class BrilError(Exception):
    """Base of every error that BRIL raises on purpose."""


class InputError(BrilError, ValueError):
    """Data, a file or an argument that cannot be used."""


class PluginError(BrilError, ValueError):
    """A plugin broke its hook's contract."""


class BrilWarning(UserWarning):
    """Something was skipped or assumed, and the work went on."""
