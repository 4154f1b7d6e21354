"""Procedures on ROS 2."""

import json

import numpy as np
import pytest
from fcbench_msgs.msg import ProcedureState
from std_srvs.srv import Trigger

from fcbench.core.phases import Phase
from fcbench.planning.procedure import Activity, Flag
from plc_support import hardware_file, running_plc
from procedure_support import QUICK, points, procedure_file
from ros_support import finish, started
from support import fcbench, run_table

SWEEP = {"sweep": {"pressure": ["1.6 bar", "1.7 bar"]}, "over": "1 s", **QUICK}


def test_the_constants_of_the_message_are_those_of_the_sequencer():
    assert all(getattr(ProcedureState, f"ACTIVITY_{each.name}") == each for each in Activity)
    assert all(getattr(ProcedureState, f"FLAG_{each.name}") == each for each in Flag)


@pytest.mark.slow
def test_lock_step_gives_the_offline_points(tmp_path):
    late = QUICK | {"timeout": "2 s", "stable": {"valve_area": "1e-15 m^2"}}
    path = procedure_file(tmp_path, [SWEEP, late], noise={"pressure": "5 mbar"})
    fcbench("up", path, "--speed", "max", "--out", tmp_path / "ros")
    fcbench("simulate", path, "--out", tmp_path / "offline")
    assert [row["flags"] for row in points(tmp_path / "ros")] == ["", "", "timed_out"]
    for ours, theirs in zip(points(tmp_path / "ros"), points(tmp_path / "offline"), strict=True):
        assert ours["from [s]"] == theirs["from [s]"]
        for column in ("pressure.measured [Pa]", "pressure.measured.deviation [Pa]"):
            assert float(ours[column]) == pytest.approx(float(theirs[column]), rel=1e-8)
    assert "in vain for valve area" in (tmp_path / "ros/report.html").read_text()


@pytest.mark.slow
def test_pause_skip_continue_and_stop_are_services(probe, tmp_path):
    states = probe.collect(ProcedureState, "procedure", depth=1)
    path = procedure_file(tmp_path, [QUICK | {"record": "1 h"}, QUICK, {"hold": "1 h"}])

    def order(name):
        return probe.call(Trigger, name)

    def reach(stage, activity):
        probe.wait(lambda: states and (states[-1].stage, states[-1].activity) == (stage, activity))

    with started("up", path, "--speed", "max", "--out", tmp_path / "run") as bench:
        reach(1, Activity.RECORDING)
        assert "from idle only" in order("continue").message
        assert order("pause").success
        reach(1, Activity.PAUSED)
        assert "paused already" in order("pause").message
        assert order("skip").message == "stage 1 was skipped"
        assert order("continue").success
        reach(3, Activity.HOLDING)
        assert order("stop").success
        assert finish(bench)[0] == 0
    assert [row["stage"] for row in points(tmp_path / "run")] == ["2"]
    assert (run_table(tmp_path / "run")["phase"] == Phase.SHUTDOWN).sum() > 500
    changes = json.loads((tmp_path / "run/metrics.json").read_text())["changes"]
    assert len(changes) == 3


@pytest.mark.slow
def test_on_hardware_it_waits_for_a_further_input(tmp_path):
    served = hardware_file(tmp_path, 5020, "hardware-pem_air_supply.yaml")
    cell = "\ninputs:\n  cell_1: {register: 60, type: float32, unit: V, simulated: 0.7 V}\n"
    served.write_text(text := served.read_text().replace("version: 1", "version: 2") + cell)
    entries = [
        {"sweep": {"current": ["20 A", "30 A"]}, "stable": {"cell_*": "5 mV"}, **QUICK},
        {
            "until": "cell_1 below 0.5 V",
            "timeout": "1 s",
            "on_timeout": "continue",
            "record": "1 s",
        },
    ]
    path = procedure_file(tmp_path, entries, plant="pem_air_supply", start={"current": "20 A"})
    with running_plc(tmp_path, "--hardware", served, "--scenario", path) as plc:
        (ours := tmp_path / "ours.yaml").write_text(text.replace("5020", str(plc.port)))
        fcbench("up", path, "--hardware", ours, "--out", tmp_path / "run")
    rows = points(tmp_path / "run")
    assert [(r["flags"], r["unmet"]) for r in rows] == [("", ""), ("", ""), ("timed_out", "cell_1")]
    assert np.allclose([float(row["cell_1.input [V]"]) for row in rows], 0.7, atol=0.01)
