"""Provides an extended Kalman filter over a model and the dynamics of its sensors."""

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

_PEAK_DECAY_TIME = 0.3  # s for which a fast move inflates the variance of the readings after it
_DRIFT_TIME = 1.0  # s; a rate that lasts for longer counts as the model's drift, not as a move
_TIMING_WEIGHT = 3.0  # an error of timing lasts for many samples, and so weighs more than noise


@dataclass(frozen=True)
class Prior:
    """Holds the Kalman filter's initial estimate and its noise model.

    The functions take and return dictionaries of CasADi expressions in SI, by name. ``settings``
    are those of the filter.

    Attributes:
        initial: The initial value of every state, input and measured output.
        spread: ``spread(settings)`` returns the initial standard deviation of each uncertain
            state. A state that is left out has none.
        diffusion: ``diffusion(states, inputs, settings)`` returns the process noise: the variance
            that each state gains per second. A state that is left out gains none.
        from_measurements: ``from_measurements(readings)`` returns the states that the first
            readings imply. They replace those of ``initial``, for a plant in an unknown state.
        lags_from_measurements: Whether the states of the sensors then start at those readings
            too. Otherwise they start at ``initial``.
        reads: The model's variable that a sensor reads, where that has another name than it.
        added_variance: ``added_variance(variables, settings)`` returns what to add to any
            sensor's variance in this cycle, where the model cannot explain its reading.
        learning: ``learning(cycle, states)`` returns the share, from 0 to 1, of its corrections
            and its process noise that any state takes. The default is 1. The state's uncertainty
            still counts, as in the Schmidt-Kalman (consider) filter.
        also_seen: Sensors that ``from_measurements`` gets too, though the filter does not use them.
    """

    initial: Mapping[str, float]
    spread: Callable[[Any], Named]
    diffusion: Callable[[Named, Named, Any], Named]
    from_measurements: Callable[[Named], Named] | None = None
    lags_from_measurements: bool = True
    reads: Mapping[str, str] = field(default_factory=dict)
    added_variance: Callable[[Named, Any], Named] = lambda variables, settings: {}
    learning: Callable[[Cycle, Named], Named] = lambda cycle, x: {}
    also_seen: tuple[str, ...] = ()


class _TimingError:
    """Estimates the error that a delay alone causes in each reading, from its predicted rate.

    Attributes:
        corrected: The readings that were expected after the last cycle's correction.
        deviation: The error of each reading, as a standard deviation.
    """

    def __init__(self, cycle: Cycle, expected: Expression) -> None:
        self.corrected = cycle.memory(np.full(expected.numel(), np.nan))
        peak_rate = cycle.memory(np.zeros(expected.numel()))
        # A wrong model drifts all the time, and that is for the readings to correct.
        drift = cycle.memory(np.zeros(expected.numel()))
        rate = (expected - self.corrected.value) / PERIOD - drift.value
        has_history = is_known(ca.sum1(rate))  # a filter that begins again has none
        drift.next = ca.if_else(has_history, drift.value + rate * PERIOD / _DRIFT_TIME, 0)
        peak = ca.fmax(ca.fabs(rate), peak_rate.value * np.exp(-PERIOD / _PEAK_DECAY_TIME))
        peak_rate.next = ca.if_else(has_history, peak, 0)
        self.deviation = (
            _TIMING_WEIGHT * (PERIOD + known_or(cycle.read(LINK_DELAY), 0)) * peak_rate.next
        )


