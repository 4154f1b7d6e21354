from dataclasses import replace

import numpy as np
import pytest

from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.reports.tables import warnings
from fcbench.studies.comparison import summarise
from fcbench.studies.tuning import tune
from support import CELSIUS, KG_H, OUTPUTS, benchmark, errors, rms

SHOWN = np.array([1, 1e5, 0.01, KG_H])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sigmas", "published"),
    [
        ((0.1, 0.002, 0.2, 0.07), (1.6e-3, 2.8e-6, 6.4e-4, 1.3e-3)),
        ((0.5, 0.01, 1, 0.1), (4.0e-3, 3.8e-6, 9.5e-3, 1.5e-3)),
        ((1, 0.1, 5, 1), (4.6e-2, 6.4e-5, 0.3, 3.6e-2)),
    ],
)
def test_the_published_noise_table_is_met(sigmas, published):
    noise = dict(zip(OUTPUTS, sigmas * SHOWN, strict=True))
    draws = [rms(simulate(benchmark(noise=noise, seed=seed))) / SHOWN for seed in range(1, 6)]
    assert (np.square(draws).mean(axis=0) < published).all()


@pytest.mark.parametrize("mismatch", [{"volume": 2}, {"steam_temperature": 1.5}])
def test_wrong_parameters_cost_under_two_percent(mismatch):
    peaks = np.abs(errors(simulate(benchmark(mismatch=mismatch)))).max(axis=1)
    assert (peaks < 0.02 * np.array([60, 1.5e5, 0.4, 18 * KG_H])).all()


def test_a_fivefold_volume_saturates_the_heater_and_the_report_says_so():
    said = warnings(summarise(benchmark(mismatch={"volume": 5})).metrics())
    assert any("gas_temperature was saturated at its upper limit" in text for text in said)


@pytest.mark.slow
def test_on_the_rig_decoupling_halves_the_errors_of_the_tuned_pid():
    decoupling, pid = (rms(simulate(benchmark("rig", controller=c))) for c in ("decoupling", "pid"))
    assert (decoupling / SHOWN < [0.105, 0.015, 1.4, 0.25]).all()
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
