"""Estimates whether the disk has room for the record of a run."""

import math
import shutil
from pathlib import Path

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario

# Bytes for each of the graph's signals in one row, a little above what runs have shown.
_TABLE_BYTES_PER_VALUE = 10.0
_BAG_BYTES_PER_VALUE = 13.0
_BAG_OVERHEAD = 150.0  # bytes a second, however few rows are kept
_OPEN_ENDED = 86400.0  # s that a bench which stays up should have room for


def disk_warning(scenario: Scenario, folder: Path, *, has_bag: bool, stays: bool = False) -> str:
    """Returns a warning if the record will not fit on the disk, and otherwise an empty text.

    Args:
        scenario: The run, whose length and decimation count.
        folder: An existing folder on the disk.
        has_bag: Whether a bag is recorded as well as ``run.csv``.
        stays: Whether the bench stays up after the scenario, and so needs room for a day.
    """
    signals = len(build_graph(scenario).signals)
    rows_per_second = CYCLES_PER_SECOND / (scenario.recording.cycles if scenario.recording else 1)
    values_per_second = rows_per_second * signals
    if has_bag:
        rate = values_per_second * (_TABLE_BYTES_PER_VALUE + _BAG_BYTES_PER_VALUE) + _BAG_OVERHEAD
    else:
        rate = values_per_second * _TABLE_BYTES_PER_VALUE
    seconds = max(scenario.stated_length - scenario.begin_at, _OPEN_ENDED if stays else 0.0)
    if (free := shutil.disk_usage(folder).free) > rate * seconds:
        return ""
    advice = "Make room" if scenario.recording else "Make room, or decimate the record with --long"
    return (
        f"{folder}: the disk will not do. The record needs about {_format_size(rate * seconds)} "
        f"for {seconds / 3600:.3g} h, and the {_format_size(free)} that are free last "
        f"{free / rate / 3600:.3g} h. {advice}."
    )


def _format_size(size: float) -> str:
    power = min(int(math.log10(max(size, 1e6)) // 3), 4)
    return f"{size / 1000**power:.3g} {['MB', 'GB', 'TB'][power - 2]}"
