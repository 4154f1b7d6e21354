"""Finds the equilibrium that a user describes by its outputs or by its inputs."""

from collections.abc import Iterable
from dataclasses import replace

from fcbench.core.errors import InputError, unknown
from fcbench.documents.parameters import find_parameters
from fcbench.documents.set_points import parse_assignments
from fcbench.loop.feasibility import describe_violation, refuse
from fcbench.physics.equilibrium import Trimmer
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values
from fcbench.plants import get_plant
from fcbench.plants.scenario import Scenario


def bare_scenario(plant_name: str, model: str | None, parameters: str | None) -> Scenario:
    """Returns a scenario that only chooses a plant, its model and its parameters."""
    plant = get_plant(plant_name)
    if model is not None and model not in plant.models:
        raise InputError(unknown("model", model, plant.models))
    scenario = Scenario.of(plant, model)
    if parameters is not None:
        return replace(scenario, parameters=find_parameters(plant, parameters))
    return replace(scenario, parameters=plant.data_sheet(scenario) or scenario.parameters)


def trim(scenario: Scenario, assignments: Iterable[str]) -> dict[str, float]:
    """Returns the signals in SI at the equilibrium that texts like ``pressure=2 bar`` describe."""
    plant = scenario.plant
    given = parse_assignments(plant, assignments, [*plant.set_point_names, *plant.inputs])
    envelope = plant.envelope(scenario, simulated=True)
    inputs_without_set_point = set(plant.inputs) - set(plant.set_point_names)
    if given.keys() & inputs_without_set_point:
        loads = {name: value for name, value in plant.defaults.items() if name in plant.loads}
        values = _from_inputs(scenario, envelope, loads | given)
    else:
        try:
            targets = plant.targets(scenario, given)
        except KeyError as missing:
            raise InputError(
                f"{missing} is missing: give the outputs or the inputs, and the load"
            ) from None
        if refusal := refuse(scenario, [envelope], given, given):
            raise InputError(refusal)
        values = envelope.equilibrium(targets).values
    described = plant.describe(scenario, values)
    leading = [name for name in (*plant.outputs, *plant.inputs) if name in described]
    return {name: described[name] for name in dict.fromkeys([*leading, *described])}


def _from_inputs(scenario: Scenario, envelope: Envelope, given: Values) -> Values:
    model = envelope.model
    if len(given) != len(model.inputs) or given.keys() - model.variables.keys():
        raise InputError(f"give {len(model.inputs)} values, such as {', '.join(model.inputs)}")
    initial_guess = envelope.equilibrium(envelope.nominal).values
    equilibrium = Trimmer(model, list(given), initial_guess).solve(given)
    if equilibrium is None:
        raise InputError("the plant has no single equilibrium with these values")
    for violation in envelope.violations(equilibrium):
        if violation.name in model.inputs:
            raise InputError(describe_violation(scenario, violation))
    return equilibrium.values
