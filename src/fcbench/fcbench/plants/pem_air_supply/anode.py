"""The loop that keeps the anode's pressure at the cathode's."""

import casadi as ca

from fcbench.control.loops import is_commanded, report
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.roles import MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import clip, known_or
from fcbench.plants.pem_air_supply.model import ANODE_GAIN

MOST_HYDROGEN = 1e-4  # kg/s, several times what the stack can use


class AnodeSettings(Settings):
    gain: float = setting(ANODE_GAIN, "kg/(s*Pa)", "Hydrogen per pressure difference", gt=0)
    integral_rate: float = setting(
        10.0, "1/s", "Zero leaves proportional action alone", ge=0, le=50
    )


class AnodeLoop(SymbolicBlock):
    """PI, whose integral follows the limited flow and so cannot wind up."""

    def __init__(self, initial_flow: float, settings: AnodeSettings) -> None:
        self._initial_flow = initial_flow
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: AnodeSettings) -> None:
        integral = cycle.memory(self._initial_flow)
        error = known_or(cycle.read(MEASURED.of("pressure_difference")), 0)
        wanted = settings.gain * error + (settings.integral_rate > 0) * integral.value
        flow = ca.if_else(
            is_commanded(cycle, ["blower_voltage"]), clip(wanted, 0, MOST_HYDROGEN), 0
        )
        integral.next = integral.value + PERIOD * settings.integral_rate * (flow - integral.value)
        report(cycle, "hydrogen_flow", flow, (0, MOST_HYDROGEN))
