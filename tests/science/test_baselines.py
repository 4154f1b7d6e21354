import runpy
from dataclasses import replace

import numpy as np
import pytest

from documented import assert_as_documented, documented, tracking_errors
from fcbench.core.model import Equations, Model
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.physics.equilibrium import Trimmer
from fcbench.planning.schedule import Step
from fcbench.reports.tables import warnings
from fcbench.studies.comparison import summarise
from fcbench.studies.tuning import tune
from support import CELSIUS, KG_H, OUTPUTS, ROOT, benchmark, errors, rms, settling_time

SHOWN = np.array([1, 1e5, 0.01, KG_H])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "sigmas", "published"),
    [
        ("1", (0.1, 0.002, 0.2, 0.07), (1.6e-3, 2.8e-6, 6.4e-4, 1.3e-3)),
        ("2", (0.5, 0.01, 1, 0.1), (4.0e-3, 3.8e-6, 9.5e-3, 1.5e-3)),
        ("3", (1, 0.1, 5, 1), (4.6e-2, 6.4e-5, 0.3, 3.6e-2)),
    ],
)
def test_the_published_noise_table_is_met(case, sigmas, published):
    noise = dict(zip(OUTPUTS, sigmas * SHOWN, strict=True))
    draws = [rms(simulate(benchmark(noise=noise, seed=seed))) / SHOWN for seed in range(1, 6)]
    mean_squares = np.square(draws).mean(axis=0)
    assert (mean_squares < published).all()
    ours = documented("results.md", "noise", case, "benchmark")
    assert_as_documented(np.sqrt(mean_squares), np.sqrt(ours))


@pytest.mark.parametrize(("parameter", "factor"), [("volume", 2), ("steam_temperature", 1.5)])
def test_wrong_parameters_cost_under_two_percent(parameter, factor):
    run = simulate(benchmark(mismatch={parameter: factor}))
    set_points = np.array([run[f"{name}.reference"][:-1] for name in OUTPUTS])
    set_points[0] -= CELSIUS
    peaks = 100 * np.abs(errors(run) / set_points).max(axis=1)
    assert (peaks < 2).all()
    published = documented("results.md", "mismatch", f"`{parameter}` × {factor}", "benchmark")
    assert_as_documented(peaks, published)


def test_the_minimum_time_of_a_first_order_lag_is_the_analytic_one():
    minimum_time = runpy.run_path(str(ROOT / "benchmarks/minimum_time.py"))["minimum_time"]
    lag = Model(
        {"y": 1}, {"u": 1}, lambda x, u: Equations({"y": u["u"] - x["y"]}, {}, {"u": (-2, 2)})
    )
    trimmer = Trimmer(lag, ["y"], {"y": 0.0, "u": 0.0})
    start, target = trimmer.solve({"y": 0.0}), trimmer.solve({"y": 1.0})
    # At the full input y = 2 (1 − exp(−t)), which has to reach 0.9.
    expected = -np.log(1 - 0.9 / 2)
    assert minimum_time(lag, start, target, {"y": 0.1}, 2.0) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_fast_change_settles_as_documented_and_no_sooner_than_its_minimum():
    run = simulate(benchmark(steps=(Step(1, None, {"humidity": 0.7}),), duration=12))
    shortest, published = documented("results.md", "speed", "+20 % humidity", count=2)
    settled = settling_time(run, "humidity", 0.01, 1)
    assert shortest <= settled
    assert_as_documented(settled, published)


def test_a_fivefold_volume_saturates_the_heater_and_the_report_says_so():
    said = warnings(summarise(benchmark(mismatch={"volume": 5})).metrics())
    assert any("gas_temperature was saturated at its upper limit" in text for text in said)


@pytest.mark.slow
def test_on_the_rig_decoupling_halves_the_errors_of_the_tuned_pid():
    decoupling, pid = (rms(simulate(benchmark("rig", controller=c))) for c in ("decoupling", "pid"))
    assert_as_documented(decoupling / [1, 100, 0.01, KG_H], tracking_errors("`rig`, at rest"))
    assert (decoupling[1:3] < pid[1:3] / 2).all()


@pytest.mark.slow
def test_the_stack_leaves_no_offset():
    scenario = benchmark("rig", duration=300)
    run = simulate(replace(scenario, options=scenario.options.replace(stack=True)))
    offsets = errors(run)[:, -15000:].mean(axis=1) / SHOWN
    # Three standard errors of each sensor's mean over 150 s.
    assert (np.abs(offsets) < [0.01, 0.0005, 0.16, 0.13]).all()


@pytest.mark.slow
def test_feedforward_is_exact_on_its_model_and_shows_the_rig_s_errors():
    assert (
        rms(simulate(benchmark(controller="feedforward"))) / SHOWN < [0.01, 1e-3, 0.05, 0.01]
    ).all()
    assert rms(simulate(benchmark("rig", controller="feedforward")))[3] > 0.6 * KG_H


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pid", "pid_feedforward", "feedforward", "published"])
def test_switching_is_bumpless(name):
    loop, tables = OfflineLoop(benchmark("rig", duration=60)), []
    for table in loop:
        tables.append(table)
        if len(tables) in (3, 5):
            loop.blocks["controller"].select(name if len(tables) == 3 else "decoupling")
    run = Table.join(tables)
    for signal in loop.blocks["controller"].outputs:
        for cycle in (3000, 5000):
            assert run[signal][cycle] == pytest.approx(run[signal][cycle - 1], rel=1e-12)
    assert np.abs(errors(run)[1, 3000:]).max() < 0.08e5
    assert run["temperature"][-1] > CELSIUS + 62


@pytest.mark.slow
def test_tuning_improves_poor_gains():
    scenario = benchmark(controller="pid", duration=12)
    poor = scenario.plant.controllers(scenario)["pid"].settings.replace(
        pressure_kp=1e-11, pressure_ki=1e-11
    )
    settings, before, after = tune(replace(scenario, tuning={"pid": poor}), evaluations=16)
    assert after < before - 0.02
    assert settings != poor
