"""Compiled or not, and whatever has befallen the cache, the numbers are the same."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.player import Player
from fcbench.physics.faults import InjectedFault
from support import USUAL, benchmark, on_steel, point

# A process of its own, since a damaged library kills the one that loads it.
SQUARES = """
import casadi as ca
from fcbench.core.native import compiled
x = ca.SX.sym("x")
function = compiled(ca.Function("square", [x], [x * x]))
print(function.class_name(), function(3))
"""


def square(cache, **variables):
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), **variables}
    result = subprocess.run(
        [sys.executable, "-c", SQUARES], env=environment, capture_output=True, text=True, check=True
    )
    return result.stdout.split(), result.stderr


def test_a_damaged_library_is_compiled_again_and_that_is_said(tmp_path):
    assert square(tmp_path) == (["External", "9"], "")
    (library,) = tmp_path.glob("fcbench/*.so")
    whole = library.read_bytes()
    for damaged in (b"", whole[:5000], whole[:4096] + bytes(4096) + whole[8192:]):
        library.write_bytes(damaged)
        found, said = square(tmp_path)
        assert found == ["External", "9"]
        assert f"{library} was damaged" in said
    assert square(tmp_path) == (["External", "9"], "")


@pytest.mark.parametrize(
    ("compiler", "cause"), [("no-such-cc", "no C compiler"), ("false", "compiler failed")]
)
def test_without_a_compiler_the_interpreter_serves_and_that_is_said(tmp_path, compiler, cause):
    found, said = square(tmp_path, CC=compiler)
    assert found == ["SXFunction", "9"]
    assert cause in said
    assert square(tmp_path) == (["External", "9"], "")


CASES = {
    "rig": lambda: benchmark("rig", duration=12),
    "steel, to an orderly stop": lambda: replace(
        on_steel(found="running"), duration=12, faults=(InjectedFault("dropout", "humidity", 4.0),)
    ),
    **{
        plant: lambda name=name: replace(read_scenario(name), duration=11)
        for plant, name in USUAL.items()
    },
}


def assert_same_taped_and_plain(scenario):
    """Returns the run and its faults."""
    loops = [OfflineLoop(scenario, plain=plain) for plain in (False, True)]
    played, plain = map(Table.join, loops)
    assert played.names == plain.names
    np.testing.assert_array_equal(played.rows.view(np.int64), plain.rows.view(np.int64))
    assert loops[0].supervisor.faults == loops[1].supervisor.faults
    return played, loops[0].supervisor.faults


@pytest.mark.parametrize("case", CASES)
def test_the_loop_in_c_gives_the_numbers_of_the_one_in_python(case):
    assert_same_taped_and_plain(CASES[case]())


def warm_up(time_allowed=None, **changes):
    scenario = replace(on_steel(), steps=(), duration=0.5, **changes)
    if time_allowed is None:
        return scenario
    settings = scenario.plant.protection(scenario).settings.replace(warm_up_time=time_allowed)
    return replace(scenario, tuning={"supervisor": settings})


def test_a_warm_up_arrives_in_the_same_cycle_in_c_and_in_python():
    run, faults = assert_same_taped_and_plain(warm_up())
    assert not faults
    assert {Phase.WARM_UP, Phase.RUNNING} <= set(run["phase"])


def test_a_warm_up_runs_out_of_time_in_the_same_cycle_in_c_and_in_python():
    _, (fault,) = assert_same_taped_and_plain(warm_up(time_allowed=15.555))
    assert "in time" in fault.cause


@pytest.mark.slow
def test_a_warm_up_stalls_in_the_same_cycle_in_c_and_in_python():
    weak = warm_up(time_allowed=900, start=point(80, 2, 30, 20), mismatch={"heater_power": 0.1})
    _, (fault,) = assert_same_taped_and_plain(weak)
    assert "gets no nearer" in fault.cause


def test_a_warm_up_is_played_from_its_tapes(monkeypatch):
    cycles_with_python, step = set(), Player._step

    def counted(player, index, cycle):
        cycles_with_python.add(cycle)
        step(player, index, cycle)

    monkeypatch.setattr(Player, "_step", counted)
    run = Table.join(OfflineLoop(warm_up()))
    # Python keeps the first second, which is idle, and the ten in which the controller fades in.
    assert len(cycles_with_python) < 1100 + 0.02 * len(run)
