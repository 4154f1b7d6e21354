from dataclasses import replace

import numpy as np
import pytest

import fcbench
from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop
from fcbench.physics.faults import InjectedFault
from foreign_bench import ForeignBench
from support import CELSIUS, KG_H, OUTPUTS, for_foreign, on_steel, point

CONTROLLERS = ("decoupling", "published", "pid", "pid_feedforward", "feedforward")
QUICK = {("published", "preheated")}


def to_the_start(scenario, start=None, **changes):
    start = start or point(60, 1.8, 80, 20)
    loop = OfflineLoop(replace(scenario, start=start, steps=(), duration=0.5, **changes))
    return Table.join(loop), loop.supervisor.faults


@pytest.mark.parametrize(
    ("controller", "found"),
    [
        pytest.param(*pair, marks=[] if pair in QUICK else pytest.mark.slow)
        for pair in ((c, f) for c in CONTROLLERS for f in ("cold", "preheated", "hot"))
    ],
)
def test_every_controller_arrives_from_every_start(controller, found):
    run, faults = to_the_start(on_steel(found=found), controller=controller)
    assert not faults
    assert run["condensate"][-1] == 0
    last = np.flatnonzero(run["phase"] == Phase.WARM_UP)[-300:]
    off = [np.mean((run[name] - run[f"{name}.reference"])[last]) for name in OUTPUTS]
    assert (np.abs(off) < [0.7, 3000, 0.05, 1.5 * KG_H]).all()
    dry = (run["humidity.reference"] == 0) & (run["phase"] == Phase.WARM_UP)
    assert not run["steam_stroke.drive"][dry].any()


@pytest.mark.slow
@pytest.mark.protects("WARM_UP_STALLED")
def test_a_weak_heater_is_named_long_before_the_time_is_up():
    run, (fault,) = to_the_start(on_steel(), point(80, 2, 30, 20), mismatch={"heater_power": 0.1})
    assert "gets no nearer" in fault.cause
    assert "should be 80 °C, with gas_temperature at" in fault.cause
    assert fault.time < 900
    assert not run["steam_stroke.drive"].any()


@pytest.mark.slow
@pytest.mark.protects("WARM_UP_TIMEOUT")
def test_the_time_limit_says_what_was_missing():
    scenario = on_steel(found="cold")
    limit = scenario.plant.protection(scenario).settings.replace(warm_up_time=100)
    _, (fault,) = to_the_start(scenario, point(95, 2, 10, 20), tuning={"supervisor": limit})
    assert fault.time == pytest.approx(101, abs=0.1)
    assert fault.cause.startswith(
        "the plant did not reach the start of the scenario in time: the temp"
    )


def test_without_steam_it_never_claims_to_have_arrived():
    run, (fault,) = to_the_start(on_steel(), faults=(InjectedFault("lost_supply", "steam", 0),))
    assert "the steam supply is lost" in fault.cause
    assert Phase.RUNNING not in run["phase"]


@pytest.mark.slow
def test_water_in_the_bench_is_gone_before_the_steam_comes(tmp_path):
    bench = ForeignBench(seed=1, film=0.01, wall_temperature=CELSIUS + 55)
    films = []

    def watched(drives):
        if drives["steam_stroke"] > 0:
            films.append(bench.film)
        return bench(drives)

    run = fcbench.simulate(replace(for_foreign(bench, tmp_path), duration=1), bench=watched)
    assert run["progress"].max() == 1
    assert max(films) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("is_dead", [False, True])
def test_a_probe_may_rest_at_zero_in_dry_air_alone(tmp_path, caplog, is_dead):
    bench = ForeignBench(seed=1, wall_temperature=CELSIUS + 60)

    def stopping(drives):
        sensors = bench(drives)
        is_dry = bench.log[-1][2] < 0.01
        return sensors | {"humidity": 0.0} if is_dry or is_dead else sensors

    run = fcbench.simulate(replace(for_foreign(bench, tmp_path), duration=1), bench=stopping)
    assert (run["progress"].max() < 1) == is_dead == ("humidity sensor is frozen" in caplog.text)
    assert bench.condensate == 0
