import os
import resource
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from fcbench_msgs.msg import Cycle, Progress, ValveDrive

from plc_support import hardware_file, running_plc
from ros_support import family, finish, started, wait_for
from support import ROOT, fcbench, run_table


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
def test_a_simulation_whose_clock_stops_goes_safe(scenario_file, probe):
    drives = probe.collect(ValveDrive, "drive/back_pressure")
    with started(
        "up", scenario_file(model="rig", duration="1 h"), "--split", "--no-record"
    ) as bench:
        probe.wait(lambda: drives)
        simulator = next(
            pid for pid, command in family(bench.pid).items() if "simulator" in command
        )
        os.kill(simulator, signal.SIGSTOP)
        probe.wait(lambda: drives[-1].valve_stroke == 1, timeout=10)
        time.sleep(0.5)
        code, output = finish(bench, signal.SIGINT)
    assert (code, "the clock has stood still" in output) == (3, True)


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
def two_hosts(tmp_path):
    """Two network namespaces on one cable, with the addresses of the shipped network file."""
    names = {host: f"fcbench-{host}-{os.getpid()}" for host in ("bench", "desk")}

    def ip(command):
        return subprocess.run(["ip", *command.split()], capture_output=True).returncode == 0

    if not shutil.which("ip") or not ip(f"netns add {names['bench']}"):
        pytest.skip("making network namespaces needs root and iproute2")
    try:
        assert ip(f"netns add {names['desk']}")
        assert ip(f"-n {names['bench']} link add cable type veth peer cable netns {names['desk']}")
        for number, name in enumerate(names.values(), start=1):
            assert ip(f"-n {name} address add 192.0.2.{number}/24 dev cable")
            assert all(ip(f"-n {name} link set {link} up") for link in ("lo", "cable"))
        prefixes = {host: ["ip", "netns", "exec", name] for host, name in names.items()}
        # Fast DDS tells hosts apart by this file. The mount is private to the namespace's process.
        if Path("/etc/machine-id").exists():
            (identity := tmp_path / "machine-id").write_text(32 * "1")
            script = 'mount --bind "$0" /etc/machine-id && exec "$@"'
            prefixes["desk"] += ["sh", "-c", script, str(identity)]
        yield prefixes, lambda state="down": ip(f"-n {names['desk']} link set cable {state}")
    finally:
        for name in names.values():
            ip(f"netns delete {name}")


def up_on(stack, prefixes, scenario, out, *flags):
    shared = ["up", scenario, "--network", ROOT / "config/network.yaml", "--out", out, *flags]
    return [
        stack.enter_context(started(*shared, "--host", host, prefix=p))
        for host, p in prefixes.items()
    ]


@pytest.mark.slow
def test_a_host_that_stays_away_is_named(two_hosts, scenario_file, tmp_path):
    with ExitStack() as stack:
        (host,) = up_on(stack, {"desk": two_hosts[0]["desk"]}, scenario_file(), tmp_path / "run")
        assert "nothing is heard from the host bench at 192.0.2.1" in host.stdout.readline()


@pytest.mark.slow
def test_two_hosts_started_before_their_link_give_the_offline_numbers(
    two_hosts, scenario_file, tmp_path
):
    scenario, (prefixes, set_link) = scenario_file(model="rig", duration="3 s"), two_hosts
    assert set_link("down")
    # The kernel takes up to a second to tell the other end.
    show = [*prefixes["bench"], "ip", "link", "show", "cable"]
    wait_for(lambda: b"NO-CARRIER" in subprocess.check_output(show))
    with ExitStack() as stack:
        hosts = up_on(stack, prefixes, scenario, tmp_path / "run", "--speed", "max")
        assert all("Waiting for a carrier" in host.stdout.readline() for host in hosts)
        assert set_link("up")
        assert [finish(host)[0] for host in hosts] == [0, 0]
    fcbench("simulate", scenario, "--out", tmp_path / "alone")
    assert (tmp_path / "run/run.csv").read_text() == (tmp_path / "alone/run.csv").read_text()


@pytest.mark.slow
@pytest.mark.crowded
def test_cutting_the_link_between_hosts_ends_safe(
    two_hosts, scenario_file, tmp_path, record_property
):
    prefixes, cut = two_hosts
    with ExitStack() as stack:
        plc = stack.enter_context(running_plc(tmp_path, prefix=prefixes["bench"]))
        hardware = hardware_file(tmp_path, plc.port)
        hosts = up_on(
            stack, prefixes, scenario_file(duration="1 h"), tmp_path / "run", "--hardware", hardware
        )
        plc.wait_until_pressurised()
        assert cut()
        seconds = plc.seconds_to_safe(time.time())
        record_property(
            "fault", f'["Link between two hosts cut", "Driver misses its drives", {seconds}]'
        )
        assert seconds < 0.5
        assert [finish(host)[0] for host in hosts] == [3, 3]
    assert "stale data" in (tmp_path / "run/report.html").read_text()
