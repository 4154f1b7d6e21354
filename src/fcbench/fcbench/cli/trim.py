"""Implements ``fcbench trim``."""

import json
from typing import Annotated

import typer

from fcbench.cli.options import Json, Model, Parameters


def trim(
    plant_name: Annotated[
        str, typer.Argument(metavar="PLANT", help="The plant's name, such as gas_conditioning.")
    ],
    values: Annotated[
        list[str],
        typer.Argument(
            metavar='"NAME=VALUE UNIT"...', help="The outputs or the inputs to hold, and any loads."
        ),
    ],
    model: Model = None,
    parameters: Parameters = None,
    as_json: Json = False,
) -> None:
    """Find an equilibrium, from outputs or from inputs.

    Example: fcbench trim gas_conditioning "temperature=60 degC" "pressure=1.5 bar"
    "humidity=50 %" "mass_flow=20 kg/h"
    """
    from fcbench.cli.display import console, table
    from fcbench.studies import equilibria

    scenario = equilibria.bare_scenario(plant_name, model, parameters)
    equilibrium = equilibria.trim(scenario, values)
    if as_json:
        print(json.dumps(equilibrium, indent=2))
    else:
        units = scenario.plant.units
        rows = [[name, units[name].format(value, 6)] for name, value in equilibrium.items()]
        console.print(table(["signal", "value"], rows))
