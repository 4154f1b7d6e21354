"""What a bench tells of its state, and what strangers on its topics can and cannot do to it."""

import json
import signal
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fcbench_msgs.msg import BenchState, Fault, Progress, SteamDrive
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter

from plc_support import hardware_file, running_plc
from ros_support import LATCHED, finish, started, wait_for
from support import fcbench, metrics_of, run_table


def publisher_of(probe, message_type, topic, readers):
    publisher = probe.node.create_publisher(message_type, topic, 10)
    probe.wait(lambda: publisher.get_subscription_count() >= readers)
    time.sleep(0.3)
    return publisher


def full_steam(seconds):
    message = SteamDrive(steam_stroke=1.0)
    message.header.stamp.sec = int(seconds)
    return message


@pytest.mark.slow
@pytest.mark.protects("OUT_OF_ORDER_MESSAGE", "PROTECTION_CHANGED", "REPORTED")
def test_strays_move_nothing_changes_are_bounded_and_a_late_subscriber_learns_all(
    scenario_file, probe, tmp_path
):
    def change(node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return probe.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    progress = probe.collect(Progress, "progress")
    diagnostics = probe.collect(DiagnosticArray, "diagnostics")
    scenario = scenario_file(model="rig", duration="1 h")
    with started("up", scenario, "--stay", "--out", tmp_path / "run") as bench:
        probe.wait(lambda: progress and progress[-1].scenario_time > 0)
        steam = publisher_of(probe, SteamDrive, "drive/steam", readers=4)
        for seconds in (progress[-1].scenario_time + 3, time.time(), 0):
            steam.publish(full_steam(seconds))

        assert "at most 800000 Pa" in change("supervisor", "supervisor.pressure_limit", 1e9).reason
        assert "at most" in change("controller", "decoupling.humidity_kp", 1e6).reason
        assert change("supervisor", "supervisor.pressure_limit", "3.2 bar").successful
        assert change("supervisor", "supervisor.heater_limit", "210 degC").successful
        assert change("supervisor", "supervisor.humidity_frozen_time", "9 s").successful
        assert change("temperature_sensor", "temperature_sensor.offset", 0.1).successful
        # A parameter's old name sets the same value, and both names read it.
        assert change("supervisor", "supervisor.leeway", 0.9).successful
        assert "at most" in change("supervisor", "supervisor.leeway", 99.0).reason
        names = ["supervisor.leeway", "supervisor.threshold_scale"]
        read = probe.call(GetParameters, "supervisor/get_parameters", names=names).values
        assert [each.double_value for each in read] == [0.9, 0.9]
        until = progress[-1].scenario_time + 3.5
        probe.wait(lambda: progress[-1].scenario_time > until)
        assert any("stray" in m.status[0].message for m in diagnostics)

        publisher_of(probe, Fault, "fault", readers=4).publish(Fault(node="me", cause="smoke"))
        probe.wait(lambda: progress[-1].phase == "fault")
        states = probe.collect(BenchState, "state", LATCHED)
        probe.wait(lambda: states)
        assert (states[0].phase, states[0].fault, len(states[0].warnings)) == ("fault", "smoke", 4)
        assert finish(bench, signal.SIGINT)[0] == 3

    run, metrics = run_table(tmp_path / "run"), metrics_of(tmp_path / "run")
    assert run["steam_stroke.drive"].max() < 0.4
    assert run["humidity"].max() < 0.55
    assert (metrics["faults"][0]["time"] > until, metrics["faults"][0]["code"]) == (
        True,
        "REPORTED",
    )
    assert {warning["cause"] for warning in metrics["warnings"]} == {
        "a stray message on drive/steam was ignored: its stamp is out of turn",
        "a protection was loosened: supervisor.heater_limit went from 473.15 K to 483.15 K",
        "a protection was changed: supervisor.humidity_frozen_time went from auto to 9 s",
        "a sensor's calibration was changed: temperature_sensor.offset went from 0 K to 0.1 K",
    }


@pytest.mark.slow
def test_on_hardware_a_stray_moves_nothing_and_a_stop_is_orderly(scenario_file, probe, tmp_path):
    faulty = scenario_file(
        "faulty.yaml", model="rig", faults=[{"at": 30, "dropout": "temperature"}]
    )
    states = probe.collect(BenchState, "state", LATCHED)
    with running_plc(tmp_path, "--scenario", faulty) as plc:
        hardware, scenario = hardware_file(tmp_path, plc.port), scenario_file(duration="1 h")
        with started("up", scenario, "--hardware", hardware, "--out", tmp_path / "run") as bench:
            plc.wait_until_pressurised()
            publisher_of(probe, SteamDrive, "drive/steam", 4).publish(full_steam(time.time() + 3))
            probe.wait(lambda: states and states[-1].phase == "stopping")
            assert "temperature sensor" in states[-1].fault
            began = plc.rows()[-1]
            plc.wait(lambda row: row["pressure"] < began["pressure"] - 0.2e5)
            assert not any(row["safe"] for row in plc.rows() if row["time"] > began["time"])
            publisher_of(probe, Fault, "fault", 4).publish(Fault(node="me", cause="smoke"))
            assert plc.seconds_to_safe(time.time()) < 0.5
            assert finish(bench, signal.SIGINT)[0] == 3
        assert max(row["steam_stroke.drive"] for row in plc.rows()) < 0.4
    metrics = metrics_of(tmp_path / "run")
    first, second = metrics["faults"]
    assert (first["stop"], second["stop"]) == ("orderly", "at once")
    assert first["time"] < second["time"] < metrics["duration"]
    assert "stray" in metrics["warnings"][0]["cause"]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--grouped"]])
def test_a_signal_ends_the_process_while_it_makes_its_report(scenario_file, probe, tmp_path, flags):
    progress, out = probe.collect(Progress, "progress"), tmp_path / "run"
    with started(
        "up", scenario_file(duration="1 h"), "--speed", "max", "--out", out, *flags
    ) as bench:
        probe.wait(lambda: progress and progress[-1].scenario_time > 15, timeout=200)
        bench.send_signal(signal.SIGINT)
        wait_for((out / "bag/metadata.yaml").exists)
        time.sleep(0.7)
        code, output = finish(bench, signal.SIGINT)
    assert (code, "fcbench repair" in output) == (130, True)
    fcbench("repair", out)
    assert run_table(out)["time"][-1] > 15


def test_both_kinds_of_stop_and_a_warning_are_in_the_record_offline_and_on_ros(
    scenario_file, tmp_path
):
    faults = [{"at": 1 + n / 2, "dropout": "pressure", "for": "20 ms"} for n in range(3)]
    faults += [{"at": 3, "dropout": "humidity"}, {"at": 4, "bias": "pressure", "by": "2 bar"}]
    scenario = scenario_file(faults=faults, tuning={"supervisor": {"reset_time": "1 s"}})
    result = fcbench("simulate", scenario, "--out", tmp_path / "a", expect=3)
    fcbench("up", tmp_path / "a", "--speed", "max", "--out", tmp_path / "b", expect=3)
    offline, on_ros = (json.loads((tmp_path / run / "metrics.json").read_text()) for run in "ab")
    assert [fault["stop"] for fault in offline["faults"]] == ["orderly", "at once"]
    assert offline["warnings"] == [
        {
            "time": 2,
            "code": "SENSOR_DROPOUTS:pressure",
            "cause": "the pressure sensor drops out now and then",
        }
    ]
    assert (on_ros["faults"], on_ros["warnings"]) == (offline["faults"], offline["warnings"])
    assert (tmp_path / "a/run.csv").read_text() == (tmp_path / "b/run.csv").read_text()
    for text in (result.stdout, (tmp_path / "b/report.html").read_text()):
        assert all(
            word in text for word in ("now and then", "stopped in order", "[GAS_OVER_PRESSURE]")
        )
