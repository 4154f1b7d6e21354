"""A user's own node in the place of one of ours."""

import json
import os
import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest

from fcbench.core.phases import Phase
from fcbench_nodes.transport.network import loopback_environment
from plc_support import hardware_file, running_plc
from ros_support import finish, started
from support import ROOT, fcbench, run_table, write_yaml


@contextmanager
def own_node(kind=None):
    paths = {"PYTHONPATH": f"{ROOT / 'tests'}:{ROOT / 'docs'}"}
    module, arguments = ("own_nodes", [kind]) if kind else ("own_controller", [])
    with started(*arguments, module=module, env=os.environ | loopback_environment() | paths) as own:
        yield own


@pytest.fixture
def up(tmp_path):
    def start(without, *flags, duration="8 s"):
        steps = [{"at": "1 s", "current": "40 A"}]
        content = {"version": 1, "plant": "pem_air_supply", "start": {"current": "30 A"}}
        path = write_yaml(tmp_path / "pem.yaml", content | {"steps": steps, "duration": duration})
        return started("up", path, "--without", without, "--out", tmp_path / "run", *flags)

    return start


@pytest.fixture
def plc(tmp_path):
    with running_plc(tmp_path, "--scenario", "pem-steps") as running:
        running.file = hardware_file(tmp_path, running.port, "hardware-pem_air_supply.yaml")
        yield running


def running(tmp_path, name):
    run = run_table(tmp_path / "run")
    return run[name][run["phase"] == Phase.RUNNING]


@pytest.mark.parametrize("speed", ["max", pytest.param("1", marks=pytest.mark.slow)])
def test_the_example_controller_holds_the_oxygen_excess(up, tmp_path, speed):
    with own_node(), up("controller", "--speed", speed) as bench:
        assert finish(bench)[0] == 0
    assert running(tmp_path, "oxygen_excess")[-100:] == pytest.approx(2, abs=0.04)
    assert "stood in for: controller" in (tmp_path / "run/report.html").read_text()
    refused = fcbench("simulate", tmp_path / "run/scenario.yaml", "--out", tmp_path / "2", expect=2)
    assert "external nodes run on ROS 2 alone" in refused.stderr


@pytest.mark.slow
def test_a_node_may_come_after_the_bench(up, tmp_path):
    with up("controller", "--speed", "max", "--split", duration="2 s") as bench:
        while "publishes fcbench_msgs/msg/PemCommand" not in (line := bench.stdout.readline()):
            assert line, "it never said what it waits for"
        with own_node("controller"):
            assert finish(bench)[0] == 0
    assert set(running(tmp_path, "blower_voltage.command")) == {7.5}


@pytest.mark.slow
def test_an_own_actuator_drives_the_plant(up, tmp_path):
    with own_node("actuator"), up("blower_voltage_actuator", "--speed", "max") as bench:
        assert finish(bench)[0] == 0
    commands = running(tmp_path, "blower_voltage.command")
    assert running(tmp_path, "blower_voltage.applied") == pytest.approx(np.round(commands, 1))


@pytest.mark.slow
def test_an_own_observer_is_believed(up, tmp_path):
    with own_node("observer"), up("observer", "--controller", "feedforward", "--speed", "max") as b:
        assert finish(b)[0] == 0
    assert (running(tmp_path, "air_flow.estimate") == running(tmp_path, "air_flow")).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "cause"), [("late_nan", "not a number"), ("own_stamps", "a clock of its own")]
)
@pytest.mark.protects("EXTERNAL_NODE_LOST")
def test_a_node_that_errs_stops_the_bench_and_is_named(up, tmp_path, kind, cause):
    with own_node(kind), up("controller", "--speed", "max") as bench:
        assert finish(bench)[0] == 3
    assert cause in json.loads((tmp_path / "run/metrics.json").read_text())["faults"][0]["cause"]
    assert run_table(tmp_path / "run")["current"][-1] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "node"), [(None, "controller"), ("sensor", "stack_voltage_sensor")]
)
def test_on_hardware_it_works_and_its_death_ends_safe(up, plc, tmp_path, kind, node):
    with own_node(kind) as own, up(node, "--hardware", plc.file, duration="1 h") as bench:
        plc.wait(lambda row: row["current"] > 39.9 and abs(row["oxygen_excess"] - 2) < 0.04)
        own.send_signal(signal.SIGKILL)
        killed = time.time()
        code, output = finish(bench)
    assert code == 3
    assert "has been silent" in output
    unloaded = next(row for row in plc.rows() if row["unix"] > killed and row["current"] < 39)
    assert unloaded["unix"] - killed < 0.5
    assert plc.rows()[-1]["safe"]
    if kind:
        readings = running(tmp_path, "stack_voltage.measured")[:-30]
        assert readings == pytest.approx(np.round(readings, 1))


def test_only_some_nodes_can_be_replaced():
    assert "did you mean 'controller'" in fcbench("up", "--without", "controler", expect=2).stderr
    assert "humidity_sensor" in fcbench("up", "--without", "supervisor", expect=2).stderr
