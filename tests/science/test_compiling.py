"""Compiled or not, and whatever has befallen the cache, the numbers are the same."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.physics.faults import InjectedFault
from support import USUAL, benchmark, on_steel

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


@pytest.mark.parametrize("case", CASES)
def test_the_loop_in_c_gives_the_numbers_of_the_one_in_python(case):
    played, plain = (Table.join(OfflineLoop(CASES[case](), plain=p)) for p in (False, True))
    assert played.names == plain.names
    np.testing.assert_array_equal(played.rows, plain.rows)
