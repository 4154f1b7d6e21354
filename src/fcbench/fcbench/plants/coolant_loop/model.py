"""Models the coolant loop in a full and a reduced form, after Nolan (2009).

The pump's flow is m, of which m_r = (1 − b) m passes the radiator. T_si and T_so are the stack's
inlet and outlet, T_ri, T_ro and T_w the radiator's inlet, outlet and wall. j is in A/cm², and the
vehicle's speed v in m/s. The forms of (C1) and (C2) are assumed, and fitted to Nolan's matrices.

    (C1)  q = (1.25 − V) n I,  V = 0.8372 − 0.029 ln j − 0.060 j
    (C2)  Q = ε v/(v + 4.5) · m_r c_p/(1 + m_r/3.2) · (T_ri − T_0)
    (C3)  M_s dT_so/dt = m (T_si − T_so) + q/c_p
    (C4)  M_r dT_ro/dt = m_r (T_ri − T_ro) − G (T_ro − T_w)/c_p
    (C5)  C_w dT_w/dt = G (T_ro − T_w) − Q

The reduced model closes these at once, with the pump's command u:

    (C6)  m = K u,  T_ri = T_so,  T_si = b T_so + (1 − b) T_ro

The full one has first-order Padé delays z, an intercooler and a hydrogen heater:

    (C7)   θ dz_p/dt = 2 (u − z_p),  τ dm/dt = K (2 z_p − u) − m
    (C8)   M_1 dz_1/dt = 2 m_r (T_so − z_1),  T_ri = 2 z_1 − T_so
    (C9)   M_2 dz_2/dt = 2 m_r (T_ro − z_2),  T_m = b T_so + (1 − b) (2 z_2 − T_ro)
    (C10)  T_air = T_0 (1 + ((1.1 + 0.7 j)^(2/7) − 1)/0.7)
    (C11)  M_c dT_c/dt = m (T_m − T_c) + m_air c_air (T_air − T_m)/c_p
    (C12)  T_si = T_c − ε_h m_H2 c_H2 (T_c − T_0)/(m c_p)
"""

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
_THERMONEUTRAL_VOLTAGE = 1.25  # with the water as vapour
_VOLTAGE_AT_UNIT_DENSITY, _TAFEL_SLOPE, _AREA_RESISTANCE = 0.8372, 0.029, 0.060  # V, V, Ω cm²
_HALF_EFFECT_SPEED, _HALF_EFFECT_FLOW = 4.5, 3.2  # m/s and kg/s, of the radiator
_IDLE_PRESSURE_RATIO, _PRESSURE_RATIO_SLOPE, _COMPRESSOR_EFFICIENCY = 1.1, 0.7, 0.7  # assumed
_LEAST_FLOW = 0.05  # kg/s; the Padé delay undershoots, and could reverse the flow


def waste_heat(p: CoolantParameters, current_density: Expression) -> Expression:
    """Returns the stack's waste heat in W, at a current density in A/m² (C1)."""
    j = ca.fmax(current_density, 1e-3) / 1e4  # A/cm²
    activation_loss = _TAFEL_SLOPE * ca.log(j)
    ohmic_loss = _AREA_RESISTANCE * j
    cell_voltage = _VOLTAGE_AT_UNIT_DENSITY - activation_loss - ohmic_loss
    heat_per_charge = p.heat_factor * (_THERMONEUTRAL_VOLTAGE - cell_voltage)
    return heat_per_charge * p.cells * p.cell_area * current_density


