"""Devices with their own loops, further signals, a slow bus, and going on after a fault."""

import math
from dataclasses import replace

import numpy as np
import pytest

import fcbench
from fcbench.core.phases import Phase, SupervisorCommand
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.wiring import for_hardware
from foreign_bench import ICE, P_ROOM, R_AIR, T_ROOM, ForeignBench, flux
from slow_bus import SimulatedBench, SlowBus
from support import OUTPUTS, for_foreign, interpreted, on_steel, shown_rms, with_truth, write_yaml

DEVICES = {"gas_flow": "0.15 s", "gas_temperature": "3 s", "steam_flow": "0.8 s"}
SPARED = ["upstream_pressure", "downstream_pressure", "gas_flow"]
SPARED += [f"{name}_temperature" for name in ("hot", "mixed", "superheat")]
AUXILIARY = {
    "inputs": {
        "hydrogen": {"unit": "%", "warn": {"above": "0.4 %"}, "trip": {"above": "1 %", "for": 0.2}},
        "cell": {"unit": "V", "stop": {"below": "0.3 V", "when": "running"}},
    },
    "outputs": {
        "permit": {"follows": "permit", "safe": 0},
        "anode": {"follows": "current", "gain": 2, "safe": "1 A"},
    },
}


@pytest.mark.slow
@interpreted()
def test_a_bench_of_nothing_but_devices_and_the_four_sensors(scenario_file):
    fitted = fcbench.read_scenario(
        scenario_file(model="steel", bench={"own_loops": DEVICES, "without": SPARED})
    )
    scenario = replace(on_steel(), bench_config=fitted.bench_config)
    run = fcbench.simulate(scenario)
    assert (shown_rms(run, scenario) < [0.10, 6, 2.3, 0.25]).all()
    assert (Phase.FAULT in run["state"], run["condensate"][-1]) == (False, 0)
    assert np.isnan(run["hot_temperature.measured"]).all()


@pytest.mark.parametrize(("without", "within"), [([], 1), (SPARED[:3], 6)])
@interpreted()
def test_lost_air_behind_a_mass_flow_controller_cuts_the_heater(scenario_file, without, within):
    bench = {"own_loops": {"gas_flow": "0.15 s"}, "without": without}
    path = scenario_file(
        model="rig", bench=bench, duration=30, faults=[{"at": 9, "lost_supply": "air"}]
    )
    run = Table.join(loop := OfflineLoop(fcbench.read_scenario(path)))
    assert 9 < loop.supervisor.faults[0].time < 9 + within
    assert "air supply is lost" in loop.supervisor.faults[-1].cause
    assert not run["heater_element.drive"][run["time"] > 9 + within].any()


class BehindAController(ForeignBench):
    """A PI loop on a lagging meter that reads 3 % high, ahead of the foreign bench."""

    metered = integral = 0.0

    def __call__(self, drives):
        drives, wanted = dict(drives), drives["gas_flow"]
        self.metered += (1.03 * self.inflow[0] - self.metered) * 0.01 / 0.05
        self.integral = (self.integral + 0.06 * (wanted - self.metered)) * (wanted > 0)
        passing = flux(1e6, 0, R_AIR * T_ROOM, 0.53) * 4.3e-6
        drives["regulator_pressure"] = P_ROOM + max(
            0, 1e6 * (0.5 * wanted + self.integral) / passing
        )
        return super().__call__(drives) | {"gas_flow": self.metered}


@pytest.mark.slow
@interpreted()
def test_a_mass_flow_controller_that_shares_nothing_with_ours(scenario_file, tmp_path):
    bench = BehindAController(wall_temperature=ICE + 52)
    stated = {"own_loops": {"gas_flow": "0.2 s"}, "without": ["upstream_pressure"]}
    bench_config = fcbench.read_scenario(scenario_file(model="rig", bench=stated)).bench_config
    scenario = replace(for_foreign(bench, tmp_path), bench_config=bench_config)
    run = with_truth(fcbench.simulate(scenario, bench=bench), bench)
    assert Phase.FAULT not in run["state"]
    running = run["phase"] == Phase.RUNNING
    errors = [
        (run[n] + o - run[f"{n}.reference"])[running]
        for n, o in zip(OUTPUTS, bench.offsets[:4], strict=True)
    ]
    assert (np.sqrt(np.mean(np.square(errors), axis=1)) < [0.25, 1000, 0.03, 0.6 / 3600]).all()


@pytest.mark.slow
def test_replies_of_30_ms_cost_little_because_their_age_is_allowed_for():
    def errors(**habits):
        bus = SlowBus(bench := SimulatedBench(scenario := on_steel()), 3, **habits)
        return shown_rms(with_truth(fcbench.simulate(scenario, bench=bus), bench), scenario)

    offline = shown_rms(fcbench.simulate(on_steel()), on_steel())
    assert (errors() < 1.5 * offline).all()
    assert errors(tells_ages=False)[1] > 1.5 * offline[1]


@pytest.fixture
def pem(tmp_path):
    """The PEM air supply as hardware, since it warms up in seconds. ``script`` acts each cycle."""

    def run(script, **keys):
        content = {"plant": "pem_air_supply", "start": {"current": "20 A"}, "duration": 20}
        content["steps"] = [{"at": 4, "over": 4, "current": "30 A"}]
        content |= {"bench": AUXILIARY, "cold_start": True}
        scenario = fcbench.read_scenario(write_yaml(tmp_path / "pem.yaml", content | keys))
        plant = SimulatedBench(scenario)

        def bench(drives):
            changed = script(len(plant.log) / 100, loop) or {}
            return plant(drives) | {"hydrogen": 0.0, "cell": 0.7} | changed

        loop = OfflineLoop(for_hardware(scenario), bench=bench, plain=True)
        return Table.join(loop), loop.supervisor

    return run


