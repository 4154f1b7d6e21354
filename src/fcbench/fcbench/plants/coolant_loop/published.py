"""Builds the controllers of Nolan (2009), each designed on the reduced model at one load."""

from functools import partial
from typing import Any, cast

import casadi as ca
import numpy as np

from fcbench.analysis.linear import linearise
from fcbench.control.linear import (
    ControlLaw,
    FixedDesignLaw,
    back_calculate,
    kalman_gain,
    lqr,
    with_integrators,
)
from fcbench.core.block import PERIOD, Block, Cycle
from fcbench.core.roles import COMMAND, MEASURED, REFERENCE
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Array, Expression, clip, column, known_or
from fcbench.physics.equilibrium import Equilibrium, Trimmer
from fcbench.planning.envelope import Envelope
from fcbench.plants.coolant_loop.model import LIMITS, REDUCED_STATES, coolant_model, waste_heat
from fcbench.plants.coolant_loop.parameters import CoolantOptions, CoolantParameters
from fcbench.plants.coolant_loop.signals import INPUTS, LOADS, NOMINAL, NOMINAL_POINTS, OUTPUTS
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario

_PERCENT = 0.01  # the thesis's gains and weights are for inputs in percent
_LIMITS = tuple(ca.DM(ends) for ends in zip(*LIMITS.values(), strict=True))
# The diagonals of Q_x, Q_y and R at each nominal point.
_INTEGRAL_WEIGHTS = (
    ((15, 25), (5, 10), (1, 1)),
    ((15, 25), (10, 5), (5, 0.5)),
    ((5, 15), (5, 10), (1, 1)),
)


class ValveLoop(Settings):
    """Holds the gains of the PI loop from the outlet temperature to the bypass."""

    valve_kp: float = setting(
        8.10,
        "1",
        "Proportional gain from the outlet temperature to the bypass, in percent per kelvin",
        ge=0,
    )
    valve_ki: float = setting(
        1.95,
        "1",
        "Integral gain from the outlet temperature to the bypass, in percent per kelvin and second",
        ge=0,
    )


class TwoLoops(ValveLoop):
    """Adds the gains of the PI loop from the temperature difference to the pump."""

    pump_kp: float = setting(
        1.0,
        "1",
        "Proportional gain from the temperature difference to the pump, in percent per kelvin",
        ge=0,
    )
    pump_ki: float = setting(
        0.1,
        "1",
        "Integral gain from the temperature difference to the pump, in percent per kelvin and "
        "second",
        ge=0,
    )


class IntegralWeights(Settings):
    """Holds the weight that replaces the thesis's in the LQR designs with integral action."""

    input_weight: float = setting(
        10.0, "1", "Weight in the LQR cost on the square of each input, taken in percent", gt=0
    )


def nominal_matrices(p: CoolantParameters, index: int) -> tuple[Array, Array, Array, Array]:
    """Returns A, B, C and D of the reduced model at a nominal point, for inputs in percent."""
    model = coolant_model("reduced", p)
    point = Trimmer(model, list(model.inputs), NOMINAL).solve(NOMINAL_POINTS[index])
    assert point is not None  # the open loop is stable and linear in its states
    a, b, c, d = linearise(model, point, INPUTS, OUTPUTS)
    return a, b * _PERCENT, c, d * _PERCENT


def _design_point(scenario: Scenario) -> tuple[CoolantParameters, Equilibrium, int]:
    """Returns the parameters, the design equilibrium and the nearest nominal point's index."""
    p = cast(CoolantParameters, scenario.parameters)
    target = dict(scenario.first_target)
    target["current_density"] = (
        cast(CoolantOptions, scenario.options).design_load or target["current_density"]
    )
    point = Envelope(coolant_model("reduced", p), (*OUTPUTS, *LOADS), NOMINAL).equilibrium(target)
    distances = [
        abs(each["current_density"] - target["current_density"]) for each in NOMINAL_POINTS
    ]
    return p, point, int(np.argmin(distances))


def _errors(cycle: Cycle) -> Expression:
    return column(
        known_or(cycle.read(MEASURED.of(n)) - cycle.read(REFERENCE.of(n)), 0) for n in OUTPUTS
    )


