"""Builds one controller for all loads, with equilibria found online and scheduled LQR gains."""

from typing import Any, cast

import casadi as ca
import numpy as np

from fcbench.analysis.linear import linearise
from fcbench.control.linear import FixedDesignLaw, interpolate, lqr
from fcbench.core.block import Block, Cycle
from fcbench.core.model import Model
from fcbench.core.roles import COMMAND, ESTIMATE, REFERENCE
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Array, Expression, clip, column, damped_solve, named
from fcbench.planning.envelope import Envelope
from fcbench.plants.coolant_loop.model import BIASES, LIMITS, coolant_model
from fcbench.plants.coolant_loop.parameters import CoolantParameters
from fcbench.plants.coolant_loop.signals import DEFAULTS, INPUTS, LOADS, NOMINAL, OUTPUTS
from fcbench.plants.scenario import Scenario

_DESIGN_LOADS = 1e4 * np.array([0.2, 0.3, 0.45, 0.65, 0.9, 1.2, 1.4])  # A/m²
_TAKE_OVER = 0.01  # pump command below its floor, over which the bypass takes over
_MOST_BYPASS = 0.995  # with no flow at all, the radiator has no equilibrium


class ScheduledWeights(Settings):
    """Holds the weights of the LQR designs."""

    outlet_weight: float = setting(
        2.0,
        "1",
        "Weight in the LQR cost on the square of the outlet temperature's error in kelvin",
        gt=0,
    )
    difference_weight: float = setting(
        1.0,
        "1",
        "Weight in the LQR cost on the square of the temperature difference's error in kelvin",
        gt=0,
    )
    bypass_weight: float = setting(
        0.001, "1", "Weight in the LQR cost on the square of the bypass, taken in percent", gt=0
    )
    pump_weight: float = setting(
        0.002,
        "1",
        "Weight in the LQR cost on the square of the pump's command, taken in percent",
        gt=0,
    )


def scheduled(scenario: Scenario, settings: ScheduledWeights) -> Block:
    """Returns the gain-scheduled controller.

    The observer's biases enter the equilibrium that it aims at, so it needs no integrator, and none
    can wind up.
    """
    p = cast(CoolantParameters, scenario.parameters)
    plain, biased = (coolant_model(scenario.model, p, biased=flag) for flag in (False, True))
    gains = _gains(plain, settings)

    def law(cycle: Cycle, _: Any) -> None:
        target_state, target_input = _set_point(cycle, p, plain, biased)
        state = column(cycle.read(ESTIMATE.of(name)) for name in plain.states)
        # The dynamics depend on the flow, which the pump's set point stands for.
        bypass, pump, bypass_alone = ca.vertsplit(
            interpolate(target_input[1], *gains) @ (state - target_state)
        )
        # At low flow it is the pump that holds the outlet. At its floor, the bypass takes over.
        take_over = clip((LIMITS["pump"][0] - target_input[1] + pump) / _TAKE_OVER, 0, 1)
        feedback = column([bypass + take_over * (bypass_alone - bypass), pump])
        for name, command in named(INPUTS, target_input - feedback).items():
            cycle.write(COMMAND.of(name), clip(command, *LIMITS[name]))

    return FixedDesignLaw(law)


def _gains(model: Model, settings: ScheduledWeights) -> tuple[list[float], list[Array]]:
    """Returns each design load's pump command and gains: for both inputs, then the bypass alone."""
    envelope = Envelope(model, (*OUTPUTS, *LOADS), NOMINAL)
    output_weight = np.diag([settings.outlet_weight, settings.difference_weight])
    input_weight = 1e4 * np.diag([settings.bypass_weight, settings.pump_weight])
    pumps, gains = [], []
    for load in _DESIGN_LOADS:
        point = envelope.equilibrium(DEFAULTS | {"current_density": load})
        a, b, c, d = linearise(model, point, INPUTS, OUTPUTS)
        q = c.T @ output_weight @ c
        r = input_weight + d.T @ output_weight @ d
        cross = c.T @ output_weight @ d
        pumps.append(point.values["pump"])
        both = lqr(a, b, q, r, cross, model.state_scale)
        outlet_weight = settings.outlet_weight * np.outer(c[0], c[0])
        bypass_alone = lqr(
            a, b[:, :1], outlet_weight, input_weight[:1, :1], scale=model.state_scale
        )
        gains.append(np.vstack([both, bypass_alone]))
    return pumps, gains


def _set_point(
    cycle: Cycle, p: CoolantParameters, plain: Model, biased: Model
) -> tuple[Expression, Expression]:
    """Returns the equilibrium for this cycle's references, by two Newton steps from the last.

    The pump follows from the heat alone. At its limit, the difference gives way.
    """
    biases = column(cycle.read(ESTIMATE.of(name)) for name in BIASES)
    loads = column(cycle.read(REFERENCE.of(name)) for name in LOADS)
    last = cycle.memory([NOMINAL[name] for name in (*plain.states, "bypass")])
    heat = biased.at(
        biased.outputs["waste_heat"], column([last.value[:-1], biases]), column([0, 0, loads])
    )
    rise = -cycle.read(REFERENCE.of("temperature_difference"))
    pump = clip(heat / (rise * p.heat_capacity * p.pump_flow), *LIMITS["pump"])

    guess = ca.SX.sym("guess", last.value.numel())
    x, u = column([guess[:-1], biases]), column([guess[-1], pump, loads])
    outlet_error = named(plain.states, guess)["outlet_temperature"] - cycle.read(
        REFERENCE.of("outlet_temperature")
    )
    residual = column([biased.dynamics(x, u)[: len(plain.states)], outlet_error])
    step = damped_solve(ca.jacobian(residual, guess), -residual, ca.DM([*plain.state_scale, 0.1]))
    improved = guess + step / ca.fmax(1, ca.fabs(step[-1]) / 0.05)
    improved[-1] = clip(improved[-1], 0, _MOST_BYPASS)
    last.next = ca.substitute(improved, guess, ca.substitute(improved, guess, last.value))
    return last.next[:-1], column([last.next[-1], pump])