def coolant_model(name: str, p: CoolantParameters, *, biased: bool = False) -> Model:
    """Returns the model ``full`` or ``reduced``, with the observer's biases if ``biased``."""

    def equations(x: Named, u: Named) -> Equations:
        # These three, like the inlets below, are temperatures.
        outlet = x["outlet_temperature"]
        radiator = x["radiator_temperature"]
        wall = x["wall_temperature"]
        if name == "full":
            flow, radiator_inlet, inlet, rates = _pump_and_pipes(p, x, u)
        else:  # (C6)
            flow = p.pump_flow * u["pump"]
            radiator_inlet = outlet
            inlet = u["bypass"] * outlet + (1 - u["bypass"]) * radiator
            rates = {}

        heat = waste_heat(p, u["current_density"]) * ca.exp(x.get("heat_bias", 0))
        radiator_flow = (1 - u["bypass"]) * flow
        speed = u["vehicle_speed"]
        best_effectiveness = p.radiator_effectiveness * ca.exp(x.get("radiator_bias", 0))
        effectiveness = best_effectiveness * speed / (speed + _HALF_EFFECT_SPEED)
        flow_penalty = 1 + radiator_flow / _HALF_EFFECT_FLOW
        air_conductance = effectiveness * radiator_flow * p.heat_capacity / flow_penalty
        heat_to_air = air_conductance * (radiator_inlet - u["ambient_temperature"])  # (C2)
        heat_to_wall = p.wall_conductance * (radiator - wall)

        # Each balance is a heat flow divided by the coolant's specific heat capacity.
        stack_balance = flow * (inlet - outlet) + heat / p.heat_capacity
        radiator_advection = radiator_flow * (radiator_inlet - radiator)
        radiator_balance = radiator_advection - heat_to_wall / p.heat_capacity
        rates |= {
            "outlet_temperature": stack_balance / p.stack_mass,  # (C3)
            "radiator_temperature": radiator_balance / p.radiator_mass,  # (C4)
            "wall_temperature": (heat_to_wall - heat_to_air) / p.wall_capacity,  # (C5)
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
    """Returns the flow, the radiator's and the stack's inlet temperature, and the states' rates."""
    # Temperatures, first of the states and then of the two pipes' ends.
    outlet = x["outlet_temperature"]
    radiator = x["radiator_temperature"]
    intercooler = x["intercooler_temperature"]
    outward_pipe = x["outward_pipe_temperature"]
    return_pipe = x["return_pipe_temperature"]
    ambient = u["ambient_temperature"]
    radiator_inlet = 2 * outward_pipe - outlet
    mixed = u["bypass"] * outlet + (1 - u["bypass"]) * (2 * return_pipe - radiator)

    flow = ca.fmax(x["coolant_flow"], _LEAST_FLOW)
    radiator_flow = (1 - u["bypass"]) * flow
    pumped_flow = p.pump_flow * (2 * x["delayed_pump"] - u["pump"])

    charge_flow = p.cells * p.cell_area * u["current_density"]
    pressure_ratio = _IDLE_PRESSURE_RATIO + _PRESSURE_RATIO_SLOPE * u["current_density"] / 1e4
    isentropic_rise = pressure_ratio ** (2 / 7) - 1
    compressed_air = ambient * (1 + isentropic_rise / _COMPRESSOR_EFFICIENCY)  # (C10)
    air_flow = _AIR_PER_CHARGE * p.stoichiometry * charge_flow
    heat_from_air = air_flow * _AIR_HEAT_CAPACITY * (compressed_air - mixed)
    intercooler_balance = flow * (mixed - intercooler) + heat_from_air / p.heat_capacity

    heated_hydrogen_flow = p.heater_effectiveness * _HYDROGEN_PER_CHARGE * charge_flow
    heat_to_hydrogen = heated_hydrogen_flow * _HYDROGEN_HEAT_CAPACITY * (intercooler - ambient)
    inlet = intercooler - heat_to_hydrogen / (p.heat_capacity * flow)  # (C12)

    outward_pole = 2 * radiator_flow / p.outward_pipe_mass
    return_pole = 2 * radiator_flow / p.return_pipe_mass
    rates = {
        "delayed_pump": 2 / p.pump_dead_time * (u["pump"] - x["delayed_pump"]),  # (C7)
        "coolant_flow": (pumped_flow - x["coolant_flow"]) / p.pump_lag,
        "outward_pipe_temperature": outward_pole * (outlet - outward_pipe),  # (C8)
        "return_pipe_temperature": return_pole * (radiator - return_pipe),  # (C9)
        "intercooler_temperature": intercooler_balance / p.intercooler_mass,  # (C11)
    }
    return flow, radiator_inlet, inlet, rates
