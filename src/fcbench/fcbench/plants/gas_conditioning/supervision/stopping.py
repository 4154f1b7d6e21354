"""Stops the gas bench in order: it shuts the steam, keeps dry air flowing and vents slowly.

Any sensor may be the fault, and the observer misled by it. So the stop is steered by its
references, and by how the outlet behaved just before.
"""

import math

import casadi as ca

from fcbench.control.filters import filtered_measurement, low_pass
from fcbench.control.logic import is_in, none_of, zero_unless
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND, MEASURED, REFERENCE, REFERENCE_RATE
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Expression, clip, known_or
from fcbench.physics.orifice import mass_flux
from fcbench.physics.water import SATURATION_LINES
from fcbench.planning.schedule import Transition, Values
from fcbench.plants.gas_conditioning.control.set_points import SHUTDOWN_DRYING_TIME, dry_flow
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters

_QUINTIC_PEAK_RATE = 1.875  # over its mean rate
_FINAL_GAUGE_PRESSURE = 2000.0  # Pa, which the outlet can still hold
_LEAST_GAUGE_PRESSURE = 500  # Pa, which keeps the outlet's flux above zero
_AIR_RISE_TIME = 3.0  # s in which the air rises to the drying flow
_AIR_FALL_TIME = 6.0  # s in which it falls again at the end
_SHORTEST_VENTING, _SHORTEST_DRYING = 1.0, 0.1  # s, since a transition needs a duration
_OUTLET_MEMORY = 3.0  # s before the stop, over which the outlet's behaviour is averaged
_FLOW_MEMORY = 1.0  # s, likewise for the flow
_HUMIDITY_FILTER_LAG, _PRESSURE_FILTER_LAG = 1.0, 0.2  # s
_AIR_LAG = 1.0  # s, so that the slower outlet keeps up
# The air is throttled between these pressures above the reference, which show a stuck outlet.
_THROTTLING_BEGINS, _THROTTLING_ENDS = 0.1e5, 0.4e5  # Pa
_LEAST_AIR = 0.15  # of its reference, which still cools the heater
_LEAST_DRY_SHARE = 0.05  # of the pressure, against a probe that reads far too high
_PROBE_MARGIN = 1.2  # on the steam that the probe shows, since a sound one may read low
_AREA_FACTOR_RANGE = (0.3, 4)  # Beyond this the outlet was faulty, and is no guide.
_NEAR_ZERO_FLOW = 1e-9  # kg/s
_MOLAR_RATIO = AIR.gas_constant / STEAM.gas_constant


def stages(p: GasParameters, rate: float, present: Values) -> list[Transition]:
    """Returns the references of the stop, in which the pressure falls by at most ``rate`` Pa/s."""
    drying_flow = min(max(present["mass_flow"], dry_flow(p)), p.gas_flow_limit)
    dry = {**present, "humidity": 0.0, "mass_flow": drying_flow}
    final_pressure = min(p.ambient_pressure + _FINAL_GAUGE_PRESSURE, present["pressure"])
    vented = dry | {"pressure": final_pressure}
    pressure_fall = present["pressure"] - final_pressure
    venting_time = max(_QUINTIC_PEAK_RATE * pressure_fall / rate, _SHORTEST_VENTING)
    return [
        Transition(0, _AIR_RISE_TIME, dry),
        Transition(0, venting_time, vented),
        Transition(0, max(SHUTDOWN_DRYING_TIME - venting_time, _SHORTEST_DRYING), vented),
        # Whatever pressure a stuck outlet still holds goes with the air.
        Transition(0, _AIR_FALL_TIME, vented | {"mass_flow": _LEAST_AIR * drying_flow}),
    ]


