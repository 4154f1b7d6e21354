"""Real time against slow and failing devices, and runs that outlive a process."""

import json
import shutil
import signal
import time
from contextlib import ExitStack

import numpy as np
import pytest
import yaml
from fcbench_msgs.msg import Progress
from rosbags.highlevel import AnyReader
from std_srvs.srv import Trigger

import fcbench as package
import libmodbus
from fcbench.core.phases import Phase
from plc_support import (
    Relay,
    SerialRelay,
    hardware_file,
    libmodbus_plc,
    opc_ua_file,
    running_plc,
    three_devices,
)
from ros_support import family, finish, is_alive, started, wait_for
from support import fcbench, metrics_of, run_table, write_yaml


@pytest.mark.slow
@pytest.mark.skipif(not libmodbus.LIBRARY, reason="libmodbus is not installed")
def test_a_foreign_plc_with_ordinary_habits_and_a_first_release_s_file(scenario_file, tmp_path):
    with libmodbus_plc(tmp_path) as plc, Relay(plc.port, 0.03) as relay:
        hardware = hardware_file(tmp_path, relay.port, source="tests/released/version_1")
        arguments = [scenario_file(model="steel", duration="1 h"), "--hardware", hardware]
        with started("up", *arguments, "--out", tmp_path / "run", prefix=["nohup"]) as bench:
            plc.wait_until_pressurised(unless=lambda: bench.poll() is not None)
            began = time.time()
            bench.send_signal(signal.SIGHUP)
            for mishaps in (["lose"], [0, "lose"], ["busy"] * 3, ["close"], [0, "close"], [0.16]):
                relay.mishaps += mishaps
                time.sleep(1.5)
            plc.wait(lambda row: row["safe"] or abs(row["pressure"] - 1.5e5) < 1000)
            assert not any(row["safe"] for row in plc.rows() if row["unix"] > began)
            assert finish(bench, signal.SIGINT)[0] == 130
    assert (metrics_of(tmp_path / "run")["faults"], relay.mishaps) == ([], [])


@pytest.mark.slow
@pytest.mark.crowded
@pytest.mark.usefixtures("cores_may_rest")
def test_losing_any_of_three_devices_makes_the_others_safe(
    scenario_file, tmp_path, probe, record_property
):
    served = three_devices(tmp_path)
    with ExitStack() as stack:
        plc = stack.enter_context(running_plc(tmp_path, "--hardware", served, servers=3))
        ways = {
            n: stack.enter_context(Relay(p)) for n, p in zip(("plc", "io"), plc.ports, strict=True)
        }
        ways["mfc"] = stack.enter_context(SerialRelay(tmp_path / "mfc", tmp_path / "line"))
        hardware = three_devices(tmp_path, ways["plc"].port, ways["io"].port)
        hardware.write_text(hardware.read_text().replace("port: mfc", "port: line"))
        arguments = [scenario_file(duration="1 h"), "--hardware", hardware, "--stay"]
        bench = stack.enter_context(started("up", *arguments, "--out", tmp_path / "run"))
        for name, way in ways.items():
            plc.wait_until_pressurised(unless=lambda: bench.poll() is not None)
            way.is_cut, cut = True, time.time()
            time.sleep(1)
            rows = [row for row in plc.rows() if row["unix"] > cut]
            seconds = max(row["unix"] for row in rows if not row["safe"]) + 0.01 - cut
            assert seconds < 0.5
            assert (rows[-1]["gas_flow.drive"], rows[-1]["anode_pressure.drive"]) == (0, 1.05e5)
            record_property(
                "fault", json.dumps([f"`{name}` of three lost", "Retries end", seconds])
            )
            assert "still the case" in probe.call(Trigger, "reset").message
            way.is_cut = False
            probe.wait(lambda: probe.call(Trigger, "reset").success)
            time.sleep(0.5)
            probe.wait(lambda: probe.call(Trigger, "continue").success)
        code, output = finish(bench, signal.SIGINT)
    causes = [fault["cause"] for fault in metrics_of(tmp_path / "run")["faults"]]
    assert [cause.split(" at ")[0] for cause in causes] == [f"lost the link to {n}" for n in ways]
    assert (code, "cell 700 mV" in output) == (3, True)
    run = package.read_run(tmp_path / "run")
    assert np.nanmax(run["cell_2.input"]) == pytest.approx(0.7)
    assert "Auxiliary inputs" in (tmp_path / "run/report.html").read_text()


