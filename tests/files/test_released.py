"""Files as each version of their format wrote them, and programs as they were written then.

The table in ``version_1/run`` keeps every fiftieth row, and those in ``version_3`` every hundredth.
The ``tally.npz`` among them is compressed, and otherwise as it was written.
"""

import json
import runpy
import shutil

import numpy as np
import pytest

import fcbench
import support
from fcbench.records.run.checkpoint import Checkpoint
from fcbench.records.run.columns import RunColumns
from fcbench_nodes.hardware.config import read_hardware
from fcbench_nodes.starting.roles import ROLES
from fcbench_nodes.transport.network import read_placement
from graph_listing import graph_listing
from support import ROOT

FIRST, SECOND, THIRD = (ROOT / f"tests/released/version_{number}" for number in (1, 2, 3))
PLANTS = ("gas_conditioning", "coolant_loop", "pem_air_supply", "sofc")


def assert_alike(found, stored, every=1):
    for name in stored.names:
        scale = np.nanmax(np.abs(stored[name]))
        np.testing.assert_allclose(
            found[name][::every], stored[name], atol=1e-6 * scale, err_msg=name
        )


@pytest.mark.parametrize(
    ("folder", "every", "structure"),
    [
        (FIRST / "run", 50, "published"),
        (FIRST / "recorded", 1, "published"),
        (SECOND / "run", 1, "wall"),
    ],
    ids=["offline", "on ROS 2", "version 2"],
)
def test_a_stored_run_repeats_with_the_structure_that_it_had(folder, every, structure):
    scenario = fcbench.read_scenario(folder)
    assert scenario.options.structure == structure
    assert_alike(fcbench.simulate(scenario), fcbench.read_run(folder), every)


@pytest.mark.parametrize("plant", PLANTS)
def test_each_plant_keeps_its_graph_and_its_numbers(plant):
    scenario, stored = fcbench.read_scenario(THIRD / plant), fcbench.read_run(THIRD / plant)
    assert graph_listing(scenario) == (THIRD / plant / "graph.txt").read_text(encoding="utf-8")
    run = fcbench.simulate(scenario)
    assert RunColumns(scenario)(run).names == stored.names
    assert_alike(run, stored, 100)


def test_alarms_that_were_stored_without_a_code_are_still_shown(tmp_path):
    folder = THIRD / "pem_air_supply"
    stored = json.loads((folder / "metrics.json").read_text())
    restored = (
        Checkpoint(THIRD / "tally_of_pem_air_supply.npz")
        .summary(fcbench.read_scenario(folder))
        .metrics()
    )
    assert restored["faults"] == [fault | {"code": ""} for fault in stored["faults"]] != []
    assert restored["outputs"] == stored["outputs"]
    printed = support.fcbench("report", folder, "--out", tmp_path / "again.html").stdout
    assert "FAULT at 8.44 s: oxygen starvation. The bench went safe at once.\n" in printed


def test_a_bag_holds_what_its_table_does():
    assert_alike(fcbench.read_run(FIRST / "recorded/bag"), fcbench.read_run(FIRST / "recorded"))


def test_a_stored_run_gives_its_report_and_its_figures_again(tmp_path):
    folder = shutil.copytree(FIRST / "recorded", tmp_path / "run")
    support.fcbench("report", folder, "--out", tmp_path / "again.html")
    assert "The outputs, and their errors" in (tmp_path / "again.html").read_text(encoding="utf-8")
    stored = json.loads((folder / "metrics.json").read_text())["outputs"]
    found = fcbench.metrics(fcbench.read_scenario(folder), fcbench.read_run(folder))["outputs"]
    for name, figures in stored.items():
        assert found[name]["rms_error"] == pytest.approx(figures["rms_error"], rel=1e-4)


def test_a_scenario_that_a_user_wrote_keeps_its_values_and_gets_today_s_structure():
    written, stored = (fcbench.read_scenario(FIRST / n) for n in ("scenario.yaml", "recorded"))
    assert written.start == pytest.approx(stored.start)
    assert (written.steps, written.seed) == (stored.steps, 4)
    assert written.tuning["decoupling"].pressure_kp == 40
    assert written.options.structure == "wall"


def test_a_parameter_file_opens_and_leaves_the_wall_to_its_size():
    parameters = fcbench.read_scenario("demo", parameters=str(FIRST / "parameters.yaml")).parameters
    assert parameters.volume == pytest.approx(3.4e-3)
    assert parameters.wall_capacity is None
    assert fcbench.read_scenario(SECOND / "scenario.yaml").parameters.wall_capacity == 1250


def test_a_hardware_file_has_the_channels_of_today_s():
    old, new = (read_hardware(folder / "hardware.yaml") for folder in (FIRST, ROOT / "config"))
    ((old_device,), (new_device,)) = old.devices, new.devices
    for kind in ("sensors", "actuators"):
        assert getattr(old_device, kind).keys() == getattr(new_device, kind).keys()
    assert old.safe_values == new.safe_values


def test_a_network_file_places_the_nodes(tmp_path):
    text = (FIRST / "network.yaml").read_text().replace("192.0.2.", "127.0.0.")
    (path := tmp_path / "network.yaml").write_text(text)
    roles = {"plc_driver": "driver", "gas_actuator": "actuator", "observer": "observer"}
    placement = read_placement(path, "bench", roles, ROLES)
    assert placement.nodes == {"plc_driver", "gas_actuator"}


def test_the_picture_s_script_of_the_first_release_draws(tmp_path, monkeypatch):
    script = shutil.copy(FIRST / "make_picture.py", tmp_path)
    monkeypatch.setattr("sys.argv", [script, str(FIRST / "recorded")])
    runpy.run_path(script, run_name="__main__")
    assert (tmp_path / "load-cycle.png").stat().st_size > 10_000
