"""How a sensor distorts what it measures."""

from collections.abc import Mapping
from dataclasses import dataclass

from fcbench.core.model import Equations, Model
from fcbench.core.symbolic import Named

SLOW_SAMPLES = 5


@dataclass(frozen=True)
class Sensor:
    noise: float = 0.0  # standard deviation of one sample
    lag: float = 0.0  # s
    dead_time: float = 0.0  # s
    every: int = 1  # control cycles from one sample to the next
    falling_lag: float | None = None  # s, where it is not ``lag``
    offset: float = 0.0
    step: float = 0.0  # to which readings are rounded
    slow_share: float = 0.0  # of the noise's variance, correlated over ``SLOW_SAMPLES``


def with_lags(
    model: Model, lags: Mapping[str, tuple[str, float]], scales: Mapping[str, float]
) -> Model:
    """Append a state for each ``name: (variable it follows, time constant)``."""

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
