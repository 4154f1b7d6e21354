"""The same commands, nodes and drivers for every plant."""

import json
import os
import signal
import tomllib

import pytest
import yaml

from fcbench.files.scenarios import find_scenario
from plc_support import hardware_file, running_plc
from ros_support import finish, started
from support import ROOT, fcbench, run_table, write_yaml

USUAL = {"coolant_loop": "coolant-sweep", "pem_air_supply": "pem-steps", "sofc": "sofc-voltage"}


def shortened(tmp_path, plant):
    content = yaml.safe_load(find_scenario(USUAL[plant]).read_text(encoding="utf-8"))
    content["steps"] = [content["steps"][0] | {"at": "1 s"}]
    return write_yaml(tmp_path / "short.yaml", content | {"duration": "3 s"})


@pytest.mark.parametrize("plant", USUAL)
def test_ros_gives_the_offline_numbers(tmp_path, plant):
    scenario = shortened(tmp_path, plant)
    fcbench("simulate", scenario, "--out", tmp_path / "offline")
    fcbench("up", scenario, "--speed", "max", "--out", tmp_path / "ros")
    assert (tmp_path / "ros/run.csv").read_text() == (tmp_path / "offline/run.csv").read_text()


@pytest.mark.parametrize("plant", USUAL)
def test_compare_and_analyze(tmp_path, plant):
    fcbench("compare", shortened(tmp_path, plant), "--draws", 1, "--out", tmp_path / "compared")
    compared = json.loads((tmp_path / "compared/comparison.json").read_text())
    assert all(metrics["completed"] for metrics in compared["controllers"].values())
    fcbench("analyze", plant, "--out", tmp_path / "analysed")
    found = json.loads((tmp_path / "analysed/analysis.json").read_text())
    assert max(real for real, _ in found["eigenvalues"]) < 0
    assert found["envelope"]["can be held"] > 0


@pytest.mark.parametrize(
    ("arguments", "name", "value"),
    [
        (
            [
                "coolant_loop",
                "--model",
                "reduced",
                "bypass=77 %",
                "pump=33 %",
                "current_density=0.6 A/cm2",
            ],
            "outlet_temperature",
            354.0,
        ),
        (
            [
                "coolant_loop",
                "outlet_temperature=80 C",
                "temperature_difference=-8 K",
                "current_density=0.6 A/cm2",
            ],
            "pump",
            0.3357,
        ),
        (["pem_air_supply", "oxygen_excess=2", "current=30 A"], "blower_voltage", 8.481),
        (["pem_air_supply", "blower_voltage=8.481 V", "current=30 A"], "oxygen_excess", 2),
        (
            [
                "sofc",
                "--parameters",
                "rao2016",
                "fuel_flow=2 mol/s",
                "air_flow=5 mol/s",
                "current=400 A",
            ],
            "voltage",
            273.38,
        ),
    ],
)
def test_trim(arguments, name, value):
    assert json.loads(fcbench("trim", *arguments, "--json").stdout)[name] == pytest.approx(
        value, rel=1e-3
    )


@pytest.mark.parametrize("plant", USUAL)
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


@pytest.mark.parametrize(
    ("plant", "supply", "cause"),
    [
        ("coolant_loop", "pump", "coolant flow"),
        ("pem_air_supply", "blower", "oxygen starvation"),
        ("sofc", "fuel", "under-voltage"),
    ],
)
def test_each_plant_has_interlocks_of_its_own(tmp_path, plant, supply, cause):
    content = yaml.safe_load(find_scenario(USUAL[plant]).read_text(encoding="utf-8"))
    scenario = write_yaml(
        tmp_path / "faulty.yaml", content | {"faults": [{"at": 1, "lost_supply": supply}]}
    )
    fcbench("simulate", scenario, "--out", tmp_path / "run", expect=3)
    (fault,) = json.loads((tmp_path / "run/metrics.json").read_text())["faults"]
    assert cause in fault["cause"]
    run = run_table(tmp_path / "run")
    assert run["current" if "current" in run else "current_density"][-1] == 0


def test_the_example_plant_of_the_docs(tmp_path):
    example = ROOT / "docs/example_plant"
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
