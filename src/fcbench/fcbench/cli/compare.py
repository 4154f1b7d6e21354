"""``fcbench compare``."""

import json
from typing import Annotated, Any

import typer

from fcbench.cli.options import Model, Out, Parameters, ScenarioName


def compare(
    scenario_name: ScenarioName,
    controllers: Annotated[
        list[str] | None,
        typer.Option("--controller", metavar="NAME", help="Repeat for each. [default: all]"),
    ] = None,
    draws: Annotated[
        int, typer.Option(min=0, max=100_000, help="Repeat with random parameter errors and noise.")
    ] = 0,
    jobs: Annotated[int, typer.Option(min=1, max=256, help="Processes to use.")] = 1,
    out: Out = None,
    model: Model = None,
    parameters: Parameters = None,
) -> None:
    """Run the controllers side by side on the same noise.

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
    running = comparison.compare(folder.scenario, names, draws, jobs)
    total, quiet = len(names) * (draws + 1), not console.is_terminal
    trials = list(
        track(running, "Simulating", total, console=console, transient=True, disable=quiet)
    )

    results: dict[str, Any] = {
        "version": METRICS_VERSION,
        "draws": draws,
        "controllers": {t.controller: t.metrics for t in trials if t.draw is None},
        "unfinished": [
            {
                "controller": t.controller,
                "draw": t.draw,
                "code": fault["code"],
                "cause": fault["cause"],
            }
            for t in trials
            for fault in t.metrics["faults"]
        ],
        "at_a_bound": sorted({name for t in trials for name in t.redrawn}),
        "percentiles": {
            name: comparison.percentiles(drawn)
            for name in names
            if (drawn := [t.metrics for t in trials if t.controller == name and t.draw is not None])
        },
    }
    (folder.path / "comparison.json").write_text(json.dumps(results, indent=2) + "\n")
    signal_envelopes = {t.controller: t.signal_envelope for t in trials if t.signal_envelope}
    write_comparison(folder.report, scenario, results, signal_envelopes)
    console.print(table(*comparison_rows(scenario.plant, results["controllers"])))
    if draws:
        say(f"5th, 50th and 95th percentiles of {draws} draws:")
        console.print(table(*comparison_rows(scenario.plant, results["percentiles"])))
    for remark in comparison_warnings(results):
        say(remark, "yellow")
    say(f"These results are simulated.\nReport: {folder.report}")
