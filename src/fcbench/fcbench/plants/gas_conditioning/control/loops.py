"""Defines the four low-level loops, which make the hardware act as the design model's inputs."""

from collections.abc import Callable

import casadi as ca

from fcbench.control.logic import all_of, any_of, none_of, zero_unless
from fcbench.control.loops import accept_command, is_commanded, pi_control, pulse
from fcbench.core.block import Block, Cycle, SymbolicBlock
from fcbench.core.graph import LINK_DELAY
from fcbench.core.roles import COMMAND, DRIVE, MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.core.symbolic import clip, known_or
from fcbench.physics.orifice import mass_flux, upstream_pressure
from fcbench.plants.gas_conditioning.choices import parameters_of, uses_wall
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import INPUTS
from fcbench.plants.scenario import Scenario

LEAST_HOT_TEMPERATURE = 400.0  # K, the lowest set point of the heater's hot branch
_HOT_CUT_OFF = ZERO_CELSIUS + 195  # leaves 5 K to the element's limit
_SUPERHEAT_CUT_OFF = ZERO_CELSIUS + 180  # 5 K above the superheater's highest set point
# Share of the highest steam flow. It is a solver's rounding, which must not unseat the valve.
_NO_STEAM = 1e-9
# Without feedforward the mix's gains are capped at these, or the element would not be spared.
_GENTLE_MIX_KP, _GENTLE_MIX_KI = 0.5, 0.3
_MOST_GAIN_BY_DELAY = 0.22  # integral gain times the fieldbus's delay, short of overshooting
_NO_FLOW = 0.05 * KG_PER_HOUR  # at size 1, below which the regulator may be shut
# Time constants in s of the low-pass filters on the readings that the loops invert.
_HOT_FILTER, _SUPERHEAT_FILTER, _DOWNSTREAM_FILTER = 0.2, 1.0, 0.1


class _Loop(SymbolicBlock):
    """Serves as the base of the loops. ``has_line`` says that there is a downstream sensor."""

    def __init__(
        self, parameters: GasParameters, settings: Settings | None = None, has_line: bool = True
    ) -> None:
        self._parameters = parameters
        self._downstream = (
            MEASURED.of("downstream_pressure") if has_line else MEASURED.of("pressure")
        )
        super().__init__(settings)


class GasFlowSettings(Settings):
    """Holds the gains of the loop on the pressure ahead of the metering orifice."""

    kp: float = setting(
        0.2, "1", "Proportional gain on the pressure ahead of the metering orifice", ge=0
    )
    ki: float = setting(
        5.0, "1/s", "Integral gain on the pressure ahead of the metering orifice", ge=0
    )


class GasFlowLoop(_Loop):
    """Sets the pressure ahead of the metering orifice from the inverted flow equation."""

    def define(self, cycle: Cycle, settings: GasFlowSettings) -> None:
        p = self._parameters
        demand = accept_command(cycle, "gas_flow", (0, p.gas_flow_limit), safe=0)
        downstream = cycle.last_known(self._downstream, p.ambient_pressure)
        # The regulator is faster than the design model's lag, so it is led along that lag.
        flow = cycle.lag(demand, p.gas_flow_lag)
        leading_flow = flow + (demand - flow) * (p.regulator_lag / p.gas_flow_lag)
        flux = ca.fmax(leading_flow, 0) / p.orifice_area
        upstream_reference = upstream_pressure(AIR, p.ambient_temperature, flux, downstream)

        error = cycle.lag(upstream_reference, p.regulator_lag) - cycle.read(
            MEASURED.of("upstream_pressure")
        )
        is_shut = demand <= 0
        is_active = is_commanded(cycle, INPUTS)
        is_idle = any_of(all_of(is_shut, flow < _NO_FLOW * p.size), none_of(is_active))
        limits = (p.ambient_pressure, p.supply_pressure)
        delay = ca.fmax(known_or(cycle.read(LINK_DELAY), 0), 1e-9)
        gains = (settings.kp, ca.fmin(settings.ki, _MOST_GAIN_BY_DELAY / delay))
        pressure = pi_control(
            cycle, ca.if_else(is_shut, 0, error), upstream_reference, gains, limits, is_active
        )
        cycle.write(
            DRIVE.of("regulator_pressure"), ca.if_else(is_idle, p.ambient_pressure, pressure)
        )


