"""Holds the parts of the decoupling controller that are special to the model with a wall.

The heater is commanded from the wall's heat balance, and the other inputs by exact linearisation.
"""

import casadi as ca

from fcbench.control.gains import gains_of
from fcbench.control.loops import pi_control, read_limits
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.roles import COMMAND, ESTIMATE, REFERENCE, REFERENCE_ROLES
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, Named, clip, column, known_or
from fcbench.physics.flatness import read_reference
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.models import design, wall
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS, TOLERANCES

_RESTRAINT = 0.1  # 1/s; the heater's gain is halved on a wall whose time constant is its inverse
_FULL_GAIN_RESIDENCE = 1.2  # s of residence time, beyond which the humidity's gains are reduced
_LEAST_GAIN_FACTOR = 0.15  # to which they are reduced at most
_WEAKEST_STEAM = 0.3  # of its table; a supply that gives less may come back at any time
_TREND_SMOOTHING = 2.0  # s, the time constant of the filter on the wall temperature's rate
_LEAST_AIR = 0.5  # of the reference flow, which the heater counts on while the pressure falls


class DecouplingSettings(Settings):
    """Holds the settings of the decoupling controller, besides its gains."""

    heater_smoothing: float = setting(
        0.3,
        "s",
        "Time constant of the low-pass filter on the commanded inlet temperature, which spares "
        "the heater's valves. Only the model with a wall uses it",
        ge=0,
    )
    anticipation: float = setting(
        1.0,
        "1",
        "Share of the heat of compression that the heater offsets in advance. Only the model with "
        "a wall uses it",
        ge=0,
        le=1,
    )


class HeaterLaw(SymbolicBlock):
    """Asks for the inlet temperature that keeps the wall where the gas's reference needs it.

    The quick inputs enter by their references, not by their estimates, whose noise the weak heater
    could offset only by sweeping its whole range.
    """

    def __init__(self, parameters: GasParameters, initial: float, settings: Settings) -> None:
        self._parameters, self._first_command = wall.with_wall_stated(parameters), initial
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: DecouplingSettings) -> None:
        states = (*design.state_scales(self._parameters), "wall_temperature", "flange_temperature")
        names = (*states, *wall.bias_scales(self._parameters))
        x = {name: cycle.read(ESTIMATE.of(name)) for name in names}
        p, _ = design.corrected_chamber(self._parameters, x)
        value, rate, acceleration = (
            {name: read_reference(cycle, name, order) for name in OUTPUTS} for order in range(3)
        )
        thermal = wall.wall_at(p, value["mass_flow"], x["wall_temperature"], x)

        # The gas stands Q/G above the wall, so the wall's rate is the reference's, lagged by C/G.
        wall_rate = ca.SX.sym("wall_rate")
        planned_rate = cycle.memory()
        wall_lag = thermal.capacity / thermal.conductance
        filter_share = 1 - ca.exp(-PERIOD / wall_lag)
        wall_acceleration = (rate["temperature"] - planned_rate.value) * filter_share / PERIOD
        planned_rate.next = planned_rate.value + PERIOD * wall_acceleration

        needed_inlet, capacity_flow = _inlet_for(
            p, value, rate, thermal.capacity * wall_rate + thermal.loss, settings
        )
        variables = column([*value.values(), *rate.values(), wall_rate])
        derivatives = column([*rate.values(), *acceleration.values(), wall_acceleration])
        needed_inlet, needed_inlet_rate = ca.substitute(
            [needed_inlet, ca.jtimes(needed_inlet, variables, derivatives)],
            [wall_rate],
            [planned_rate.value],
        )

        lead = (thermal.capacity * planned_rate.value + thermal.loss) / thermal.conductance
        error = value["temperature"] - lead - x["wall_temperature"]
        gains = gains_of(settings, "temperature")
        inlet_lag = p.gas_temperature_lag
        inlet = x["gas_temperature"]
        shortfall = needed_inlet - x["gas_temperature_bias"] - inlet
        base = inlet + inlet_lag * (needed_inlet_rate + gains.kd * shortfall)
        # To hurry the wall faster than it follows the gas would only throw the gas off instead.
        gain_scale = inlet_lag * thermal.capacity / capacity_flow / (1 + _RESTRAINT * wall_lag)
        limits = read_limits(cycle, "gas_temperature", self._first_command)
        # Like the other integrators, this one takes no more of the error than the tolerance.
        tolerance = TOLERANCES["temperature"]
        base += gain_scale * gains.kp * (error - clip(error, -tolerance, tolerance))
        scaled_gains = (gain_scale * gains.kp, gain_scale * gains.ki)
        command = pi_control(cycle, clip(error, -tolerance, tolerance), base, scaled_gains, limits)
        filtered = cycle.lag(known_or(command, limits[0]), settings.heater_smoothing)
        cycle.write(COMMAND.of("gas_temperature"), filtered)


