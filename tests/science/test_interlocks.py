"""Each protection alone: a sound run is replayed to the interlocks with some signals altered."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fcbench.control.interlock_block import Interlocks
from fcbench.core.phases import Level, Phase
from fcbench.core.signals import label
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
    """When each cause first held at each level. A change is a value, or a function of the sound
    signal and the time since the onset."""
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
            key = (check.cause, check.level)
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

    quantised.throughout = True
    return quantised


def frozen(values, since):
    return values[np.argmax(since >= 0)]


@pytest.mark.parametrize("plant", [GAS, COOLANT, PEM, SOFC])
def test_a_sound_run_raises_nothing(plant):
    assert not alarms(plant, {})


CASES = [
    (GAS, {"pressure.measured": 3.4e5}, "over-pressure", TRIP, 0.2),
    (GAS, {"downstream_pressure.measured": 3.4e5}, "over-pressure", TRIP, 0.2),
    (GAS, {"temperature.measured": CELSIUS + 110}, "over-temperature", TRIP, 0.4),
    (GAS, {"hot_temperature.measured": CELSIUS + 201}, "of the heater", TRIP, 0.1),
    (GAS, {"superheat_temperature.measured": CELSIUS + 191}, "of the steam", TRIP, 0.1),
    (GAS, {"upstream_pressure.measured": 1e5}, "heater without flow", TRIP, 0.3),
    (GAS, {"humidity.estimate": 1.01}, "condensation", STOP, 0.3),
    (GAS, {"humidity.measured": 1.3}, "condensation", STOP, 1.3),
    (GAS, {"humidity.measured": 1.0}, "condensation", STOP, 8),
    (GAS, {"pressure.estimate": np.nan}, "no estimate", TRIP, 0.3),
    (GAS, {"humidity.measured": np.nan}, "humidity sensor gives no valid", STOP, 0.2),
    (GAS, {"upstream_pressure.measured": np.nan}, "sensor gives no valid", TRIP, 0.2),
    (GAS, {"mass_flow.measured": -50 * KG_H}, "flow sensor is out of range", STOP, 0.2),
    (GAS, {"pressure.measured": one_in(10)}, "pressure sensor flickers", STOP, 1.5),
    (GAS, {"pressure.measured": one_in(150)}, "drops out now and then", WARNING, 4),
    (GAS, {"humidity.measured": frozen}, "humidity sensor is frozen", STOP, 3.1),
    (GAS, {"hot_temperature.measured": frozen}, "hot temperature sensor is frozen", TRIP, 3.1),
    (GAS, {"temperature.measured": by(-4)}, "temperature sensor has jumped", STOP, 0.4),
    (GAS, {"superheat_temperature.measured": by(-30)}, "has jumped", TRIP, 0.4),
    (GAS, {"pressure.measured": by(0.2e5)}, "the pressure sensor has jumped away", STOP, 0.5),
    (GAS, {"downstream_pressure.measured": by(0.3e5)}, "downstream pressure sensor has", STOP, 0.6),
    (GAS, {"pressure.measured": ramp(1e3)}, "two pressure sensors disagree", STOP, 14),
    (GAS, {"mixed_temperature.measured": ramp(8)}, "mix is hotter", TRIP, 23),
    (GAS, {"hot_temperature.measured": ramp(-2.5)}, "heater cools", STOP, 34),
    (GAS, {"hot_temperature.measured": ramp(-0.5)}, "heater cools", WARNING, 22),
    (GAS, {"humidity.measured": by(-0.13)}, "humidity sensor has stepped", STOP, 5),
    (GAS, {"humidity.measured": ramp(-0.01)}, "reads too low for the steam", STOP, 25),
    (GAS, {"humidity.measured": ramp(0.01)}, "too high for the steam", STOP, 28),
    (GAS, {"mass_flow.measured": by(8 * KG_H)}, "with the orifice and the outlet", STOP, 8),
    (GAS, {"mass_flow.measured": by(25 * KG_H), "phase": 1}, "far from the orifice", STOP, 13),
    (GAS, {"humidity.measured": ramp(-0.03), "phase": 0}, "reads below zero", STOP, 25),
    (GAS, {"valve_area.command": lambda v, _: 0.6 * v}, "outlet is stuck", STOP, 5),
    (GAS, {"gas_flow.command": lambda v, _: 1.6 * v}, "not what its orifice says", STOP, 8),
    (GAS, {"temperature.estimate": by(5)}, "sensor disagrees with the observer", STOP, 10),
    (GAS, {"gas_flow_bias.estimate": -0.8}, "far from what the parameters say", STOP, 6),
    (GAS, {"valve_area_bias.estimate": 2.0}, "far from its table", STOP, 6),
    (GAS, {"temperature.reference": by(3)}, "too little effect", WARNING, 19),
    (
        GAS,
        {"temperature.reference": by(7), "gas_temperature.command": CELSIUS + 120},
        "with the gas temperature at its limit",
        STOP,
        21,
    ),
    (COOLANT, {"outlet_temperature.measured": CELSIUS + 100}, "over-temperature", TRIP, 0.4),
    (COOLANT, {"outlet_temperature.measured": one_in(10, ramp(10))}, "over-temperature", TRIP, 2.1),
    (COOLANT, {"temperature_difference.measured": -30.0}, "too little coolant flow", TRIP, 2.3),
    (COOLANT, {"heat_bias.estimate": 0.7}, "by the heat balance", TRIP, 2.1),
    (COOLANT, {"heat_bias.estimate": -0.7}, "does not fit the load", STOP, 5.1),
    (COOLANT, {"radiator_temperature.measured": ramp(2)}, "with the observer", STOP, 20),
    (PEM, {"pressure_difference.measured": 2.1e4}, "across the membrane", TRIP, 0.2),
    (PEM, {"pressure_difference.measured": -2.1e4}, "across the membrane", TRIP, 0.2),
    (PEM, {"oxygen_excess.estimate": 1.0}, "oxygen starvation", TRIP, 0.4),
    (PEM, {"stack_voltage.measured": 5.0}, "under-voltage", TRIP, 0.2),
    (PEM, {"manifold_pressure.measured": 1.35e5}, "over-pressure", TRIP, 0.2),
    (SOFC, {"hydrogen_pressure.estimate": 50.0}, "fuel starvation", TRIP, 0.1),
    (SOFC, {"oxygen_pressure.estimate": 100.0}, "air starvation", TRIP, 0.1),
    (SOFC, {"voltage.measured": 50.0}, "under-voltage", TRIP, 0.1),
    (SOFC, {"temperature.measured": 1950.0}, "over-temperature", TRIP, 0.4),
    (SOFC, {"voltage_bias.estimate": 20.0}, "does not fit the gases", STOP, 5.1),
    (SOFC, {"fuel_bias.estimate": -0.4}, "does not fit the fuel", STOP, 5.1),
]
UNEXPLAINED = {
    GAS: {"pressure": 0.3e5, "humidity": -0.3, "mass_flow": 10 * KG_H},
    COOLANT: {"outlet_temperature": 2, "temperature_difference": 2, "wall_temperature": 30},
    PEM: {"stack_voltage": 5, "air_flow": 1e-4, "manifold_pressure": 500},
    SOFC: {"voltage": 15, "temperature": 400},
}
CASES += [
    (
        plant,
        {f"{name}.estimate": by(gap)},
        f"the {label(name)} sensor disagrees with the obs",
        STOP,
        14,
    )
    for plant, gaps in UNEXPLAINED.items()
    for name, gap in gaps.items()
]
EXHAUSTED = [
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
    (plant, {f"{name}.reference": by(gap), drive: limit}, f"the {label(name)} stays off", STOP, 28)
    for plant, name, gap, drive, limit in EXHAUSTED
]


@pytest.mark.parametrize(("plant", "changes", "cause", "level", "within"), CASES)
def test_each_protection(plant, changes, cause, level, within):
    found = alarms(plant, changes)
    times = [time for (text, its), time in found.items() if cause in text and its == level]
    assert times, found
    assert 0 <= min(times) <= within


@pytest.mark.parametrize(("plant", "sensor"), [(SOFC, "voltage"), (PEM, "stack_voltage")])
def test_a_short_dropout_is_no_under_voltage(plant, sensor):
    gap = {f"{sensor}.measured": lambda values, since: np.where(since < 0.12, np.nan, values)}
    assert not alarms(plant, gap)


def test_a_lone_spike_is_no_jump():
    spike = {"temperature.measured": lambda values, since: values + 10 * (since < 0.1)}
    assert not alarms(GAS, spike)


def test_a_probe_that_stops_at_100_percent_is_not_frozen():
    assert not any("frozen" in cause for cause, _ in alarms(GAS, {"humidity.measured": 1.0}))


@pytest.mark.parametrize("noise", [0.005, 0.02, 0.04])
def test_a_quiet_pt100_is_frozen_only_if_it_should_have_moved(noise):
    quiet = {"temperature.measured": steps_of(0.1, noise)}
    assert not alarms(GAS, quiet)
    stuck = {"temperature.measured": frozen, "temperature.reference": ramp(0.2)}
    # Before it froze this one was lively, unless its steps are said to be coarse.
    found = alarms(GAS, stuck, temperature_step=0.5)
    assert found["the temperature sensor is frozen", STOP] == pytest.approx(10, abs=0.2)


def test_a_meter_may_rest_at_zero_while_nothing_flows():
    def frozen_meter(**changes):
        found = alarms(GAS, {"mass_flow.measured": 0.0, **changes})
        return ("the mass flow sensor is frozen", STOP) in found

    assert frozen_meter()
    assert not frozen_meter(**{"gas_flow.estimate": 0.0})


def test_each_sensor_has_settings_of_its_own():
    def gap(values, since):
        return np.where(since < 0.5, np.nan, values)

    both = {"humidity.measured": gap, "mass_flow.measured": gap}
    assert [cause for cause, _ in alarms(GAS, both, humidity_invalid_time=1.0)] == [
        "the mass flow sensor gives no valid reading"
    ]


def test_a_wet_bench_may_start():
    def phases(_, since):
        return np.where(since < 15, Phase.IDLE, Phase.WARM_UP)

    dry_air = {"phase": phases, "humidity.reference": 0.0}
    assert not alarms(GAS, dry_air | {"humidity.measured": 1.0})
    wetted = {"humidity.measured": lambda values, since: values + 0.05 * np.clip(since - 16, 0, 12)}
    assert ("condensation", STOP) in alarms(GAS, dry_air | wetted)
