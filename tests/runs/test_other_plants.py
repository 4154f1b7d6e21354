"""The offline commands serve every plant."""

import json

import pytest
import yaml

from fcbench.documents.scenarios import find_scenario
from support import USUAL, fcbench, run_table, shortened, write_yaml

HELD = "outlet_temperature=80C temperature_difference=-8K"
SUPPLIED = "fuel_flow=2mol/s air_flow=5mol/s"
LOADED = "current_density=0.6A/cm2"


@pytest.mark.slow
@pytest.mark.parametrize("plant", USUAL)
def test_compare_and_analyze(tmp_path, plant, monkeypatch):
    monkeypatch.setenv("FCBENCH_COMPILE", "0")  # compiling would take longer than these runs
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
        (f"coolant_loop --model reduced bypass=77% pump=33% {LOADED}", "outlet_temperature", 354.0),
        (
            f"coolant_loop {HELD} {LOADED}",
            "pump",
            0.3357,
        ),
        ("pem_air_supply oxygen_excess=2 current=30A", "blower_voltage", 8.481),
        ("pem_air_supply blower_voltage=8.481V current=30A", "oxygen_excess", 2),
        (
            f"sofc --parameters rao2016 {SUPPLIED} current=400A",
            "voltage",
            273.38,
        ),
    ],
)
def test_trim(arguments, name, value):
    found = json.loads(fcbench("trim", *arguments.split(), "--json").stdout)
    assert found[name] == pytest.approx(value, rel=1e-3)


@pytest.mark.slow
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
