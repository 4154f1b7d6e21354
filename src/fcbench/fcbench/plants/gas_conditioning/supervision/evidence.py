"""What the cross-checks rest on: commands and sensors, and nothing of the observer's."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.control.interlocks import is_in, smoothed, steadied
from fcbench.core.block import Cycle
from fcbench.core.phases import Phase
from fcbench.core.roles import COMMAND
from fcbench.core.symbolic import Expression, is_known, known_or
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import EXTENSIVE_INPUTS


@dataclass(frozen=True)
class Evidence:
    air: Expression
    steam: Expression
    outlet: Expression
    pressure: Expression
    temperature: Expression
    vapour_share: Expression  # of the chamber's molecules, by the air and the steam


def asked_for(p: GasParameters, cycle: Cycle, name: str) -> Expression:
    """What an actuator would deliver, were it as its parameters say."""
    is_on = 1 - is_in(cycle, Phase.IDLE, Phase.FINISHED)
    command = is_on * ca.fmax(known_or(cycle.read(COMMAND.of(name)), 0), 0)
    has_begun = is_known(cycle.read("phase"))
    return steadied(cycle, ca.if_else(has_begun, command, np.nan), getattr(p, f"{name}_lag"))


def gather(p: GasParameters, cycle: Cycle) -> Evidence:
    air, steam, outlet = (asked_for(p, cycle, name) for name in EXTENSIVE_INPUTS)
    pressure, temperature = smoothed(cycle, "pressure", 0.1), smoothed(cycle, "temperature", 0.2)
    entering = steam * STEAM.gas_constant + air * AIR.gas_constant + 1e-12
    residence = pressure * p.volume / (temperature * entering)
    share = steadied(cycle, steam * STEAM.gas_constant / entering, residence)
    return Evidence(air, steam, outlet, pressure, temperature, share)
