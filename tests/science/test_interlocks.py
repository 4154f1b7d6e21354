"""Each protection alone: a sound run is replayed to the interlocks with some signals altered."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fcbench.control.interlock_block import Interlocks
from fcbench.core.alarms import without_subject
from fcbench.core.phases import Level, Phase
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.loop.wiring import build_graph
from support import CELSIUS, KG_H, USUAL

WARNING, STOP, TRIP = Level
GAS, COOLANT, PEM, SOFC = "gas_conditioning", "coolant_loop", "pem_air_supply", "sofc"
ONSET, LENGTH = 10, 45  # s


@cache
def sound(plant):
    scenario = (
        read_scenario("benchmark", model="rig") if plant == GAS else read_scenario(USUAL[plant])
    )
    scenario = replace(scenario, steps=(), duration=LENGTH)
    return scenario, simulate(scenario)


@cache
def interlocks(plant, tuning):
    scenario = sound(plant)[0]
    settings = build_graph(scenario).node("supervisor").tuning["supervisor"]
    return Interlocks(scenario.plant.protection(scenario), settings.replace(**dict(tuning)))


def alarms(plant, changes, **tuning):
    """Returns when each code first held at each level. A change is a value, or a function of the
    sound signal and the time since the onset."""
    run, block = sound(plant)[1], interlocks(plant, tuple(tuning.items()))
    rows, since = run.select(block.inputs).rows[:-1].copy(), run["time"][:-1] - ONSET
    for name, change in changes.items():
        column = rows[:, block.inputs.index(name)]
        changed = change(column, since) if callable(change) else change
        column[:] = np.where((since >= 0) | hasattr(change, "throughout"), changed, column)
    block.reset()
    flags = np.array([block.step(row).copy() for row in rows])
    found = {}
    for check, held in zip(block.checks, flags.T, strict=True):
        if held.any():
            key = (check.code, check.level)
            found[key] = min(found.get(key, np.inf), since[held.argmax()])
    return found


def by(size):
    return lambda values, _: values + size


def ramp(rate):
    return lambda values, since: values + rate * since


def one_in(count, change=lambda values, _: values):
    return lambda values, since: np.where(
        np.round(100 * since) % count == 0, np.nan, change(values, since)
    )


def steps_of(size, noise):
    """A quiet sensor whose value lies near the edge of a step for a while, and then mid-step."""

    def quantised(values, since):
        true = np.round(values.mean() / size) * size + size * 0.5 * (np.abs(since) < 5)
        wobble = np.repeat(np.random.default_rng(1).normal(0, noise, len(values)), 10)
        return size * np.round((true + wobble[: len(values)]) / size)

    return throughout(quantised)


def fading(lag):
    return lambda values, since: values * np.exp(-np.abs(since) / lag)


def throughout(change):
    change.throughout = True
    return change


def frozen(values, since):
    return values[np.argmax(since >= 0)]


@pytest.mark.parametrize("plant", [GAS, COOLANT, PEM, SOFC])
def test_a_sound_run_raises_nothing(plant):
    assert not alarms(plant, {})


HYDROGEN_LOST = {"hydrogen_flow.applied": 1e-4, "pressure_difference.measured": ramp(1e4)}
# The run's 50 % become 90 %. Then the controller adds steam, as it would behind a drifting probe.
NEAR_SATURATION = {
    "humidity.reference": throughout(lambda values, _: 1.8 * values),
    "humidity.measured": throughout(lambda values, _: values + 0.4),
    "steam_flow.command": throughout(lambda v, since: 1.85 * v * (1 + 0.008 * since.clip(0))),
}
CASES = [
    (GAS, {"pressure.measured": 3.4e5}, "GAS_OVER_PRESSURE", TRIP, 0.2),
    (GAS, {"downstream_pressure.measured": 3.4e5}, "GAS_OVER_PRESSURE", TRIP, 0.2),
    (GAS, {"temperature.measured": CELSIUS + 110}, "GAS_OVER_TEMPERATURE", TRIP, 0.4),
    (GAS, {"hot_temperature.measured": CELSIUS + 201}, "GAS_HEATER_OVER_TEMPERATURE", TRIP, 0.1),
    (
        GAS,
        {"superheat_temperature.measured": CELSIUS + 191},
        "GAS_STEAM_OVER_TEMPERATURE",
        TRIP,
        0.1,
    ),
    (GAS, {"upstream_pressure.measured": 1e5}, "GAS_AIR_SUPPLY_LOST", TRIP, 0.3),
    (GAS, {"humidity.estimate": 1.01}, "GAS_CONDENSATION", STOP, 0.3),
    (GAS, {"humidity.measured": 1.3}, "GAS_CONDENSATION", STOP, 1.3),
    (GAS, {"humidity.measured": 1.0}, "GAS_CONDENSATION", STOP, 8),
    (GAS, {"pressure.estimate": np.nan}, "NO_ESTIMATE", TRIP, 0.3),
    (GAS, {"humidity.measured": np.nan}, "SENSOR_NO_READING:humidity", STOP, 0.2),
    (GAS, {"upstream_pressure.measured": np.nan}, "SENSOR_NO_READING:upstream_pressure", TRIP, 0.2),
    (GAS, {"mass_flow.measured": -50 * KG_H}, "SENSOR_OUT_OF_RANGE:mass_flow", STOP, 0.2),
    (GAS, {"pressure.measured": one_in(10)}, "SENSOR_INTERMITTENT:pressure", STOP, 1.5),
    (GAS, {"pressure.measured": one_in(150)}, "SENSOR_DROPOUTS:pressure", WARNING, 4),
    (GAS, {"humidity.measured": frozen}, "SENSOR_FROZEN:humidity", STOP, 3.1),
    (GAS, {"hot_temperature.measured": frozen}, "SENSOR_FROZEN:hot_temperature", TRIP, 3.1),
    (GAS, {"temperature.measured": by(-4)}, "SENSOR_JUMPED:temperature", STOP, 0.4),
    (
        GAS,
        {"superheat_temperature.measured": by(-30)},
        "SENSOR_JUMPED:superheat_temperature",
        TRIP,
        0.4,
    ),
    (GAS, {"pressure.measured": by(0.2e5)}, "GAS_PRESSURE_SENSOR_JUMPED:pressure", STOP, 0.5),
    (
        GAS,
        {"downstream_pressure.measured": by(0.3e5)},
        "GAS_PRESSURE_SENSOR_JUMPED:downstream_pressure",
        STOP,
        0.6,
    ),
    (GAS, {"pressure.measured": ramp(1e3)}, "GAS_PRESSURE_SENSORS_DISAGREE", STOP, 14),
    (GAS, {"mixed_temperature.measured": ramp(8)}, "GAS_HEATER_SENSORS_DISAGREE", TRIP, 23),
    (GAS, {"hot_temperature.measured": ramp(-2.5)}, "GAS_HEATER_POWER_LOST", STOP, 34),
    (GAS, {"hot_temperature.measured": ramp(-0.5)}, "GAS_HEATER_POWER_LOST", WARNING, 22),
    (GAS, {"humidity.measured": by(-0.13)}, "GAS_HUMIDITY_STEP", STOP, 5),
    (GAS, {"humidity.measured": ramp(-0.01)}, "GAS_HUMIDITY_LOW", STOP, 25),
    (GAS, {"humidity.measured": ramp(0.01)}, "GAS_HUMIDITY_HIGH", STOP, 28),
    (GAS, {"mass_flow.measured": by(8 * KG_H)}, "GAS_FLOW_METER", STOP, 8),
    (GAS, {"mass_flow.measured": by(25 * KG_H), "phase": 1}, "GAS_FLOW_GROSS_ERROR", STOP, 13),
    (GAS, {"humidity.measured": ramp(-0.03), "phase": 0}, "GAS_HUMIDITY_NEGATIVE", STOP, 25),
    (GAS, {"valve_area.command": lambda v, _: 0.6 * v}, "GAS_FLOW_OUTLET", STOP, 5),
    (GAS, {"gas_flow.command": lambda v, _: 1.6 * v}, "GAS_FLOW_INLET", STOP, 8),
    (GAS, {"temperature.estimate": by(5)}, "OBSERVER_INNOVATION:temperature", STOP, 10),
    (GAS, {"gas_flow_bias.estimate": -0.8}, "OBSERVER_BIAS:gas_flow_bias", STOP, 6),
    (GAS, {"valve_area_bias.estimate": 2.0}, "OBSERVER_BIAS:valve_area_bias", STOP, 6),
    (GAS, {"temperature.reference": by(3)}, "CONTROL_ERROR:temperature", WARNING, 19),
    (
        GAS,
        {"temperature.reference": by(7), "gas_temperature.command": CELSIUS + 120},
        "CONTROL_ERROR_SATURATED:temperature",
        STOP,
        21,
    ),
    (GAS, {"humidity.measured": fading(6.0)}, "GAS_STEAM_SUPPLY_LOST", STOP, 6),
    (GAS, {"humidity.measured": fading(1.0), "phase": 1}, "GAS_NO_STEAM", STOP, 7),
    (GAS, NEAR_SATURATION, "GAS_HUMIDITY_LOW_NEAR_SATURATION", STOP, 35),
    (
        COOLANT,
        {"outlet_temperature.measured": CELSIUS + 100},
        "COOLANT_OVER_TEMPERATURE",
        TRIP,
        0.4,
    ),
    (
        COOLANT,
        {"outlet_temperature.measured": one_in(10, ramp(10))},
        "COOLANT_OVER_TEMPERATURE",
        TRIP,
        2.1,
    ),
    (COOLANT, {"temperature_difference.measured": -30.0}, "COOLANT_LOW_FLOW", TRIP, 2.3),
    (COOLANT, {"heat_bias.estimate": 0.7}, "COOLANT_HEAT_BALANCE", TRIP, 2.1),
    (COOLANT, {"heat_bias.estimate": -0.7}, "OBSERVER_BIAS:heat_bias", STOP, 5.1),
    (
        COOLANT,
        {"radiator_temperature.measured": ramp(2)},
        "OBSERVER_INNOVATION:radiator_temperature",
        STOP,
        20,
    ),
    (PEM, {"pressure_difference.measured": 2.1e4}, "PEM_MEMBRANE_PRESSURE", TRIP, 0.2),
    (PEM, {"pressure_difference.measured": -2.1e4}, "PEM_MEMBRANE_PRESSURE", TRIP, 0.2),
    (PEM, HYDROGEN_LOST, "PEM_HYDROGEN_SUPPLY_LOST", TRIP, 0.1),
    (PEM, {"air_flow.measured": lambda v, _: 1.4 * v}, "PEM_AIR_FLOW_SENSOR", STOP, 4),
    (PEM, {"manifold_pressure.measured": by(3e3)}, "PEM_MANIFOLD_PRESSURE_SENSOR", STOP, 4),
    (PEM, {"blower_voltage.applied": lambda v, _: 1.4 * v}, "PEM_BLOWER", STOP, 4),
    (PEM, {"oxygen_excess.estimate": 1.0}, "PEM_OXYGEN_STARVATION", TRIP, 0.4),
    (PEM, {"stack_voltage.measured": 5.0}, "PEM_UNDER_VOLTAGE", TRIP, 0.2),
    (PEM, {"manifold_pressure.measured": 1.35e5}, "PEM_OVER_PRESSURE", TRIP, 0.2),
    (SOFC, {"hydrogen_pressure.estimate": 50.0}, "SOFC_FUEL_STARVATION", TRIP, 0.1),
    (SOFC, {"oxygen_pressure.estimate": 100.0}, "SOFC_AIR_STARVATION", TRIP, 0.1),
    (SOFC, {"voltage.measured": 50.0}, "SOFC_UNDER_VOLTAGE", TRIP, 0.1),
    (SOFC, {"temperature.measured": 1950.0}, "SOFC_OVER_TEMPERATURE", TRIP, 0.4),
    (SOFC, {"voltage_bias.estimate": 20.0}, "OBSERVER_BIAS:voltage_bias", STOP, 5.1),
    (SOFC, {"fuel_bias.estimate": -0.4}, "OBSERVER_BIAS:fuel_bias", STOP, 5.1),
]
INNOVATIONS = {
    GAS: {"pressure": 0.3e5, "humidity": -0.3, "mass_flow": 10 * KG_H},
    COOLANT: {"outlet_temperature": 2, "temperature_difference": 2, "wall_temperature": 30},
    PEM: {"stack_voltage": 5, "air_flow": 1e-4, "manifold_pressure": 500},
    SOFC: {"voltage": 15, "temperature": 400},
}
CASES += [
    (
        plant,
        {f"{name}.estimate": by(gap)},
        f"OBSERVER_INNOVATION:{name}",
        STOP,
        14,
    )
    for plant, gaps in INNOVATIONS.items()
    for name, gap in gaps.items()
]
SATURATED = [
    (GAS, "pressure", 0.4e5, "valve_area.command", 0.0),
    (GAS, "humidity", 0.4, "steam_flow.command", 30 * KG_H),
    (GAS, "mass_flow", 12 * KG_H, "gas_flow.command", 40 * KG_H),
    (COOLANT, "outlet_temperature", -4, "bypass.applied", 0.0),
    (COOLANT, "temperature_difference", 4, "pump.applied", 1.0),
    (PEM, "oxygen_excess", 2, "blower_voltage.applied", 16.8),
    (SOFC, "voltage", 40, "fuel_flow.applied", 10.0),
    (SOFC, "oxygen_pressure", 8e3, "air_flow.applied", 20.0),
]
CASES += [
    (
        plant,
        {f"{name}.reference": by(gap), drive: limit},
        f"CONTROL_ERROR_SATURATED:{name}",
        STOP,
        28,
    )
    for plant, name, gap, drive, limit in SATURATED
]


@pytest.mark.parametrize(
    ("plant", "changes", "code", "level", "within"),
    [pytest.param(*case, marks=pytest.mark.protects(without_subject(case[2]))) for case in CASES],
)
def test_each_protection(plant, changes, code, level, within):
    assert 0 <= alarms(plant, changes)[code, level] <= within


@pytest.mark.parametrize(("plant", "sensor"), [(SOFC, "voltage"), (PEM, "stack_voltage")])
def test_a_short_dropout_is_no_under_voltage(plant, sensor):
    gap = {f"{sensor}.measured": lambda values, since: np.where(since < 0.12, np.nan, values)}
    assert not alarms(plant, gap)


def test_a_lone_spike_is_no_jump():
    spike = {"temperature.measured": lambda values, since: values + 10 * (since < 0.1)}
    assert not alarms(GAS, spike)


def test_a_probe_that_stops_at_100_percent_is_not_frozen():
    assert ("SENSOR_FROZEN:humidity", STOP) not in alarms(GAS, {"humidity.measured": 1.0})


@pytest.mark.parametrize("noise", [0.005, 0.02, 0.04])
def test_a_quiet_pt100_is_frozen_only_if_it_should_have_moved(noise):
    quiet = {"temperature.measured": steps_of(0.1, noise)}
    assert not alarms(GAS, quiet)
    stuck = {"temperature.measured": frozen, "temperature.reference": ramp(0.2)}
    # Before it froze this one was lively, unless its steps are said to be coarse.
    found = alarms(GAS, stuck, temperature_step=0.5)
    assert found["SENSOR_FROZEN:temperature", STOP] == pytest.approx(10, abs=0.2)


def test_a_meter_may_rest_at_zero_while_nothing_flows():
    def frozen_meter(**changes):
        found = alarms(GAS, {"mass_flow.measured": 0.0, **changes})
        return ("SENSOR_FROZEN:mass_flow", STOP) in found

    assert frozen_meter()
    assert not frozen_meter(**{"gas_flow.estimate": 0.0})


def test_each_sensor_has_settings_of_its_own():
    def gap(values, since):
        return np.where(since < 0.5, np.nan, values)

    both = {"humidity.measured": gap, "mass_flow.measured": gap}
    assert [code for code, _ in alarms(GAS, both, humidity_invalid_time=1.0)] == [
        "SENSOR_NO_READING:mass_flow"
    ]


def test_a_wet_bench_may_start():
    def phases(_, since):
        return np.where(since < 15, Phase.IDLE, Phase.WARM_UP)

    dry_air = {"phase": phases, "humidity.reference": 0.0}
    assert not alarms(GAS, dry_air | {"humidity.measured": 1.0})
    wetted = {"humidity.measured": lambda values, since: values + 0.05 * np.clip(since - 16, 0, 12)}
    assert ("GAS_CONDENSATION", STOP) in alarms(GAS, dry_air | wetted)
