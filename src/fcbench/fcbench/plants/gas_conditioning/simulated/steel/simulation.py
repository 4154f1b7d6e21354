"""Builds a scenario's steel bench: its data sheet, its equilibria and its initial state."""

from dataclasses import replace
from functools import partial

from fcbench.core.model import Equations, Model
from fcbench.core.roles import DRIVE, MEASURED, RAW
from fcbench.core.symbolic import Named
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation, SteppedModel
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values
from fcbench.plants.gas_conditioning import signals
from fcbench.plants.gas_conditioning.choices import options_of, parameters_of
from fcbench.plants.gas_conditioning.models import bounds
from fcbench.plants.gas_conditioning.parameters import (
    AIR,
    GasParameters,
    data_sheet,
)
from fcbench.plants.gas_conditioning.signals import INPUTS, OUTPUTS
from fcbench.plants.gas_conditioning.simulated import instruments
from fcbench.plants.gas_conditioning.simulated.steel import machine, vessel
from fcbench.plants.gas_conditioning.simulated.steel.benches import BENCHES, Bench
from fcbench.plants.scenario import Scenario

_SPREADS = {
    **dict.fromkeys(["volume", "wall_capacity", "wall_conductance", "heat_loss", "stiction"], 0.3),
    **dict.fromkeys(["regulator_lag", "gas_temperature_lag", "valve_lag"], 0.2),
    **{f"{name}_sensor_lag": 0.2 for name in OUTPUTS},
    "mass_flow_sensor_dead_time": 0.2,
    **dict.fromkeys(["orifice_area", "steam_valve_area", "back_pressure_valve_area"], 0.03),
    **dict.fromkeys(["trace_heating", "heater_power", "heater_play", "valve_speed"], 0.0),
    **dict.fromkeys(["boiler_swing", "steam_rangeability", "back_pressure_rangeability"], 0.0),
}
# The seed draws a member of the family, which needs no other error.
MISMATCHES = {"steel": _SPREADS, "large": _SPREADS, "family": dict.fromkeys(_SPREADS, 0.0)}


def bench_of(scenario: Scenario, mismatch: Values) -> Bench:
    """Returns the scenario's bench, at its size and with these factors applied."""
    options = options_of(scenario)
    bench = BENCHES[scenario.model](scenario.seed).resized(_size(scenario)).scaled(mismatch)
    return replace(bench, has_stack=options.stack)


def _size(scenario: Scenario) -> float:
    return options_of(scenario).size or parameters_of(scenario).size


def data_sheet_of(scenario: Scenario) -> GasParameters:
    """Returns what its maker would say of the bench: the site, and the volume to the litre."""
    bench, size = BENCHES[scenario.model](scenario.seed), _size(scenario)
    return data_sheet(
        size,
        volume=size * (round(bench.volume * 1000) / 1000),
        ambient_pressure=bench.ambient_pressure,
        ambient_temperature=bench.ambient_temperature,
    )


