"""Describes the devices whose own control loop can replace one of the low-level loops."""

from collections.abc import Mapping

import casadi as ca

from fcbench.control.loops import accept_command, is_commanded
from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.roles import COMMAND
from fcbench.core.settings import Settings
from fcbench.core.symbolic import known_or
from fcbench.plants.bench_config import LocalController
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.signals import INPUTS

LOCAL_CONTROLLERS = {
    "gas_flow": LocalController(
        "a mass-flow controller",
        frozenset({"regulator_pressure"}),
        spares=("upstream_pressure", "downstream_pressure"),
        offers=("gas_flow",),
        meters_air=True,
    ),
    "gas_temperature": LocalController(
        "a temperature controller",
        frozenset({"heater_stroke", "heater_element"}),
        spares=("hot_temperature", "mixed_temperature"),
    ),
    "steam_flow": LocalController(
        "a dosed evaporator",
        frozenset({"steam_stroke", "superheater"}),
        spares=("superheat_temperature",),
    ),
}
_LEAST_AIR = 0.01  # share of the highest air flow, below which a heater has nothing to heat


def replaced_drives(local_controllers: Mapping[str, float]) -> set[str]:
    """Returns the drives that a bench with these local controllers does not have."""
    return {drive for name in local_controllers for drive in LOCAL_CONTROLLERS[name].replaces}


class SetPointActuator(SymbolicBlock):
    """Passes a command on to a local controller, within what that can deliver."""

    def __init__(self, name: str, parameters: GasParameters) -> None:
        self._name, self._parameters = name, parameters
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        p, name = self._parameters, self._name
        lowest, highest = 0.0, getattr(p, f"{name}_limit")
        if name == "gas_temperature":
            lowest = p.ambient_temperature
            flow = cycle.lag(known_or(cycle.read(COMMAND.of("gas_flow")), 0), p.gas_flow_lag)
            # Beyond its power, the observer would count on heat that never came.
            reachable = lowest + p.heater_power / (ca.fmax(flow, 1e-9) * AIR.heat_capacity)
            has_air = flow > _LEAST_AIR * p.gas_flow_limit
            highest = ca.if_else(has_air, ca.fmin(highest, reachable), lowest)
        command = cycle.read(COMMAND.of(name))
        cycle.override(COMMAND.of(name), ca.if_else(is_commanded(cycle, INPUTS), command, lowest))
        accept_command(cycle, name, (lowest, highest), safe=lowest)
