"""``fcbench replay``."""

from dataclasses import replace
from typing import Annotated

import typer

from fcbench.cli.options import Controller, Out, Parameters, Source


def replay(
    source: Source,
    scenario_name: Annotated[
        str | None,
        typer.Option(
            "--scenario", metavar="FILE", help="Take methods, tuning and parameters from this."
        ),
    ] = None,
    controller: Controller = None,
    parameters: Parameters = None,
    out: Out = None,
) -> None:
    """Pass a bag's measurements through the observer and the controller again.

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
    first = next(tables)  # any complaint comes before a folder is made
    folder = RunFolder.create(out, scenario)
    metrics = write_results(
        folder, scenario, draw_run, chain([first], tables), recording.faults, recording.notices
    )
    show_results(scenario.plant, metrics, folder.report)
