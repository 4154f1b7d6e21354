"""Provides the observer of Kancsár (2018): plain measurements, and a gated flow observer."""

from collections.abc import Iterable, Mapping

import casadi as ca

from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.roles import APPLIED, ESTIMATE, ESTIMATE_RATE, MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, column, known_or, named
from fcbench.physics.flatness import follow_reference, read_reference
from fcbench.physics.lie import NormalForm


class LuenbergerSettings(Settings):
    """Holds the tuning of ``GatedLuenberger``."""

    gain: float = setting(
        0.5, "1/s", "Observer gain that pulls the observed output towards its sensor", ge=0, le=50
    )
    rate_filter: float = setting(
        1.0, "s", "Time constant of the low-pass filter on the measured outputs' rates", gt=0
    )


class GatedLuenberger(SymbolicBlock):
    """Observes one output whose sensor is too slow to follow a move (Luenberger observer).

    The estimate integrates the rate that the applied inputs give, and is corrected by the sensor
    only while the reference is at rest. Other outputs are passed on as measured. The state that it
    reports is the one that the reference implies, which keeps noise out of the decoupling.

    Args:
        form: The normal form of the controller's model.
        observed: The output to observe, which must have relative degree one.
        initial: The initial value of every state, input and output, in SI.
        unestimated: Quantities that the estimate's message has and this observer lacks. They read
            zero.
        settings: The tuning.
    """

    def __init__(
        self,
        form: NormalForm,
        observed: str,
        initial: Mapping[str, float],
        unestimated: Iterable[str],
        settings: LuenbergerSettings,
    ) -> None:
        self._form = form
        self._observed = observed
        self._initial_values = initial
        self._unestimated = tuple(unestimated)
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: LuenbergerSettings) -> None:
        model = self._form.model
        x = follow_reference(cycle, self._form, self._initial_values)
        for name, value in named(model.states, x).items():
            # An output that is also a state is overwritten below.
            cycle.write(ESTIMATE.of(name), value)
        for name in self._unestimated:
            cycle.write(ESTIMATE.of(name), 0)
        for name in self._form.degrees:
            held_reading = cycle.memory(self._initial_values[name])
            held_reading.next = known_or(cycle.read(MEASURED.of(name)), held_reading.value)
            if name == self._observed:
                value, rate = self._observe(cycle, x, held_reading.next, settings.gain)
            else:
                value = held_reading.next
                # Differencing the error, not the output, keeps the filter's lag out of a move.
                error = value - read_reference(cycle, name, 0)
                error_rate = (error - cycle.lag(error, settings.rate_filter)) / settings.rate_filter
                rate = read_reference(cycle, name, 1) + error_rate
            cycle.write(ESTIMATE.of(name), value)
            cycle.write(ESTIMATE_RATE.of(name), rate)

    def _observe(
        self, cycle: Cycle, x: Expression, measured: Expression, gain: Expression
    ) -> tuple[Expression, Expression]:
        model, name = self._form.model, self._observed
        u = column(
            known_or(cycle.read(APPLIED.of(i)), self._initial_values[i]) for i in model.inputs
        )
        previous_state = cycle.memory([self._initial_values[state] for state in model.states])
        previous_state.next = x
        model_rate = named(
            self._form.degrees, model.at(self._form.highest, previous_state.value, u)
        )[name]
        estimate = cycle.memory()
        previous_estimate = ca.if_else(
            cycle.first(), read_reference(cycle, name, 0), estimate.value
        )
        is_at_rest = read_reference(cycle, name, 1) == 0
        rate = model_rate + ca.if_else(is_at_rest, gain * (measured - previous_estimate), 0)
        estimate.next = previous_estimate + PERIOD * rate
        return estimate.next, rate
