"""Decoupling on the model with a wall: the heater by the wall's balance, the rest by exact
linearisation."""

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

_RESTRAINT = 0.1  # 1/s
_BRISK_CHANGE = 1.2  # s in which the flow replaces the chamber's air
_WEAKEST_STEAM = 0.3  # of its table; a supply that gives less may come back at any time
_TREND_SMOOTHING = 2.0  # s
_LEAST_AIR = 0.5  # of the reference flow, which the heater counts on while the pressure falls


class DecouplingSettings(Settings):
    heater_smoothing: float = setting(0.3, "s", "Lag that spares the heater's valves", ge=0)
    anticipation: float = setting(
        1.0, "1", "Share of the heat of compression that the heater offsets", ge=0, le=1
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
        mass = wall.wall_at(p, value["mass_flow"], x["wall_temperature"], x)

        # The gas stands Q/G above the wall, so the wall's course is the reference's, lagged by C/G.
        wall_rate = ca.SX.sym("wall_rate")
        course, lag = cycle.memory(), mass.capacity / mass.conductance
        share = 1 - ca.exp(-PERIOD / lag)
        wall_acceleration = (rate["temperature"] - course.value) * share / PERIOD
        course.next = course.value + PERIOD * wall_acceleration

        needed, carried = _inlet_for(
            p, value, rate, mass.capacity * wall_rate + mass.loss, settings
        )
        moving = column([*value.values(), *rate.values(), wall_rate])
        speeds = column([*rate.values(), *acceleration.values(), wall_acceleration])
        needed, needed_rate = ca.substitute(
            [needed, ca.jtimes(needed, moving, speeds)], [wall_rate], [course.value]
        )

        lead = (mass.capacity * course.value + mass.loss) / mass.conductance
        error = value["temperature"] - lead - x["wall_temperature"]
        gains, inlet_lag = gains_of(settings, "temperature"), p.gas_temperature_lag
        inlet = x["gas_temperature"]
        shortfall = needed - x["gas_temperature_bias"] - inlet
        base = inlet + inlet_lag * (needed_rate + gains.kd * shortfall)
        # To hurry the wall faster than it follows the gas would only throw the gas off instead.
        per_kelvin = inlet_lag * mass.capacity / carried / (1 + _RESTRAINT * lag)
        limits = read_limits(cycle, "gas_temperature", self._first_command)
        # Like the other integrators, this one takes no more than the band.
        tolerance = TOLERANCES["temperature"]
        base += per_kelvin * gains.kp * (error - clip(error, -tolerance, tolerance))
        scaled = (per_kelvin * gains.kp, per_kelvin * gains.ki)
        command = pi_control(cycle, clip(error, -tolerance, tolerance), base, scaled, limits)
        smooth = cycle.lag(known_or(command, limits[0]), settings.heater_smoothing)
        cycle.write(COMMAND.of("gas_temperature"), smooth)


def _inlet_for(
    p: GasParameters, value: Named, rate: Named, heat: Expression, settings: DecouplingSettings
) -> tuple[Expression, Expression]:
    """The inlet temperature that brings this heat along the reference, and the air's W/K."""
    temperature, pressure = value["temperature"], value["pressure"]
    vapour = value["humidity"] * SATURATION_LINES[p.saturation].pressure(temperature)
    air_density = (pressure - vapour) / AIR.gas_constant
    air_share = air_density / (air_density + vapour / STEAM.gas_constant)
    filling = p.volume * rate["pressure"] / (AIR.gas_constant * temperature)
    flow = ca.fmax(value["mass_flow"], 0.01 * p.gas_flow_limit)
    carried = AIR.heat_capacity * ca.fmax(air_share * flow + filling, _LEAST_AIR * air_share * flow)
    heat -= p.steam_heat_factor * wall.steam_heat(p, (1 - air_share) * flow, temperature)
    heat -= settings.anticipation * p.volume * rate["pressure"]
    return temperature + heat / carried, carried


def keep_the_wall_dry(p: GasParameters, margin: float, cycle: Cycle) -> None:
    """Hold the humidity's reference below what would wet the wall, which is the colder part
    while the bench heats."""
    saturation = SATURATION_LINES[p.saturation].pressure
    gas, surface = (cycle.read(ESTIMATE.of(name)) for name in ("temperature", "wall_temperature"))
    most = saturation(ca.fmin(gas, surface) - margin) / saturation(gas)
    reference = [read_reference(cycle, "humidity", order) for order in range(3)]
    is_capped = reference[0] > most
    for role, wanted, capped in zip(REFERENCE_ROLES, reference, (most, 0, 0), strict=True):
        cycle.override(role.of("humidity"), ca.if_else(is_capped, capped, wanted))
    # With the steam shut, pressure and flow must not be bent to dry the air further.
    is_dry = reference[0] <= 0
    held = ca.if_else(
        is_dry, cycle.read(ESTIMATE.of("humidity")), read_reference(cycle, "humidity", 0)
    )
    cycle.override(REFERENCE.of("humidity"), held)
    # Steam follows the temperature's course, as far as the heater keeps up with it.
    actual = (surface - cycle.lag(surface, _TREND_SMOOTHING)) / _TREND_SMOOTHING
    trend = clip(read_reference(cycle, "temperature", 1), ca.fmin(actual, 0), ca.fmax(actual, 0))
    cycle.override(ESTIMATE.of("temperature_trend"), trend)


def gain_factors(cycle: Cycle) -> Named:
    """Where the air changes slowly, correcting the humidity quickly takes far more steam than
    holding it, through a line that is slow too."""
    mass = cycle.read(ESTIMATE.of("air_mass")) * ca.exp(cycle.read(ESTIMATE.of("volume_bias")))
    return {"humidity": clip(_BRISK_CHANGE * cycle.read(REFERENCE.of("mass_flow")) / mass, 0.15, 1)}


def steam_ceiling(p: GasParameters, cycle: Cycle) -> Expression:
    names = (
        "gas_flow",
        "steam_flow",
        "steam_flow_bias",
        "steam_curve_bias",
        "temperature",
        "pressure",
    )
    x = {name: cycle.read(ESTIMATE.of(name)) for name in names}
    air = ca.fmax(x["gas_flow"], cycle.read(REFERENCE.of("mass_flow")))
    most = wall.most_steam(p, air, x["temperature"], x["pressure"])
    return most / ca.fmax(wall.steam_gain(p, x), _WEAKEST_STEAM)
