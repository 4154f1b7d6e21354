"""Real processes against a real Modbus server. The times go into docs/fault-trials.md."""

import json
import os
import re
import signal
import time
from contextlib import contextmanager

import psutil
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fcbench_msgs.msg import Fault
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from fcbench.loop.wiring import build_graph
from plc_support import Relay, hardware_file, running_plc
from ros_support import family, finish, is_alive, pid_of, started, wait_for
from support import KG_H, benchmark, fcbench

NODES = build_graph(benchmark().for_hardware()).nodes
# The driver's death is left to the PLC. Every other takes one path, which is longest from here.
SAMPLED = ("plc_driver", "humidity_sensor")


@pytest.fixture
def plc(tmp_path):
    with running_plc(tmp_path) as running:
        yield running


@pytest.fixture
def bench_on(scenario_file, tmp_path):
    @contextmanager
    def start(plc, *flags, port=None):
        hardware = hardware_file(tmp_path, port or plc.port)
        with started(
            "up",
            scenario_file(duration="1 h"),
            "--hardware",
            hardware,
            "--out",
            tmp_path / "run",
            *flags,
        ) as bench:
            plc.wait_until_pressurised(unless=lambda: bench.poll() is not None)
            yield bench

    return start


@pytest.fixture
def expect_safe(record_property):
    def check(plc, since, fault, response, allowance=0):
        seconds = plc.seconds_to_safe(since)
        record_property("fault", json.dumps([fault, response, seconds]))
        assert seconds < allowance + 0.5

    return check


def lower_priority():
    """For a process whose start-up must not take the cores from a running bench."""
    os.nice(19)


def recorded_causes(tmp_path):
    return " ".join(
        f["cause"] for f in json.loads((tmp_path / "run/metrics.json").read_text())["faults"]
    )


