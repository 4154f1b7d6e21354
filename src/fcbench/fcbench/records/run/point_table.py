"""``points.csv``: a row for each point that a procedure has recorded."""

import csv
import math
from pathlib import Path

from fcbench.analysis.points import Points
from fcbench.planning.procedure import Flag, Stage
from fcbench.plants.scenario import Scenario

_FORMULA = tuple("=+-@\t\r")  # a spreadsheet would run a cell that begins so


def stage_of(scenario: Scenario, number: float) -> Stage:
    """A bare table or bag has stages' numbers, and no scenario to explain them."""
    return (scenario.procedure and scenario.procedure.stage(number)) or Stage("")


def flag_names(flags: float) -> str:
    return " ".join(str(flag.name).lower() for flag in Flag(int(flags)))


def write_points(path: Path, scenario: Scenario, points: Points) -> None:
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
                *(
                    "point",
                    "stage",
                    "entry",
                    "name",
                    "flags",
                    "unmet",
                    "from [s]",
                    "to [s]",
                    "rows",
                ),
                *(f"{name}.set [{units[name].si}]" for name in swept),
                *(f"{each} [{each.unit.si}]" for each in columns),
                *(f"{each}.deviation [{each.unit.si}]" for each in columns),
            ]
        )
        for row, stage in enumerate(stages):
            number, flags, awaited, *times = facts.rows[row]
            name = "'" * stage.name.startswith(_FORMULA) + stage.name
            unmet = stage.conditions[int(awaited) - 1].name if awaited and stage.conditions else ""
            stated = (stage.swept.get(name, math.nan) for name in swept)
            values = (*times, *stated, *means.rows[row], *deviations.rows[row])
            numbers = ("" if math.isnan(value) else f"{value:.10g}" for value in values)
            words = (stage.entry, name, flag_names(flags), unmet)
            writer.writerow([row + 1, int(number), *words, *numbers])
    draft.replace(path)
