"""Who gets a core first, as the kernel tells it."""

import os
import signal

import psutil
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fcbench_msgs.msg import Progress
from fcbench_msgs.srv import SetPoint

from plc_support import hardware_file, running_plc
from ros_support import WITHOUT_REAL_TIME, family, finish, may_have_real_time, pid_of, started

pytestmark = pytest.mark.slow
needs_real_time = pytest.mark.skipif(
    not may_have_real_time(), reason="this user may not have real-time scheduling"
)


def scheduling(pid):
    """The policies and nice values among a process's threads."""
    threads = [thread.id for thread in psutil.Process(pid).threads()]
    return {(os.sched_getscheduler(t), os.getpriority(os.PRIO_PROCESS, t)) for t in threads}


@needs_real_time
@pytest.mark.parametrize(
    ("prefix", "policy"), [((), os.SCHED_RR), (("chrt", "--fifo", "1"), os.SCHED_FIFO)]
)
def test_the_cycle_comes_first_and_whatever_it_starts_gives_way(
    probe, scenario_file, tmp_path, prefix, policy
):
    diagnostics = probe.collect(DiagnosticArray, "diagnostics")
    flags = ("--panel", "--out", tmp_path / "run")
    with started("up", scenario_file(duration="1 h"), *flags, prefix=prefix) as bench:
        told = probe.wait(
            lambda: [
                pair.value
                for message in diagnostics
                for pair in message.status[0].values
                if pair.key == "real-time priority"
            ]
        )
        assert probe.call(SetPoint, "set_point", values=["pressure=1.6 bar"]).accepted
        assert {found for found, _ in scheduling(bench.pid)} == {policy}
        assert int(told[0]) == os.sched_getparam(bench.pid).sched_priority > 0
        helpers = family(bench.pid).keys() - {bench.pid}
        assert len(helpers) == 3  # the planner, the results and the panel
        for helper in helpers:
            assert scheduling(helper) == {(os.SCHED_OTHER, os.nice(0) + 10)}
        assert "real-time" not in finish(bench, signal.SIGINT)[1]


@needs_real_time
@pytest.mark.parametrize(
    ("prefix", "speed"),
    [((), "max"), (("nice",), "1"), (("taskset", "-c", str(min(os.sched_getaffinity(0)))), "1")],
)
def test_a_bench_that_could_starve_others_or_is_told_not_to_takes_no_precedence(
    probe, scenario_file, prefix, speed
):
    progress = probe.collect(Progress, "progress")
    flags = ("--no-record", "--speed", speed)
    with started("up", scenario_file(duration="1 h"), *flags, prefix=prefix) as bench:
        probe.wait(lambda: progress)
        assert {policy for policy, _ in scheduling(bench.pid)} == {os.SCHED_OTHER}


def test_hardware_runs_without_the_right_and_says_so(scenario_file, tmp_path):
    with running_plc(tmp_path) as plc:
        flags = ("--no-record", "--hardware", hardware_file(tmp_path, plc.port))
        with started("up", scenario_file(), *flags, prefix=WITHOUT_REAL_TIME) as bench:
            plc.wait_until_pressurised(unless=lambda: bench.poll() is not None)
            assert "no real-time priority" in finish(bench, signal.SIGINT)[1]


@needs_real_time
@pytest.mark.crowded
def test_with_a_process_for_each_node_all_but_the_recorder_have_real_time_priority(
    probe, scenario_file, tmp_path
):
    progress = probe.collect(Progress, "progress")
    flags = ("--split", "--out", tmp_path / "run")
    with started("up", scenario_file(duration="1 h"), *flags) as bench:
        probe.wait(lambda: progress)
        for node in ("plant_simulator", "pressure_sensor", "controller", "steam_actuator"):
            assert scheduling(pid_of(bench, node)) == {(os.SCHED_RR, 0)}
        assert scheduling(pid_of(bench, "recorder")) == {(os.SCHED_OTHER, 0)}
