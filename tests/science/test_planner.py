from dataclasses import replace

import numpy as np
import pytest

from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.loop.schedule import plan_schedule, target_steps
from fcbench.planning.schedule import Step
from support import CELSIUS, KG_H, OUTPUTS, benchmark, errors, interpreted, point


@pytest.mark.parametrize("change", [{"pressure": 2e5}, {"humidity": 0.7}, {"mass_flow": 30 * KG_H}])
def test_a_change_settles_within_700_ms_and_the_others_keep_their_bands(change):
    scenario = benchmark(steps=(Step(1, None, change),), duration=12)
    run, target = simulate(scenario), scenario.start | change
    for name in OUTPUTS:
        watched = run["time"] >= (1.7 if name in change else 0)
        assert np.abs(run[name] - target[name])[watched].max() < scenario.tolerances[name]
        assert run[name][-1] == pytest.approx(target[name], abs=0.05 * scenario.tolerances[name])


def test_a_narrower_tolerance_takes_longer():
    scenario = benchmark(steps=(Step(0, None, {"pressure": 2e5}),))
    usual, narrow = (
        plan_schedule(s).transitions[0].takes
        for s in (scenario, replace(scenario, tolerance={"temperature": 0.02}))
    )
    assert narrow > 2 * usual


def test_a_plan_keeps_the_dew_point_margin():
    start = point(60, 1.5, 90, 20)
    options = benchmark().options.replace(dew_point_margin=2.2)
    steps = (Step(0.5, None, {"pressure": 2.2e5}),)
    run = simulate(benchmark(start=start, steps=steps, duration=10, options=options))
    assert run["dew_point_margin"].min() > 2.19


def test_a_step_during_a_move_is_a_quintic_and_still_arrives():
    steps = (Step(0, 20, {"temperature": CELSIUS + 61}), Step(5, None, {"pressure": 1.8e5}))
    scenario = benchmark(steps=steps, duration=25)
    assert not plan_schedule(scenario).transitions[1].shapes
    assert np.abs(errors(simulate(scenario))[1]).max() < 1000


def test_when_limits_bind_temperature_gives_way():
    """Cooling while humid needs air colder than ambient."""
    steps = (Step(1, 3, {"temperature": CELSIUS + 55, "mass_flow": 30 * KG_H}),)
    run = simulate(benchmark(start=point(60, 1.5, 90, 20), steps=steps, duration=20))
    worst = np.abs(errors(run)).max(axis=1)
    assert worst[0] > 3
    assert worst[2] < 0.002
    assert worst[3] < 0.05 * KG_H


@pytest.mark.slow
@interpreted()
def test_the_heater_does_not_prop_up_a_pressure_that_the_gas_cannot_hold():
    scenario = benchmark("rig", start=point(60, 2.5, 20, 39), steps=(), duration=30)
    run = simulate(replace(scenario, mismatch={"orifice_area": 0.9}))
    assert run["gas_flow.applied"][-1] == pytest.approx(40 * KG_H)
    assert np.abs(errors(run)[0]).max() < 0.3


@pytest.mark.parametrize(
    "stated",
    [
        {"dew_point": "45.8279 degC"},
        {"cell_humidity": "20.8486 %", "cell_temperature": "80 degC"},
        {"pressure": "0.48675 barg"},
        {"gauge_pressure": "48.675 kPa"},
        {"mass_flow": "247.014 NLPM"},
        {"dry_flow": "19.1494 kg/h"},
    ],
)
def test_a_set_point_can_be_stated_in_other_measures(scenario_file, stated):
    plant = benchmark().plant
    start = {
        "temperature": "60 C",
        "pressure": "1.5 bar",
        "humidity": "50 %",
        "mass_flow": "20 kg/h",
    }
    for name in stated:
        start.pop(plant.alternatives.get(name, name), None)
    scenario = read_scenario(scenario_file(start=start | stated, parameters="kancsar2018"))
    assert scenario.first_target == pytest.approx(point(60, 1.5, 50, 20), rel=1e-4)


def test_a_stated_dew_point_holds_when_the_temperature_changes(scenario_file):
    start = {
        "temperature": "60 C",
        "pressure": "1.5 bar",
        "dew_point": "45 C",
        "mass_flow": "20 kg/h",
    }
    scenario = read_scenario(scenario_file(start=start, steps=[{"at": 1, "temperature": "70 C"}]))
    envelope = scenario.plant.envelope(scenario)
    for step in target_steps(scenario):
        assert envelope.equilibrium(step.values).values["dew_point"] == pytest.approx(CELSIUS + 45)
