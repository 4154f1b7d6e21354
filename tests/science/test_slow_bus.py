"""The other three plants as hardware, at the reply times that ``fcbench check`` accepts."""

from dataclasses import replace

import numpy as np
import pytest

import fcbench
from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.wiring import for_hardware
from fcbench.studies.comparison import drawn
from slow_bus import Outages, SimulatedBench, SlowBus

USUAL = ["pem-steps", "sofc-voltage", "coolant-sweep"]


def noisy(name, seed):
    scenario = fcbench.read_scenario(name)
    short = min(scenario.duration, 60)
    return drawn(replace(scenario, noise=scenario.plant.sensor_noise, duration=short), seed)


def behind(bus, scenario):
    loop = OfflineLoop(for_hardware(scenario), bench=bus)
    return Table.join(loop), [a.cause for a in (*loop.supervisor.faults, *loop.supervisor.notices)]


def first_error(scenario, run, truth):
    errors = truth - run[f"{scenario.plant.outputs[0]}.reference"]
    return np.sqrt(np.mean(errors[run["phase"] == Phase.RUNNING] ** 2))


@pytest.mark.parametrize("name", USUAL)
@pytest.mark.parametrize(
    ("cycles", "outage", "seed"), [(2, 0, 1), pytest.param(1, 11, 2, marks=pytest.mark.slow)]
)
def test_late_and_lost_replies_raise_no_alarm_and_cost_little(name, cycles, outage, seed):
    scenario = noisy(name, seed)
    bench = SimulatedBench(scenario)
    run, alarms = behind(SlowBus(Outages(bench, outage), cycles), scenario)
    assert not alarms
    offline = fcbench.simulate(scenario)
    usual = first_error(scenario, offline, offline[scenario.plant.outputs[0]])
    assert first_error(scenario, run, np.array(bench.log)[:, 0]) < 1.5 * usual


def test_lost_hydrogen_is_named_before_the_membrane_s_limit():
    scenario = noisy("pem-steps", 1)
    bench = SimulatedBench(scenario)

    def starved(drives):
        return bench(drives | {"hydrogen_flow": 0.0} if len(bench.log) > 1200 else drives)

    run, alarms = behind(SlowBus(starved, 1), scenario)
    assert alarms[0] == "the hydrogen supply is lost"
    assert run["pressure_difference.measured"][run["phase"] == Phase.RUNNING].max() < 2e4


@pytest.mark.slow
def test_a_controller_of_pressures_warms_up_although_the_voltage_s_model_is_wrong():
    scenario = noisy("sofc-pressures", 1)
    assert not behind(SimulatedBench(scenario), scenario)[1]
