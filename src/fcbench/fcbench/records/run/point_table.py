"""Writes ``points.csv``, which has a row for each point that a procedure has recorded."""

import csv
import math
from pathlib import Path

from fcbench.analysis.points import Points
from fcbench.planning.procedure import Flag, Stage
from fcbench.plants.scenario import Scenario

_FORMULA_SIGNS = tuple("=+-@\t\r")  # a spreadsheet would run a cell that begins with one
_FIXED_COLUMNS = ("point", "stage", "entry", "name", "flags", "unmet", "from [s]", "to [s]", "rows")


def stage_of(scenario: Scenario, number: float) -> Stage:
    """Returns the stage with this number, or a nameless one if the scenario does not have it.

    That is the case for a table or a bag that is read without its run folder.
    """
    return (scenario.procedure and scenario.procedure.stage(number)) or Stage("")


def flag_names(flags: float) -> str:
    """Returns the names of the flags that are set in a point's value, separated by spaces."""
    return " ".join(str(flag.name).lower() for flag in Flag(int(flags)))


def write_points(path: Path, scenario: Scenario, points: Points) -> None:
    """Replaces the file with all points so far, with their means and deviations in SI."""
    facts, means, deviations = points.tables()
    units = scenario.units
    stages = [stage_of(scenario, number) for number in facts["stage"]]
    swept = list(dict.fromkeys(name for stage in stages for name in stage.swept))
    columns = [scenario.signal(name) for name in points.names]
    draft = path.with_suffix(".part")
    with draft.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(
            [
                *_FIXED_COLUMNS,
                *(f"{name}.set [{units[name].si}]" for name in swept),
                *(f"{each} [{each.unit.si}]" for each in columns),
                *(f"{each}.deviation [{each.unit.si}]" for each in columns),
            ]
        )
        for row, stage in enumerate(stages):
            number, flags, awaited, *times = facts.rows[row]
            name = f"'{stage.name}" if stage.name.startswith(_FORMULA_SIGNS) else stage.name
            unmet = stage.conditions[int(awaited) - 1].name if awaited and stage.conditions else ""
            set_points = (stage.swept.get(name, math.nan) for name in swept)
            values = (*times, *set_points, *means.rows[row], *deviations.rows[row])
            numbers = ("" if math.isnan(value) else f"{value:.10g}" for value in values)
            texts = (stage.entry, name, flag_names(flags), unmet)
            writer.writerow([row + 1, int(number), *texts, *numbers])
    draft.replace(path)
