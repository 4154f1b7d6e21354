"""Implements ``fcbench plan``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Json, Model, Parameters, ScenarioName


def plan(
    scenario_name: ScenarioName,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv",
            help="Write each cycle's references and feedforward commands to this file.",
        ),
    ] = None,
    model: Model = None,
    parameters: Parameters = None,
    as_json: Json = False,
) -> None:
    """Show the planned transition for each step of a scenario.

    Example: fcbench plan fastest --export feedforward.csv
    """
    from fcbench.cli.display import console, say, table
    from fcbench.documents.scenarios import read_scenario
    from fcbench.loop.feasibility import check_scenario
    from fcbench.loop.schedule import plan_schedule
    from fcbench.records.run.signal_table import write_new_table
    from fcbench.studies.feedforward import feedforward_tables

    scenario = read_scenario(scenario_name, model=model, parameters=parameters)
    check_scenario(scenario, simulated=False)
    units = scenario.plant.units
    schedule = plan_schedule(scenario)
    if export:
        write_new_table(export, feedforward_tables(scenario, schedule), units)

    moves, rows = [], []
    origin = schedule.start
    for move in schedule.transitions:
        changed = {name: value for name, value in move.target.items() if value != origin[name]}
        if move.settling_time is not None:
            shape = "time-optimal"
        elif move.shapes:
            shape = "emulated"
        else:
            shape = "quintic"
        moves.append({"at": move.at, "takes": move.takes, "shape": shape, "to": changed})
        to = ", ".join(f"{name} {units[name].format(value)}" for name, value in changed.items())
        rows.append([to, f"{move.at:g} s", f"{move.takes:.2f} s", shape])
        origin = move.target
    if as_json:
        print(json.dumps({"duration": schedule.duration, "transitions": moves}, indent=2))
        return
    console.print(table(["new set point", "start time", "duration", "shape"], rows))
    if scenario.procedure:
        points = scenario.procedure.points
        say(f"{points} points. These times leave out waits and recordings, which stop the clock.")
    if export:
        say(f"Feedforward commands: {export}")
