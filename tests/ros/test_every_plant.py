"""The same commands, nodes and drivers for every plant."""

import json
import os
import signal
import tomllib

import pytest

from plc_support import hardware_file, running_plc
from ros_support import finish, started
from support import ROOT, USUAL, fcbench, shortened


@pytest.mark.parametrize("plant", USUAL)
def test_ros_gives_the_offline_numbers(tmp_path, plant):
    scenario = shortened(tmp_path, plant)
    fcbench("simulate", scenario, "--out", tmp_path / "offline")
    fcbench("up", scenario, "--speed", "max", "--out", tmp_path / "ros")
    assert (tmp_path / "ros/run.csv").read_text() == (tmp_path / "offline/run.csv").read_text()


@pytest.mark.parametrize(
    "plant",
    [
        pytest.param(name, marks=[] if name == "coolant_loop" else pytest.mark.slow)
        for name in USUAL
    ],
)
def test_the_shipped_hardware_map_runs_and_ends_safe(tmp_path, plant):
    scenario = shortened(tmp_path, plant)
    with running_plc(tmp_path, "--scenario", scenario) as plc:
        hardware = hardware_file(tmp_path, plc.port, f"hardware-{plant}.yaml")
        with started("up", scenario, "--hardware", hardware, "--out", tmp_path / "run") as bench:
            if plant == "coolant_loop":
                # Its safe state has cooled the stack, and warming it again takes minutes.
                plc.wait(
                    lambda row: (
                        row["current_density"] == pytest.approx(2000) and row["bypass"] > 0.9
                    )
                )
                assert finish(bench, signal.SIGINT)[0] == 130
            else:
                assert finish(bench)[0] == 0
        assert plc.wait(lambda row: row["safe"], timeout=1)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["docs", "tests/released/version_1"])
def test_the_example_plant(tmp_path, folder):
    example = ROOT / folder / "example_plant"
    points = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    # What pip would install, without touching the environment.
    (info := tmp_path / "heated_tank-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: heated-tank\nVersion: 1\n")
    lines = [f"{name} = {target}" for name, target in points["fcbench.plants"].items()]
    (info / "entry_points.txt").write_text("\n".join(["[fcbench.plants]", *lines]))
    paths = [example, tmp_path, os.environ.get("PYTHONPATH", "")]
    installed = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PYTHONDONTWRITEBYTECODE": "1",
    }

    fcbench(
        "up", example / "shower.yaml", "--speed", "max", "--out", tmp_path / "ros", env=installed
    )
    fcbench("simulate", example / "shower.yaml", "--out", tmp_path / "offline", env=installed)
    assert (tmp_path / "ros/run.csv").read_text() == (tmp_path / "offline/run.csv").read_text()
    figures = json.loads((tmp_path / "ros/metrics.json").read_text())["outputs"]["temperature"]
    assert 0.1 < figures["peak_error"] < 0.4
