"""The judge of stability, on signals whose truth is known."""

import numpy as np
import pytest

from fcbench.planning.procedure import Steady, ThresholdCondition
from fcbench.planning.stability import ConditionMonitor

TIME = np.arange(6000) / 100


def first_met(signal, condition=None, *, is_error=True):
    judge = ConditionMonitor([condition or Steady("x", 1.0, 5.0)], [is_error])
    for time, value in zip(TIME, signal + 0 * TIME, strict=True):
        judge.update(np.array([value]))
        if not judge.unmet():
            return time
    return None


def noise(deviation, every=1, seed=0):
    return np.repeat(np.random.default_rng(seed).normal(0, deviation, len(TIME) // every), every)


def test_a_decay_is_stable_its_time_after_it_has_entered_the_band():
    assert first_met(np.exp(2 - TIME / 5)) == pytest.approx(10 + 5, abs=0.6)


@pytest.mark.parametrize(("deviation", "every"), [(4, 1), (2, 10), (0.7, 100)])
def test_noise_neither_keeps_a_sound_signal_waiting_nor_lets_a_wrong_one_pass(deviation, every):
    assert all(first_met(noise(deviation, every, seed)) < 25 for seed in range(3))
    assert not any(first_met(2 + noise(deviation, every, seed)) for seed in range(3))


@pytest.mark.parametrize("period", [2, 5, 9])
def test_a_swing_about_the_reference_is_not_stable(period):
    assert first_met(2 * np.sin(2 * np.pi * TIME / period) + noise(0.3)) is None


def test_without_a_reference_any_level_will_do_but_no_drift():
    assert first_met(700 + noise(0.5), is_error=False) < 8
    assert first_met(700 + 0.25 * TIME + noise(0.5), is_error=False) is None


def test_a_signal_that_is_not_read_is_not_stable():
    assert first_met(np.where(TIME < 20, np.nan, 0)) == pytest.approx(25.5, abs=0.6)


def test_one_spike_does_not_pass_a_value():
    signal = np.where(np.arange(len(TIME)) == 500, 1000, TIME)
    assert first_met(signal, ThresholdCondition("x", "above", 30)) == pytest.approx(30.5, abs=0.3)
