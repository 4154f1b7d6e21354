"""The alarms of the link, the computer and the nodes, each by its code."""

import os
import signal
import time
from contextlib import contextmanager

import pytest
from fcbench_msgs.msg import ActiveAlarms, BenchState
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rosbags.highlevel import AnyReader
from std_srvs.srv import Trigger

from fcbench.records.bag.reader import read_alarms
from plc_support import Relay, hardware_file, running_plc
from ros_support import LATCHED, finish, pid_of, started
from support import ROOT, metrics_of

pytestmark = pytest.mark.slow


class Bench:
    """A bench on a simulated PLC that bears a second's delay, so that only the test trips it."""

    def __init__(self, probe, plc, relay):
        self.probe, self.plc, self.relay = probe, plc, relay
        self._alarms = probe.collect(ActiveAlarms, "alarms", LATCHED)
        self._states = probe.collect(BenchState, "state", LATCHED)

    def await_warm_up(self):
        self.probe.wait(lambda: self._states and self._states[-1].phase == "warm_up")
        self.plc.wait(lambda row: not row["safe"])

    def expect(self, code, *, is_fault=True):
        def standing():
            return [alarm for alarm in self._alarms[-1].alarms if alarm.code == code]

        alarm = self.probe.wait(standing, timeout=10)[0]
        assert (alarm.is_fault, bool(alarm.remedy)) == (is_fault, True)
        if is_fault:
            self.plc.wait(lambda row: row["safe"], timeout=5)
        return alarm.cause

    def start_again(self):
        self.probe.wait(lambda: self.probe.call(Trigger, "reset").success)
        time.sleep(0.3)
        self.probe.wait(lambda: self.probe.call(Trigger, "start").success)
        self.await_warm_up()


@pytest.fixture
def patient_bench(probe, scenario_file, tmp_path):
    @contextmanager
    def start(*flags, **options):
        with running_plc(tmp_path) as plc, Relay(plc.port) as relay:
            path = hardware_file(tmp_path, relay.port)
            text = path.read_text().replace("timeout: 100 ms", "timeout: 800 ms")
            path.write_text(
                text.replace("watchdog: {", "stall_time: 1 s\nwatchdog: {time: 1.5 s, ")
            )
            bench = Bench(probe, plc, relay)
            tuning = {"supervisor": {"reset_time": "60 s"}}
            scenario = scenario_file(duration="1 h", tuning=tuning)
            arguments = ("up", scenario, "--hardware", path, "--out", tmp_path / "run", *flags)
            with started(*arguments, **options) as bench.process:
                bench.await_warm_up()
                yield bench

    return start


@pytest.mark.protects("PLC_WATCHDOG", "LINK_SLOW", "LINK_LOST", "INVALID_DRIVE")
def test_the_driver_s_alarms_reach_the_topic_the_terminal_and_the_record(patient_bench, tmp_path):
    flag = tmp_path / "faulty"
    environment = os.environ | {"FAULTY_WHILE": str(flag)}
    environment["PYTHONPATH"] = f"{environment.get('PYTHONPATH', '')}:{ROOT / 'tests'}"
    with patient_bench(module="faulty_actuator", env=environment) as bench:
        flag.touch()
        bench.expect("INVALID_DRIVE")
        flag.unlink()
        bench.start_again()
        # The hardware file overstates the watchdog's time, so the PLC notices this delay first.
        bench.relay.mishaps.append(0.5)
        bench.expect("PLC_WATCHDOG")
        bench.relay.reply_time = 0.1
        assert "to read and write" in bench.expect("LINK_SLOW", is_fault=False)
        bench.relay.reply_time = 0
        bench.start_again()
        bench.relay.is_cut = True
        bench.expect("LINK_LOST")
        output = finish(bench.process, signal.SIGINT)[1]

    codes = ["INVALID_DRIVE", "PLC_WATCHDOG", "LINK_LOST"]
    assert [fault["code"] for fault in metrics_of(tmp_path / "run")["faults"]] == codes
    assert [fault.code for fault in read_alarms(tmp_path / "run/bag")[0]] == codes
    assert all(f"[{code}]" in output for code in (*codes, "LINK_SLOW"))
    with AnyReader([tmp_path / "run/bag"]) as reader:
        topics = [each for each in reader.connections if each.topic == "/alarms"]
        lists = [
            reader.deserialize(data, c.msgtype).alarms for c, _, data in reader.messages(topics)
        ]
    assert {alarm.code for alarms in lists for alarm in alarms} >= {*codes, "LINK_SLOW"}


@pytest.mark.protects(
    "NODE_DEACTIVATED", "STALE_DATA", "NODE_SILENT", "ACTUATOR_TIMEOUT", "PROCESS_LOST"
)
def test_a_node_that_stops_working_is_named(patient_bench, probe, tmp_path):
    with patient_bench("--grouped") as bench:
        deactivate = Transition(id=Transition.TRANSITION_DEACTIVATE)
        probe.call(ChangeState, "controller/change_state", transition=deactivate)
        bench.expect("NODE_DEACTIVATED")
        bench.start_again()
        os.kill(control := pid_of(bench.process, "control"), signal.SIGSTOP)
        bench.expect("STALE_DATA")
        assert "the node sequencer" in bench.expect("NODE_SILENT", is_fault=False)
        os.kill(control, signal.SIGKILL)
        code, output = finish(bench.process)
    assert (code, "[ACTUATOR_TIMEOUT]" in output) == (3, True)
    assert metrics_of(tmp_path / "run")["faults"][-1]["code"] == "PROCESS_LOST"
