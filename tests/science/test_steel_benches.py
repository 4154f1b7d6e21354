"""Tests the simulated steel benches against figures that another implementation gave."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import fcbench
from fcbench.core.table import Table
from fcbench.physics.simulator import Simulator, SteppedModel
from fcbench.plants.gas_conditioning.simulated.steel import machine, simulation
from fcbench.plants.gas_conditioning.simulated.steel.benches import BENCHES
from fcbench.studies.comparison import drawn
from support import CELSIUS, KG_H, OUTPUTS, on_steel, point

RESTING = {
    "regulator_pressure": 101325 + 4.5e5,
    "heater_stroke": 0.22,
    "steam_stroke": 0.12,
    "valve_stroke": 0.48,
}
IDEAL = {"stiction": 0, "heater_play": 0, "boiler_swing": 0}
AT_REST = {"steel": (64.32, 1.516, 41.9, 20.44), "large": (63.00, 1.514, 44.4, 20.44)}


def open_loop(model, stages, *, ideal=True, stack=False):
    """From near rest, with the element and the superheater held. Stages are seconds and drives."""
    scenario = on_steel(model, found="running", stack=stack)
    start = point(64.32, 1.658, 45.8, 20.44) if stack else point(*AT_REST[model])
    plant = simulation.simulation(replace(scenario, start=start))
    bench = replace(simulation.bench_of(scenario, {}), **IDEAL if ideal else {})
    truth = (*plant.truth, "film", "element_temperature", "superheat_temperature")
    stepped = SteppedModel(partial(machine.step, bench, {}, plant.initial))
    simulator = Simulator(replace(plant, model=stepped, truth=truth), seed=0)
    element, superheat = map(simulator.outputs.index, truth[-2:])
    drives, rows = RESTING | {"heater_element": 0.3, "superheater": 0.03}, []
    for seconds, changes in stages:
        drives |= changes
        for _ in range(round(100 * seconds)):
            drives["time"] = len(rows) / 100
            values = np.array([drives[name.partition(".")[0]] for name in simulator.inputs])
            rows.append(simulator.step(values).copy())
            drives["heater_element"] = 0.3 + 5 * (CELSIUS + 180 - rows[-1][element])
            drives["superheater"] = 0.03 + CELSIUS + 160 - rows[-1][superheat]
    return Table(simulator.outputs, np.array(rows))


def assert_ends_at(run, expected):
    wanted = point(*expected)
    assert run["temperature"][-1] == pytest.approx(wanted.pop("temperature"), abs=0.1)
    assert {name: run[name][-1] for name in wanted} == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize(
    ("model", "seconds", "change", "expected", "film"),
    [
        ("steel", 100, {}, AT_REST["steel"], 0),
        ("steel", 10, {"heater_stroke": 0.32}, (65.66, 1.519, 39.6, 20.44), 0),
        ("steel", 60, {"heater_stroke": 0.32}, (69.00, 1.524, 34.3, 20.44), 0),
        ("steel", 1, {"steam_stroke": 0.16}, (64.47, 1.536, 51.3, 20.74), 0),
        ("steel", 1, {"valve_stroke": 0.43}, (64.75, 1.695, 46.0, 18.70), 0),
        ("steel", 60, {"steam_stroke": 0.30}, (73.45, 1.711, 99.0, 22.78), 3.7),
        ("large", 100, {}, AT_REST["large"], 0),
        ("large", 60, {"heater_stroke": 0.32}, (65.86, 1.519, 39.2, 20.44), 0),
        ("large", 1, {"valve_stroke": 0.43}, (63.62, 1.562, 44.6, 17.60), 0),
        ("large", 60, {"steam_stroke": 0.30}, (72.16, 1.694, 99.0, 22.62), 7.8),
    ],
)
def test_open_loop_responses(model, seconds, change, expected, film):
    run = open_loop(model, [(20, {}), (seconds, change)])
    assert_ends_at(run, expected)
    assert 1000 * run["film"][-1] == pytest.approx(film, abs=0.1)


def test_the_stack_raises_the_pressure():
    assert_ends_at(open_loop("steel", [(60, {})], stack=True), (64.32, 1.658, 45.8, 20.44))


def test_a_valve_sticks_until_it_is_pushed_and_then_jumps():
    creep = [(1, {"valve_stroke": 0.48 + 0.0005 * step}) for step in range(40)]
    run = open_loop("steel", [(5, {}), *creep], ideal=False)
    stem = np.log1p(54 * run["valve_area"][500:] / (1.05 * 158e-6)) / np.log(55)
    jumps = np.diff(stem)[np.abs(np.diff(stem)) > 1e-9]
    assert jumps == pytest.approx(0.4 * 0.005, rel=0.02)
    assert 7 <= len(jumps) <= 10


def test_the_sensors_are_offset_rounded_and_their_noise_is_correlated():
    run = open_loop("steel", [(300, {})])
    error = (run["pressure.raw"] - run["pressure"])[1000:]
    assert (error.mean(), error.std()) == pytest.approx((400, 2000), abs=60)
    assert np.corrcoef(error[1:], error[:-1])[0, 1] == pytest.approx(0.25 * np.exp(-0.2), abs=0.02)
    assert set(run["pressure.raw"] % 125) == {0}
    assert set(np.flatnonzero(np.diff(run["humidity.raw"])) % 10) == {9}


def test_the_probe_dries_more_slowly_than_it_wets():
    run = open_loop("steel", [(30, {}), (60, {"steam_stroke": 0.19}), (60, RESTING)])
    gap = (run["humidity"] + 0.01 - run["humidity.raw"]) / 100
    # The area between a step and its reading is the lag.
    for first, lag in ((3000, 4), (9000, 7)):
        step = run["humidity"][first + 2500] - run["humidity"][first]
        assert gap[first : first + 2500].sum() / step == pytest.approx(lag, abs=1.3)


@pytest.mark.parametrize(("found", "celsius"), [("cold", 22), ("preheated", 52), ("hot", 90)])
def test_where_it_begins(found, celsius):
    start = simulation.simulation(on_steel(found=found)).initial
    assert (start["wall_temperature"], start["pressure"]) == pytest.approx((CELSIUS + celsius, 1e5))
    assert start["element_temperature"] == pytest.approx(CELSIUS + 22)


def test_the_family_is_seeded_and_each_draw_has_its_own_data_sheet():
    members = [BENCHES["family"](seed) for seed in range(200)]
    assert members[7] == BENCHES["family"](7)
    litres = [1000 * member.volume for member in members]
    assert (min(litres), max(litres)) == pytest.approx((2.1, 11.9), rel=0.05)
    for draw in range(5):
        scenario = drawn(on_steel("family"), draw)
        true = simulation.bench_of(scenario, scenario.mismatch)
        assert scenario.parameters.volume == pytest.approx(true.volume, abs=0.5e-3)
        assert scenario.parameters.ambient_pressure == true.ambient_pressure


def test_a_file_keeps_parameters_of_its_own_on_another_model(scenario_file):
    own = scenario_file(parameters={"volume": "5 L"})
    assert fcbench.read_scenario(own, model="large").parameters.volume == pytest.approx(5e-3)
    assert fcbench.read_scenario("benchmark", model="large").parameters.volume == 12e-3


def test_trim_gives_the_drives_of_the_steel_bench():
    held = fcbench.trim("gas_conditioning", point(*AT_REST["steel"]), model="steel")
    assert held["valve_stroke"] == pytest.approx(0.48, abs=0.002)
    assert held["heater_stroke"] == pytest.approx(0.22, abs=0.002)
    assert held["gas_flow"] + held["steam_flow"] == pytest.approx(20.44 * KG_H)
    assert set(OUTPUTS) <= set(held)
