"""Defines the loop that keeps the anode's pressure at the cathode's."""

import casadi as ca

from fcbench.control.logic import zero_unless
from fcbench.control.loops import is_commanded, report
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.graph import LINK_DELAY
from fcbench.core.roles import MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import clip, known_or
from fcbench.plants.pem_air_supply.model import ANODE_GAIN
from fcbench.plants.pem_air_supply.parameters import GAS_CONSTANT, MOLAR_MASS, PemParameters

MOST_HYDROGEN = 1e-4  # kg/s, several times what the stack can use
_MOST_LAG = 0.5  # rad, which a fieldbus may cost at the crossover


class AnodeSettings(Settings):
    """Holds the gains of the anode's pressure loop."""

    gain: float = setting(
        ANODE_GAIN,
        "kg/(s*Pa)",
        "Proportional gain from the pressure difference between cathode and anode to the hydrogen "
        "flow",
        gt=0,
    )
    integral_rate: float = setting(
        10.0,
        "1/s",
        "Inverse of the integral time of the anode's pressure loop. Zero leaves only the "
        "proportional action",
        ge=0,
        le=50,
    )


class AnodeLoop(SymbolicBlock):
    """Controls by a PI law, whose integral follows the limited flow and so cannot wind up.

    The anode is small and the loop fast, so it slows down as far as a fieldbus's delay demands.
    """

    def __init__(self, p: PemParameters, initial_flow: float, settings: AnodeSettings) -> None:
        self._initial_flow = initial_flow
        per_mass = GAS_CONSTANT * p.stack_temperature / MOLAR_MASS["hydrogen"]
        self._stiffness = per_mass / p.anode_volume  # Pa/kg
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: AnodeSettings) -> None:
        integral = cycle.memory(self._initial_flow)
        error = known_or(cycle.read(MEASURED.of("pressure_difference")), 0)
        phase_lag = settings.gain * self._stiffness * known_or(cycle.read(LINK_DELAY), 0)
        gain_factor = 1 / (1 + phase_lag / _MOST_LAG)
        integral_action = zero_unless(settings.integral_rate > 0, integral.value)
        unclipped = gain_factor * settings.gain * error + integral_action
        flow = ca.if_else(
            is_commanded(cycle, ["blower_voltage"]), clip(unclipped, 0, MOST_HYDROGEN), 0
        )
        rate = gain_factor * settings.integral_rate
        integral.next = integral.value + PERIOD * rate * (flow - integral.value)
        report(cycle, "hydrogen_flow", flow, (0, MOST_HYDROGEN))