class HeaterSettings(Settings):
    """Holds the settings of the heater's two loops, on the hot branch and on the mix."""

    hot_temperature: float = setting(
        ZERO_CELSIUS + 180,
        "K",
        "Set point of the air's temperature in the heater's hot branch",
        ge=LEAST_HOT_TEMPERATURE,
        le=ZERO_CELSIUS + 190,
    )
    least_hot_flow: float = setting(
        0.5 * KG_PER_HOUR,
        "kg/s",
        "Least air flow through the hot branch, which keeps the heating element cooled",
        gt=0,
    )
    hot_kp: float = setting(
        0.08,
        "1/K",
        "Proportional gain from the hot branch's temperature to the element's duty cycle",
        ge=0,
    )
    hot_ki: float = setting(
        0.002,
        "1/(K*s)",
        "Integral gain from the hot branch's temperature to the element's duty cycle",
        ge=0,
    )
    pwm_period: float = setting(
        1.0,
        "s",
        "Period of the pulse-width modulation of the heating element's relay",
        ge=0.1,
        le=10,
    )
    mix_kp: float = setting(0.5, "1", "Proportional gain on the temperature of the mixed air", ge=0)
    mix_ki: float = setting(0.3, "1/s", "Integral gain on the temperature of the mixed air", ge=0)
    mix_filter: float = setting(
        0.0,
        "s",
        "Time constant of the low-pass filter on the mixed temperature's error, which keeps noise "
        "off the heater's valves",
        ge=0,
    )
    feedforward: bool = setting(
        True,
        "1",
        "Whether the demanded temperature is fed forward to the heater's valves. Without it the "
        "element is spared fast changes of flow",
    )


class HeaterLoop(_Loop):
    """Holds the hot branch by PWM, and mixes it with the bypass to the demanded temperature."""

    def define(self, cycle: Cycle, settings: HeaterSettings) -> None:
        p = self._parameters
        cold = p.ambient_temperature
        flow = cycle.lag(known_or(cycle.read(COMMAND.of("gas_flow")), 0), p.gas_flow_lag)
        hot = cycle.read(MEASURED.of("hot_temperature"))
        filtered_hot = cycle.lag(
            cycle.last_known(MEASURED.of("hot_temperature"), cold), _HOT_FILTER
        )
        hot_rise = ca.fmax(filtered_hot - cold, 1.0)

        # The split is the share of the air that passes the hot branch.
        is_active = is_commanded(cycle, INPUTS)
        cooling_flow = zero_unless(is_active, settings.least_hot_flow)
        least_split = cooling_flow / ca.fmax(flow, settings.least_hot_flow)
        upper = ca.fmin(cold + hot_rise, p.gas_temperature_limit)
        lower = ca.fmin(cold + least_split * hot_rise, upper)
        demand = accept_command(cycle, "gas_temperature", (lower, upper), safe=cold)

        # The loop on the mixed temperature moves the valves.
        mixed = cycle.read(MEASURED.of("mixed_temperature"))
        is_first = cycle.first()
        expected = cycle.lag(
            ca.if_else(is_first, known_or(mixed, cold), demand), p.gas_temperature_lag
        )
        # Without feedforward the PI starts from the mix it finds, and does all the work.
        base = cycle.memory()
        base.next = ca.if_else(
            is_first, expected, ca.if_else(settings.feedforward, demand, base.value)
        )
        kp = ca.if_else(
            settings.feedforward, settings.mix_kp, ca.fmin(settings.mix_kp, _GENTLE_MIX_KP)
        )
        ki = ca.if_else(
            settings.feedforward, settings.mix_ki, ca.fmin(settings.mix_ki, _GENTLE_MIX_KI)
        )
        mix_error = ca.if_else(settings.feedforward, expected, demand) - mixed
        mix_error = cycle.lag(known_or(mix_error, 0), settings.mix_filter)
        mix = pi_control(cycle, mix_error, base.next, (kp, ki), (lower, cold + hot_rise), is_active)
        split = zero_unless(is_active, clip((mix - cold) / hot_rise, least_split, 1))
        table = p.heater_table
        cycle.write(DRIVE.of("heater_stroke"), table.compensate(cycle, table.stroke_for(split)))

        # The loop on the hot branch switches the element.
        needed_power = split * flow * AIR.heat_capacity * (settings.hot_temperature - cold)
        gains = (settings.hot_kp, settings.hot_ki)
        is_cooled = all_of(flow >= settings.least_hot_flow, is_active)
        hot_error = zero_unless(is_cooled, settings.hot_temperature - hot)
        duty = pi_control(cycle, hot_error, needed_power / p.heater_power, gains, (0, 1), is_active)
        may_heat = all_of(is_cooled, hot < _HOT_CUT_OFF)
        relay = zero_unless(may_heat, pulse(cycle, duty, settings.pwm_period))
        cycle.write(DRIVE.of("heater_element"), relay)


