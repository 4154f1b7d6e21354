"""The four low-level loops, which make the hardware behave like the design model's inputs."""

from collections.abc import Callable

import casadi as ca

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

LEAST_HOT_TEMPERATURE = 400.0  # K, of the set point
_HOT_CUT_OFF = ZERO_CELSIUS + 195  # leaves 5 K to the element's limit
_SUPERHEAT_CUT_OFF = ZERO_CELSIUS + 180
_NO_STEAM = 1e-9  # of the most: a solver's rounding, which must not lift the valve off its seat
_GENTLE_MIX = (0.5, 0.3)  # the most gains without feedforward, or nothing would be spared
_MOST_GAIN_BY_DELAY = 0.22  # integral gain times the bus's delay, short of overshooting
_NO_FLOW = 0.05 * KG_PER_HOUR  # at size 1


class _Loop(SymbolicBlock):
    def __init__(
        self, parameters: GasParameters, settings: Settings | None = None, has_line: bool = True
    ) -> None:
        self._parameters = parameters
        self._downstream = (
            MEASURED.of("downstream_pressure") if has_line else MEASURED.of("pressure")
        )
        super().__init__(settings)


class GasFlowSettings(Settings):
    kp: float = setting(0.2, "1", "Proportional gain on the regulated pressure", ge=0)
    ki: float = setting(5.0, "1/s", "Integral gain on the regulated pressure", ge=0)


class GasFlowLoop(_Loop):
    """Sets the pressure ahead of the metering orifice from the inverted flow equation."""

    def define(self, cycle: Cycle, settings: GasFlowSettings) -> None:
        p = self._parameters
        demand = accept_command(cycle, "gas_flow", (0, p.gas_flow_limit), safe=0)
        downstream = cycle.last_known(self._downstream, p.ambient_pressure)
        # The regulator is faster than the design model's lag, so it is led along that lag.
        flow = cycle.lag(demand, p.gas_flow_lag)
        led = flow + (demand - flow) * (p.regulator_lag / p.gas_flow_lag)
        flux = ca.fmax(led, 0) / p.orifice_area
        wanted = upstream_pressure(AIR, p.ambient_temperature, flux, downstream)

        error = cycle.lag(wanted, p.regulator_lag) - cycle.read(MEASURED.of("upstream_pressure"))
        shut, commanded = demand <= 0, is_commanded(cycle, INPUTS)
        idle = ca.logic_or(ca.logic_and(shut, flow < _NO_FLOW * p.size), ca.logic_not(commanded))
        limits = (p.ambient_pressure, p.supply_pressure)
        delay = ca.fmax(known_or(cycle.read(LINK_DELAY), 0), 1e-9)
        gains = (settings.kp, ca.fmin(settings.ki, _MOST_GAIN_BY_DELAY / delay))
        pressure = pi_control(cycle, ca.if_else(shut, 0, error), wanted, gains, limits, commanded)
        cycle.write(DRIVE.of("regulator_pressure"), ca.if_else(idle, p.ambient_pressure, pressure))


class HeaterSettings(Settings):
    hot_temperature: float = setting(
        ZERO_CELSIUS + 180,
        "K",
        "Set point of the hot branch",
        ge=LEAST_HOT_TEMPERATURE,
        le=ZERO_CELSIUS + 190,
    )
    least_hot_flow: float = setting(0.5 * KG_PER_HOUR, "kg/s", "Keeps the element cooled", gt=0)
    hot_kp: float = setting(0.08, "1/K", "Duty per kelvin of the hot branch", ge=0)
    hot_ki: float = setting(0.002, "1/(K*s)", "Integral gain of the hot branch", ge=0)
    pwm_period: float = setting(1.0, "s", "Of the element's relay", ge=0.1, le=10)
    mix_kp: float = setting(0.5, "1", "Proportional gain on the mixed temperature", ge=0)
    mix_ki: float = setting(0.3, "1/s", "Integral gain on the mixed temperature", ge=0)
    mix_filter: float = setting(0.0, "s", "Lag that keeps noise off the heater's valves", ge=0)
    feedforward: bool = setting(True, "1", "Off spares the element from fast changes of flow")


