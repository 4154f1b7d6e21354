"""Implements ``fcbench tune``."""

import sys
from typing import Annotated

import typer

from fcbench.cli.options import Controller, Model, Parameters, ScenarioName


def tune(
    scenario_name: ScenarioName,
    controller: Controller = None,
    evaluations: Annotated[
        int, typer.Option(min=1, help="The largest number of simulations to run.")
    ] = 300,
    squared: Annotated[
        bool,
        typer.Option(
            "--squared",
            help="Minimise the sum of the squared RMS errors, each divided by its tolerance, "
            "instead of their geometric mean.",
        ),
    ] = False,
    model: Model = None,
    parameters: Parameters = None,
) -> None:
    """Optimise a controller's gains in simulation.

    The result is printed as a 'tuning' section to paste into the scenario. The cost is the RMS
    tracking error, with a penalty for drives that travel more than the plant allows.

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
        settings, cost_before, cost_after = tuning.tune(
            scenario, evaluations, lambda _: bar.advance(task), cost
        )
    ratio = math.exp(cost_after - cost_before)  # the costs are logarithms
    print(f"# The simulated errors, with any penalty for wear, are {ratio:.0%} of what they were.")
    print(
        yaml.safe_dump({"tuning": {scenario.controller: write_settings(settings)}}, sort_keys=False)
    )
