"""Implements ``fcbench replay``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Controller, Out, Parameters


def replay(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE", help="A bag of all the bench's topics, or a run folder that has one."
        ),
    ],
    scenario_name: Annotated[
        str | None,
        typer.Option(
            "--scenario",
            metavar="FILE",
            help="Take the controller, observer, tuning and parameters from this scenario.",
        ),
    ] = None,
    controller: Controller = None,
    parameters: Parameters = None,
    out: Out = None,
) -> None:
    """Rerun the observer and the controller on a recorded bag.

    No plant is simulated, so the new commands are open loop. The bag must have every control cycle.
    A decimated recording, an imported log and a run of 'fcbench simulate' cannot be replayed.

    Example: fcbench replay runs/monday --scenario new_tuning.yaml
    """
    from itertools import chain

    from fcbench.cli.display import show_results
    from fcbench.records.recordings import open_recording
    from fcbench.records.run.folder import RunFolder
    from fcbench.records.run.results import write_results
    from fcbench.reports import draw_run
    from fcbench.studies import replay as replaying

    recording = open_recording(source, prefer_bag=True)
    scenario = replaying.retuned(recording.scenario, scenario_name, controller, parameters)
    scenario = replace(scenario, name=f"{scenario.name} replayed")
    tables = replaying.replay(scenario, recording.tables())
    first = next(tables)  # a recording that is refused must leave no folder behind
    folder = RunFolder.create(out, scenario)
    metrics = write_results(
        folder, scenario, draw_run, chain([first], tables), recording.faults, recording.notices
    )
    show_results(scenario.plant, metrics, folder.report)