class HeaterLoop(_Loop):
    """Holds the hot branch by PWM, and mixes it with the bypass to the demanded temperature."""

    def define(self, cycle: Cycle, settings: HeaterSettings) -> None:
        p, cold = self._parameters, self._parameters.ambient_temperature
        flow = cycle.lag(known_or(cycle.read(COMMAND.of("gas_flow")), 0), p.gas_flow_lag)
        hot = cycle.read(MEASURED.of("hot_temperature"))
        rise = ca.fmax(
            cycle.lag(cycle.last_known(MEASURED.of("hot_temperature"), cold), 0.2) - cold, 1.0
        )
        commanded = is_commanded(cycle, INPUTS)
        least_split = commanded * settings.least_hot_flow / ca.fmax(flow, settings.least_hot_flow)
        upper = ca.fmin(cold + rise, p.gas_temperature_limit)
        lower = ca.fmin(cold + least_split * rise, upper)
        demand = accept_command(cycle, "gas_temperature", (lower, upper), safe=cold)

        mixed = cycle.read(MEASURED.of("mixed_temperature"))
        first = cycle.first()
        expected = cycle.lag(
            ca.if_else(first, known_or(mixed, cold), demand), p.gas_temperature_lag
        )
        # Without feedforward the PI starts from the mix it finds, and does all the work.
        base = cycle.memory()
        base.next = ca.if_else(
            first, expected, ca.if_else(settings.feedforward, demand, base.value)
        )
        kp, ki = (
            ca.if_else(settings.feedforward, gain, ca.fmin(gain, gentle))
            for gain, gentle in zip((settings.mix_kp, settings.mix_ki), _GENTLE_MIX, strict=True)
        )
        error = ca.if_else(settings.feedforward, expected, demand) - mixed
        error = cycle.lag(known_or(error, 0), settings.mix_filter)
        mix = pi_control(cycle, error, base.next, (kp, ki), (lower, cold + rise), commanded)
        table = p.heater_table
        split = commanded * clip((mix - cold) / rise, least_split, 1)
        cycle.write(DRIVE.of("heater_stroke"), table.compensate(cycle, table.stroke_for(split)))

        load = split * flow * AIR.heat_capacity * (settings.hot_temperature - cold) / p.heater_power
        gains = (settings.hot_kp, settings.hot_ki)
        cooled = ca.logic_and(flow >= settings.least_hot_flow, commanded)
        error = cooled * (settings.hot_temperature - hot)
        duty = pi_control(cycle, error, load, gains, (0, 1), commanded)
        allowed = ca.logic_and(cooled, hot < _HOT_CUT_OFF)
        cycle.write(DRIVE.of("heater_element"), allowed * pulse(cycle, duty, settings.pwm_period))


class ValveSettings(Settings):
    backlash: float = setting(
        0.0, "1", "Stiction or backlash to allow for, unless the table states it", ge=0, le=0.05
    )
    backlash_share: float = setting(
        1.0, "1", "How much of the play is made up for; all of it lets a valve hunt", ge=0, le=1
    )


class SteamSettings(ValveSettings):
    superheat_temperature: float = setting(
        ZERO_CELSIUS + 160, "K", "Set point of the superheater", ge=400, le=ZERO_CELSIUS + 175
    )
    kp: float = setting(0.05, "1/K", "Duty per kelvin of the superheater", ge=0)
    ki: float = setting(0.004, "1/(K*s)", "Integral gain of the superheater", ge=0)
    pwm_period: float = setting(1.0, "s", "Of the superheater's relay", ge=0.1, le=10)


class SteamLoop(_Loop):
    """Opens the steam valve by its table and the flow equation. The flow is not measured."""

    def define(self, cycle: Cycle, settings: SteamSettings) -> None:
        p = self._parameters
        measured = cycle.read(MEASURED.of("superheat_temperature"))
        held = cycle.last_known(
            MEASURED.of("superheat_temperature"), settings.superheat_temperature
        )
        temperature = cycle.lag(held, 1.0)
        downstream = cycle.lag(cycle.last_known(self._downstream, 0), 0.1)
        flux = ca.fmax(mass_flux(STEAM, temperature, p.boiler_pressure, downstream), 1.0)
        upper = ca.fmin(p.steam_flow_limit, p.steam_table.value[-1] * flux)
        demand = accept_command(cycle, "steam_flow", (0, upper), safe=0)
        stroke = p.steam_table.stroke_along_lag(cycle, demand / flux, p.steam_flow_lag)
        stroke = p.steam_table.compensate(cycle, stroke, settings.backlash, settings.backlash_share)
        commanded = is_commanded(cycle, INPUTS)
        cycle.write(
            DRIVE.of("steam_stroke"), ca.if_else(commanded * demand > _NO_STEAM * upper, stroke, 0)
        )

        error = settings.superheat_temperature - measured
        duty = pi_control(cycle, error, 0, (settings.kp, settings.ki), (0, 1), commanded)
        allowed = ca.logic_and(measured < _SUPERHEAT_CUT_OFF, commanded)
        cycle.write(DRIVE.of("superheater"), allowed * pulse(cycle, duty, settings.pwm_period))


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
# The published structure takes its valves to be ideal. This one does not.
_WITH_WALL = {
    "heater": {"mix_kp": 1.5, "mix_ki": 0.6, "mix_filter": 0.2},
    "steam": {"backlash": 0.005, "backlash_share": 0.8},
    "back_pressure": {"backlash": 0.005, "backlash_share": 0.8},
}


def loop_settings(scenario: Scenario, name: str) -> Settings:
    """Those that the scenario states, or else the defaults for its structure and size."""
    default = LOOPS[name][1].replace(**_WITH_WALL.get(name, {}) if uses_wall(scenario) else {})
    if name == "heater":
        default = default.scaled({"least_hot_flow": parameters_of(scenario).size})
    return scenario.settings(name, default)
