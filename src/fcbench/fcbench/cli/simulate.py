"""Implements ``fcbench simulate``."""

import signal
from collections.abc import Iterator
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, NoReturn

import typer

from fcbench.cli.options import Controller, Long, Model, Out, Parameters, ScenarioName, Seed
from fcbench.core.errors import Exit
from fcbench.core.roles import ESTIMATE, REFERENCE

if TYPE_CHECKING:
    from fcbench.loop.offline import OfflineLoop
    from fcbench.plants.scenario import Scenario
    from fcbench.records.run.folder import RunFolder

_LONG_RUN = 400.0  # s, from which a second process for the results pays off


def simulate(
    scenario_name: ScenarioName,
    out: Out = None,
    model: Model = None,
    controller: Controller = None,
    parameters: Parameters = None,
    seed: Seed = None,
    long: Long = False,
) -> None:
    """Simulate a scenario offline, without ROS.

    This runs as fast as it can, and writes a run folder with the signals, metrics and report.

    Example: fcbench simulate benchmark --model steel --out runs/first
    """
    from fcbench.documents.scenarios import read_scenario
    from fcbench.loop.feasibility import check_scenario
    from fcbench.loop.offline import OfflineLoop
    from fcbench.plants.decimation import Decimation
    from fcbench.records.run.folder import RunFolder

    scenario = read_scenario(
        scenario_name, model=model, controller=controller, parameters=parameters, seed=seed
    )
    recording = scenario.recording or (Decimation() if long else None)
    scenario = replace(scenario, on_hardware=False, recording=recording, first_cycle=0)
    check_scenario(scenario)
    loop = OfflineLoop(scenario)
    run_offline(scenario, loop, RunFolder.create(out, scenario))


def run_offline(scenario: "Scenario", loop: "OfflineLoop", folder: "RunFolder") -> NoReturn:
    """Runs the loop with a live view, writes the results, and exits with the run's code."""
    from fcbench.cli.display import LiveView, say, show_results
    from fcbench.core.table import Table
    from fcbench.records.run.background import write_in_background
    from fcbench.records.run.disk import disk_warning
    from fcbench.records.run.results import write_results
    from fcbench.reports import draw_run

    if warning := disk_warning(scenario, folder.path, has_bag=False):
        say(warning, "yellow")
    interrupted = Event()
    # Ctrl-C ends the run where it is, and what has been simulated is kept.
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())

    def tables_with_progress() -> Iterator[Table]:
        with LiveView(scenario.plant) as view:
            for table in loop:
                yield table
                if interrupted.is_set():
                    return
                outputs = {
                    name: (table[REFERENCE.of(name)][-1], table[ESTIMATE.of(name)][-1])
                    for name in scenario.plant.outputs
                }
                phase = loop.sequencer.phase.name.lower()
                duration = loop.sequencer.schedule.duration
                last_row = dict(zip(table.names, table.rows[-1], strict=True))
                stage = scenario.procedure and scenario.procedure.describe(last_row, scenario.units)
                view.update(phase, last_row["scenario_time"], duration, outputs, None, stage or "")

    alarms = (loop.supervisor.faults, loop.supervisor.notices)
    if loop.sequencer.schedule.duration > _LONG_RUN:
        metrics = write_in_background(
            folder, "fcbench.reports.run:write_report", tables_with_progress(), *alarms
        )
    else:
        metrics = write_results(folder, scenario, draw_run, tables_with_progress(), *alarms)
    show_results(scenario.plant, metrics, folder.report)
    if metrics["faults"]:
        raise typer.Exit(Exit.FAULT)
    raise typer.Exit(Exit.INTERRUPTED if interrupted.is_set() else 0)
