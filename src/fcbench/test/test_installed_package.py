"""For colcon test. The project's own suite is in tests/ at the top."""

import fcbench


def test_a_built_in_scenario_runs():
    run = fcbench.simulate("sofc-voltage")
    assert abs(run["voltage"][-1] - 240) < 1
