"""Controls the water pressure by the fuel, and the oxygen pressure by the air."""

from typing import Any, cast

import casadi as ca
import numpy as np

from fcbench.analysis.linear import linearise
from fcbench.control.linear import ControlLaw, FixedDesignLaw, place
from fcbench.core.block import Block, Cycle
from fcbench.core.roles import COMMAND, ESTIMATE, REFERENCE, Role
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, clip, column
from fcbench.physics.lie import lie_derivative
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario
from fcbench.plants.sofc.model import ANODE, CATHODE, LIMITS, OXYGEN_SHARE, sofc_model
from fcbench.plants.sofc.parameters import SofcParameters

_SIDES = {"fuel_flow": ANODE, "air_flow": CATHODE}
# Each side's flat output is the mix of its pressures that its input does not reach directly.
_FLAT = {"fuel_flow": (0.0, 1.0), "air_flow": (1 - OXYGEN_SHARE, -OXYGEN_SHARE)}


class Poles(Settings):
    """Holds the closed-loop poles of the feedback linearisation."""

    slow_pole: float = setting(
        1.0,
        "1/s",
        "Magnitude of the slow closed-loop pole, on the anode and on the cathode",
        gt=0,
        le=20,
    )
    fast_pole: float = setting(
        2.0,
        "1/s",
        "Magnitude of the fast closed-loop pole, on the anode and on the cathode",
        gt=0,
        le=20,
    )


class LinearPoles(Settings):
    """Holds the closed-loop poles of the linear state feedback."""

    slow_pole: float = setting(
        1.0,
        "1/s",
        "Magnitude of the slow closed-loop pole, on the anode and on the cathode",
        gt=0,
        le=20,
    )
    fast_pole: float = setting(
        0.0,
        "1/s",
        "Magnitude of the fast closed-loop pole, on the anode and on the cathode. Zero keeps each "
        "side's fast open-loop pole",
        ge=0,
        le=200,
    )


def _read(cycle: Cycle, names: Any, role: Role) -> Expression:
    return column(cycle.read(role.of(name)) for name in names)


def _feedback_linearisation(scenario: Scenario, settings: Poles) -> Block:
    model = sofc_model(scenario.model, cast(SofcParameters, scenario.parameters), biased=True)
    # The slow change of temperature is left out, or the inputs would appear a derivative early.
    rates = model.rates * ca.DM([name != "temperature" for name in model.states])

    def law(cycle: Cycle, poles: Poles) -> None:
        x = _read(cycle, model.states, ESTIMATE)
        u = column([0, 0, cycle.read(REFERENCE.of("current"))])
        drift = ca.substitute(rates, model.input_symbols(_SIDES), ca.SX.zeros(2))
        for name, side in _SIDES.items():
            flat = ca.dot(ca.DM(_FLAT[name]), model.select(side))
            rate = lie_derivative(flat, drift, model.x)
            input_gain = lie_derivative(
                rate, ca.jacobian(rates, model.input_symbols([name])), model.x
            )
            flat_value, flat_rate, free_acceleration, gain = ca.vertsplit(
                model.at(
                    column([flat, rate, lie_derivative(rate, drift, model.x), input_gain]), x, u
                )
            )
            error = flat_value - ca.dot(ca.DM(_FLAT[name]), _read(cycle, side, REFERENCE))
            acceleration = (
                -poles.slow_pole * poles.fast_pole * error
                - (poles.slow_pole + poles.fast_pole) * flat_rate
            )
            cycle.write(
                COMMAND.of(name), clip((acceleration - free_acceleration) / gain, *LIMITS[name])
            )

    return ControlLaw(law, settings)


def _linear_feedback(scenario: Scenario, settings: LinearPoles) -> Block:
    """Returns state feedback that places each side's poles at the starting point.

    To slow a side's fast pole takes positive feedback, which suits only that point.
    """
    envelope = scenario.plant.envelope(scenario)
    a, b, _, _ = linearise(
        envelope.model, envelope.equilibrium(scenario.first_target), list(_SIDES), ["voltage"]
    )

    def law(cycle: Cycle, _: Any) -> None:
        for index, (name, side) in enumerate(_SIDES.items()):
            block = slice(2 * index, 2 * index + 2)
            fast_pole = -settings.fast_pole or np.linalg.eigvals(a[block, block]).real.min()
            gain = place(a[block, block], b[block, [index]], [fast_pole, -settings.slow_pole])
            feedback = gain @ (_read(cycle, side, ESTIMATE) - _read(cycle, side, REFERENCE))
            cycle.write(
                COMMAND.of(name), clip(cycle.read(REFERENCE.of(name)) - feedback, *LIMITS[name])
            )

    return FixedDesignLaw(law)


# A warm-up waits for the voltage, which these leave off by whatever is wrong with the model.
_WARM_UP_CONTROLLER = "voltage_linearisation"
PRESSURE_CONTROLLERS = {
    "feedback_linearisation": Method(Poles(), _feedback_linearisation, _WARM_UP_CONTROLLER),
    "linear_feedback": Method(LinearPoles(), _linear_feedback, _WARM_UP_CONTROLLER),
}
