"""The orderly stop: steam shut, dry air flowing, and the pressure down at a set rate.

Any sensor may be the fault, and the observer misled by it. So the stop is steered by its
references, and by how the outlet behaved just before.
"""

import casadi as ca

from fcbench.control.interlocks import is_in, smoothed, steadied
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND, MEASURED, REFERENCE, REFERENCE_RATE
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Expression, clip, known_or
from fcbench.physics.orifice import mass_flux
from fcbench.physics.water import SATURATION_LINES
from fcbench.planning.schedule import Transition, Values
from fcbench.plants.gas_conditioning.control.set_points import PURGE_TIME, dry_flow
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters

_PEAK_RATE = 1.875  # of a quintic, over its mean
_LAST_PRESSURE = 2000.0  # Pa above ambient
_TAKING_OVER = 3.0  # s in which the air rises to the purge's flow
_FADING = 6.0  # s in which it falls again at the end
_MEMORY = 3.0  # s, of the outlet's behaviour
_AIR_LAG = 1.0  # s, so that the slower outlet keeps up
_HELD_UP = (0.1e5, 0.4e5)  # Pa above the reference, between which the air is throttled
_LEAST_AIR = 0.15  # of its reference
_MOLAR_RATIO = AIR.gas_constant / STEAM.gas_constant


def stages(p: GasParameters, rate: float, present: Values) -> list[Transition]:
    dry = {**present, "humidity": 0.0, "mass_flow": max(present["mass_flow"], dry_flow(p))}
    dry["mass_flow"] = min(dry["mass_flow"], p.gas_flow_limit)
    vented = dry | {"pressure": min(p.ambient_pressure + _LAST_PRESSURE, present["pressure"])}
    falling = max(_PEAK_RATE * (present["pressure"] - vented["pressure"]) / rate, 1.0)
    return [
        Transition(0, _TAKING_OVER, dry),
        Transition(0, falling, vented),
        Transition(0, max(PURGE_TIME - falling, 0.1), vented),
        # Whatever pressure a stuck outlet still holds goes with the air.
        Transition(0, _FADING, vented | {"mass_flow": _LEAST_AIR * dry["mass_flow"]}),
    ]


class OrderlyStop(SymbolicBlock):
    """Watches while the bench runs, and its commands count once that is stopping."""

    def __init__(self, parameters: GasParameters) -> None:
        self._parameters = parameters
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        p, is_stopping = self._parameters, is_in(cycle, Phase.STOPPING)
        pressure, temperature, flow = (
            cycle.read(REFERENCE.of(name)) for name in ("pressure", "temperature", "mass_flow")
        )
        flux = mass_flux(
            AIR, temperature, ca.fmax(pressure, p.ambient_pressure + 500), p.ambient_pressure
        )
        holding = p.volume / (AIR.gas_constant * temperature)  # kg per Pa
        filling = holding * cycle.read(REFERENCE_RATE.of("pressure"))

        def before(value: Expression, lag: float) -> Expression:
            return steadied(cycle, ca.if_else(is_stopping, ca.SX.nan(), value), lag)

        air, steam, area = (
            cycle.read(APPLIED.of(name)) for name in ("gas_flow", "steam_flow", "valve_area")
        )
        # Steam that was asked for and never came must not be made up for with air.
        vapour = smoothed(cycle, "humidity", 1.0) * SATURATION_LINES[p.saturation].pressure(
            temperature
        )
        seen = air * vapour / ca.fmax(pressure - vapour, 0.05 * pressure) * _MOLAR_RATIO
        inflow = air + ca.fmin(steam, 1.2 * ca.fmax(seen, 0)) / _MOLAR_RATIO**0.5
        share = before(area * flux, _MEMORY) / ca.fmax(before(inflow - filling, _MEMORY), 1e-9)
        share = clip(known_or(share, 1), 0.3, 4)

        # Behind a stuck outlet, less air is the only way down. A sound one closes to match.
        above = known_or(steadied(cycle, cycle.read(MEASURED.of("pressure")) - pressure, 0.2), 0)
        allowed = clip((_HELD_UP[1] - above) / (_HELD_UP[1] - _HELD_UP[0]), _LEAST_AIR, 1)
        wanted, found = cycle.memory(), ca.fmin(before(inflow - filling, 1.0), p.gas_flow_limit)
        # The reference starts from the flow that was wanted, which need not be the one there was.
        surplus = steadied(cycle, (1 - is_stopping) * ca.fmax(found - flow, 0), _TAKING_OVER)
        target = allowed * ca.fmin(flow + surplus, ca.fmax(flow, found))
        smooth = wanted.value + (target - wanted.value) * PERIOD / _AIR_LAG
        wanted.next = ca.if_else(is_stopping, smooth, ca.fmax(known_or(found, 0), 0))

        cycle.write(COMMAND.of("gas_flow"), wanted.next)
        cycle.write(COMMAND.of("gas_temperature"), temperature)
        cycle.write(COMMAND.of("steam_flow"), 0)
        cycle.write(COMMAND.of("valve_area"), share * ca.fmax(wanted.next - filling, 0) / flux)
