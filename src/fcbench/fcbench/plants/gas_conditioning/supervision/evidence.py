"""Gathers what the cross-checks rest on: commands and sensors, and nothing of the observer's."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.control.filters import filtered_measurement, low_pass
from fcbench.control.logic import is_in, none_of, zero_unless
from fcbench.core.block import Cycle
from fcbench.core.phases import Phase
from fcbench.core.roles import COMMAND
from fcbench.core.symbolic import Expression, is_known, known_or
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import EXTENSIVE_INPUTS

NEAR_ZERO = 1e-12  # added to a divisor that is zero while the bench is idle
_PRESSURE_FILTER_LAG, _TEMPERATURE_FILTER_LAG = 0.1, 0.2  # s


@dataclass(frozen=True)
class Evidence:
    """Holds the chamber's inputs as they were commanded, and its state as the sensors read it."""

    air: Expression  # kg/s
    steam: Expression  # kg/s
    outlet: Expression  # m², the outlet's area
    pressure: Expression  # Pa
    temperature: Expression  # K
    vapour_share: Expression  # the mole fraction that this air and steam would give


def asked_for(p: GasParameters, cycle: Cycle, name: str) -> Expression:
    """Returns what an actuator would deliver, were it as its parameters say."""
    is_on = none_of(is_in(cycle, Phase.IDLE, Phase.FINISHED))
    command = zero_unless(is_on, ca.fmax(known_or(cycle.read(COMMAND.of(name)), 0), 0))
    has_begun = is_known(cycle.read("phase"))
    return low_pass(cycle, ca.if_else(has_begun, command, np.nan), getattr(p, f"{name}_lag"))


def gather(p: GasParameters, cycle: Cycle) -> Evidence:
    """Returns this cycle's evidence."""
    air, steam, outlet = (asked_for(p, cycle, name) for name in EXTENSIVE_INPUTS)
    pressure = filtered_measurement(cycle, "pressure", _PRESSURE_FILTER_LAG)
    temperature = filtered_measurement(cycle, "temperature", _TEMPERATURE_FILTER_LAG)
    # A mass flow times its gas constant is proportional to its molar flow.
    molar_inflow = steam * STEAM.gas_constant + air * AIR.gas_constant + NEAR_ZERO
    residence_time = pressure * p.volume / (temperature * molar_inflow)
    vapour_share = low_pass(cycle, steam * STEAM.gas_constant / molar_inflow, residence_time)
    return Evidence(air, steam, outlet, pressure, temperature, vapour_share)
