"""The records of the alarms are complete, and say what their checks really do."""

import ast
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import alarm_page
import casadi as ca
import pytest

from fcbench.control.interlock_block import Interlocks
from fcbench.control.interlocks import Interlock
from fcbench.core.alarms import Threshold, without_subject
from fcbench.core.block import Cycle
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.plants.bench_config import BenchConfig
from support import ROOT

ALARMS = [alarm for group in alarm_page.records_by_group().values() for alarm in group]
RECORDS = {alarm.code: alarm for alarm in ALARMS}
PLANTS = ("gas_conditioning", "coolant_loop", "pem_air_supply", "sofc")
SOURCE = ROOT / "src/fcbench/fcbench"
PROTECTIONS = [
    *(SOURCE / "plants/gas_conditioning/supervision").glob("*.py"),
    *SOURCE.glob("plants/*/protection.py"),
    *(
        SOURCE / f"control/{name}.py"
        for name in (
            "validity",
            "plausibility",
            "residual_baseline",
            "auxiliary",
            "interlock_block",
        )
    ),
]
# Zero, one, a square or a mean of two, and a percentage are no thresholds.
PLAIN_NUMBERS = {0, 1, 2, 100}


class Defined(Interlocks):
    """Keeps the symbols of its cycle, and compiles nothing."""

    def __init__(self, scenario):
        self._protection, self.cycle = scenario.plant.protection(scenario), Cycle()
        settings = self._protection.settings
        symbols = {name: ca.SX.sym(name) for name in type(settings).model_fields}
        self.define(self.cycle, settings.model_copy(update=symbols))

    def names_behind(self, *expressions):
        """Returns the signals and settings that an expression rests on, through every memory."""
        updates = {
            symbol.element_hash(): memory.next
            for memory in self.cycle.memories
            for symbol in ca.vertsplit(memory.value)
        }
        names, waiting = set(), [ca.SX(each) for each in expressions]
        while waiting:
            for symbol in ca.symvar(waiting.pop()):
                names.add(symbol.name())
                if (update := updates.pop(symbol.element_hash(), None)) is not None:
                    waiting.append(ca.SX(update))
        return names


@pytest.fixture(scope="module")
def dependencies():
    """By code, all that its checks rest on. A check's own subject is written as a field."""
    scenarios = [alarm_page.on_hardware(plant) for plant in PLANTS]
    devices = BenchConfig(local_controllers={"gas_flow": 0.2, "gas_temperature": 1.0})
    found = {}
    for scenario in (*scenarios, replace(scenarios[0], bench_config=devices)):
        block = Defined(scenario)
        for check in block.checks:
            names, subject = block.names_behind(check.condition, check.delay), check.code.split(":")
            names |= {name.replace(f"{subject[-1]}.", "{subject}.") for name in names}
            found.setdefault(without_subject(check.code), set()).update(names)
    return found


def test_codes_are_unique_and_none_that_was_published_is_gone():
    assert len(RECORDS) == len(ALARMS)
    published = (ROOT / "tests/released/alarm_codes.txt").read_text().split()
    assert sorted(RECORDS) == published, "add a new code to the list, and never take one out"


def test_every_record_in_the_source_is_on_the_page():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    assert set(re.findall(r'\bcode="([A-Z_]+)"', source)) == RECORDS.keys()


def test_every_interlock_has_a_record_and_rests_on_what_that_names(dependencies):
    assert "PLANT_INTERLOCK" not in dependencies
    assert len(dependencies) > 40
    for code, names in dependencies.items():
        record = RECORDS[code]
        settings = {each for each in (*record.thresholds, record.delay) if isinstance(each, str)}
        if code != "NO_ESTIMATE":  # one check reads the estimates of all outputs
            assert {*record.signals} <= names, code
        assert settings == {name for name in names if "." not in name} - {
            *("phase", "time", "link_delay"),
            *(name for name in names if name.startswith("memory")),
        }, code


def test_every_threshold_is_listed_by_a_record():
    listed = {id(each) for alarm in ALARMS for each in (*alarm.thresholds, alarm.delay)}
    modules = [name for _, names in alarm_page.GROUPS.values() for name in names]
    for module in map(import_module, [*modules, "fcbench.control.residual_baseline"]):
        for name, value in vars(module).items():
            assert not isinstance(value, Threshold) or id(value) in listed, name


@pytest.mark.parametrize("path", PROTECTIONS, ids=lambda path: str(Path(*path.parts[-2:])))
def test_no_function_of_a_protection_has_an_unnamed_number(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    unnamed = [
        (node.lineno, node.value)
        for function in functions
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float)
        if node.value not in PLAIN_NUMBERS
    ]
    assert not unnamed


@pytest.mark.protects("PLANT_INTERLOCK")
def test_an_interlock_without_a_record_trips_with_a_code_made_from_its_cause():
    scenario = read_scenario("pem-steps")

    class WithTank(type(scenario.plant)):
        def interlocks(self, cycle, settings):
            return [Interlock("The tank is dry!", cycle.read("time") > 1)]

    loop = OfflineLoop(replace(scenario, plant=WithTank(), steps=(), duration=3))
    list(loop)
    assert [fault.code for fault in loop.supervisor.faults] == ["PLANT_INTERLOCK:the_tank_is_dry"]