def set_parameter(probe, node, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    assert (
        probe.call(SetParameters, f"{node}/set_parameters", parameters=parameters)
        .results[0]
        .successful
    )


def restart(probe, plc):
    """A reset moves nothing; a start does."""
    probe.wait(lambda: probe.call(Trigger, "reset").success)
    time.sleep(0.2)
    assert plc.rows()[-1]["safe"]
    probe.wait(lambda: probe.call(Trigger, "start").success)
    plc.wait_until_pressurised()


@pytest.mark.slow
@pytest.mark.crowded
@pytest.mark.parametrize(
    "node",
    [
        pytest.param(node, id=node.name, marks=[] if node.name in SAMPLED else pytest.mark.sweep)
        for node in NODES
    ],
)
def test_killing_one_node(plc, bench_on, expect_safe, tmp_path, node):
    with bench_on(plc, "--split") as bench:
        processes = family(bench.pid)
        # With fcbench up held still, the nodes and the PLC have to cope by themselves.
        bench.send_signal(signal.SIGSTOP)
        os.kill(pid_of(bench, node.name), signal.SIGKILL)
        response = "PLC watchdog" if node.role == "driver" else "Driver misses its drives"
        expect_safe(plc, time.time(), f"`{node.name}` killed", response)
        assert finish(bench, signal.SIGCONT)[0] == 3
    assert not any(map(is_alive, processes))
    assert f"the node {node.name} was ended" in recorded_causes(tmp_path)


def test_killing_everything_and_repairing_the_run(plc, bench_on, expect_safe, tmp_path):
    with bench_on(plc) as bench:
        began = next(row["unix"] for row in plc.rows() if row["heartbeat"])
        bench.kill()
        expect_safe(plc, killed := time.time(), "Every node killed", "PLC watchdog")
    assert not (tmp_path / "run/bag/metadata.yaml").exists()
    assert "ended early" in fcbench("repair", tmp_path / "run").stdout
    assert json.loads((tmp_path / "run/metrics.json").read_text())["duration"] > killed - began - 1
    assert (tmp_path / "run/bag.damaged/bag_0.mcap").exists()


@pytest.mark.parametrize(
    ("sent", "flags"),
    [
        (signal.SIGINT, []),
        pytest.param(signal.SIGTERM, ["--split"], marks=[pytest.mark.slow, pytest.mark.crowded]),
    ],
)
def test_a_signal(plc, bench_on, expect_safe, sent, flags):
    with bench_on(plc, *flags) as bench:
        bench.send_signal(sent)
        expect_safe(plc, time.time(), sent.name, "Driver writes the safe values as it ends")
        assert finish(bench)[0] == 130


@pytest.mark.slow
@pytest.mark.crowded
def test_losing_the_recorder_is_harmless_and_a_frozen_controller_is_not(
    plc, bench_on, expect_safe, probe
):
    with bench_on(plc, "--split") as bench:
        os.kill(pid_of(bench, "recorder"), signal.SIGKILL)
        lost = time.time()
        time.sleep(6)
        assert not any(row["safe"] for row in plc.rows() if row["unix"] > lost)

        os.kill(controller := pid_of(bench, "controller"), signal.SIGSTOP)
        expect_safe(plc, frozen := time.time(), "Frozen controller", "Driver misses its drives")
        os.kill(controller, signal.SIGCONT)
        assert plc.seconds_to_safe(frozen) < 0.5
        restart(probe, plc)
        code, output = finish(bench, signal.SIGINT)
    assert code == 3
    assert "carries on without it" in output
    assert len(set(re.findall(r"(\w+_actuator).*driving to the safe value", output))) == 4


@pytest.mark.slow
def test_a_dropped_connection_then_reset_without_a_jump(
    plc, bench_on, expect_safe, probe, tmp_path
):
    with Relay(plc.port) as relay, bench_on(plc, port=relay.port) as bench:
        relay.is_cut = True
        expect_safe(plc, time.time(), "Dropped Modbus connection", "PLC watchdog")
        assert "still the case" in probe.call(Trigger, "reset").message
        relay.is_cut = False
        restart(probe, plc)
        began = plc.rows()[-1]["time"]
        plc.wait(lambda row: row["time"] > began + 6)
        rows = [row for row in plc.rows() if row["time"] > began]
        assert not any(row["safe"] for row in rows)
        assert max(row["pressure"] for row in rows) < 1.58e5
        assert max(row["mass_flow"] for row in rows) < 26 * KG_H
        assert finish(bench, signal.SIGINT)[0] == 3
    assert "lost the link to PLC" in recorded_causes(tmp_path)


@pytest.mark.slow
def test_interlocks_lifecycle_and_clock(plc, bench_on, expect_safe, probe):
    faults, diagnostics = (
        probe.collect(Fault, "fault"),
        probe.collect(DiagnosticArray, "diagnostics"),
    )
    clock = probe.node.create_publisher(Clock, "/clock", 10)

    def expect(cause, title, response, since):
        probe.wait(lambda: faults)
        assert cause in faults[0].cause
        expect_safe(plc, since, title, response)
        faults.clear()

    def tick(seconds):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(round(seconds * 1e9), 10**9)
        clock.publish(message)
        time.sleep(0.02)

    with bench_on(plc, "--stay") as bench:
        for name, limit, usual, cause in [
            ("pressure_limit", "1.11 bar", "3.3 bar", "over-pressure"),
            ("temperature_limit", "50 degC", "105 degC", "over-temperature"),
            ("heater_limit", "150 degC", "200 degC", "over-temperature of the heater"),
            ("superheater_limit", "150 degC", "190 degC", "over-temperature of the steam"),
        ]:
            plc.wait(lambda row: row["pressure"] > 1.15e5)
            set_parameter(probe, "supervisor", f"supervisor.{name}", limit)
            expect(cause, cause.capitalize(), "Interlock", time.time())
            set_parameter(probe, "supervisor", f"supervisor.{name}", usual)
            restart(probe, plc)

        for node in ("controller", "plc_driver"):
            assert probe.call(GetState, f"{node}/get_state").current_state.label == "active"
            probe.call(
                ChangeState,
                f"{node}/change_state",
                transition=Transition(id=Transition.TRANSITION_DEACTIVATE),
            )
            expect("was deactivated", f"`{node}` deactivated", "Reports a fault", time.time())
            restart(probe, plc)

        def change(transition):
            request = Transition(id=transition)
            assert probe.call(ChangeState, "plc_driver/change_state", transition=request).success

        def connections():
            own = psutil.Process(bench.pid).net_connections("tcp")
            return [each for each in own if each.raddr and each.raddr.port == plc.port]

        assert len(connections()) == 1
        change(Transition.TRANSITION_DEACTIVATE)
        change(Transition.TRANSITION_CLEANUP)
        probe.wait(lambda: faults and not connections())
        restart(probe, plc)
        faults.clear()

        for trouble, begin in (("missing", 0), ("paused", 100), ("rewound", 200)):
            set_parameter(probe, "plc_driver", "use_sim_time", True)
            if trouble != "missing":
                for count in range(40):
                    tick(begin + count / 50)
            since = time.time()
            if trouble == "rewound":
                tick(5)
            expect(trouble, f"`/clock` {trouble}", "Driver reports a fault", since)
            set_parameter(probe, "plc_driver", "use_sim_time", False)
            restart(probe, plc)
        finish(bench, signal.SIGINT)
    keys = {
        pair.key for message in diagnostics for status in message.status for pair in status.values
    }
    assert {"overruns", "cycle time, mean [ms]", "age of measured/pressure [ms]", "state"} <= keys


@pytest.mark.slow
def test_faults_in_the_plant(bench_on, expect_safe, probe, scenario_file, tmp_path):
    cases = [
        (
            {"dropout": "hot_temperature"},
            "no valid reading",
            "Broken wire on the heater's sensor",
            0,
        ),
        (
            {"bias": "upstream_pressure", "by": "-20 bar"},
            "no valid reading",
            "Sensor out of range",
            0,
        ),
        ({"lost_supply": "air"}, "heater without flow", "Heater without flow", 0),
        (
            {"frozen": "hot_temperature", "for": 3.5},
            "is frozen",
            "Frozen heater sensor",
            3,
        ),
    ]
    times = [22 + 6 * index for index in range(len(cases))]
    injected = [{"at": at, "for": 1, **case[0]} for at, case in zip(times, cases, strict=True)]
    faults = probe.collect(Fault, "fault")
    scenario = scenario_file("faulty.yaml", model="rig", faults=injected)
    with running_plc(tmp_path, "--scenario", scenario) as plc, bench_on(plc) as bench:
        for at, (_, cause, title, allowance) in zip(times, cases, strict=True):
            probe.wait(lambda: faults)
            assert cause in faults.pop().cause
            time.sleep(0.3)
            onset = next(row["unix"] for row in plc.rows() if row["time"] >= at)
            expect_safe(plc, onset, title, "Interlock", allowance)
            restart(probe, plc)
        assert "broken wire" in finish(bench, signal.SIGINT)[1]


@pytest.mark.slow
@pytest.mark.crowded
def test_stop_purges_and_a_second_controller_is_refused(plc, bench_on, scenario_file, tmp_path):
    with bench_on(plc) as bench:
        began = time.time()
        resolved = f"scenario:={tmp_path / 'run/scenario.yaml'}"
        with started(
            "controller",
            "controller",
            "--ros-args",
            "-p",
            resolved,
            module="fcbench_nodes",
            preexec_fn=lower_priority,
        ) as second:
            code, output = finish(second)
        assert (code, "already running" in output) == (1, True)
        for flags, message in [
            ([], "already"),
            (["--namespace", "other"], "already driving PLC"),
        ]:
            hardware = hardware_file(tmp_path, plc.port)
            result = fcbench(
                "up",
                scenario_file(duration="1 h"),
                "--hardware",
                hardware,
                "--no-record",
                *flags,
                expect=1,
                preexec_fn=lower_priority,
            )
            assert message in result.stderr
        assert not any(row["safe"] for row in plc.rows() if row["unix"] > began)

        assert "stopping" in fcbench("stop", preexec_fn=lower_priority).stdout
        wait_for(lambda: bench.poll() is not None)
        assert finish(bench)[0] == 0
    last = plc.rows()[-1]
    assert last["safe"]
    assert last["humidity"] < 0.001
