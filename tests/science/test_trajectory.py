import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.table import Table
from fcbench.planning.trajectory import Trajectory

MOVES = st.lists(
    st.tuples(st.floats(0, 3), st.floats(0.5, 6), st.floats(-1, 1)), min_size=1, max_size=6
)
TIMES = np.linspace(0, 25, 25001)


def build(moves):
    trajectory, start = Trajectory({"y": 0.0}), 0.0
    for wait, duration, target in moves:
        start += wait
        trajectory.move(start, duration, {"y": target})
    return trajectory


@given(MOVES)
def test_overlapping_moves_stay_between_their_set_points(moves):
    value = build(moves).sample(TIMES)[0, 0]
    targets = [0, *(target for *_, target in moves)]
    assert min(targets) - 1e-9 <= value.min() <= value.max() <= max(targets) + 1e-9
    assert value[-1] == targets[-1]


@given(MOVES)
def test_rates_are_the_derivatives_of_the_values(moves):
    value, rate, acceleration = build(moves).sample(TIMES)[:, 0]
    np.testing.assert_allclose(np.gradient(value, TIMES)[1:], rate[1:], atol=2e-3)
    np.testing.assert_allclose(np.gradient(rate, TIMES)[1:], acceleration[1:], atol=0.8)


@given(MOVES)
def test_sampling_in_pieces_changes_nothing(moves):
    trajectory = build(moves)
    pieces = [trajectory.sample(piece) for piece in np.array_split(TIMES, 17)]
    np.testing.assert_allclose(np.concatenate(pieces, axis=2), trajectory.sample(TIMES), atol=1e-12)


def test_an_outline_is_small_and_keeps_a_single_spike():
    rows = np.column_stack([np.arange(100_000.0), np.zeros(100_000)])
    rows[54_321, 1] = 7
    signal_envelope = SignalEnvelope()
    for part in np.array_split(rows, 77):
        signal_envelope.add(Table(("time", "y"), part))
    times, values = signal_envelope.line("y")
    assert len(times) <= 12_800
    assert values.max() == 7
    assert times[values.argmax()] == pytest.approx(54_321, abs=16)
