"""The built-in formats of files of regions, which `bril_plugins.readers` offers to their hook."""

from bril_plugins.region_readers import plain

READERS = {"table": plain.READER}
