"""How the nodes start, which of them share a process, and what the loss of one leads to."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from fcbench_msgs.msg import BenchState, Progress
from fcbench_msgs.srv import SetPoint

from fcbench import read_run
from fcbench.core.phases import Phase
from fcbench.loop.wiring import build_graph
from plc_support import hardware_file, running_plc
from ros_support import LATCHED, family, finish, is_alive, pid_of, started, wait_for
from support import benchmark, fcbench, metrics_of, run_table, write_yaml


@pytest.fixture
def pem(tmp_path):
    """Writes a scenario of the PEM air supply, whose warm-up is over in seconds."""

    def write(**keys):
        content = {"plant": "pem_air_supply", "start": {"current": "20 A"}, "duration": "1 h"}
        return write_yaml(tmp_path / "pem.yaml", content | keys)

    return write


def test_grouped_nodes_keep_their_places_in_the_graph_and_look_up_no_types(scenario_file, probe):
    graph, progress = build_graph(benchmark("rig")), probe.collect(Progress, "progress")
    with started("up", scenario_file(model="rig"), "--grouped", "--stay", "--no-record") as bench:
        probe.wait(lambda: progress)

        def names(endpoints):
            return {each.node_name for each in endpoints}

        for topic in graph.topics.values():
            writers = {node.name for node in graph.nodes if topic in node.publishes}
            readers = {node.name for node in graph.nodes if topic.name in node.subscribes}
            probe.wait(
                lambda name=topic.name, wanted=(writers, readers): (
                    (
                        names(probe.node.get_publishers_info_by_topic(name)),
                        names(probe.node.get_subscriptions_info_by_topic(name)),
                    )
                    == wanted
                )
            )
        processes = family(bench.pid)
        assert set(processes) == {bench.pid, pid_of(bench, "plant"), pid_of(bench, "control")}
        threads = {
            name.read_text()
            for pid in processes
            for name in Path(f"/proc/{pid}").glob("task/*/comm")
        }
        assert any(name.startswith("dds.udp") for name in threads)
        assert not any(name.startswith("dds.tls") for name in threads)  # the type look-up service


@pytest.mark.slow
def test_equations_are_compiled_once_and_before_any_node_starts(pem, tmp_path):
    (compiler := tmp_path / "cc").write_text(
        f'#!/bin/sh\necho $PPID >> {tmp_path}/asked\ncc "$@"\n'
    )
    compiler.chmod(0o755)
    empty_cache = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "CC": str(compiler)}
    arguments = ["up", pem(duration=1), "--grouped", "--no-record", "--speed", "max"]
    with started(*arguments, env=empty_cache) as bench:
        assert "Compiling" in bench.stdout.readline()
        assert not [command for command in family(bench.pid).values() if "fcbench_nodes" in command]
        code, output = finish(bench)
    assert (code, "observer (" in output, "Compiled in" in output) == (0, True, True)
    assert "Compiling" not in output + fcbench(*arguments, env=empty_cache).stdout
    assert set((tmp_path / "asked").read_text().split()) == {str(bench.pid)}


def test_the_plant_process_outlives_the_two_others_and_makes_the_plant_safe(pem, probe, tmp_path):
    states = probe.collect(BenchState, "state", LATCHED)
    with running_plc(tmp_path, "--scenario", pem()) as plc:
        hardware = hardware_file(tmp_path, plc.port, "hardware-pem_air_supply.yaml")
        flags = ("--grouped", "--hardware", hardware, "--out", tmp_path / "run")
        with started("up", pem(), *flags) as bench:
            probe.wait(lambda: states and states[-1].phase == "running")
            # With fcbench up held still, the nodes have to cope by themselves.
            bench.send_signal(signal.SIGSTOP)
            os.kill(pid_of(bench, "recorder"), signal.SIGKILL)
            lost = time.time()
            time.sleep(1)
            assert not any(row["safe"] for row in plc.rows() if row["unix"] > lost)

            os.kill(pid_of(bench, "control"), signal.SIGKILL)
            lost = time.time()
            assert plc.wait(lambda row: row["safe"])
            assert (
                next(r for r in plc.rows() if r["unix"] > lost and r["safe"])["unix"] < lost + 0.5
            )
            probe.wait(lambda: states[-1].phase == "fault")
            assert "no drives from the control nodes" in states[-1].fault
            assert is_alive(pid_of(bench, "plant"))
            assert finish(bench, signal.SIGCONT)[0] == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lost", "on_hardware"), [("control", True), ("plant", False)], ids=["hardware", "simulation"]
)
def test_a_bench_that_stays_comes_up_again_idle_and_continues_when_told(
    pem, probe, tmp_path, lost, on_hardware
):
    scenario = pem(steps=[{"at": 1, "over": 1, "current": "30 A"}])
    states, progress = (
        probe.collect(BenchState, "state", LATCHED),
        probe.collect(Progress, "progress"),
    )
    with running_plc(tmp_path, "--scenario", scenario) as plc:
        hardware = hardware_file(tmp_path, plc.port, "hardware-pem_air_supply.yaml")
        flags = ["--grouped", "--stay", "--out", tmp_path / "run"]
        with started("up", scenario, *flags, *["--hardware", hardware] * on_hardware) as bench:
            probe.wait(lambda: progress and progress[-1].scenario_time > 2.5)
            assert probe.call(SetPoint, "set_point", values=["current=25 A"], over=0.5).accepted
            until = progress[-1].scenario_time + 2
            probe.wait(lambda: progress[-1].scenario_time > until)
            lost_at = progress[-1].scenario_time
            first_processes = family(bench.pid).keys() - {bench.pid}
            os.kill(pid_of(bench, lost), signal.SIGKILL)

            probe.wait(lambda: "started again" in states[-1].fault and states[-1].phase == "fault")
            assert not any(map(is_alive, first_processes))
            if on_hardware:
                assert states[-1].header.stamp.sec == pytest.approx(time.time(), abs=3)
            assert f"the {lost} process" in states[-1].fault
            assert "the current was set to 25 A, not 30 A" in states[-1].fault
            assert "from idle only" in fcbench("continue", expect=2).stderr
            fcbench("reset")
            until = time.monotonic() + 2  # a bench that starts by itself does so after a second
            probe.wait(lambda: time.monotonic() > until)
            assert (states[-1].phase, plc.rows()[-1]["safe"]) == ("idle", True)
            fcbench("continue")
            probe.wait(lambda: progress[-1].scenario_time > lost_at + 2)
            assert finish(bench, signal.SIGINT)[0] == 3
    metrics, run = metrics_of(tmp_path / "run"), run_table(tmp_path / "run")
    (gap,) = metrics["interruptions"]
    assert gap["to"] - gap["from"] > 10
    from_the_bag = read_run(tmp_path / "run/bag")["time"]
    assert not np.any((from_the_bag > gap["from"] + 0.5) & (from_the_bag < gap["to"]))
    continued = (run["time"] >= gap["to"]) & (run["phase"] == Phase.RUNNING)
    assert run["scenario_time"][continued][0] == pytest.approx(lost_at, abs=1.5)
    assert np.all(run["current.reference"][continued] == 30)
    assert any("started again" in fault["cause"] for fault in metrics["faults"])


@pytest.mark.slow
def test_a_bench_that_holds_its_last_set_point_comes_up_again_too(pem, probe, tmp_path):
    scenario = pem(duration=2, steps=[{"at": 0, "over": 1, "current": "30 A"}])
    states, progress = (
        probe.collect(BenchState, "state", LATCHED),
        probe.collect(Progress, "progress"),
    )
    flags = ("--split", "--stay", "--speed", "2", "--out", tmp_path / "run")
    with started("up", scenario, *flags) as bench:
        probe.wait(lambda: progress and progress[-1].scenario_time > 4)
        os.kill(pid_of(bench, "observer"), signal.SIGTERM)
        probe.wait(lambda: "because the node observer was ended" in states[-1].fault)
        probe.wait(lambda: states[-1].phase == "fault")
        fcbench("reset")
        fcbench("continue")
        probe.wait(lambda: states[-1].phase == "running")
        progress.clear()
        probe.wait(lambda: progress and progress[-1].phase == "running")
        assert progress[-1].scenario_time > 1.9
        assert finish(bench, signal.SIGINT)[0] == 3


@pytest.mark.slow
def test_without_a_record_it_says_why_it_cannot_come_up_again(pem, probe):
    progress = probe.collect(Progress, "progress")
    with started("up", pem(), "--grouped", "--stay", "--no-record") as bench:
        probe.wait(lambda: len(progress) > 5)
        processes = family(bench.pid)
        os.kill(pid_of(bench, "control"), signal.SIGKILL)
        code, output = finish(bench)
    assert (code, "it keeps no record to go on from" in output) == (3, True)
    wait_for(lambda: not any(map(is_alive, processes)), timeout=5)


@pytest.mark.slow
def test_a_plant_process_that_hangs_is_noticed_and_replaced(pem, probe, tmp_path):
    scenario = pem(tuning={"supervisor": {"reset_time": "1 s"}})
    states = probe.collect(BenchState, "state", LATCHED)
    with started("up", scenario, "--grouped", "--stay", "--out", tmp_path / "run") as bench:
        wait_for((tmp_path / "run/tally.npz").exists)
        os.kill(pid_of(bench, "plant"), signal.SIGSTOP)
        probe.wait(lambda: states and "started again" in states[-1].fault)
        assert "the cycle does not resume" in finish(bench, signal.SIGINT)[1]


@pytest.mark.slow
def test_a_second_bench_is_refused_and_does_not_stop_the_first(pem, probe):
    states = probe.collect(BenchState, "state", LATCHED)
    with started("up", pem(), "--no-record") as bench:
        probe.wait(lambda: states and states[-1].phase == "running")
        refused = fcbench("up", pem(), "--grouped", "--stay", "--no-record", expect=1)
        assert "already running" in refused.stderr
        assert finish(bench, signal.SIGINT)[0] == 130


def test_two_layouts_at_once_are_refused():
    assert "either" in fcbench("up", "--split", "--grouped", expect=2).stderr
