"""Gives a recording the regions that `regions=` names."""

import math
from dataclasses import replace

import numpy as np

from bril_core.errors import InputError
from bril_core.reading.contracts import ReadOptions
from bril_core.reading.options import warn_needless
from bril_core.reading.region_contracts import RegionTable
from bril_core.reading.region_files import embedded_regions, load_regions
from bril_core.reading.region_places import (
    check_against_screen,
    check_box,
    in_target_units,
    on_the_screen,
)
from bril_core.reading.region_times import on_the_clock
from bril_core.reading.source import Source
from bril_core.recording.model import Recording
from bril_core.recording.regions import Regions, Rows

#: The options that say how to place regions.
OF_REGIONS = ("stimulus_size", "stimulus_box", "regions_onset", "regions_delay")


def check_region_options(options: ReadOptions) -> None:
    """Refuse a value that no recording could use. Returns nothing."""
    check_box(options.stimulus_box)
    delay = options.regions_delay
    if not isinstance(delay, int | float) or not math.isfinite(delay):
        raise InputError(f"--regions-delay must be a number of seconds, not {delay!r}.")


def with_regions(recording: Recording, options: ReadOptions, source: Source) -> Recording:
    """Returns the recording with the regions that the options name, on its clock and screen."""
    if options.regions is None:
        for option in OF_REGIONS:
            if np.any(getattr(options, option) != getattr(ReadOptions, option)):
                warn_needless(source, option, "there is no --regions")
        return recording
    if recording.time is None and recording.rate:
        recording = replace(recording, time=np.arange(len(recording)) / recording.rate)
    if recording.time is None or not np.isfinite(recording.time).any():
        raise source.error(
            "it has no times, which regions need. In a table, name them with --column time=NAME."
        )
    # A reader sees only the options, and needs these to tell which way a region lies from its edge.
    known = replace(options, origin=recording.origin, screen_px=recording.screen.size_px)
    tables = load_regions(known) or [embedded_regions(recording, source)]
    _refuse_doubles(tables, source)
    table = _joined(
        [on_the_screen(own, recording.screen, options, source) for own in _by_frame(tables)], source
    )
    rows, recording = in_target_units(table, recording, options, source)
    if options.onset and recording.targets is None:
        if options.regions_onset or "onset" in rows or len(set(rows["stimulus"])) > 1:
            warn_needless(source, "onset", "it has no targets, and its regions are timed otherwise")
        else:
            options = replace(options, regions_onset=options.onset)
    alone = len(tables) == 1 and tables[0].of_one_stimulus
    rows = on_the_clock(rows, recording, options, source, alone=alone)
    recording = replace(recording, regions=Regions.of(rows))
    check_against_screen(recording, options, source)
    return recording


def _refuse_doubles(tables: list[RegionTable], source: Source) -> None:
    names = [table.rows["stimulus"][0] for table in tables if table.of_one_stimulus]
    if len(set(names)) < len(names):
        double = max(names, key=names.count)
        raise source.error(f"two files of regions are named {double!r}. Give only one of them.")


def _stacked(parts: list[Rows]) -> Rows:
    return {key: np.concatenate([rows[key] for rows in parts]) for key in parts[0]}


def _by_frame(tables: list[RegionTable]) -> list[RegionTable]:
    """One table for all the files that share their units, origin and size of stimulus."""
    groups: dict[object, list[RegionTable]] = {}
    for table in tables:
        size = table.stimulus_size and tuple(table.stimulus_size)
        groups.setdefault((table.units, table.origin, size, "onset" in table.rows), []).append(
            table
        )
    return [replace(own[0], rows=_stacked([t.rows for t in own])) for own in groups.values()]


def _joined(tables: list[RegionTable], source: Source) -> RegionTable:
    """One table. A file that is silent on its units or origin shares those of the others."""
    units, origins = {t.units for t in tables} - {None}, {t.origin for t in tables} - {None}
    if len(units) > 1 or len(origins) > 1 or len({"onset" in t.rows for t in tables}) > 1:
        raise source.error(
            "its files of regions differ in their units, their origin, or in having a column "
            "`onset`. Give files that agree."
        )
    rows = _stacked([table.rows for table in tables])
    return RegionTable(rows, units=next(iter(units), None), origin=next(iter(origins), None))
