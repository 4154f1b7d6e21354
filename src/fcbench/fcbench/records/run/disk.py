"""Whether the disk will hold a run."""

import math
import shutil
from pathlib import Path

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario

# Bytes for each of the graph's signals in one row, a little above what runs have shown.
_IN_THE_TABLE, _IN_THE_BAG = 10.0, 13.0
_BESIDES_IN_THE_BAG = 150.0  # bytes a second
_OPEN_ENDED = 86400.0  # s that a bench which stays up should have room for


def disk_warning(scenario: Scenario, folder: Path, *, has_bag: bool, stays: bool = False) -> str:
    """Empty if there is room."""
    signals = len(build_graph(scenario).signals)
    rows = CYCLES_PER_SECOND / (scenario.recording.cycles if scenario.recording else 1)
    rate = rows * signals * (_IN_THE_TABLE + has_bag * _IN_THE_BAG) + has_bag * _BESIDES_IN_THE_BAG
    seconds = max(scenario.stated_length - scenario.begin_at, stays * _OPEN_ENDED)
    if (free := shutil.disk_usage(folder).free) > rate * seconds:
        return ""
    advice = "Make room" if scenario.recording else "Make room, or keep slow rows with --long"
    return (
        f"{folder}: the disk will not do. The record needs about {_size(rate * seconds)} for "
        f"{seconds / 3600:.3g} h, and the {_size(free)} that are free last "
        f"{free / rate / 3600:.3g} h. {advice}."
    )


def _size(count: float) -> str:
    step = min(int(math.log10(max(count, 1e6)) // 3), 4)
    return f"{count / 1000**step:.3g} {['MB', 'GB', 'TB'][step - 2]}"
