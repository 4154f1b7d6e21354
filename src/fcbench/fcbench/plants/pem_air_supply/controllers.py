"""Builds the blower's controllers: static feedforward, state feedback and gain scheduling."""

from functools import partial
from itertools import pairwise
from typing import Any, cast

import casadi as ca
import numpy as np

from fcbench.analysis.linear import linearise
from fcbench.control.linear import FixedDesignLaw, interpolate, lqr, with_integrators
from fcbench.core.block import PERIOD, Block, Cycle
from fcbench.core.roles import COMMAND, ESTIMATE, MEASURED, REFERENCE
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Array, Expression, clip, column, known_or
from fcbench.physics.equilibrium import Equilibrium
from fcbench.plants.pem_air_supply.model import LIMITS, STATES, air_demand
from fcbench.plants.pem_air_supply.parameters import PemParameters
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario

_CURRENTS = np.arange(10.0, 61.0, 10.0)  # A, at which the schedule is designed
# The feedforward's table, which is closer where the voltage bends most.
_TABLE_CURRENTS = (1.0, 3.0, 5.0, 7.5, 10.0, 15.0, *_CURRENTS[1:])
_EXCESSES = (1.2, 1.6, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0)
_DESIGN_CURRENT = 30.0  # A, for the fixed gains
_ANTI_WINDUP = 0.1  # V beyond a limit, at which the integral stops


class Weights(Settings):
    """Holds the weights of the LQR designs."""

    excess_weight: float = setting(
        100.0,
        "1",
        "Weight in the LQR cost on the square of the oxygen excess's error, where that on the "
        "blower's voltage in volts is 1",
        gt=0,
    )
    integral_weight: float = setting(
        1e9,
        "1",
        "Weight in the LQR cost on the square of the air flow's integrated error in kilograms",
        gt=0,
    )


class _Design:
    """Computes equilibria and LQR gains at the scenario's first oxygen excess."""

    def __init__(self, scenario: Scenario) -> None:
        self.parameters = cast(PemParameters, scenario.parameters)
        self._envelope = scenario.plant.envelope(scenario)
        self._excess = scenario.first_target["oxygen_excess"]

    def point(self, current: float) -> Equilibrium:
        return self._envelope.equilibrium({"oxygen_excess": self._excess, "current": current})

    def voltage(self, current: float, excess: float) -> float:
        """Returns the blower's voltage at rest, or twice its limit if no voltage would do."""
        point = self._envelope.trimmer.solve({"oxygen_excess": excess, "current": current})
        return point.values["blower_voltage"] if point else 2 * LIMITS["blower_voltage"][1]

    def set_point(self, current: float) -> Array:
        """Returns the state at rest, followed by the blower's voltage."""
        point = self.point(current)
        return np.append(point.x, point.values["blower_voltage"])

    def linearised(self, current: float) -> tuple[Array, Array, Array, Array]:
        return linearise(
            self._envelope.model,
            self.point(current),
            ["blower_voltage"],
            ["oxygen_excess", "air_flow"],
        )

    def gain(self, current: float, weights: Weights) -> Array:
        """Returns the gains on the state, followed by that on the integral of the missing air."""
        a, b, c, d = self.linearised(current)
        q = np.zeros((len(a) + 1, len(a) + 1))
        q[:-1, :-1] = weights.excess_weight * np.outer(c[0], c[0])
        q[-1, -1] = weights.integral_weight
        scale = np.append(self._envelope.model.state_scale, 1e-4)
        return np.ravel(lqr(*with_integrators(a, b, -c[1:], -d[1:]), q, np.eye(1), scale=scale))


def _state(cycle: Cycle) -> Expression:
    return column(cycle.read(ESTIMATE.of(name)) for name in STATES)