def _write(cycle: Cycle, command: Expression) -> None:
    for index, name in enumerate(INPUTS):
        cycle.write(COMMAND.of(name), command[index])


def _pi(scenario: Scenario, settings: ValveLoop) -> Block:
    p, point, _ = _design_point(scenario)

    def law(cycle: Cycle, gains: Any) -> None:
        error, bypass = _errors(cycle), point.values["bypass"]
        if isinstance(settings, TwoLoops):
            pump, kp, ki = point.values["pump"], gains.pump_kp, gains.pump_ki
        else:
            heat = waste_heat(p, cycle.read(REFERENCE.of("current_density")))
            rise = -cycle.read(REFERENCE.of("temperature_difference"))
            pump, kp, ki = heat / (rise * p.heat_capacity * p.pump_flow), 0, 0
        base = column([bypass, pump]) - _PERCENT * column([gains.valve_kp, kp]) * error
        integral_gain = _PERCENT * ca.diag(column([gains.valve_ki, ki]))
        command = back_calculate(cycle, error, base, integral_gain, _LIMITS)
        if isinstance(settings, TwoLoops):
            _write(cycle, command)
        else:
            _write(cycle, [command[0], clip(pump, *LIMITS["pump"])])

    return ControlLaw(law, settings)


def _deviation(cycle: Cycle, point: Equilibrium) -> Expression:
    return column(known_or(cycle.read(MEASURED.of(n)) - point.values[n], 0) for n in REDUCED_STATES)


def _lqr(scenario: Scenario, settings: Settings) -> Block:
    p, point, index = _design_point(scenario)
    a, b, _, _ = nominal_matrices(p, index)
    gain = _PERCENT * lqr(a, b, np.diag([25.0, 1, 50]), np.diag([0.5, 0.5]))
    return FixedDesignLaw(
        lambda cycle, _: _write(
            cycle, clip(point.u[:2] - gain @ _deviation(cycle, point), *_LIMITS)
        )
    )


def _integral_lqr(scenario: Scenario, settings: Settings, *, estimated: bool) -> Block:
    p, point, index = _design_point(scenario)
    a, b, c, d = nominal_matrices(p, index)
    output_weight, integral_weight, input_weight = (
        np.diag(w).astype(float) for w in _INTEGRAL_WEIGHTS[index]
    )
    if isinstance(settings, IntegralWeights):
        input_weight = settings.input_weight * np.eye(2)
    weight = np.block(
        [[c.T @ output_weight @ c, np.zeros((3, 2))], [np.zeros((2, 3)), integral_weight]]
    )
    state_gain, integral_gain = np.hsplit(
        _PERCENT * lqr(*with_integrators(a, b, c, d), weight, input_weight), [3]
    )

    def law(cycle: Cycle, _: Any) -> None:
        error = _errors(cycle)
        state = cycle.memory(np.zeros(3))
        deviation = state.value if estimated else _deviation(cycle, point)
        command = back_calculate(
            cycle, error, point.u[:2] - state_gain @ deviation, integral_gain, _LIMITS
        )
        if estimated:
            input_deviation = (command - point.u[:2]) / _PERCENT
            innovation = error - c @ deviation - d @ input_deviation
            state.next = deviation + PERIOD * (
                a @ deviation + b @ input_deviation + kalman_gain(a, c) @ innovation
            )
        _write(cycle, command)

    return FixedDesignLaw(law)


PUBLISHED = {
    "pi_feedforward": Method(ValveLoop(), _pi),
    "pi": Method(TwoLoops(), _pi),
    "lqr": Method(Settings(), _lqr),
    "integral_lqr": Method(IntegralWeights(), partial(_integral_lqr, estimated=False)),
    "lqg": Method(IntegralWeights(), partial(_integral_lqr, estimated=True)),
    # With the gains that the thesis prints. These fail at low load on the full model.
    "nolan2009_pi": Method(TwoLoops(pump_kp=4.2348, pump_ki=0.2357), _pi),
    "nolan2009_integral_lqr": Method(Settings(), partial(_integral_lqr, estimated=False)),
    "nolan2009_lqg": Method(Settings(), partial(_integral_lqr, estimated=True)),
}