class KalmanFilter(SymbolicBlock):
    """Estimates every state, and the named outputs with their rates (extended Kalman filter).

    It predicts with the inputs that the actuators report as applied, so a saturated actuator is not
    mistaken for a bias. It skips a measurement that is NaN. It writes ``<name>.estimate`` for each
    state and output, and ``<name>.estimate_rate`` for each output.

    Args:
        model: The plant's model. The filter appends states for the sensors' lags and dead times.
        outputs: The outputs to estimate.
        sensors: Each sensor, by the name of its quantity. The filter reads ``<name>.measured``.
        prior: The initial estimate and the noise model.
        settings: The tuning, which is passed to the functions of ``prior``.
        behind_a_bus: Whether a fieldbus delays drives and readings by an uncertain time. A reading
            then counts for less while the model expects it to move. Otherwise the filter would
            learn that delay as a bias.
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
        self._plant = model
        self._estimated = outputs
        self._sensors = sensors
        self._prior = prior
        self._initial_values = dict(prior.initial)
        self._model, self._readings = self._with_sensors()
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Settings) -> None:
        model = self._model
        size = len(model.states)
        state = cycle.memory([self._initial_values[name] for name in model.states])
        # The covariance is that of the scaled state, and only its lower triangle is kept.
        packed_covariance = cycle.memory(np.zeros(size * (size + 1) // 2))
        u = column(
            known_or(cycle.read(APPLIED.of(name)), self._initial_values[name])
            for name in model.inputs
        )
        covariance = ca.tril2symm(ca.SX(ca.Sparsity.lower(size), packed_covariance.value))
        learning_shares = self._prior.learning(cycle, named(model.states, state.value))
        x, covariance = self._predict(state.value, covariance, u, learning_shares, settings)

        # Should the estimate ever stop being finite, the filter begins again.
        is_starting = ca.logic_or(cycle.first(), ca.logic_not(is_known(ca.sum1(state.value))))
        initial_deviation = self._prior.spread(settings)
        initial_covariance = self._scaled_diagonal(
            {name: value**2 for name, value in initial_deviation.items()}
        )
        x = ca.if_else(is_starting, self._first_state(cycle), x)
        covariance = ca.tril2symm(ca.tril(ca.if_else(is_starting, initial_covariance, covariance)))

        x, covariance = self._correct(cycle, x, covariance, u, learning_shares, settings)
        state.next = self._confine(x, covariance)
        packed_covariance.next = column(ca.tril(ca.densify(covariance)).nonzeros())
        self._publish(cycle, state.next, u)

    def _with_sensors(self) -> tuple[Model, Expression]:
        """Returns the model with the sensors' states, and each sensor's reading."""
        lags: dict[str, tuple[str, float]] = {}
        taps: list[dict[str, float]] = []  # each reading, as a weighted sum of variables
        for name, sensor in self._sensors.items():
            source = self._prior.reads.get(name, name)
            if sensor.lag > 0:
                lags[Role.LAGGED.of(name)] = (source, sensor.lag)
                source = Role.LAGGED.of(name)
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
            readings = {n: known_or(cycle.read(MEASURED.of(n)), values[n]) for n in names}
            if self._prior.lags_from_measurements:
                values |= {n: readings[base_name(n)] for n in self._model.states if "." in n}
            values |= self._prior.from_measurements(readings)
        return column(values[name] for name in self._model.states)

    def _predict(
        self,
        x: Expression,
        covariance: Expression,
        u: Expression,
        learning_shares: Named,
        settings: Settings,
    ) -> tuple[Expression, Expression]:
        """Returns the state and its covariance one cycle later (the time update)."""
        model = self._model
        rates = model.rates / model.state_scale
        jacobian = ca.jacobian(rates, model.x) @ ca.diag(model.state_scale)
        identity = ca.SX.eye(len(model.states))
        # The linearly implicit trapezoidal rule moves mean and covariance with one inverse, and
        # stays stable however stiff the model becomes.
        inverse = model.at(sparse_inverse(identity - PERIOD / 2 * jacobian), x, u)
        transition = 2 * inverse - identity
        diffusion = self._prior.diffusion(named(model.states, x), named(model.inputs, u), settings)
        diffusion = {
            name: learning_shares.get(name, 1) * value for name, value in diffusion.items()
        }
        covariance = transition @ covariance @ transition.T
        x += PERIOD * model.state_scale * (inverse @ model.at(rates, x, u))
        return x, covariance + PERIOD * self._scaled_diagonal(diffusion)

    def _correct(
        self,
        cycle: Cycle,
        x: Expression,
        covariance: Expression,
        u: Expression,
        learning_shares: Named,
        settings: Settings,
    ) -> tuple[Expression, Expression]:
        """Makes the measurement update, one sensor at a time, which needs no matrix inverse."""
        model = self._model
        expected = model.at(self._readings, x, u)
        jacobian = model.at(ca.jacobian(self._readings, model.x), x, u) @ ca.diag(model.state_scale)
        correction = ca.SX.zeros(len(model.states))
        variables = named(model.variables, model.at(model.select(model.variables), x, u))
        added_variance = self._prior.added_variance(variables, settings)
        timing = _TimingError(cycle, expected) if self._is_behind_a_bus else None
        withheld = ca.sparsify(column(1 - learning_shares.get(name, 1) for name in model.states))
        for row, (name, sensor) in enumerate(self._sensors.items()):
            measured = cycle.read(MEASURED.of(name))
            sensitivity = jacobian[row, :]
            has_new_sample = ca.logic_and(cycle.every(sensor.every), is_known(measured))
            cross_covariance = covariance @ sensitivity.T
            variance = sensor.noise**2 + added_variance.get(name, 0)
            if timing:
                variance += timing.deviation[row] ** 2
            # A missing reading has an infinite variance. CasADi would carry a choice between the
            # gain and zero into every product with it, at the price of thousands of branches.
            gain = cross_covariance / ca.if_else(
                has_new_sample, sensitivity @ cross_covariance + variance, np.inf
            )
            covariance_reduction = (
                gain @ cross_covariance.T - (withheld * gain) @ (withheld * cross_covariance).T
            )
            gain -= withheld * gain
            innovation = known_or(measured - expected[row] - sensitivity @ correction, 0)
            correction += gain * innovation
            covariance = ca.tril2symm(ca.tril(covariance - covariance_reduction))
        if timing:
            timing.corrected.next = expected + jacobian @ correction
        return x + correction * model.state_scale, covariance

    def _confine(self, x: Expression, covariance: Expression) -> Expression:
        """Projects each state onto its bounds, and moves those that correlate with it too.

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