class OrderlyStop(SymbolicBlock):
    """Watches while the bench runs, and commands it once it is stopping."""

    def __init__(self, parameters: GasParameters) -> None:
        self._parameters = parameters
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        p, is_stopping = self._parameters, is_in(cycle, Phase.STOPPING)
        pressure, temperature, flow = (
            cycle.read(REFERENCE.of(name)) for name in ("pressure", "temperature", "mass_flow")
        )
        upstream = ca.fmax(pressure, p.ambient_pressure + _LEAST_GAUGE_PRESSURE)
        flux = mass_flux(AIR, temperature, upstream, p.ambient_pressure)
        mass_per_pressure = p.volume / (AIR.gas_constant * temperature)
        filling_flow = mass_per_pressure * cycle.read(REFERENCE_RATE.of("pressure"))

        def mean_before_the_stop(value: Expression, lag: float) -> Expression:
            return low_pass(cycle, ca.if_else(is_stopping, ca.SX.nan(), value), lag)

        outflow = self._equivalent_dry_inflow(cycle, pressure, temperature) - filling_flow
        flow_by_area = cycle.read(APPLIED.of("valve_area")) * flux
        mean_outflow = ca.fmax(mean_before_the_stop(outflow, _OUTLET_MEMORY), _NEAR_ZERO_FLOW)
        area_factor = mean_before_the_stop(flow_by_area, _OUTLET_MEMORY) / mean_outflow
        area_factor = clip(known_or(area_factor, 1), *_AREA_FACTOR_RANGE)

        # Behind a stuck outlet, less air is the only way down. A sound one closes to match.
        pressure_error = cycle.read(MEASURED.of("pressure")) - pressure
        excess_pressure = known_or(low_pass(cycle, pressure_error, _PRESSURE_FILTER_LAG), 0)
        throttling = (_THROTTLING_ENDS - excess_pressure) / (_THROTTLING_ENDS - _THROTTLING_BEGINS)
        # The reference starts from the flow that was wanted, which need not be the one there was.
        flow_before = ca.fmin(mean_before_the_stop(outflow, _FLOW_MEMORY), p.gas_flow_limit)
        surplus_before = zero_unless(none_of(is_stopping), ca.fmax(flow_before - flow, 0))
        fading_surplus = low_pass(cycle, surplus_before, _AIR_RISE_TIME)
        unthrottled_air = ca.fmin(flow + fading_surplus, ca.fmax(flow, flow_before))
        target_air = clip(throttling, _LEAST_AIR, 1) * unthrottled_air
        air = cycle.memory()
        lagged_air = air.value + (target_air - air.value) * PERIOD / _AIR_LAG
        air.next = ca.if_else(is_stopping, lagged_air, ca.fmax(known_or(flow_before, 0), 0))

        area = area_factor * ca.fmax(air.next - filling_flow, 0) / flux
        cycle.write(COMMAND.of("gas_flow"), air.next)
        cycle.write(COMMAND.of("gas_temperature"), temperature)
        cycle.write(COMMAND.of("steam_flow"), 0)
        cycle.write(COMMAND.of("valve_area"), area)

    def _equivalent_dry_inflow(
        self, cycle: Cycle, pressure: Expression, temperature: Expression
    ) -> Expression:
        """Returns the flow of dry air that would need the same outlet as the air and steam do."""
        air, steam = cycle.read(APPLIED.of("gas_flow")), cycle.read(APPLIED.of("steam_flow"))
        saturation_pressure = SATURATION_LINES[self._parameters.saturation].pressure(temperature)
        humidity = filtered_measurement(cycle, "humidity", _HUMIDITY_FILTER_LAG)
        vapour_pressure = humidity * saturation_pressure
        air_pressure = ca.fmax(pressure - vapour_pressure, _LEAST_DRY_SHARE * pressure)
        measured_steam = air * vapour_pressure / air_pressure * _MOLAR_RATIO
        # Steam that was commanded and never came must not be made up for with air.
        credible_steam = ca.fmin(steam, _PROBE_MARGIN * ca.fmax(measured_steam, 0))
        return air + credible_steam / math.sqrt(_MOLAR_RATIO)
