"""Tests the default controller on benches that are not its model, against docs/results.md."""

from dataclasses import replace

import numpy as np
import pytest

import fcbench
from documented import assert_as_documented, documented, table_rows, tracking_errors
from fcbench.core.phases import Phase
from fcbench.loop.schedule import plan_schedule
from fcbench.planning.schedule import Step
from foreign_bench import PREHEATED, ForeignBench
from stress_cases import (
    HEATER_TRAVEL_LIMIT,
    LARGE_STEAM_VALVE,
    STRESS_CASES,
    foreign_errors,
    sound_run,
)
from support import (
    CELSIUS,
    KG_H,
    errors,
    heater_strokes_a_minute,
    in_sweep,
    on_steel,
    point,
    shown_rms,
)


@pytest.mark.parametrize(
    ("model", "start"),
    [
        ("steel", "cold"),
        pytest.param("steel", "preheated", marks=pytest.mark.slow),
        pytest.param("large", "hot", marks=pytest.mark.slow),
    ],
)
def test_the_benchmark_with_a_data_sheet(model, start):
    scenario = on_steel(model, found=start)
    published = tracking_errors(f"`{model}`, {start}")
    assert_as_documented(shown_rms(sound_run(scenario), scenario), published)


# Of these, 7 and 19 come nearest to the limits, and 4 does among those that start cold.
# The benchmarks run all twenty.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 7, 19, *map(in_sweep, (1, 10, 13, 16))])
def test_members_of_the_family(seed):
    scenario = on_steel("family", seed=seed, found=("cold", "preheated")[seed % 2])
    published = tracking_errors("`family`, worst of 20")
    assert_as_documented(shown_rms(sound_run(scenario), scenario), published)


@pytest.mark.slow
def test_the_whole_load_cycle():
    scenario = on_steel(scenario="fc-dlc")
    run = sound_run(scenario)
    assert run["scenario_time"].max() == 1181
    flow = run["mass_flow.reference"][run["phase"] == Phase.RUNNING] / KG_H
    assert (flow.min(), flow.max()) == pytest.approx((6.2, 30.4), abs=0.05)
    assert_as_documented(shown_rms(run, scenario), tracking_errors("`steel`, preheated", "fc-dlc"))


@pytest.mark.parametrize("trajectory", ["benchmark", in_sweep("fc-dlc")])
def test_the_headline_on_the_foreign_bench(trajectory):
    bench = ForeignBench(seed=1, wall_temperature=PREHEATED)
    published = documented("results.md", "foreign", trajectory, "`decoupling`")
    assert_as_documented(foreign_errors(bench, trajectory), published)


def test_the_headline_repeats_rows_of_the_results():
    results = [[*row[2:7], row[-1]] for row in table_rows("results.md", "foreign")]
    headline = [row[2:] for row in table_rows("../README.md", "headline")]
    assert headline
    assert all(row in results for row in headline)


@pytest.mark.slow
def test_the_foreign_bench_from_cold():
    assert_as_documented(foreign_errors(ForeignBench(seed=1)), tracking_errors("Foreign"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [in_sweep(case) if case == LARGE_STEAM_VALVE else case for case in STRESS_CASES]
)
def test_the_harder_cases(case):
    assert_as_documented(STRESS_CASES[case](), documented("results.md", "stress", case))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "size"), [("stack_100kw", 10), in_sweep("single_cell", 0.04)]
)
def test_another_size_has_like_errors(parameters, size):
    scenario = on_steel(scenario="benchmark-scaled", parameters=parameters)
    run = sound_run(scenario)
    assert 3600 * run["mass_flow"].max() == pytest.approx(30 * size, rel=0.03)
    published = tracking_errors(f"`steel` × {size}", "benchmark-scaled")
    assert_as_documented(shown_rms(run, scenario), published)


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


def test_thresholds_and_tolerances_follow_the_parameters():
    scenario = on_steel(parameters="stack_100kw")
    limits = scenario.plant.protection(scenario).settings
    assert (limits.pressure_limit, limits.temperature_limit) == (4.4e5, CELSIUS + 125)
    assert 3600 * scenario.tolerances["mass_flow"] == pytest.approx(3)


@pytest.mark.slow
def test_the_wall_stays_dry_while_a_humid_bench_is_heated_too_quickly():
    steps = (Step(2, 10, {"temperature": CELSIUS + 75}),)
    scenario = replace(on_steel(), start=point(60, 2, 90, 20), steps=steps, duration=80)
    run = sound_run(scenario)
    assert errors(run)[2].min() < -0.04  # humidity gave way


@pytest.mark.slow
def test_the_fastest_pressure_change_allows_for_the_heat_of_compression():
    scenario = replace(on_steel(), steps=(Step(1, None, {"pressure": 2e5}),), duration=20)
    both = (scenario, replace(scenario, tolerance={"temperature": 3.0}))
    tight, loose = (plan_schedule(s).transitions[0].takes for s in both)
    assert loose < tight / 2
    tight, loose = (np.abs(errors(sound_run(s))[0] + 0.15).max() for s in both)
    assert tight < loose / 2


@pytest.mark.slow
def test_the_published_structure_reaches_the_end_but_wears_the_heater():
    scenario = on_steel(structure="published")
    run = fcbench.simulate(scenario)
    assert "wall_temperature.estimate" not in run
    assert run["progress"].max() == 1
    assert Phase.FAULT not in run["state"]
    assert heater_strokes_a_minute(run) > HEATER_TRAVEL_LIMIT
    labels = ("`steel`", "benchmark", "`decoupling`, `structure: published`")
    assert_as_documented(shown_rms(run, scenario), documented("results.md", "baselines", *labels))
