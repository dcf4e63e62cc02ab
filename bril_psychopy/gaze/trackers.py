"""Tells ioHub's trackers from other gaze sources, so that nothing else has to."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bril_core import InputError
from bril_psychopy.gaze.iohub.makers import Maker
from bril_psychopy.gaze.iohub.source import IoHubFeed, IoHubSource
from bril_psychopy.gaze.iohub.tap import Tap, is_iohub
from bril_psychopy.gaze.live_correction import Correction, SourceCorrection
from bril_psychopy.gaze.sources import Feed, Samples
from bril_psychopy.notices import warn

#: By the source's `id`, since it may be neither hashable nor open to new attributes.
_corrections: dict[int, SourceCorrection] = {}


def correction(tracker: Any) -> Correction:
    """Return what is done to this tracker's gaze: the calibration in use, and the way back."""
    if is_iohub(tracker):
        return Tap.on(tracker).correction
    if tracker is None:
        raise InputError(
            "There is no eye tracker. In Builder, choose one under Experiment Settings, "
            "Eyetracking; 'BRIL simulated subject' and 'MouseGaze' need no hardware."
        )
    if not callable(getattr(tracker, "read", None)):
        raise InputError(
            f"{tracker!r} is no eye tracker. Give an ioHub tracker, or an object whose read() "
            "returns (times, positions)."
        )
    return _corrections.setdefault(id(tracker), SourceCorrection(tracker))


def maker(tracker: Any) -> Maker:
    """Return what is known of the tracker's make."""
    return Tap.on(tracker).maker if is_iohub(tracker) else Maker(name=type(tracker).__name__)


def pulse(tracker: Any) -> Callable[[], Any]:
    """Return the function that tells `Silence` whether the tracker sends."""
    live = correction(tracker)
    return live.pulse if isinstance(live, SourceCorrection) else Tap.on(tracker).pulse


def note(tracker: Any, text: str) -> None:
    """Write a message into ioHub's file, if the tracker is ioHub's."""
    if is_iohub(tracker):
        Tap.on(tracker).marks.note(text)


def own_file(tracker: Any) -> tuple[Path | None, int | None]:
    """Return the HDF5 file that ioHub records into, if it does, and this session's number there."""
    if not is_iohub(tracker):
        return None, None
    store = (tracker.hubClient.getHubServerConfig() or {}).get("data_store") or {"enable": False}
    if not store.get("enable", True):
        return None, None
    # ioHub takes a relative path from the script's folder.
    folder = Path(sys.argv[0]).absolute().parent / store.get("parent_dir", ".")
    return folder / f"{store.get('filename', 'events')}.hdf5", tracker.hubClient.getSessionID()


def feed(
    tracker: Any,
    signal: str,
    window_units: str,
    clock: Callable[[], float],
    warn: Callable[[str], None] = warn,
) -> Feed:
    """Return the feed of the tracker's uncorrected samples."""
    live = correction(tracker)
    if isinstance(live, SourceCorrection):
        return _SharedFeed(live, clock)
    return IoHubFeed(IoHubSource(tracker, signal, window_units, warn), window_units, clock)


class _SharedFeed(Feed):
    """Keeps `getPos` going without letting it take samples away."""

    def __init__(self, live: SourceCorrection, clock: Callable[[], float]) -> None:
        super().__init__(live.source, clock)
        self._live = live

    def start(self) -> None:
        super().start()
        self._live.lent = True

    def stop(self) -> None:
        self._live.lent = False
        super().stop()

    def read(self) -> Samples:
        samples = super().read()
        self._live.remember(samples.eyes, samples.time)
        return samples
