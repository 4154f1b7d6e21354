"""The manual's examples work as they are printed, and its generators read the code rightly."""

import re
import runpy
from dataclasses import replace
from importlib import import_module

import pytest

import fcbench as package
from fcbench.core.phases import Phase
from fcbench.plants import get_plant
from fcbench.plants.scenario import Scenario
from fcbench_nodes.hardware.config import read_hardware
from support import ROOT

DOCS = ROOT / "docs"


def code_blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def generator(monkeypatch):
    monkeypatch.syspath_prepend(DOCS)
    return lambda name: import_module(f"reference_pages.{name}")


def test_the_files_that_describe_a_bench_are_accepted_and_the_scenario_runs(tmp_path):
    paths = [tmp_path / f"{name}.yaml" for name in ("parameters", "scenario", "hardware")]
    for path, text in zip(paths, code_blocks("your-bench.md", "yaml"), strict=True):
        path.write_text(text, encoding="utf-8")
    parameters, scenario, hardware = paths
    assert read_hardware(hardware).safe_values["valve_stroke"] == 1
    described = package.read_scenario(scenario, model="steel", parameters=str(parameters))
    assert described.parameters.volume == pytest.approx(3.4e-3)
    run = package.simulate(described)
    assert Phase.FAULT not in run["state"]
    assert run["pressure"][run["phase"] == Phase.RUNNING][-1] == pytest.approx(1.8e5, abs=1e3)


def test_the_printed_code_is_that_of_the_example_files():
    assert code_blocks("own-nodes.md", "python") == [
        (DOCS / "estimate_reader.py").read_text(encoding="utf-8")
    ]
    tank = (DOCS / "example_plant/heated_tank.py").read_text(encoding="utf-8")
    printed = "".join(code_blocks("adding-a-plant.md", "python")).splitlines()
    assert "TANK_TOO_HOT = Alarm(" in printed
    assert set(printed) <= set(tank.splitlines())


def test_the_example_plant_s_alarm_trips_when_the_heater_sticks(caplog):
    tank = runpy.run_path(DOCS / "example_plant/heated_tank.py")["HeatedTank"]()
    scenario = replace(Scenario.of(tank), start={"temperature": 363.0, "draw": 0.001}, duration=60)
    temperature = 363.0

    def stuck_heater(drives):
        nonlocal temperature
        temperature += 0.007  # K in a cycle, at full power
        return {"temperature": temperature}

    run = package.simulate(scenario, bench=stuck_heater)
    assert "[TANK_TOO_HOT]" in caplog.text
    tripped = run["state"] == Phase.FAULT
    assert run["temperature.measured"][tripped][0] == pytest.approx(368.15, abs=0.1)
    assert run["power.applied"][tripped][-1] == 0


def test_a_signal_without_a_meaning_stops_the_generator(generator):
    meanings = dict(generator("signal_meanings").MEANINGS["sofc"])
    del meanings["voltage"]
    with pytest.raises(ValueError, match="voltage"):
        generator("signals").check_meanings(get_plant("sofc"), meanings)


def test_each_comment_of_a_definition_goes_to_its_member(generator):
    text = (
        "# About\n# the type.\nfloat64 a  # K,\n           # or so\n"
        "# Above b.\nBox[] b\n---\nuint8 C=3"
    )
    definition = generator("messages").parse_definition(text)
    assert definition.description == "About the type."
    assert definition.parts == [
        [("float64", "a", "", "K, or so"), ("Box[]", "b", "", "Above b.")],
        [("uint8", "C", "3", "")],
    ]


def test_a_docstring_s_sections_become_lists(generator):
    docstring = (
        "Adds ``a``.\n\nArgs:\n    a: One,\n        in: K.\n    b: Two.\n\nReturns:\n    It."
    )
    parts = [part for part in generator("interfaces").docstring_parts(docstring) if part]
    assert parts == ["Adds `a`.", "Arguments:", "- `a`: One, in: K.\n- `b`: Two.", "Returns: It."]
