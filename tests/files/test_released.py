"""Files as version 1 of each format wrote them. The run's table keeps every fiftieth row."""

import numpy as np
import pytest

import fcbench
from support import ROOT

FIRST = ROOT / "tests/released/version_1"


def test_a_stored_run_repeats_with_the_structure_that_it_had():
    stored, scenario = fcbench.read_run(FIRST / "run"), fcbench.read_scenario(FIRST / "run")
    assert scenario.options.structure == "published"
    again = fcbench.simulate(scenario)
    for name in stored.names:
        scale = np.nanmax(np.abs(stored[name]))
        np.testing.assert_allclose(again[name][::50], stored[name], atol=1e-6 * scale, err_msg=name)


def test_a_scenario_that_a_user_wrote_gets_today_s_structure(scenario_file):
    assert fcbench.read_scenario(scenario_file(version=1)).options.structure == "wall"


def test_a_parameter_file_opens_and_leaves_the_wall_to_its_size():
    parameters = fcbench.read_scenario("demo", parameters=str(FIRST / "parameters.yaml")).parameters
    assert parameters.volume == pytest.approx(3.4e-3)
    assert parameters.wall_capacity is None
