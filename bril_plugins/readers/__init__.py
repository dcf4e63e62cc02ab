"""The built-in file formats."""

from bril_core import Reader, RegionReader, hookimpl
from bril_plugins.readers import (
    bids,
    dataviewer,
    edf,
    eprime,
    etdq,
    eyelink,
    gazepoint,
    iohub,
    matlab,
    monkeylogic,
    neon,
    nwb,
    plain,
    psychopy_tobii,
    pupil,
    pygaze,
    smi,
    titta,
    tobii,
    tobii_sdk,
)


@hookimpl
def bril_readers() -> dict[str, Reader]:
    """Returns the built-in readers by name."""
    return {
        "eyelink": eyelink.READER,
        "tobii-studio": tobii.STUDIO,
        "tobii-pro-lab": tobii.PRO_LAB,
        "tobii-sdk": tobii_sdk.READER,
        "eprime": eprime.READER,
        "psychopy-tobii": psychopy_tobii.READER,
        "pygaze": pygaze.READER,
        "data-viewer": dataviewer.READER,
        "neon": neon.READER,
        "smi": smi.READER,
        "iohub": iohub.READER,
        "gazepoint": gazepoint.READER,
        "pupil-core": pupil.READER,
        "bids": bids.READER,
        "etdqualitizer": etdq.READER,
        "eyelink-edf": edf.READER,
        "matlab": matlab.READER,
        "monkeylogic": monkeylogic.READER,
        "nwb": nwb.READER,
        "titta": titta.READER,
        "table": plain.READER,
    }


@hookimpl
def bril_region_readers() -> dict[str, RegionReader]:
    """Returns the built-in readers of regions by name."""
    # They import this package for its tables, so it cannot import them while it is loading.
    from bril_plugins.region_readers import READERS

    return READERS
