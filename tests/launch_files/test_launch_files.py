"""Needs ROS 2's launch packages and a sourced colcon build of this workspace."""

import json
import sys

import pytest

from fcbench.documents.scenarios import read_scenario
from fcbench_nodes.transport.network import loopback_environment
from plc_support import hardware_file, running_plc
from ros_support import wait_for
from support import ROOT, run_table, write_yaml

launch_pytest = pytest.importorskip(
    "launch_pytest", reason="ROS 2's launch packages are not installed (PyPI has none)"
)
from launch import LaunchDescription  # noqa: E402
from launch.actions import (  # noqa: E402
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit  # noqa: E402
from launch_ros.actions import PushRosNamespace, SetParameter  # noqa: E402


@pytest.fixture
def exits():
    return {}


@pytest.fixture(params=["grouped", "false", "true"])
def composed(request):
    return request.param


@launch_pytest.fixture
def short_run(scenario_file, tmp_path, exits, composed):
    scenario = scenario_file(
        duration="3 s", steps=[{"at": "0 s", "over": "2 s", "pressure": "1.6 bar"}]
    )
    arguments = {
        "scenario": str(scenario),
        "model": "rig",
        "controller": "decoupling",
        "speed": "max",
        "use_composition": composed,
        "namespace": "left",
        "out": str(tmp_path / "run"),
    }

    def note_exit(event, _):
        exits[event.process_name] = event.returncode

    return LaunchDescription(
        [
            RegisterEventHandler(OnProcessExit(on_exit=note_exit)),
            IncludeLaunchDescription(
                str(ROOT / "launch/sim.launch.py"), launch_arguments=arguments.items()
            ),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@pytest.mark.launch(fixture=short_run)
def test_the_launch_runs_to_the_end_and_records(tmp_path, exits, composed):
    wait_for(lambda: any(name.startswith(("plant", "bench")) for name in exits), timeout=120)
    yield
    assert len(exits) == {"true": 1, "grouped": 3, "false": 14}[composed]
    assert set(exits.values()) == {0}
    assert json.loads((tmp_path / "run/metrics.json").read_text())["completed"]
    assert "/left/command" in (tmp_path / "run/bag/metadata.yaml").read_text()


@launch_pytest.fixture
def in_a_larger_system(tmp_path, exits, composed):
    content = {"version": 1, "plant": "pem_air_supply", "start": {"current": "30 A"}}
    stated = {"/lab/left/air_flow_sensor": {"ros__parameters": {"air_flow_sensor.offset": 1e-6}}}
    arguments = {
        "scenario": str(write_yaml(tmp_path / "pem.yaml", content | {"duration": "2 s"})),
        "speed": "max",
        "use_composition": composed,
        "namespace": "left",
        "without": "controller",
        "params_file": str(write_yaml(tmp_path / "params.yaml", stated)),
        "out": str(tmp_path / "run"),
    }
    bench = IncludeLaunchDescription(
        str(ROOT / "launch/sim.launch.py"), launch_arguments=arguments.items()
    )
    own = [ROOT / "tests/own_nodes.py", "controller", "--ros-args", "-r", "__ns:=/lab/left"]
    for_all = SetParameter("stack_voltage_sensor.offset", 0.01)
    return LaunchDescription(
        [
            RegisterEventHandler(
                OnProcessExit(on_exit=lambda e, _: exits.update({e.process_name: e.returncode}))
            ),
            GroupAction([PushRosNamespace("lab"), for_all, bench]),
            ExecuteProcess(
                cmd=[sys.executable, *map(str, own)], additional_env=loopback_environment()
            ),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@pytest.mark.launch(fixture=in_a_larger_system)
def test_a_pushed_namespace_parameters_and_an_own_controller(tmp_path, exits):
    wait_for(lambda: exits, timeout=120)
    yield
    assert json.loads((tmp_path / "run/metrics.json").read_text())["completed"]
    assert "/lab/left/command" in (tmp_path / "run/bag/metadata.yaml").read_text()
    assert run_table(tmp_path / "run")["blower_voltage.command"][100] == 7.5
    tuning = read_scenario(str(tmp_path / "run/scenario.yaml")).tuning
    assert tuning["air_flow_sensor"].offset == 1e-6
    assert tuning["stack_voltage_sensor"].offset == 0.01


@pytest.fixture
def plc(tmp_path):
    with running_plc(tmp_path) as running:
        yield running


@launch_pytest.fixture
def on_hardware(scenario_file, tmp_path, plc):
    arguments = {
        "scenario": str(scenario_file(duration="1 h")),
        "hardware": str(hardware_file(tmp_path, plc.port)),
        "out": str(tmp_path / "run"),
    }
    source = str(ROOT / "launch/hardware.launch.py")
    include = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([include, launch_pytest.actions.ReadyToTest()])


@pytest.mark.launch(fixture=on_hardware)
def test_hardware_is_driven_and_left_safe(plc, tmp_path):
    plc.wait_until_pressurised()
    yield
    assert plc.rows()[-1]["safe"]
    assert json.loads((tmp_path / "run/metrics.json").read_text())["basis"] == "measured"
