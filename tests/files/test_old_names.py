"""Programs and files that use the names of earlier releases keep working.

``released/version_3/names.txt`` lists what that release had: a module on each unindented line, and
below it its names, with the members of a class and the keywords of a function in brackets.
"""

import dataclasses
import inspect
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

import fcbench
import fcbench_nodes
from fcbench._aliases import read_aliases
from fcbench.control.interlocks import Interlock, SupervisorSettings
from fcbench.core.errors import InputError
from fcbench.core.settings import setting
from fcbench.plants import get_plant
from fcbench.plants.plant import Method
from support import ROOT

TABLES = [read_aliases(Path(package.__file__).parent) for package in (fcbench, fcbench_nodes)]
NEEDS_LAUNCH = re.compile(r"\.launching$")


def released_modules():
    text = (ROOT / "tests/released/version_3/names.txt").read_text(encoding="utf-8")
    return {block.split()[0]: block.split()[1:] for block in re.split(r"\n(?=\S)", text)}


def accepted_keywords(function):
    """Returns today's parameters, and the old ones that any wrapper around it translates."""
    keywords = set(inspect.signature(function).parameters)
    while hasattr(function, "__wrapped__"):
        if inspect.isfunction(function):
            keywords |= set(inspect.getclosurevars(function).nonlocals.get("renamed", ()))
        function = function.__wrapped__
    return keywords


def has_member(kind, member):
    declared = [*getattr(kind, "model_fields", ()), *getattr(kind, "__dataclass_fields__", ())]
    for each in kind.__mro__:
        declared += [*vars(each), *vars(each).get("__annotations__", ())]
    return member in declared


def test_every_released_name_is_found_where_it_was():
    missing = []
    for path, entries in released_modules().items():
        if NEEDS_LAUNCH.search(path):
            continue
        module = import_module(path)
        for entry in entries:
            name, bracket, listed = re.fullmatch(r"(\w+)([\[(]?)([\w,]*)[\])]?", entry).groups()
            if not hasattr(module, name):
                missing.append(f"{path}.{name}")
                continue
            found, parts = getattr(module, name), listed.split(",") if listed else []
            if bracket == "(":
                missing += [f"{path}.{name}({p})" for p in set(parts) - accepted_keywords(found)]
            else:
                missing += [f"{path}.{name}.{p}" for p in parts if not has_member(found, p)]
    assert not missing


def test_every_alias_leads_somewhere():
    for table in TABLES:
        for old in table["modules"]:
            if not NEEDS_LAUNCH.search(old):
                import_module(old)
        for path in table.keys() - {"modules", "keys"}:
            if not NEEDS_LAUNCH.search(path):
                module = import_module(path)
                assert all(hasattr(module, re.match(r"\w+", old)[0]) for old in table[path]), path


def test_a_plant_that_overrides_an_old_name_is_obeyed_and_can_call_its_parent():
    class Stricter(type(get_plant("sofc"))):
        bands = dict.fromkeys(["voltage"], 0.25)
        jumps = dict.fromkeys(["voltage"], 70.0)

        def bands_of(self, scenario):
            return {name: band / 2 for name, band in super().bands_of(scenario).items()}

        def stopper(self, scenario):
            return "mine", super().stopper(scenario)

    plant = Stricter()
    scenario = replace(fcbench.read_scenario("sofc-voltage"), plant=plant, tolerance={}, noise={})
    assert scenario.tolerances == scenario.bands == {"voltage": 0.125}
    assert plant.protection(scenario).rate_of_change_limits == {"voltage": 70.0}
    mark, builder = plant.stop_controller(scenario)
    assert (mark, type(builder()).__name__) == ("mine", "RampDown")
    plant.bands = {"voltage": 4.0}
    assert scenario.tolerances == {"voltage": 2.0}
    assert Stricter.bands == {"voltage": 0.25}


def test_an_old_member_counts_from_a_mixin_a_property_and_a_later_assignment():
    class Limits:
        jumps = dict.fromkeys(["temperature"], 0.5)

    class Mine(Limits, type(get_plant("sofc"))):
        @property
        def bands(self):
            return super().bands | {"voltage": 0.25}

    Mine.unexplained = {"voltage": 0.2}
    plant = Mine()
    assert plant.rate_of_change_limits == {"temperature": 0.5}
    assert plant.innovation_limits == {"voltage": 0.2}
    assert plant.tolerances == get_plant("sofc").tolerances | {"voltage": 0.25}


def test_old_fields_can_be_given_read_and_replaced():
    assert Method(None, None, stand_in="pid").warm_up_controller == "pid"
    assert Interlock("dry", 0, is_blindness=True).is_signal_loss
    scenario = replace(fcbench.read_scenario("demo"), purge=True)
    assert scenario.purge is scenario.shutdown is True
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.purge = False


def test_an_old_setting_can_be_given_read_and_given_another_default():
    class Looser(SupervisorSettings):
        leeway: float = setting(3.0, "1", "Mine")

    assert Looser().threshold_scale == Looser().leeway == 3
    assert SupervisorSettings(leeway=2).threshold_scale == 2
    assert SupervisorSettings().replace(leeway=4).threshold_scale == 4
    assert SupervisorSettings().model_copy(update={"leeway": 5}).threshold_scale == 5


def test_a_file_s_old_keys_mean_the_same_as_today_s(scenario_file):
    def read(shutdown, scale, backlash, controllers, absent):
        return fcbench.read_scenario(
            scenario_file(
                model="steel",
                tuning={"supervisor": {scale: 2}, "steam": {backlash: "2 %"}},
                bench={controllers: {"gas_flow": "0.2 s"}, absent: ["upstream_pressure"]},
                **{shutdown: True},
            )
        )

    old = read("purge", "leeway", "play", "own_loops", "without")
    assert old == read(
        "shutdown", "threshold_scale", "backlash", "local_controllers", "absent_sensors"
    )
    assert (old.shutdown, old.without) == (True, ())
    assert old.tuning["supervisor"].threshold_scale == 2


def test_a_key_under_both_its_names_is_refused(scenario_file):
    with pytest.raises(InputError, match=r"line \d+, purge: this is the old name of 'shutdown'"):
        fcbench.read_scenario(scenario_file(purge=True, shutdown=False))
