"""The built-in formats of files of regions, which `bril_plugins.readers` offers to their hook."""

from bril_plugins.region_readers import eyelink, plain, smi, tobii

READERS = {
    "smi": smi.READER,
    "eyelink": eyelink.READER,
    "tobii-pro-lab": tobii.READER,
    "table": plain.READER,
}
