"""For colcon test. The project's own suite is in tests/ at the top."""

import json
import os
import subprocess
import sys


def test_the_nodes_run_a_scenario(tmp_path):
    scenario = tmp_path / "short.yaml"
    scenario.write_text("plant: pem_air_supply\nstart: {current: 30 A}\nduration: 1 s\n")
    command = [sys.executable, "-m", "fcbench", "up", scenario, "--out", tmp_path / "run"]
    own_domain = os.environ | {"ROS_DOMAIN_ID": str(20 + os.getpid() % 80)}
    subprocess.run(command, env=own_domain, check=True, timeout=120)
    assert json.loads((tmp_path / "run/metrics.json").read_text())["completed"]
