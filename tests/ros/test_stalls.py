"""Nothing outside the control cycle can hold it up."""

import os
import pty
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from fcbench_msgs.msg import Fault, Progress
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from fcbench.records.bag.writer import BagWriter
from fcbench_nodes.recording.bag_thread import BagThread
from fcbench_nodes.transport.definitions import full_definition
from fcbench_nodes.transport.network import loopback_environment
from plc_support import hardware_file, running_plc
from ros_support import finish, started, wait_for
from support import ROOT, write_yaml

CTRL_S, CTRL_Q = b"\x13", b"\x11"


@pytest.fixture
def pem(tmp_path):
    content = {"plant": "pem_air_supply", "start": {"current": "20 A"}, "duration": "1 h"}
    return write_yaml(tmp_path / "pem.yaml", content)


@pytest.fixture
def on_hardware(pem, tmp_path):
    """Gives the arguments of a bench against a simulated PLC."""
    with running_plc(tmp_path, "--scenario", pem) as plc:
        hardware = hardware_file(tmp_path, plc.port, "hardware-pem_air_supply.yaml")
        yield ["up", pem, "--hardware", hardware, "--no-record"]


@pytest.fixture
def watch(probe):
    """Gives a function that lets the bench run some seconds of its scenario, without a fault."""
    progress, faults = probe.collect(Progress, "progress"), probe.collect(Fault, "fault")

    def runs_on_for(seconds):
        probe.wait(lambda: faults or (progress and progress[-1].phase == "running"))
        until = progress[-1].scenario_time + seconds
        probe.wait(lambda: faults or progress[-1].scenario_time > until, timeout=seconds + 10)
        assert not faults, faults[0].cause

    return runs_on_for


def provoke_a_warning(probe, offset):
    parameters = [Parameter("air_flow_sensor.offset", value=offset).to_parameter_msg()]
    answer = probe.call(SetParameters, "air_flow_sensor/set_parameters", parameters=parameters)
    assert answer.results[0].successful


def read_all(descriptor, seconds=0.3):
    data = b""
    with suppress(OSError):
        while select.select([descriptor], [], [], seconds)[0] and (
            more := os.read(descriptor, 999)
        ):
            data += more
            seconds = min(seconds, 0.1)
    return data.decode(errors="replace")


@pytest.mark.parametrize("flags", [[], pytest.param(["--grouped"], marks=pytest.mark.slow)])
def test_ctrl_s_and_ctrl_z_hold_up_nothing_and_lose_no_warning(on_hardware, probe, watch, flags):
    keyboard, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    drawing = os.environ | {"TERM": "xterm"}
    with started(*on_hardware, *flags, **streams, env=drawing, process_group=0) as bench:
        watch(0.5)
        assert "reference" in read_all(keyboard)  # the table that only a terminal gets
        os.write(keyboard, CTRL_S)
        read_all(keyboard)
        provoke_a_warning(probe, 1e-7)
        os.killpg(bench.pid, signal.SIGTSTP)
        watch(2)
        assert not read_all(keyboard)
        os.write(keyboard, CTRL_Q)
        assert "calibration was changed" in read_all(keyboard, 10)
        bench.send_signal(signal.SIGINT)
        assert wait_for(lambda: read_all(keyboard, 0) * 0 or bench.poll()) == 130
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.slow
@pytest.mark.parametrize("reader", ["gone", "asleep", "never there"])
def test_a_run_ends_well_whatever_becomes_of_its_output(pem, probe, watch, tmp_path, reader):
    pem.write_text(pem.read_text().replace("1 h", "6 s"))  # a log gets its first line after 5 s
    exit_, entrance = os.pipe()
    os.set_blocking(entrance, False)
    with suppress(BlockingIOError):
        while True:
            os.write(entrance, bytes(4096))
    os.set_blocking(entrance, True)
    prefix = ["sh", "-c", 'exec "$@" >&- 2>&-', "-"] if reader == "never there" else []
    streams = dict.fromkeys(("stdout", "stderr"), entrance)
    with started("up", pem, "--out", tmp_path / "run", prefix=prefix, **streams) as bench:
        watch(0.5)
        if reader == "gone":
            os.close(exit_)
        provoke_a_warning(probe, 1e-7)
        assert bench.wait(60) == 0
    assert "calibration was changed" in (tmp_path / "run/report.html").read_text()
    os.close(entrance)
    if reader != "gone":
        os.close(exit_)


def test_output_that_nobody_reads_is_bounded_and_the_gap_is_marked():
    script = (
        "import sys\n"
        "from fcbench_nodes.transport.output import decouple_output\n"
        "decouple_output()\n"
        "for number in range(100_000): print(number, 200 * 'x')\n"
        "print('written', file=sys.stderr)\n"
        "raise RuntimeError('the last words')\n"
    )
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as process:
        assert process.stderr.readline() == "written\n"
        output, errors = process.stdout.read(), process.stderr.read()
    assert len(output) < 5e6
    assert "some output was dropped here" in output
    assert output.splitlines()[-1].startswith("99999 ")
    assert "the last words" in errors


def test_a_disk_that_hangs_holds_up_no_writer_and_loses_nothing(tmp_path):
    bag = BagWriter(tmp_path / "bag")
    channel = bag.add_topic("/fault", "std_msgs/msg/Empty", full_definition("std_msgs/msg/Empty"))
    blocked, release = os.pipe()
    flush, bag.flush = bag.flush, lambda: os.read(blocked, 1) and flush()
    thread = BagThread(bag)
    for stamp in range(20):
        thread.write(channel, stamp, b"\0\1\0\0\0")
        thread.flush()
    os.write(release, bytes(21))
    thread.close()
    assert "message_count: 20" in (tmp_path / "bag/metadata.yaml").read_text()
    os.close(blocked)
    os.close(release)


@pytest.mark.slow
def test_a_frozen_subscriber_holds_up_nothing_and_ros_writes_no_log_file(
    on_hardware, watch, tmp_path
):
    environment = os.environ | loopback_environment() | {"PYTHONPATH": str(ROOT / "tests")}
    no_log = os.environ | {"ROS_LOG_DIR": str(tmp_path / "log")}
    with started(*on_hardware, "--grouped", env=no_log) as bench:
        watch(0.5)
        with started(module="greedy_subscriber", env=environment, prefix=["nice"]) as subscriber:
            assert subscriber.stdout.readline() == "subscribed\n"
            time.sleep(0.5)
            subscriber.send_signal(signal.SIGSTOP)
            watch(8)  # the writers keep five seconds for it
        assert finish(bench, signal.SIGINT)[0] == 130
    assert not list(tmp_path.glob("log/*"))