def test_further_outputs_follow_and_the_permit_is_on_only_while_running(pem):
    run, supervisor = pem(
        lambda time, loop: {"cell": 0.7 * (loop.sequencer.phase == Phase.RUNNING)}
    )
    assert not supervisor.faults
    running, idle = run["phase"] == Phase.RUNNING, run["phase"] == Phase.IDLE
    np.testing.assert_array_equal(run["permit.output"], running)
    np.testing.assert_allclose(run["anode.output"][running], 2 * run["current.reference"][running])
    assert set(run["anode.output"][idle]) == {1}


@pytest.mark.parametrize(
    ("reading", "cause", "in_order"),
    [
        ({"hydrogen": 0.02}, "hydrogen is above 1 %", False),
        ({"hydrogen": math.nan}, "hydrogen gives no valid reading", False),
        ({"cell": 0.1}, "cell is below 0.3 V", True),
    ],
)
@pytest.mark.protects("INPUT_LIMIT", "INPUT_NO_READING")
def test_a_further_input_stops_the_bench(pem, reading, cause, in_order):
    run, supervisor = pem(lambda time, loop: reading if time > 15 else {"hydrogen": 0.005})
    assert [(f.cause, 15 < f.time < 15.6) for f in supervisor.faults] == [(cause, True)]
    assert supervisor.notices[0].cause == "hydrogen is above 0.4 %"
    assert (Phase.STOPPING in run["phase"]) == in_order
    assert not run["permit.output"][run["time"] >= supervisor.faults[0].time].any()


def interrupted_at(moment, then):
    """A script: a fault of the link at this time of the scenario, and what follows it."""
    tripped = []

    def script(time, loop):
        if not tripped and loop.sequencer.scenario_time >= moment:
            tripped.append(time)
            loop.supervisor.trip("lost the link", may_pass=True)
        return then(round(time - tripped[0], 2), loop.supervisor) if tripped else None

    return script


def beginnings(run):
    running = run["phase"] == Phase.RUNNING
    return run["scenario_time"][1:][running[1:] & ~running[:-1]].tolist()


@pytest.mark.parametrize(
    ("moment", "order", "again"),
    [
        (12, SupervisorCommand.CONTINUE, 12),
        (6, SupervisorCommand.CONTINUE, 4),
        (12, SupervisorCommand.RUN, 0),
    ],
)
def test_after_a_reset_the_scenario_goes_on_from_rest_or_begins_anew(pem, moment, order, again):
    def operator(since, supervisor):
        if since == 3:
            supervisor.clear()
        if since == 5:
            supervisor.start(order)

    run, supervisor = pem(interrupted_at(moment, operator))
    assert beginnings(run) == pytest.approx([0, again], abs=0.02)
    assert (run["progress"].max(), len(supervisor.faults)) == (1, 1)
    assert np.abs(np.diff(run["current.reference"])[run["phase"][1:] == Phase.RUNNING]).max() < 0.1


@pytest.mark.parametrize(
    ("restart", "then", "goes_on"),
    [
        ("no", lambda since, supervisor: None, False),
        ("yes", lambda since, supervisor: {"air_flow": math.nan} if since < 20 else None, True),
        ({"within": 15}, lambda since, s: {"air_flow": math.nan} if since < 20 else None, False),
        ("yes", lambda since, supervisor: {"hydrogen": 0.02} if 1 < since < 2 else None, False),
        ("yes", lambda since, supervisor: {"hydrogen": 0.02} if 6 < since < 7 else None, False),
        ("yes", lambda since, supervisor: supervisor.stop() if since == 7 else None, False),
    ],
)
@pytest.mark.protects("AUTOMATIC_RESTART")
def test_it_restarts_only_if_asked_and_only_while_nothing_else_is_wrong(
    pem, restart, then, goes_on
):
    run, supervisor = pem(interrupted_at(12, then), restart=restart)
    assert beginnings(run) == pytest.approx([0, 12] if goes_on else [0], abs=0.02)
    assert any("restart 1 of 3" in each.cause for each in supervisor.notices) == goes_on


@pytest.mark.protects("RESTART_FAILED")
def test_a_restart_that_is_not_quiet_in_time_is_a_fault(pem):
    def operator(since, supervisor):
        if since == 12:
            supervisor.stop()

    _, supervisor = pem(interrupted_at(12, operator), restart={"after": 10, "within": 8})
    first, second = supervisor.faults
    assert (second.code, second.time - first.time) == ("RESTART_FAILED", pytest.approx(8, abs=0.05))


def test_restarts_are_counted_and_an_interlock_has_none(pem):
    def again_and_again(time, loop):
        if loop.sequencer.scenario_time > 12:
            loop.supervisor.trip("lost the link", may_pass=True)

    assert len(beginnings(pem(again_and_again, restart={"times": 2})[0])) == 3
    run, _ = pem(lambda time, loop: {"hydrogen": 0.02 * (15 < time < 16)}, restart="yes")
    assert len(beginnings(run)) == 1
