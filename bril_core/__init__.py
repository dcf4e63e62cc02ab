"""Eye-tracker calibration for subjects who cannot be told where to look."""

__version__ = "0.1.0"

from bril_core import registry
from bril_core.contracts import Command, Mapping, with_scan
from bril_core.errors import BrilError, BrilWarning, InputError, PluginError
from bril_core.hookspecs import hookimpl
from bril_core.recording import Message, Recording, Screen
from bril_core.registry import register, register_plugin