@pytest.mark.slow
@pytest.mark.crowded
def test_opc_ua_drives_the_bench_and_no_secret_reaches_the_run_folder(scenario_file, tmp_path):
    with running_plc(tmp_path, "--hardware", opc_ua_file(tmp_path)) as plc:
        arguments = [scenario_file(duration="1 h"), "--hardware", opc_ua_file(tmp_path, plc.port)]
        with started("up", *arguments, "--out", tmp_path / "run") as bench:
            plc.wait_until_pressurised(unless=lambda: bench.poll() is not None)
            bench.kill()
            assert plc.seconds_to_safe(time.time()) < 0.5
        with started("resume", tmp_path / "run", cwd="/") as bench:
            plc.wait_until_pressurised(unless=lambda: bench.poll() is not None)
            code, output = finish(bench, signal.SIGINT)
    assert (code, len(metrics_of(tmp_path / "run")["interruptions"])) == (130, 1)
    key = (tmp_path / "client.pem").read_bytes().splitlines()[1]
    stored = [path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file()]
    with AnyReader([tmp_path / "run/bag"]) as reader:
        stored += [bytes(data) for _, _, data in reader.messages()]
    assert not any(b"tr0ub4dor" in data or key in data for data in [*stored, output.encode()])


@pytest.mark.slow
@pytest.mark.stalls_the_bench
@pytest.mark.protects("COMPUTER_STALLED")
def test_a_stall_is_blamed_on_the_computer_and_the_scenario_restarts_if_asked(tmp_path, probe):
    content = {"plant": "pem_air_supply", "start": {"current": "20 A"}, "duration": 4}
    scenario = write_yaml(tmp_path / "pem.yaml", content | {"restart": {"after": "1 s"}})
    progress = probe.collect(Progress, "progress")
    with running_plc(tmp_path, "--scenario", scenario) as plc:
        hardware = hardware_file(tmp_path, plc.port, "hardware-pem_air_supply.yaml")
        with started("up", scenario, "--hardware", hardware, "--out", tmp_path / "run") as bench:
            probe.wait(lambda: progress and progress[-1].scenario_time > 1.5)
            bench.send_signal(signal.SIGSTOP)
            time.sleep(0.4)
            assert finish(bench, signal.SIGCONT)[0] == 3
    metrics = metrics_of(tmp_path / "run")
    assert {fault["code"] for fault in metrics["faults"]} == {"COMPUTER_STALLED"}
    assert metrics["completed"]
    assert metrics["scenario_time"] == pytest.approx(4, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("long", [False, True])
def test_a_run_killed_halfway_resumes_into_the_same_record(tmp_path, probe, long):
    content = {"plant": "pem_air_supply", "start": {"current": "20 A"}, "duration": 16}
    content["steps"] = [{"at": 1, "over": 1, "current": "30 A"}, {"at": 14, "current": "25 A"}]
    content["faults"] = [{"at": 5 + at, "for": 0.05, "dropout": "air_flow"} for at in (0, 0.5, 1)]
    content["recording"] = {"before": "2 s", "after": "1 s"} if long else "full"
    scenario, folder = write_yaml(tmp_path / "pem.yaml", content), tmp_path / "run"
    progress = probe.collect(Progress, "left/progress")
    with started("up", scenario, "--speed", "4", "--namespace", "left", "--out", folder) as bench:
        probe.wait(lambda: progress and progress[-1].scenario_time > 10)
        processes = family(bench.pid)
        bench.kill()
    wait_for(lambda: not any(map(is_alive, processes)))
    if long:  # as after a power cut, when only the bag is left
        for name in ("tally.npz", "run.csv", "metrics.json"):
            (folder / name).unlink(missing_ok=True)

    printed = fcbench("resume", folder, "--speed", "max").stdout
    metrics, run = metrics_of(folder), run_table(folder)
    assert "interrupted at" in printed
    assert "interrupted at" in (folder / "report.html").read_text()
    assert (metrics["completed"], metrics["faults"]) == (True, [])
    assert [warning["time"] for warning in metrics["warnings"]] == [6]
    assert metrics["scenario_time"] == pytest.approx(16, abs=0.05)
    (gap,) = metrics["interruptions"]
    later = run["time"] >= gap["to"]
    assert 7 < gap["from"] < 14
    assert Phase.WARM_UP in run["phase"][later]
    assert run["current.reference"][later & (run["phase"] == Phase.RUNNING)][0] == 30

    bag = package.read_run(folder / "bag")
    for table in (run, bag):
        cycles = set(np.rint(100 * table["time"]))
        assert {200, *range(400, 701)} <= cycles
        assert (250 in cycles) != long
    assert np.isfinite(bag["air_flow.measured"][bag["time"] == 3]).all()
    listed = yaml.safe_load((folder / "bag/metadata.yaml").read_text())
    assert listed["rosbag2_bagfile_information"]["relative_file_paths"] == [
        "bag_0.mcap",
        "bag_1.mcap",
    ]
    shutil.copytree(folder / "bag", tmp_path / "bare")
    assert "Warning at 6.00 s" in fcbench("report", tmp_path / "bare").stdout
    if long:
        assert "decimated" in fcbench("replay", folder, "--out", tmp_path / "x", expect=2).stderr