def _inlet_for(
    p: GasParameters, value: Named, rate: Named, heat: Expression, settings: DecouplingSettings
) -> tuple[Expression, Expression]:
    """Returns the inlet temperature that brings this heat, and the air's capacity flow in W/K."""
    temperature, pressure = value["temperature"], value["pressure"]
    vapour_pressure = value["humidity"] * SATURATION_LINES[p.saturation].pressure(temperature)
    # Each is a density times the temperature, which cancels in the share.
    air_density = (pressure - vapour_pressure) / AIR.gas_constant
    vapour_density = vapour_pressure / STEAM.gas_constant
    air_share = air_density / (air_density + vapour_density)
    filling_flow = p.volume * rate["pressure"] / (AIR.gas_constant * temperature)
    flow = ca.fmax(value["mass_flow"], 0.01 * p.gas_flow_limit)
    capacity_flow = AIR.heat_capacity * ca.fmax(
        air_share * flow + filling_flow, _LEAST_AIR * air_share * flow
    )
    heat -= p.steam_heat_factor * wall.steam_heat(p, (1 - air_share) * flow, temperature)
    heat -= settings.anticipation * p.volume * rate["pressure"]
    return temperature + heat / capacity_flow, capacity_flow


def keep_the_wall_dry(p: GasParameters, margin: float, cycle: Cycle) -> None:
    """Caps the humidity's reference at what keeps the wall ``margin`` K above the dew point.

    The wall is colder than the gas while the bench heats. This also gives the decoupling its
    ``temperature_trend``.
    """
    saturation = SATURATION_LINES[p.saturation].pressure
    gas_temperature, wall_temperature = (
        cycle.read(ESTIMATE.of(name)) for name in ("temperature", "wall_temperature")
    )
    humidity_limit = saturation(ca.fmin(gas_temperature, wall_temperature) - margin) / saturation(
        gas_temperature
    )
    reference = [read_reference(cycle, "humidity", order) for order in range(3)]
    is_capped = reference[0] > humidity_limit
    for role, planned, capped in zip(
        REFERENCE_ROLES, reference, (humidity_limit, 0, 0), strict=True
    ):
        cycle.override(role.of("humidity"), ca.if_else(is_capped, capped, planned))
    # With the steam shut, pressure and flow must not be compromised to make the air drier.
    is_dry = reference[0] <= 0
    humidity_reference = ca.if_else(
        is_dry, cycle.read(ESTIMATE.of("humidity")), read_reference(cycle, "humidity", 0)
    )
    cycle.override(REFERENCE.of("humidity"), humidity_reference)
    # Steam follows the temperature's course, as far as the heater keeps up with it.
    wall_rate = (
        wall_temperature - cycle.lag(wall_temperature, _TREND_SMOOTHING)
    ) / _TREND_SMOOTHING
    trend = clip(
        read_reference(cycle, "temperature", 1), ca.fmin(wall_rate, 0), ca.fmax(wall_rate, 0)
    )
    cycle.override(ESTIMATE.of("temperature_trend"), trend)


def gain_factors(cycle: Cycle) -> Named:
    """Returns the factor that reduces the humidity's gains at a low flow.

    Where the air is replaced slowly, correcting the humidity quickly takes far more steam than
    holding it, through a line that is slow too.
    """
    mass = cycle.read(ESTIMATE.of("air_mass")) * ca.exp(cycle.read(ESTIMATE.of("volume_bias")))
    factor = _FULL_GAIN_RESIDENCE * cycle.read(REFERENCE.of("mass_flow")) / mass
    return {"humidity": clip(factor, _LEAST_GAIN_FACTOR, 1)}


def steam_ceiling(p: GasParameters, cycle: Cycle) -> Expression:
    """Returns the highest steam command, allowing for the steam valve's estimated gain."""
    names = (
        "gas_flow",
        "steam_flow",
        "steam_flow_bias",
        "steam_curve_bias",
        "temperature",
        "pressure",
    )
    x = {name: cycle.read(ESTIMATE.of(name)) for name in names}
    air_flow = ca.fmax(x["gas_flow"], cycle.read(REFERENCE.of("mass_flow")))
    steam_limit = wall.most_steam(p, air_flow, x["temperature"], x["pressure"])
    return steam_limit / ca.fmax(wall.steam_gain(p, x), _WEAKEST_STEAM)
