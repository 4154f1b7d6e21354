"""The full and the reduced model of the loop."""

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.symbolic import Expression, Named
from fcbench.plants.coolant_loop.parameters import CoolantParameters

INPUTS = {
    "bypass": 0.5,
    "pump": 0.3,
    "current_density": 6000.0,
    "ambient_temperature": 30.0,
    "vehicle_speed": 20.0,
}
LIMITS = {"bypass": (0.0, 1.0), "pump": (0.1, 1.0)}
REDUCED_STATES = dict.fromkeys(
    ["radiator_temperature", "wall_temperature", "outlet_temperature"], 10.0
)
FULL_STATES = REDUCED_STATES | {
    **dict.fromkeys(
        ["intercooler_temperature", "outward_pipe_temperature", "return_pipe_temperature"], 10.0
    ),
    "delayed_pump": 0.3,
    "coolant_flow": 1.0,
}
BIASES = {"heat_bias": 0.1, "radiator_bias": 0.1}  # natural logarithms of actual over modelled

_AIR_HEAT_CAPACITY, _HYDROGEN_HEAT_CAPACITY = 1005.0, 14300.0  # J/(kg K)
_AIR_PER_CHARGE, _HYDROGEN_PER_CHARGE = 3.57e-7, 1.05e-8  # kg/C for each cell
_LEAST_FLOW = 0.05  # kg/s; the Padé delay undershoots, and could reverse the flow


def waste_heat(p: CoolantParameters, current_density: Expression) -> Expression:
    j = ca.fmax(current_density, 1e-3) / 1e4  # A/cm²
    cell_voltage = 0.8372 - 0.029 * ca.log(j) - 0.060 * j
    return p.heat_factor * (1.25 - cell_voltage) * p.cells * p.cell_area * current_density


def coolant_model(name: str, p: CoolantParameters, *, biased: bool = False) -> Model:
    def equations(x: Named, u: Named) -> Equations:
        outlet, radiator, wall = (
            x["outlet_temperature"],
            x["radiator_temperature"],
            x["wall_temperature"],
        )
        if name == "full":
            flow, radiator_inlet, inlet, rates = _pump_and_pipes(p, x, u)
        else:
            flow, radiator_inlet, rates = p.pump_flow * u["pump"], outlet, {}
            inlet = u["bypass"] * outlet + (1 - u["bypass"]) * radiator

        heat = waste_heat(p, u["current_density"]) * ca.exp(x.get("heat_bias", 0))
        cooled, speed = (1 - u["bypass"]) * flow, u["vehicle_speed"]
        effectiveness = (
            p.radiator_effectiveness * ca.exp(x.get("radiator_bias", 0)) * speed / (speed + 4.5)
        )
        rejected = (
            effectiveness
            * cooled
            * p.heat_capacity
            / (1 + cooled / 3.2)
            * (radiator_inlet - u["ambient_temperature"])
        )
        to_wall = p.wall_conductance * (radiator - wall)
        rates |= {
            "outlet_temperature": (flow * (inlet - outlet) + heat / p.heat_capacity) / p.stack_mass,
            "radiator_temperature": (
                cooled * (radiator_inlet - radiator) - to_wall / p.heat_capacity
            )
            / p.radiator_mass,
            "wall_temperature": (to_wall - rejected) / p.wall_capacity,
        }
        outputs = {
            "temperature_difference": inlet - outlet,
            "inlet_temperature": inlet,
            "waste_heat": heat,
        }
        return Equations(rates, outputs, LIMITS)

    states = (FULL_STATES if name == "full" else REDUCED_STATES) | (BIASES if biased else {})
    return Model(
        states, INPUTS, equations, bounds=dict.fromkeys(BIASES, (-1.0, 1.0)) if biased else None
    )


def _pump_and_pipes(
    p: CoolantParameters, x: Named, u: Named
) -> tuple[Expression, Expression, Expression, Named]:
    """The flow, the radiator's and the stack's inlet temperature, and the rates of these states.

    Each delay is a first-order Padé approximation, whose output is twice its state less its input.
    """
    outlet, radiator, mixed_out = (
        x["outlet_temperature"],
        x["radiator_temperature"],
        x["intercooler_temperature"],
    )
    flow, ambient = ca.fmax(x["coolant_flow"], _LEAST_FLOW), u["ambient_temperature"]
    cooled = (1 - u["bypass"]) * flow
    mixed = u["bypass"] * outlet + (1 - u["bypass"]) * (2 * x["return_pipe_temperature"] - radiator)

    charge_flow = p.cells * p.cell_area * u["current_density"]
    pressure_ratio = 1.1 + 0.7 * u["current_density"] / 1e4
    compressed_air = ambient * (1 + (pressure_ratio ** (2 / 7) - 1) / 0.7)
    from_air = (
        _AIR_PER_CHARGE
        * p.stoichiometry
        * charge_flow
        * _AIR_HEAT_CAPACITY
        * (compressed_air - mixed)
    )
    to_hydrogen = (
        p.heater_effectiveness
        * _HYDROGEN_PER_CHARGE
        * charge_flow
        * _HYDROGEN_HEAT_CAPACITY
        * (mixed_out - ambient)
    )
    rates = {
        "delayed_pump": 2 / p.pump_dead_time * (u["pump"] - x["delayed_pump"]),
        "coolant_flow": (p.pump_flow * (2 * x["delayed_pump"] - u["pump"]) - x["coolant_flow"])
        / p.pump_lag,
        "outward_pipe_temperature": 2
        * cooled
        / p.outward_pipe_mass
        * (outlet - x["outward_pipe_temperature"]),
        "return_pipe_temperature": 2
        * cooled
        / p.return_pipe_mass
        * (radiator - x["return_pipe_temperature"]),
        "intercooler_temperature": (flow * (mixed - mixed_out) + from_air / p.heat_capacity)
        / p.intercooler_mass,
    }
    inlet = mixed_out - to_hydrogen / (p.heat_capacity * flow)
    return flow, 2 * x["outward_pipe_temperature"] - outlet, inlet, rates