def _close_loop(
    cycle: Cycle, design: _Design, set_point: Expression, gain: Expression, flow: Expression
) -> None:
    flow_integral = cycle.memory()
    unclipped = set_point[-1] - ca.dot(
        gain, column([_state(cycle) - set_point[:-1], flow_integral.value])
    )
    voltage = clip(unclipped, *LIMITS["blower_voltage"])
    demand = air_demand(
        design.parameters,
        cycle.read(REFERENCE.of("oxygen_excess")),
        cycle.read(REFERENCE.of("current")),
    )
    shortfall = known_or(demand - flow, 0)
    # Near a limit the integral fades out, unless it is leading back from there.
    is_unwinding = (unclipped - voltage) * shortfall < 0
    share = ca.fmax(is_unwinding, 1 - ca.fabs(unclipped - voltage) / _ANTI_WINDUP)
    flow_integral.next = flow_integral.value + PERIOD * share * shortfall
    cycle.write(COMMAND.of("blower_voltage"), voltage)


def _feedforward(scenario: Scenario, settings: Settings) -> Block:
    design = _Design(scenario)
    currents = list(_TABLE_CURRENTS)
    excesses = sorted({*_EXCESSES, scenario.first_target["oxygen_excess"]})
    voltages = np.array([[design.voltage(i, excess) for excess in excesses] for i in currents])

    def law(cycle: Cycle, _: Any) -> None:
        at_current = interpolate(cycle.read(REFERENCE.of("current")), currents, voltages)
        excess, voltage = cycle.read(REFERENCE.of("oxygen_excess")), at_current[0]
        for index, (lower, upper) in enumerate(pairwise(excesses)):
            share = clip((excess - lower) / (upper - lower), 0, 1)
            voltage += share * (at_current[index + 1] - at_current[index])
        cycle.write(COMMAND.of("blower_voltage"), clip(voltage, *LIMITS["blower_voltage"]))

    return FixedDesignLaw(law)


def _state_feedback(scenario: Scenario, weights: Weights, *, linear_flow: bool) -> Block:
    design = _Design(scenario)
    point, centre = design.point(_DESIGN_CURRENT), design.set_point(_DESIGN_CURRENT)
    tangent = (
        design.set_point(_DESIGN_CURRENT + 0.01) - design.set_point(_DESIGN_CURRENT - 0.01)
    ) / 0.02
    gain = design.gain(_DESIGN_CURRENT, weights)
    _, _, output_matrix, _ = design.linearised(_DESIGN_CURRENT)
    slope = output_matrix[1]  # of the air flow against the state

    def law(cycle: Cycle, _: Any) -> None:
        if linear_flow:
            flow = point.values["air_flow"] + ca.dot(ca.DM(slope), _state(cycle) - point.x)
        else:
            flow = cycle.read(MEASURED.of("air_flow"))
        set_point = centre + ca.DM(tangent) * (
            cycle.read(REFERENCE.of("current")) - _DESIGN_CURRENT
        )
        _close_loop(cycle, design, set_point, ca.DM(gain), flow)

    return FixedDesignLaw(law)


def _gain_scheduling(scenario: Scenario, weights: Weights) -> Block:
    design = _Design(scenario)
    rows = [
        np.append(design.set_point(current), design.gain(current, weights)) for current in _CURRENTS
    ]
    middle, half_span = _CURRENTS.mean(), np.ptp(_CURRENTS) / 2
    coefficients = np.polyfit((_CURRENTS - middle) / half_span, rows, len(_CURRENTS) - 1)

    def law(cycle: Cycle, _: Any) -> None:
        position = clip((cycle.read(REFERENCE.of("current")) - middle) / half_span, -1, 1)
        values = 0
        for row in coefficients:  # Horner's scheme
            values = values * position + ca.DM(row)
        set_point, gain = ca.vertsplit(values, len(STATES) + 1)
        _close_loop(cycle, design, set_point, gain, cycle.read(MEASURED.of("air_flow")))

    return FixedDesignLaw(law)


CONTROLLERS = {
    "gain_scheduling": Method(Weights(), _gain_scheduling),
    "state_feedback": Method(Weights(), partial(_state_feedback, linear_flow=False)),
    # Integrating the linearised flow gives the offset that the source reports.
    "ozbek2013_state_feedback": Method(Weights(), partial(_state_feedback, linear_flow=True)),
    "feedforward": Method(Settings(), _feedforward),
}