def true_envelope(scenario: Scenario, mismatch: Values) -> Envelope:
    """Returns the equilibria of the dry vessel, behind ideal actuators with the real limits."""
    b = bench_of(scenario, mismatch)
    known = parameters_of(scenario)
    element_loss = b.size * machine.ELEMENT_LOSS * (machine.HOT_AT_REST - b.ambient_temperature)
    actual = known.model_copy(
        update={
            "ambient_temperature": b.ambient_temperature,
            "heater_power": b.heater_power - element_loss,
            # The gas loop stops at its limit as calibrated, whatever the orifice then passes.
            "gas_flow_limit": known.gas_flow_limit * b.orifice_area / known.orifice_area,
            "steam_flow_limit": min(known.steam_flow_limit, b.size * machine.BOILER_CAPACITY),
        }
    )
    limits = bounds.limits(scenario, actual, b.back_pressure_valve_area)
    lags = {
        "gas_flow": b.regulator_lag,
        "gas_temperature": b.gas_temperature_lag,
        "steam_flow": b.valve_lag,
        "valve_area": b.valve_lag,
    }

    def equations(x: Named, u: Named) -> Equations:
        steam = {"steam_temperature": machine.SUPERHEAT_AT_REST - b.steam_cooling}
        balances = vessel.vessel(b, x, x | steam)
        rates = {name: (u[name] - x[name]) / lag for name, lag in lags.items()}
        return Equations(balances.rates | rates, balances.outputs, limits(x))

    nominal = bounds.nominal(b.size, b.volume)
    nominal["wall_temperature"] = nominal["temperature"]
    names = [*signals.MASSES, "temperature", "wall_temperature", *INPUTS]
    if b.has_stack:
        volume_ratio = b.size * vessel.STACK_VOLUME / b.volume
        stack = {
            "stack_air": 0.8 * volume_ratio * nominal["air_mass"],
            "stack_vapour": 2 * volume_ratio * nominal["vapour_mass"],
            "stack_air_flow": nominal["gas_flow"],
        }
        nominal, names = nominal | stack, [*names, *stack]
    scales = {name: 30.0 if "temperature" in name else nominal[name] for name in names}
    return Envelope(Model(scales, {n: scales[n] for n in INPUTS}, equations), OUTPUTS, nominal)


def simulation(scenario: Scenario) -> Simulation:
    """Returns the simulated steel bench, at the start of the scenario."""
    b = bench_of(scenario, scenario.mismatch)
    if scenario.warms_up:
        temperature = options_of(scenario).found_temperature(
            cold_start=scenario.cold_start, ambient=b.ambient_temperature, preheated=_preheated(b)
        )
        start = _vented(b, temperature)
    else:
        start = true_envelope(scenario, scenario.mismatch).equilibrium(scenario.first_target).values
    start |= machine.hardware_at(b, start, running=not scenario.warms_up)
    sensors: dict[str, Sensor] = {
        (RAW if name in OUTPUTS else MEASURED).of(name): replace(
            sensor, noise=scenario.noise.get(name, sensor.noise)
        )
        for name, sensor in b.sensors.items()
    }
    plain = Simulation(
        SteppedModel(partial(machine.step, b, scenario.bench_config.local_controllers, start)),
        start,
        {name: DRIVE.of(name) for name in signals.DRIVES},
        sensors,
        (*OUTPUTS, *INPUTS, "dew_point_margin", "condensate"),
        supplies=signals.supplies(b.ambient_pressure),
    )
    return instruments.fitted(plain, machine.site_of(b), scenario.bench_config)


def steady_hardware(scenario: Scenario, point: Values) -> dict[str, float]:
    """Returns the actuators' states and drives at an equilibrium."""
    return machine.hardware_at(bench_of(scenario, {}), point, running=True)


def _preheated(b: Bench) -> float:
    """Returns the wall temperature at which trace heating and heat loss balance."""
    weighted = b.heat_loss * b.ambient_temperature + b.trace_heating * vessel.TRACE_LIMIT
    return weighted / (b.heat_loss + b.trace_heating)


def _vented(b: Bench, temperature: float) -> dict[str, float]:
    density_times_temperature = b.ambient_pressure / AIR.gas_constant
    stack_air = density_times_temperature * b.size * vessel.STACK_VOLUME / vessel.STACK_TEMPERATURE
    return {
        **dict.fromkeys(["humidity", "mass_flow", "gas_flow", "steam_flow", "vapour_mass"], 0.0),
        **dict.fromkeys(["stack_vapour", "stack_air_flow"], 0.0),
        "temperature": temperature,
        "wall_temperature": temperature,
        "pressure": b.ambient_pressure,
        "air_mass": density_times_temperature * b.volume / temperature,
        "stack_air": stack_air,
        "gas_temperature": b.ambient_temperature,
        "valve_area": b.back_pressure_valve_area,
    }
