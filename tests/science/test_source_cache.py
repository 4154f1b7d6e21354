"""A kernel's C text is written once, and a cache in disorder changes nothing."""

import casadi as ca
import numpy as np
import pytest

from fcbench.core.source_cache import cached_source
from fcbench.core.symbolic import Kernel


def long_function(factor):
    x = ca.SX.sym("x", 1000)
    return ca.Function("long", [x], [factor * ca.sin(x)])


def fetch(folder, factor):
    """Returns the source, and whether it had to be written."""
    calls = []

    def write():
        calls.append(factor)
        return "the text", [factor]

    return cached_source(lambda: folder, long_function(factor), write), bool(calls)


def test_an_equal_function_is_not_written_again(tmp_path):
    assert fetch(tmp_path, 0.3) == (("the text", [0.3]), True)
    assert fetch(tmp_path, 0.3) == (("the text", [0.3]), False)


def test_a_constant_that_differs_in_its_last_bit_is_told_apart_and_shares_the_text(tmp_path):
    fetch(tmp_path, 0.3)
    nearly = float(np.nextafter(0.3, 1))
    assert fetch(tmp_path, nearly) == (("the text", [nearly]), True)
    assert len(list(tmp_path.glob("*.c"))) == 1


@pytest.mark.parametrize("pattern", ["*.c", "*.json"])
def test_a_damaged_or_missing_file_is_written_again(tmp_path, pattern):
    fetch(tmp_path, 0.3)
    (path,) = tmp_path.glob(pattern)
    whole = path.read_bytes()
    for damaged in (b"", b"\xff", whole[:-3] + b"4" + whole[-2:], None):
        path.unlink() if damaged is None else path.write_bytes(damaged)
        assert fetch(tmp_path, 0.3) == (("the text", [0.3]), True)
        assert fetch(tmp_path, 0.3) == (("the text", [0.3]), False)


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert fetch(tmp_path / "file/cache", 0.3) == (("the text", [0.3]), True)


def test_a_compiled_choice_gives_the_bits_of_the_interpreter():
    special = [0.0, -0.0, 1.0, -2.5, np.inf, np.nan]
    conditions, values = np.reshape(np.meshgrid(special, special), (2, -1))
    symbols = [ca.SX.sym(name, len(values)) for name in ("condition", "value")]
    results = [ca.if_else(*symbols, 0), ca.if_else(symbols[0], symbols[1], -symbols[1])]
    compiled, interpreted = (Kernel(symbols, results, hot=hot) for hot in (True, False))
    assert compiled._compiled
    pairs = zip(compiled(conditions, values), interpreted(conditions, values), strict=True)
    for ours, theirs in pairs:
        np.testing.assert_array_equal(ours, theirs)
        np.testing.assert_array_equal(np.signbit(ours[ours == 0]), np.signbit(theirs[ours == 0]))
