import signal

import pytest
from action_msgs.msg import GoalStatus
from fcbench_msgs.action import RunScenario
from fcbench_msgs.msg import GasTruth, Progress
from fcbench_msgs.srv import SetPoint
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.action import ActionClient
from rclpy.parameter import Parameter

from ros_support import finish, started
from support import BENCHMARK_START, fcbench


@pytest.fixture
def progress(scenario_file, probe):
    """The progress messages of a bench that is up and holding its set point."""
    received = probe.collect(Progress, "progress")
    later = [{"at": "1 h", "over": "1 s", "humidity": "60 %"}]
    with started("up", scenario_file(steps=later), "--no-record", "--speed", "2") as bench:
        probe.wait(lambda: received)
        yield received
        assert finish(bench, signal.SIGINT)[0] == 130


def pressure(progress):
    return progress[-1].estimates[progress[-1].names.index("pressure")]


def test_a_set_point_changes_while_running(probe, progress):
    refused = fcbench("set", "mass_flow=60 kg/h", expect=2)
    assert "gas_flow" in refused.stderr
    assert "moving over" in fcbench("set", "pressure=1.8 bar").stdout
    probe.wait(lambda: abs(pressure(progress) - 1.8e5) < 100)


@pytest.mark.slow
def test_a_scenario_runs_as_an_action_and_can_be_cancelled(probe, progress, scenario_file):
    client = ActionClient(probe.node, RunScenario, "run_scenario")
    probe.wait(client.server_is_ready)

    def send(path):
        feedback = []
        goal = RunScenario.Goal(scenario=str(path))
        return probe.result(
            client.send_goal_async(goal, lambda m: feedback.append(m.feedback))
        ), feedback

    goal, _ = send("nowhere.yaml")
    outcome = probe.result(goal.get_result_async())
    assert outcome.status == GoalStatus.STATUS_ABORTED
    assert "no such file" in outcome.result.message

    start = BENCHMARK_START | {"pressure": "1.6 bar"}
    goal, feedback = send(scenario_file("short.yaml", start=start, duration="2 s"))
    assert probe.result(goal.get_result_async()).result.completed
    assert any(0 < item.progress < 1 for item in feedback)
    assert pressure(progress) == pytest.approx(1.6e5, abs=1000)

    ramp = [{"at": "0 s", "over": "40 s", "pressure": "2.8 bar"}]
    goal, feedback = send(scenario_file("long.yaml", start=start, steps=ramp))
    probe.wait(lambda: feedback and feedback[-1].scenario_time > 6)
    goal.cancel_goal_async()
    assert probe.result(goal.get_result_async()).status == GoalStatus.STATUS_CANCELED
    count = len(progress)
    probe.wait(lambda: len(progress) > count + 25)
    assert 1.6e5 < progress[-1].references[1] == progress[-5].references[1] < 2.2e5
    client.destroy()


def test_an_operator_holds_a_set_point_against_the_scenario_and_the_report_tells(
    probe, scenario_file, tmp_path
):
    progress = probe.collect(Progress, "progress")
    steps = [{"at": f"{at} s", "over": "1 s", "pressure": "1.6 bar"} for at in range(2, 120, 2)]

    def ask(text):
        return probe.call(SetPoint, "set_point", values=[text], over=1.0)

    def reference_after(seconds):
        until = progress[-1].scenario_time + seconds
        probe.wait(lambda: progress[-1].scenario_time > until)
        return progress[-1].references[1]

    with started("up", scenario_file(steps=steps), "--speed", 3, "--out", tmp_path / "r") as b:
        probe.wait(lambda: progress)
        assert "held until released: pressure" in ask("pressure=1.7 bar").message
        assert reference_after(5) == 1.7e5
        assert "held set point 'humidity'" in ask("humidity=release").message
        assert ask("pressure=release").accepted
        assert reference_after(2) == 1.6e5
        chosen = [Parameter("controller", value="pid_feedforward").to_parameter_msg()]
        probe.call(SetParameters, "controller/set_parameters", parameters=chosen)
        reference_after(1)
        finish(b, signal.SIGINT)
    report = (tmp_path / "r/report.html").read_text()
    assert "pressure=1.7 bar" in report
    assert "from decoupling to pid_feedforward" in report


def test_the_controller_is_exchanged_while_running(probe, progress):
    def select(name):
        chosen = [Parameter("controller", value=name).to_parameter_msg()]
        return probe.call(SetParameters, "controller/set_parameters", parameters=chosen).results[0]

    assert "did you mean 'pid'" in select("pit").reason
    assert select("feedforward").successful
    # Without feedback, a wrong sensor no longer moves the true pressure.
    offset = [Parameter("pressure_sensor.offset", value=1e4).to_parameter_msg()]
    probe.call(SetParameters, "pressure_sensor/set_parameters", parameters=offset)
    truth = probe.collect(GasTruth, "truth")
    probe.wait(lambda: len(truth) > 300)
    assert truth[-1].value.pressure == pytest.approx(1.5e5, abs=100)
    assert select("pid").successful
    probe.wait(lambda: abs(truth[-1].value.pressure - 1.4e5) < 500)


def test_parameters_are_described_coerced_and_validated(probe, progress):
    name = "decoupling.pressure_ki"

    def change(value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return probe.call(
            SetParameters, "controller/set_parameters", parameters=parameters
        ).results[0]

    (descriptor,) = probe.call(
        DescribeParameters, "controller/describe_parameters", names=[name]
    ).descriptors
    assert "Integral gain" in descriptor.description
    assert all(change(good).successful for good in (50, "5e-3", 4.0))
    assert "greater than or equal to 0" in change(-1.0).reason
    assert not any(change(bad).successful for bad in ("fast", float("nan"), True))
    assert (
        probe.call(GetParameters, "controller/get_parameters", names=[name]).values[0].double_value
        == 4
    )

    # An offset on the sensor shows that a change reaches the block: the true pressure falls.
    offset = [Parameter("pressure_sensor.offset", value="100 mbar").to_parameter_msg()]
    assert (
        probe.call(SetParameters, "pressure_sensor/set_parameters", parameters=offset)
        .results[0]
        .successful
    )
    truth = probe.collect(GasTruth, "truth")
    probe.wait(lambda: truth and abs(truth[-1].value.pressure - 1.4e5) < 500)
