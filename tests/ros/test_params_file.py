"""Standard ROS parameter files, and the record of what was in force."""

import pytest

from fcbench.core.errors import InputError
from fcbench.documents.scenarios import read_scenario
from fcbench_nodes.starting.params_file import read_params_file, with_parameters
from support import fcbench, run_table

STANDARD = """
/**:
  ros__parameters:
    use_sim_time: false
    pressure_sensor.offset: 500.0
/lab:
  controller:
    ros__parameters:
      controller: pid_feedforward
      decoupling: {pressure_kp: 40}
/lab/camera:
  ros__parameters: {exposure: 3}
"""


@pytest.fixture
def taken(tmp_path):
    def take(text, namespace="/lab"):
        (path := tmp_path / "params.yaml").write_text(text)
        return with_parameters(read_scenario("benchmark"), read_params_file(path), namespace)

    return take


def test_wildcards_nesting_and_dots_mean_what_they_do_in_ros(taken):
    scenario = taken(STANDARD)
    assert scenario.controller == "pid_feedforward"
    assert scenario.tuning["decoupling"].pressure_kp == 40
    assert scenario.tuning["pressure_sensor"].offset == 500


def test_parameters_for_another_namespace_are_left_with_a_warning(taken, caplog):
    assert taken(STANDARD, "/left").controller == "decoupling"
    assert "/lab/controller is not this bench's controller" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("/**/controller: {ros__parameters: {decoupling.presure_kp: 1}}", "did you mean"),
        ("/**/controller: {ros__parameters: {decoupling.pressure_ki: -1}}", "greater than"),
        ("/**/controller: {decoupling.pressure_kp: 1}", "under 'ros__parameters'"),
    ],
)
def test_a_mistake_is_named_with_its_place(taken, text, cause):
    with pytest.raises(InputError, match=rf"params\.yaml.*1.*{cause}"):
        taken(text)


def test_a_run_with_parameters_repeats_from_its_folder(scenario_file, tmp_path):
    (path := tmp_path / "params.yaml").write_text(STANDARD)
    options = ["--params-file", path, "--namespace", "lab", "--speed", "max"]
    fcbench("up", scenario_file(duration="1 s"), *options, "--out", tmp_path / "first")
    fcbench("simulate", tmp_path / "first/scenario.yaml", "--out", tmp_path / "again")
    first, again = (run_table(tmp_path / name)["pressure"] for name in ("first", "again"))
    assert (first[: len(again)] == again).all()
    assert again[-1] < 1.5e5 - 100
