"""Implements ``fcbench compare``."""

import json
from typing import Annotated, Any

import typer

from fcbench.cli.options import Model, Out, Parameters, ScenarioName


def compare(
    scenario_name: ScenarioName,
    controllers: Annotated[
        list[str] | None,
        typer.Option(
            "--controller",
            metavar="NAME",
            help="A controller to compare. Repeat for each. [default: all]",
        ),
    ] = None,
    draws: Annotated[
        int,
        typer.Option(
            min=0,
            max=100_000,
            help="The number of Monte Carlo runs of each controller, with random parameter errors "
            "and noise.",
        ),
    ] = 0,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="The number of processes to use.")] = 1,
    out: Out = None,
    model: Model = None,
    parameters: Parameters = None,
) -> None:
    """Simulate several controllers with the same noise.

    The interlocks are off, so that a poor controller shows its errors instead of being stopped. The
    folder gets comparison.json and a report.

    Example: fcbench compare benchmark --model steel --draws 20 --jobs 2
    """
    from rich.progress import track

    from fcbench.cli.display import console, say, table
    from fcbench.core.errors import InputError, unknown
    from fcbench.documents.scenarios import read_scenario
    from fcbench.loop.feasibility import check_scenario
    from fcbench.records.run.folder import RunFolder
    from fcbench.records.run.summary import METRICS_VERSION
    from fcbench.reports.comparison import comparison_rows, comparison_warnings, write_comparison
    from fcbench.studies import comparison

    scenario = read_scenario(scenario_name, model=model, parameters=parameters)
    known = scenario.plant.controllers(scenario)
    names = list(dict.fromkeys(controllers or known))
    for name in names:
        if name not in known:
            raise InputError(unknown("controller", name, known))
    check_scenario(scenario)
    folder = RunFolder.create(out, scenario)
    pending = comparison.compare(folder.scenario, names, draws, jobs)
    total = len(names) * (draws + 1)
    quiet = not console.is_terminal
    trials = list(
        track(pending, "Simulating", total, console=console, transient=True, disable=quiet)
    )

    drawn = {
        name: [each.metrics for each in trials if each.controller == name and each.draw is not None]
        for name in names
    }
    results: dict[str, Any] = {
        "version": METRICS_VERSION,
        "draws": draws,
        "controllers": {trial.controller: trial.metrics for trial in trials if trial.draw is None},
        "unfinished": [
            {
                "controller": trial.controller,
                "draw": trial.draw,
                "code": fault["code"],
                "cause": fault["cause"],
            }
            for trial in trials
            for fault in trial.metrics["faults"]
        ],
        "at_a_bound": sorted({name for trial in trials for name in trial.redrawn}),
        "percentiles": {
            name: comparison.percentiles(metrics) for name, metrics in drawn.items() if metrics
        },
    }
    (folder.path / "comparison.json").write_text(json.dumps(results, indent=2) + "\n")
    signal_envelopes = {
        trial.controller: trial.signal_envelope for trial in trials if trial.signal_envelope
    }
    write_comparison(folder.report, scenario, results, signal_envelopes)
    console.print(table(*comparison_rows(scenario.plant, results["controllers"])))
    if draws:
        say(f"5th, 50th and 95th percentiles of {draws} draws:")
        console.print(table(*comparison_rows(scenario.plant, results["percentiles"])))
    for warning in comparison_warnings(results):
        say(warning, "yellow")
    say(f"These results are simulated.\nReport: {folder.report}")
