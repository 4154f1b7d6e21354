"""Controls the voltage by the fuel, with exact linearisation or the PID of Rao (2016)."""

from functools import partial
from typing import Any, cast

import casadi as ca
import numpy as np

from fcbench.control.linear import ControlLaw, interpolate
from fcbench.core.block import PERIOD, Block, Cycle
from fcbench.core.roles import COMMAND, ESTIMATE, MEASURED, REFERENCE, REFERENCE_RATE
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, clip, column, known_or
from fcbench.physics.lie import NormalForm
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario
from fcbench.plants.sofc.model import LIMITS, sofc_model
from fcbench.plants.sofc.parameters import SofcOptions, SofcParameters

# Rao (2016): the voltage, then K_p, K_i, K_d and the derivative's filter N.
PID_SCHEDULE = np.array(
    [
        [140, 0.0003806, 0.000388, -0.00037, 1.809],
        [160, 0.0011, 0.00116, -0.0001, 1.8207],
        [200, 0.006592, 0.00758, -0.00038, 1.735],
        [230, 0.03763, 0.04756, -0.0004, 3.35],
        [240, 0.0518, 0.0971, -0.00041, 3.569],
        [245, 0.0743, 0.124, -0.0004, 4.419],
        [250.8, 0.08468, 0.2033, -0.000045, 4.587],
        [260, 0.129, 0.403, -0.00055, 5.94],
    ]
)


class VoltageSettings(Settings):
    """Holds the rates of the controller that linearises the voltage exactly."""

    bandwidth: float = setting(
        2.0, "1/s", "Rate at which an error of the voltage decays", gt=0, le=20
    )
    barrier_rate: float = setting(
        2.0,
        "1/s",
        "Highest exponential rate at which the fuel utilisation may approach its limit",
        gt=0,
        le=20,
    )


class PidGains(Settings):
    """Holds the gains of the PID controller from the voltage to the fuel flow."""

    kp: float = setting(
        0.0571, "1", "Proportional gain from the voltage to the fuel flow, in mol/s per volt"
    )
    ki: float = setting(
        0.0971, "1", "Integral gain from the voltage to the fuel flow, in mol/s per volt and second"
    )
    kd: float = setting(
        -0.0004, "1", "Derivative gain from the voltage to the fuel flow, in mol per volt"
    )
    derivative_rate: float = setting(
        3.5,
        "1/s",
        "Corner frequency of the low-pass filter on the derivative action, in radians per second",
        gt=0,
        le=50,
    )


def _linearising(scenario: Scenario, settings: VoltageSettings) -> Block:
    """Returns exact linearisation: voltage and utilisation have relative degree one in the fuel.

    The fuel is the larger of what the voltage asks for and what lets the utilisation approach its
    limit no faster than exponentially, so the limit is never crossed.
    """
    model = sofc_model(scenario.model, cast(SofcParameters, scenario.parameters), biased=True)
    form = NormalForm(model, ["voltage", "fuel_utilisation"], ["fuel_flow"])
    limit = cast(SofcOptions, scenario.options).utilisation_limit

    def law(cycle: Cycle, tuned: VoltageSettings) -> None:
        x = column(cycle.read(ESTIMATE.of(name)) for name in model.states)
        air = cycle.read(REFERENCE.of("air_flow"))
        u = column([0, air, cycle.read(REFERENCE.of("current"))])
        values, drift, gain = (
            model.at(part, x, u) for part in (form.coordinates, form.drift, form.decoupling)
        )
        reference_rate = cycle.read(REFERENCE_RATE.of("voltage"))
        voltage_error = cycle.read(REFERENCE.of("voltage")) - values[0]
        voltage_rate = reference_rate + tuned.bandwidth * voltage_error
        utilisation_rate = tuned.barrier_rate * (limit - values[1])
        fuels = (column([voltage_rate, utilisation_rate]) - drift) / gain
        cycle.write(COMMAND.of("fuel_flow"), clip(ca.mmax(fuels), *LIMITS["fuel_flow"]))
        cycle.write(COMMAND.of("air_flow"), air)

    return ControlLaw(law, settings)


def _pid(scenario: Scenario, settings: Settings, *, scheduled_on: str = "") -> Block:
    def law(cycle: Cycle, fixed: Any) -> None:
        error = known_or(
            cycle.read(REFERENCE.of("voltage")) - cycle.read(MEASURED.of("voltage")), 0
        )
        if scheduled_on:
            gains: Expression = interpolate(
                cycle.read(scheduled_on), PID_SCHEDULE[:, 0], PID_SCHEDULE[:, 1:]
            )
        else:
            gains = column([fixed.kp, fixed.ki, fixed.kd, fixed.derivative_rate])
        kp, ki, kd, filter_rate = ca.vertsplit(gains)
        integral, filtered_error = cycle.memory(), cycle.memory()
        integral_action = ca.if_else(
            cycle.first(), cycle.read(REFERENCE.of("fuel_flow")), integral.value
        )
        derivative = filter_rate * (error - filtered_error.value)
        integral.next = integral_action + PERIOD * ki * error
        filtered_error.next = filtered_error.value + PERIOD * derivative
        cycle.write(
            COMMAND.of("fuel_flow"),
            clip(kp * error + integral_action + kd * derivative, *LIMITS["fuel_flow"]),
        )
        cycle.write(COMMAND.of("air_flow"), cycle.read(REFERENCE.of("air_flow")))

    return ControlLaw(law, settings)


VOLTAGE_CONTROLLERS = {
    "voltage_linearisation": Method(VoltageSettings(), _linearising),
    "pid": Method(PidGains(), _pid),
    "scheduled_pid": Method(Settings(), partial(_pid, scheduled_on=REFERENCE.of("voltage"))),
    # Scheduled on the measurement, as in the thesis. It starves the anode on a large step down.
    "rao2016_scheduled_pid": Method(Settings(), partial(_pid, scheduled_on=MEASURED.of("voltage"))),
}
