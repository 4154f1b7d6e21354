"""Describes how a sensor distorts what it measures."""

from collections.abc import Mapping
from dataclasses import dataclass

from fcbench.core.model import Equations, Model
from fcbench.core.symbolic import Named

SLOW_SAMPLES = 5  # the correlation time of the slow part of a sensor's noise, in samples


@dataclass(frozen=True)
class Sensor:
    """Describes a sensor's dynamics and errors. The defaults are those of an ideal sensor.

    A simulation applies every field. The Kalman filter models the first four.

    Attributes:
        noise: The standard deviation of one sample, in the quantity's SI unit.
        lag: The time constant of its first-order lag, in seconds.
        dead_time: Its pure delay, in seconds.
        every: The number of control cycles from one sample to the next.
        falling_lag: The time constant in seconds while the reading falls, if that differs from
            ``lag``. Only the simulation of a ``SteppedModel`` applies it.
        offset: A constant error, in the quantity's SI unit.
        step: The resolution to which readings are rounded, in that unit. Zero rounds nothing.
        slow_share: The share of the noise's variance, from 0 to 1, that is correlated over
            ``SLOW_SAMPLES`` samples. The rest is white.
    """

    noise: float = 0.0
    lag: float = 0.0
    dead_time: float = 0.0
    every: int = 1
    falling_lag: float | None = None
    offset: float = 0.0
    step: float = 0.0
    slow_share: float = 0.0


def with_lags(
    model: Model, lags: Mapping[str, tuple[str, float]], scales: Mapping[str, float]
) -> Model:
    """Returns the model with first-order lags appended as states.

    Args:
        model: The model to extend.
        lags: For each new state, the variable that it follows and its time constant in seconds.
        scales: The typical magnitude of each new state.
    """

    def equations(x: Named, u: Named) -> Equations:
        inner = model.equations(x, u)
        values = {**u, **x, **inner.outputs}
        rates = {name: (values[source] - x[name]) / lag for name, (source, lag) in lags.items()}
        return Equations({**inner.rates, **rates}, inner.outputs, inner.limits)

    return Model(
        {**model.states, **scales},
        model.inputs,
        equations,
        bounds=model.bounds,
        max_step=min([model.max_step, *(lag for _, lag in lags.values())]),
    )
