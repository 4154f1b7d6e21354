"""The observer of Kancsár (2018): measurements as they come, and a gated flow observer."""

from collections.abc import Iterable, Mapping

import casadi as ca

from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.roles import APPLIED, ESTIMATE, ESTIMATE_RATE, MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, column, known_or, named
from fcbench.physics.flatness import follow_reference, read_reference
from fcbench.physics.lie import NormalForm


class LuenbergerSettings(Settings):
    gain: float = setting(0.5, "1/s", "Pull of the observed output towards its sensor", ge=0, le=50)
    rate_filter: float = setting(1.0, "s", "Lag that smooths the measured rates", gt=0)


class GatedLuenberger(SymbolicBlock):
    """Observes one output of relative degree one, whose sensor is too slow to follow a move.

    The estimate integrates the commanded rate, and listens to its sensor only while its
    reference rests. Other outputs are passed on as measured. The state it reports is the one
    that the reference implies, which keeps noise out of the decoupling.
    """

    def __init__(
        self,
        form: NormalForm,
        observed: str,
        initial: Mapping[str, float],
        unestimated: Iterable[str],
        settings: LuenbergerSettings,
    ) -> None:
        self._form, self._observed, self._start = form, observed, initial
        self._unestimated = tuple(unestimated)
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: LuenbergerSettings) -> None:
        model = self._form.model
        x = follow_reference(cycle, self._form, self._start)
        for name, value in named(model.states, x).items():
            # An output that is also a state is overwritten below.
            cycle.write(ESTIMATE.of(name), value)
        for name in self._unestimated:
            cycle.write(ESTIMATE.of(name), 0)
        for name in self._form.degrees:
            last = cycle.memory(self._start[name])
            last.next = known_or(cycle.read(MEASURED.of(name)), last.value)
            if name == self._observed:
                value, rate = self._observe(cycle, x, last.next, settings.gain)
            else:
                value = last.next
                # Differencing the error, not the output, keeps the filter's lag out of a move.
                error = value - read_reference(cycle, name, 0)
                change = (error - cycle.lag(error, settings.rate_filter)) / settings.rate_filter
                rate = read_reference(cycle, name, 1) + change
            cycle.write(ESTIMATE.of(name), value)
            cycle.write(ESTIMATE_RATE.of(name), rate)

    def _observe(
        self, cycle: Cycle, x: Expression, measured: Expression, gain: Expression
    ) -> tuple[Expression, Expression]:
        model, name = self._form.model, self._observed
        u = column(known_or(cycle.read(APPLIED.of(i)), self._start[i]) for i in model.inputs)
        previous = cycle.memory([self._start[state] for state in model.states])
        previous.next = x
        commanded = named(self._form.degrees, model.at(self._form.highest, previous.value, u))[name]
        estimate = cycle.memory()
        last = ca.if_else(cycle.first(), read_reference(cycle, name, 0), estimate.value)
        resting = read_reference(cycle, name, 1) == 0
        rate = commanded + ca.if_else(resting, gain * (measured - last), 0)
        estimate.next = last + PERIOD * rate
        return estimate.next, rate
