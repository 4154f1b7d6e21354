"""Computes a scenario's feedforward commands, without simulating the plant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.errors import InputError
from fcbench.core.roles import REFERENCE_ROLES
from fcbench.core.table import Table
from fcbench.planning.schedule import Schedule
from fcbench.plants.scenario import Scenario

_CYCLES_PER_TABLE = 2000


def feedforward_tables(scenario: Scenario, schedule: Schedule) -> Iterator[Table]:
    """Yields the references and feedforward commands of every cycle, without actuator limits."""
    scenario = replace(scenario, cold_start=False)
    method = scenario.plant.controllers(scenario).get("feedforward")
    if method is None:
        raise InputError(f"{scenario.plant.name} has no feedforward controller")
    block = method.build(scenario, scenario.settings("feedforward", method.settings))
    trajectory = schedule.trajectory()
    names = ("time", *(role.of(name) for role in REFERENCE_ROLES for name in schedule.start))
    cycles = round(schedule.duration * CYCLES_PER_SECOND) + 1
    for first in range(0, cycles, _CYCLES_PER_TABLE):
        times = np.arange(first, min(first + _CYCLES_PER_TABLE, cycles)) / CYCLES_PER_SECOND
        references = Table(names, np.vstack([times, *trajectory.sample(times)]).T)
        commands = np.array(
            [block.step(row).copy() for row in references.select(block.inputs).rows]
        )
        shown = references.select(names[: 1 + len(schedule.start)])
        yield shown.extend(dict(zip(block.outputs, commands.T, strict=True)))
