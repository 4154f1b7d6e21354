import os
import resource
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack

import pytest
from fcbench_msgs.msg import Cycle, Progress, ValveDrive

from plc_support import hardware_file, running_plc
from ros_support import finish, pid_of, started, wait_for
from support import fcbench, run_table
from two_hosts import NoNamespacesError, two_hosts


@pytest.mark.slow
def test_two_benches_in_two_namespaces_do_not_disturb_each_other(scenario_file, tmp_path):
    scenarios = {
        name: scenario_file(
            f"{name}.yaml", duration=5, steps=[{"at": 1, "over": 2, "pressure": to}]
        )
        for name, to in (("left", "1.7 bar"), ("right", "1.3 bar"))
    }
    with ExitStack() as stack:
        benches = [
            stack.enter_context(started("up", path, "--namespace", name, "--out", tmp_path / name))
            for name, path in scenarios.items()
        ]
        assert [finish(bench)[0] for bench in benches] == [0, 0]
    for name, path in scenarios.items():
        fcbench("simulate", path, "--out", tmp_path / f"{name}-alone")
        assert (tmp_path / name / "run.csv").read_text() == (
            tmp_path / f"{name}-alone/run.csv"
        ).read_text()


@pytest.mark.slow
def test_a_full_disk_stops_the_recording_and_not_the_control(scenario_file, tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    scenario = scenario_file(model="rig", duration="15 s")
    result = fcbench(
        "up", scenario, "--speed", "max", "--out", tmp_path / "run", preexec_fn=fill_disk, expect=4
    )
    assert result.stderr.count("recording stopped") == 1
    fcbench("repair", tmp_path / "run")
    assert 1 < run_table(tmp_path / "run")["time"][-1] < 15


@pytest.mark.slow
@pytest.mark.protects("CLOCK_STOPPED")
def test_a_simulation_whose_clock_stops_goes_safe(scenario_file, probe):
    drives = probe.collect(ValveDrive, "drive/back_pressure")
    with started(
        "up", scenario_file(model="rig", duration="1 h"), "--split", "--no-record"
    ) as bench:
        probe.wait(lambda: drives)
        os.kill(pid_of(bench, "plant_simulator"), signal.SIGSTOP)
        probe.wait(lambda: drives[-1].valve_stroke == 1, timeout=10)
        time.sleep(0.5)
        code, output = finish(bench, signal.SIGINT)
    assert (code, "the clock has stood still" in output) == (3, True)


@pytest.mark.protects("CLOCK_REWOUND")
def test_a_simulation_whose_clock_goes_back_goes_safe(scenario_file, probe):
    progress, drives = (
        probe.collect(Progress, "progress"),
        probe.collect(ValveDrive, "drive/back_pressure"),
    )
    with started("up", scenario_file(model="rig", duration="1 h"), "--no-record") as bench:
        probe.wait(lambda: len(progress) > 2)
        stale = probe.node.create_publisher(Cycle, "cycle", 10)
        probe.wait(
            lambda: stale.publish(Cycle()) or (drives and drives[-1].valve_stroke == 1), timeout=10
        )
        code, output = finish(bench, signal.SIGINT)
    assert (code, "the clock was rewound" in output) == (3, True)


@pytest.fixture
def hosts(tmp_path):
    with ExitStack() as stack:
        try:
            made = stack.enter_context(two_hosts(tmp_path))
        except NoNamespacesError:
            pytest.skip(NoNamespacesError.__doc__)
        yield made


@pytest.mark.slow
def test_a_host_that_stays_away_is_named(hosts, scenario_file, tmp_path):
    with ExitStack() as stack:
        (host,) = hosts.up(stack, scenario_file(), tmp_path / "run", hosts=["desk"])
        said = next(line for line in host.stdout if "WARN" in line)
        assert "nothing is heard from the host bench at 192.0.2.1" in said


@pytest.mark.slow
def test_two_hosts_started_before_their_link_give_the_offline_numbers(
    hosts, scenario_file, tmp_path
):
    scenario = scenario_file(model="rig", duration="3 s")
    hosts.set_link("down")
    # The kernel takes up to a second to tell the other end.
    show = [*hosts.prefixes["bench"], "ip", "link", "show", "cable"]
    wait_for(lambda: b"NO-CARRIER" in subprocess.check_output(show))
    with ExitStack() as stack:
        both = hosts.up(stack, scenario, tmp_path / "run", "--speed", "max")
        assert all("Waiting for a carrier" in host.stdout.readline() for host in both)
        hosts.set_link("up")
        assert [finish(host)[0] for host in both] == [0, 0]
    fcbench("simulate", scenario, "--out", tmp_path / "alone")
    assert (tmp_path / "run/run.csv").read_text() == (tmp_path / "alone/run.csv").read_text()


@pytest.mark.slow
@pytest.mark.crowded
@pytest.mark.skipif(not shutil.which("nft"), reason="losing packets needs nftables")
def test_two_hosts_bear_lost_packets_and_end_safe_when_the_link_is_cut(
    hosts, scenario_file, tmp_path, record_property
):
    hosts.lose_packets(1)
    with ExitStack() as stack:
        plc = stack.enter_context(running_plc(tmp_path, prefix=hosts.prefixes["bench"]))
        hardware, scenario = hardware_file(tmp_path, plc.port), scenario_file(duration="1 h")
        both = hosts.up(stack, scenario, tmp_path / "run", "--hardware", hardware)
        plc.wait_until_pressurised()
        began, lost_before = time.time(), hosts.lost_packets()
        wait_for(lambda: hosts.lost_packets() > lost_before + 100, pause=lambda: time.sleep(1))
        assert not any(row["safe"] for row in plc.rows() if row["unix"] > began)
        hosts.set_link("down")
        seconds = plc.seconds_to_safe(time.time())
        record_property(
            "fault", f'["Link between two hosts cut", "Driver misses its drives", {seconds}]'
        )
        assert seconds < 0.5
        assert [finish(host)[0] for host in both] == [3, 3]
    assert "stale data" in (tmp_path / "run/report.html").read_text()
