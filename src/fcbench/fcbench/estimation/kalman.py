"""An extended Kalman filter over a model and the lags of its sensors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.graph import LINK_DELAY
from fcbench.core.model import Model
from fcbench.core.roles import APPLIED, ESTIMATE, ESTIMATE_RATE, MEASURED, Role
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name
from fcbench.core.symbolic import (
    Expression,
    Named,
    clip,
    column,
    is_known,
    known_or,
    named,
    sparse_inverse,
)
from fcbench.physics.lie import lie_derivative
from fcbench.physics.sensor import Sensor, with_lags

_FADING = 0.3  # s for which a fast move casts doubt on the readings after it
_DRIFTING = 1.0  # s, from which it counts as a drift
_PERSISTENCE = 3.0  # an error of timing lasts for many samples, and so weighs more than noise


@dataclass(frozen=True)
class Prior:
    """What the filter assumes before it has seen a measurement."""

    initial: Mapping[str, float]  # every state, input and measured output
    # From the settings: the standard deviation of each uncertain state at the start.
    spread: Callable[[Any], Named]
    # From the state, the input and the settings: the variance each state gains per second.
    diffusion: Callable[[Named, Named, Any], Named]
    # For a plant found in an unknown state: the states that the first measurements imply.
    from_measurements: Callable[[Named], Named] | None = None
    # Whether the sensors' lags then start from those measurements too, or from ``initial``.
    lags_from_measurements: bool = True
    # The model's variable that a sensor reads, where that is not the one of its own name.
    reads: Mapping[str, str] = field(default_factory=dict)
    # From every variable and the settings: what each sensor's variance gains in this cycle,
    # where the model cannot be expected to explain its reading.
    added_variance: Callable[[Named, Any], Named] = lambda variables, settings: {}
    # From the cycle and the last estimate: the share of its corrections and of its diffusion that
    # a state takes, if not all. Its uncertainty still counts, as in Schmidt's consider filter.
    learning: Callable[[Cycle, Named], Named] = lambda cycle, x: {}
    # Sensors that ``from_measurements`` gets too, though the filter does not.
    also_seen: tuple[str, ...] = ()


class _Timing:
    """How far lateness alone could put each reading off, by how fast the model moves it."""

    def __init__(self, cycle: Cycle, expected: Expression) -> None:
        self.corrected = cycle.memory(np.full(expected.numel(), np.nan))  # the last expectation
        fastest = cycle.memory(np.zeros(expected.numel()))
        # A wrong model drifts all the time, and that is for the readings to correct.
        drift = cycle.memory(np.zeros(expected.numel()))
        move = (expected - self.corrected.value) / PERIOD - drift.value
        has_past = is_known(ca.sum1(move))  # a filter that begins again has none
        drift.next = ca.if_else(has_past, drift.value + move * PERIOD / _DRIFTING, 0)
        peak = ca.fmax(ca.fabs(move), fastest.value * np.exp(-PERIOD / _FADING))
        fastest.next = ca.if_else(has_past, peak, 0)
        self.doubt = _PERSISTENCE * (PERIOD + known_or(cycle.read(LINK_DELAY), 0)) * fastest.next


class KalmanFilter(SymbolicBlock):
    """Estimates every state, and the named outputs with their rates.

    It predicts with the inputs that the actuators report as applied, so a saturated actuator
    is not mistaken for a bias. A measurement that is NaN is skipped.

    With ``behind_a_bus``, drives and readings are late by an uncertain time. A reading then counts
    for less while the model expects it to move, or that lateness would be learnt as a bias.
    """

    def __init__(
        self,
        model: Model,
        outputs: tuple[str, ...],
        sensors: Mapping[str, Sensor],
        prior: Prior,
        settings: Settings,
        *,
        behind_a_bus: bool = False,
    ) -> None:
        self._is_behind_a_bus = behind_a_bus
        self._plant, self._estimated, self._sensors, self._prior = model, outputs, sensors, prior
        self._initial_values = dict(prior.initial)
        self._model, self._readings = self._with_sensors()
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Settings) -> None:
        model, size = self._model, len(self._model.states)
        state = cycle.memory([self._initial_values[name] for name in model.states])
        triangle = cycle.memory(np.zeros(size * (size + 1) // 2))
        u = column(
            known_or(cycle.read(APPLIED.of(name)), self._initial_values[name])
            for name in model.inputs
        )
        covariance = ca.tril2symm(ca.SX(ca.Sparsity.lower(size), triangle.value))
        shares = self._prior.learning(cycle, named(model.states, state.value))
        x, covariance = self._predict(state.value, covariance, u, shares, settings)

        # Should the estimate ever stop being finite, the filter begins again.
        first = ca.logic_or(cycle.first(), ca.logic_not(is_known(ca.sum1(state.value))))
        spread = self._prior.spread(settings)
        initial = self._scaled_diagonal({name: value**2 for name, value in spread.items()})
        x = ca.if_else(first, self._first_state(cycle), x)
        covariance = ca.tril2symm(ca.tril(ca.if_else(first, initial, covariance)))

        x, covariance = self._correct(cycle, x, covariance, u, shares, settings)
        state.next = self._confine(x, covariance)
        triangle.next = column(ca.tril(ca.densify(covariance)).nonzeros())
        self._publish(cycle, state.next, u)

    def _with_sensors(self) -> tuple[Model, Expression]:
        """The model with sensor states appended, and what each sensor reads in that model."""
        lags: dict[str, tuple[str, float]] = {}
        taps: list[dict[str, float]] = []
        for name, sensor in self._sensors.items():
            source = self._prior.reads.get(name, name)
            if sensor.lag > 0:
                lags[Role.LAGGED.of(name)], source = (source, sensor.lag), Role.LAGGED.of(name)
            if sensor.dead_time > 0:
                # First-order Padé approximation: 2 / (1 + sθ/2) - 1.
                lags[Role.DELAYED.of(name)] = (source, sensor.dead_time / 2)
                taps.append({Role.DELAYED.of(name): 2.0, source: -1.0})
            else:
                taps.append({source: 1.0})
        measured = {state: base_name(state) for state in lags}
        self._initial_values |= {state: self._prior.initial[measured[state]] for state in lags}
        scales = {state: self._sensors[measured[state]].noise for state in lags}
        model = with_lags(self._plant, lags, scales)
        readings = (sum(gain * model.variables[name] for name, gain in tap.items()) for tap in taps)
        return model, column(readings)

    def _first_state(self, cycle: Cycle) -> Expression:
        values: Named = dict(self._initial_values)
        if self._prior.from_measurements:
            names = (*self._sensors, *self._prior.also_seen)
            seen = {n: known_or(cycle.read(MEASURED.of(n)), values[n]) for n in names}
            if self._prior.lags_from_measurements:
                values |= {n: seen[base_name(n)] for n in self._model.states if "." in n}
            values |= self._prior.from_measurements(seen)
        return column(values[name] for name in self._model.states)

    def _predict(
        self,
        x: Expression,
        covariance: Expression,
        u: Expression,
        shares: Named,
        settings: Settings,
    ) -> tuple[Expression, Expression]:
        model = self._model
        rates = model.rates / model.state_scale
        jacobian = ca.jacobian(rates, model.x) @ ca.diag(model.state_scale)
        identity = ca.SX.eye(len(model.states))
        # The linearly implicit trapezoidal rule moves mean and covariance with one inverse, and
        # stays stable however stiff the model becomes.
        inverse = model.at(sparse_inverse(identity - PERIOD / 2 * jacobian), x, u)
        transition = 2 * inverse - identity
        diffusion = self._prior.diffusion(named(model.states, x), named(model.inputs, u), settings)
        diffusion = {name: shares.get(name, 1) * value for name, value in diffusion.items()}
        covariance = transition @ covariance @ transition.T
        x += PERIOD * model.state_scale * (inverse @ model.at(rates, x, u))
        return x, covariance + PERIOD * self._scaled_diagonal(diffusion)

    def _correct(
        self,
        cycle: Cycle,
        x: Expression,
        covariance: Expression,
        u: Expression,
        shares: Named,
        settings: Settings,
    ) -> tuple[Expression, Expression]:
        """Take the measurements one at a time, which needs no matrix inverse."""
        model = self._model
        expected = model.at(self._readings, x, u)
        slopes = model.at(ca.jacobian(self._readings, model.x), x, u) @ ca.diag(model.state_scale)
        correction = ca.SX.zeros(len(model.states))
        variables = named(model.variables, model.at(model.select(model.variables), x, u))
        added_variance = self._prior.added_variance(variables, settings)
        timing = _Timing(cycle, expected) if self._is_behind_a_bus else None
        withheld = ca.sparsify(column(1 - shares.get(name, 1) for name in model.states))
        for row, (name, sensor) in enumerate(self._sensors.items()):
            measured, slope = cycle.read(MEASURED.of(name)), slopes[row, :]
            fresh = ca.logic_and(cycle.every(sensor.every), is_known(measured))
            cross = covariance @ slope.T
            variance = sensor.noise**2 + added_variance.get(name, 0)
            if timing:
                variance += timing.doubt[row] ** 2
            # A missing reading has an infinite variance. CasADi would carry a choice between the
            # gain and zero into every product with it, at the price of thousands of branches.
            gain = cross / ca.if_else(fresh, slope @ cross + variance, np.inf)
            learnt = gain @ cross.T - (withheld * gain) @ (withheld * cross).T
            gain -= withheld * gain
            correction += gain * known_or(measured - expected[row] - slope @ correction, 0)
            covariance = ca.tril2symm(ca.tril(covariance - learnt))
        if timing:
            timing.corrected.next = expected + slopes @ correction
        return x + correction * model.state_scale, covariance

    def _confine(self, x: Expression, covariance: Expression) -> Expression:
        """Bring each state within its bounds, and move those that correlate with it along.

        Clipping alone would let the others drift for as long as one is pressed to its bound.
        """
        model = self._model
        for index, (name, scale) in enumerate(model.states.items()):
            if name in model.bounds:
                shift = (clip(x[index], *model.bounds[name]) - x[index]) / scale
                x = x + model.state_scale * covariance[:, index] * (
                    shift / (covariance[index, index] + 1e-30)
                )
        return model.confine(x)

    def _publish(self, cycle: Cycle, x: Expression, u: Expression) -> None:
        model = self._model
        for name in dict.fromkeys((*self._plant.states, *self._estimated)):
            cycle.write(ESTIMATE.of(name), model.at(model.variables[name], x, u))
        for name in self._estimated:
            rate = lie_derivative(model.variables[name], model.rates, model.x)
            cycle.write(ESTIMATE_RATE.of(name), model.at(rate, x, u))

    def _scaled_diagonal(self, variances: Named) -> Expression:
        states = self._model.states
        return ca.diag(column(variances.get(name, 0) / states[name] ** 2 for name in states))
