"""``fcbench tune``."""

import sys
from typing import Annotated

import typer

from fcbench.cli.options import Controller, Model, Parameters, ScenarioName


def tune(
    scenario_name: ScenarioName,
    controller: Controller = None,
    evaluations: Annotated[int, typer.Option(min=1, help="The most simulations to run.")] = 300,
    squared: Annotated[
        bool,
        typer.Option("--squared", help="Minimise the sum of squared errors, each in its band."),
    ] = False,
    model: Model = None,
    parameters: Parameters = None,
) -> None:
    """Optimise a controller's gains in simulation, and print them for the scenario.

    Example: fcbench tune benchmark --model steel --controller pid
    """
    import math

    import yaml
    from rich.console import Console
    from rich.progress import Progress

    from fcbench.documents.scenarios import read_scenario
    from fcbench.documents.settings import write_settings
    from fcbench.loop.feasibility import check_scenario
    from fcbench.studies import tuning

    scenario = read_scenario(
        scenario_name, model=model, controller=controller, parameters=parameters
    )
    check_scenario(scenario)
    cost = tuning.squared_cost if squared else tuning.tracking_cost
    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("Tuning", total=evaluations)
        settings, before, after = tuning.tune(
            scenario, evaluations, lambda _: bar.advance(task), cost
        )
    print(f"# The simulated errors are {math.exp(after - before):.0%} of what they were.")
    print(
        yaml.safe_dump({"tuning": {scenario.controller: write_settings(settings)}}, sort_keys=False)
    )
