"""The default controller on benches that are not its model."""

from dataclasses import replace

import numpy as np
import pytest

import fcbench
from fcbench.core.phases import Phase
from fcbench.loop.schedule import plan_schedule
from fcbench.planning.schedule import Step
from foreign_bench import ForeignBench
from support import (
    CELSIUS,
    KG_H,
    errors,
    for_foreign,
    heater_strokes_a_minute,
    in_sweep,
    on_steel,
    point,
    shown_rms,
    with_truth,
)

STEEL, FAMILY = (0.10, 6, 2.3, 0.25), (0.25, 10, 3, 0.6)


def held(scenario):
    run = fcbench.simulate(scenario)
    assert run["progress"].max() == 1
    assert Phase.FAULT not in run["state"]
    assert run["condensate"][-1] == 0
    assert heater_strokes_a_minute(run) < 10
    return run


@pytest.mark.parametrize(
    ("model", "found", "limits"),
    [
        ("steel", "cold", STEEL),
        pytest.param("steel", "preheated", STEEL, marks=pytest.mark.slow),
        pytest.param("large", "hot", (0.2, 7, 2.7, 0.35), marks=pytest.mark.slow),
    ],
)
def test_the_benchmark_with_a_data_sheet(model, found, limits):
    scenario = on_steel(model, found=found)
    assert (shown_rms(held(scenario), scenario) < limits).all()


# Of these, 7 and 19 come nearest to the limits, and 4 does among those found cold.
# The benchmarks run all twenty.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 7, 19, *map(in_sweep, (1, 10, 13, 16))])
def test_members_of_the_family(seed):
    scenario = on_steel("family", seed=seed, found=("cold", "preheated")[seed % 2])
    assert (shown_rms(held(scenario), scenario) < FAMILY).all()


@pytest.mark.slow
def test_the_whole_load_cycle():
    scenario = on_steel(scenario="fc-dlc")
    run = held(scenario)
    assert run["scenario_time"].max() == 1181
    flow = run["mass_flow.reference"][run["phase"] == Phase.RUNNING] / KG_H
    assert (flow.min(), flow.max()) == pytest.approx((6.2, 30.4), abs=0.05)
    assert (shown_rms(run, scenario) < (0.15, 7, 2, 0.15)).all()


@pytest.mark.parametrize(
    "differences",
    [
        {},
        in_sweep({"steam_valve_factor": 2.5}),
        pytest.param(
            {"steam_valve_factor": 0.4, "outlet_valve_factor": 2.5}, marks=pytest.mark.slow
        ),
        pytest.param({"wall_temperature": CELSIUS + 90, "heat_loss": 2}, marks=pytest.mark.slow),
    ],
)
def test_a_bench_that_is_built_otherwise(tmp_path, differences):
    bench = ForeignBench(seed=1, **differences)
    scenario = for_foreign(bench, tmp_path)
    run = with_truth(fcbench.simulate(scenario, bench=bench), bench)
    assert (shown_rms(run, scenario) < FAMILY).all()
    assert bench.condensate == 0
    assert heater_strokes_a_minute(run) < 10


@pytest.mark.slow
def test_a_heater_that_throttles_the_air_does_not_mislead_the_pressure(tmp_path):
    bench = ForeignBench(seed=1, wall_temperature=CELSIUS + 55)

    def throttled(drives):
        sensors = bench(drives)
        _, pressure, _, flow = bench.log[-1]
        drop = 0.06e5 * (3600 * flow / 20) ** 1.8 * 1.5e5 / pressure if flow > 0 else 0
        return sensors | {"downstream_pressure": sensors["downstream_pressure"] + drop}

    scenario = for_foreign(bench, tmp_path)
    run = with_truth(fcbench.simulate(scenario, bench=throttled), bench)
    assert (shown_rms(run, scenario) < FAMILY).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "size"), [("stack_100kw", 10), in_sweep("single_cell", 0.04)]
)
def test_another_size_has_like_errors(parameters, size):
    scenario = on_steel(scenario="benchmark-scaled", parameters=parameters)
    run = held(scenario)
    assert 3600 * run["mass_flow"].max() == pytest.approx(30 * size, rel=0.03)
    assert (shown_rms(run, scenario) / [1, 1, 1, size] < STEEL).all()


@pytest.mark.slow
def test_120_degrees_and_4_bar_where_the_parameters_allow():
    start = point(120, 4, 40, 150)
    scenario = replace(on_steel(parameters="stack_100kw"), start=start, steps=(), duration=20)
    assert (shown_rms(held(scenario), scenario) / [1, 1, 1, 10] < STEEL).all()


@pytest.mark.parametrize(
    ("stated", "parameter"),
    [
        (point(110, 2, 20, 20), "highest_temperature"),
        (point(60, 3.5, 20, 20), "highest_pressure"),
        (point(60, 2, 20, 200), "gas_flow_limit"),
    ],
)
def test_a_refusal_names_the_parameter_behind_the_range(stated, parameter):
    with pytest.raises(fcbench.InputError, match=f"must lie between .*{parameter}"):
        fcbench.simulate(replace(on_steel(), start=stated, steps=()))


def test_thresholds_and_bands_follow_the_parameters():
    scenario = on_steel(parameters="stack_100kw")
    limits = scenario.plant.protection(scenario).settings
    assert (limits.pressure_limit, limits.temperature_limit) == (4.4e5, CELSIUS + 125)
    assert 3600 * scenario.tolerances["mass_flow"] == pytest.approx(3)


@pytest.mark.slow
def test_the_wall_stays_dry_while_a_humid_bench_is_heated_too_quickly():
    steps = (Step(2, 10, {"temperature": CELSIUS + 75}),)
    scenario = replace(on_steel(), start=point(60, 2, 90, 20), steps=steps, duration=80)
    run = held(scenario)
    assert errors(run)[2].min() < -0.04  # humidity gave way


@pytest.mark.slow
def test_an_hour_of_rest_unlearns_nothing():
    usual = on_steel()
    late = [replace(step, at=step.at + 3600) for step in usual.steps]
    run = held(replace(usual, steps=tuple(late), duration=3716))
    last = fcbench.Table(run.names, run.rows[-11600:])
    assert (shown_rms(last, usual) < STEEL).all()


@pytest.mark.slow
def test_the_fastest_pressure_change_allows_for_the_heat_of_compression():
    scenario = replace(on_steel(), steps=(Step(1, None, {"pressure": 2e5}),), duration=20)
    both = (scenario, replace(scenario, tolerance={"temperature": 3.0}))
    usual, loose = (plan_schedule(s).transitions[0].takes for s in both)
    assert loose < usual / 2
    usual, loose = (np.abs(errors(held(s))[0] + 0.15).max() for s in both)
    assert usual < loose / 2


@pytest.mark.slow
def test_the_published_structure_is_selectable_and_does_fail_here():
    scenario = replace(on_steel(structure="published"), interlocks=False)
    tuning = {"supervisor": scenario.plant.protection(scenario).settings.replace(warm_up_time=300)}
    run = fcbench.simulate(replace(scenario, tuning=tuning))
    assert "wall_temperature.estimate" not in run
    assert run["progress"].max() < 1 or heater_strokes_a_minute(run) > 10