class ValveSettings(Settings):
    """Holds how a valve's loop compensates for backlash."""

    backlash: float = setting(
        0.0,
        "1",
        "Backlash or stiction of the valve as a share of its stroke. It is used unless the "
        "valve's table states a hysteresis",
        ge=0,
        le=0.05,
    )
    backlash_share: float = setting(
        1.0,
        "1",
        "Share of the valve's backlash that is compensated. Compensating all of it lets the valve "
        "hunt",
        ge=0,
        le=1,
    )


class SteamSettings(ValveSettings):
    """Holds the settings of the steam valve and of the superheater's loop."""

    superheat_temperature: float = setting(
        ZERO_CELSIUS + 160,
        "K",
        "Set point of the steam's temperature after the superheater",
        ge=400,
        le=ZERO_CELSIUS + 175,
    )
    kp: float = setting(
        0.05,
        "1/K",
        "Proportional gain from the steam's temperature to the superheater's duty cycle",
        ge=0,
    )
    ki: float = setting(
        0.004,
        "1/(K*s)",
        "Integral gain from the steam's temperature to the superheater's duty cycle",
        ge=0,
    )
    pwm_period: float = setting(
        1.0, "s", "Period of the pulse-width modulation of the superheater's relay", ge=0.1, le=10
    )


class SteamLoop(_Loop):
    """Opens the steam valve by its table and the flow equation. The flow is not measured."""

    def define(self, cycle: Cycle, settings: SteamSettings) -> None:
        p = self._parameters
        measured = cycle.read(MEASURED.of("superheat_temperature"))
        last_known = cycle.last_known(
            MEASURED.of("superheat_temperature"), settings.superheat_temperature
        )
        temperature = cycle.lag(last_known, _SUPERHEAT_FILTER)
        downstream = cycle.lag(cycle.last_known(self._downstream, 0), _DOWNSTREAM_FILTER)
        flux = ca.fmax(mass_flux(STEAM, temperature, p.boiler_pressure, downstream), 1.0)
        upper = ca.fmin(p.steam_flow_limit, p.steam_table.value[-1] * flux)
        demand = accept_command(cycle, "steam_flow", (0, upper), safe=0)
        stroke = p.steam_table.stroke_along_lag(cycle, demand / flux, p.steam_flow_lag)
        stroke = p.steam_table.compensate(cycle, stroke, settings.backlash, settings.backlash_share)
        is_active = is_commanded(cycle, INPUTS)
        is_open = zero_unless(is_active, demand) > _NO_STEAM * upper
        cycle.write(DRIVE.of("steam_stroke"), ca.if_else(is_open, stroke, 0))
        error = settings.superheat_temperature - measured
        duty = pi_control(cycle, error, 0, (settings.kp, settings.ki), (0, 1), is_active)
        may_heat = all_of(measured < _SUPERHEAT_CUT_OFF, is_active)
        relay = zero_unless(may_heat, pulse(cycle, duty, settings.pwm_period))
        cycle.write(DRIVE.of("superheater"), relay)


class BackPressureLoop(_Loop):
    """Opens the back-pressure valve by its table."""

    def define(self, cycle: Cycle, settings: ValveSettings) -> None:
        table = self._parameters.valve_table
        widest = min(table.value[-1], self._parameters.valve_area_limit)
        demand = accept_command(cycle, "valve_area", (table.value[0], widest), safe=widest)
        stroke = table.stroke_along_lag(cycle, demand, self._parameters.valve_area_lag)
        stroke = table.compensate(cycle, stroke, settings.backlash, settings.backlash_share)
        cycle.write(DRIVE.of("valve_stroke"), ca.if_else(is_commanded(cycle, INPUTS), stroke, 1))


LOOPS: dict[str, tuple[Callable[[GasParameters, Settings, bool], Block], Settings]] = {
    "gas": (GasFlowLoop, GasFlowSettings()),
    "heater": (HeaterLoop, HeaterSettings()),
    "steam": (SteamLoop, SteamSettings()),
    "back_pressure": (BackPressureLoop, ValveSettings()),
}
# The defaults that differ with a wall, since only the published structure assumes ideal valves.
_WITH_WALL = {
    "heater": {"mix_kp": 1.5, "mix_ki": 0.6, "mix_filter": 0.2},
    "steam": {"backlash": 0.005, "backlash_share": 0.8},
    "back_pressure": {"backlash": 0.005, "backlash_share": 0.8},
}


def loop_settings(scenario: Scenario, name: str) -> Settings:
    """Returns a loop's settings: the scenario's, or the defaults for its structure and size."""
    default = LOOPS[name][1].replace(**_WITH_WALL.get(name, {}) if uses_wall(scenario) else {})
    if name == "heater":
        default = default.scaled({"least_hot_flow": parameters_of(scenario).size})
    return scenario.settings(name, default)
