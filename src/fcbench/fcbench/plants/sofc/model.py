"""The isothermal and the thermal model of the stack."""

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.signals import STANDARD_ATMOSPHERE
from fcbench.core.symbolic import Expression, Named
from fcbench.physics.orifice import root_of_drop
from fcbench.plants.sofc.parameters import SofcParameters

ANODE, CATHODE = ("hydrogen_pressure", "water_pressure"), ("oxygen_pressure", "nitrogen_pressure")
PRESSURES = (*ANODE, *CATHODE)
INPUTS = {"fuel_flow": 2.0, "air_flow": 5.0, "current": 500.0}
LIMITS = {"fuel_flow": (0.0, 10.0), "air_flow": (0.0, 20.0)}
BIASES = {"fuel_bias": 0.1, "voltage_bias": 10.0}  # a natural logarithm, and volts
OXYGEN_SHARE = 0.21

_R, _F = 8.314, 96485.0
_HEAT_CAPACITY = dict(
    zip(PRESSURES, (31.0, 43.8, 35.7, 33.7), strict=True)
)  # J/(mol K), near 1200 K
_GIBBS, _ENTROPY, _REFERENCE_TEMPERATURE = -194200.0, -54.9, 973.15  # of the reaction
_TRACE = 1e-3  # Pa; a species that has run out is outside the model, which only stays finite


def hydrogen_used(p: SofcParameters, current: Expression) -> Expression:
    return p.cells * current / (2 * _F)


def sofc_model(
    name: str, p: SofcParameters, *, biased: bool = False, utilisation_limit: float = 1.0
) -> Model:
    molar_mass = dict(
        zip(
            PRESSURES,
            (2.016e-3, 18.016e-3, p.oxygen_molar_mass, p.nitrogen_molar_mass),
            strict=True,
        )
    )

    def equations(x: Named, u: Named) -> Equations:
        temperature, used = (
            x.get("temperature", p.furnace_temperature),
            hydrogen_used(p, u["current"]),
        )
        fuel, air = u["fuel_flow"] * p.fuel_gain * ca.exp(x.get("fuel_bias", 0)), u["air_flow"]
        supplies = (fuel - used, used, OXYGEN_SHARE * air - used / 2, (1 - OXYGEN_SHARE) * air)
        rates = dict(zip(PRESSURES, supplies, strict=True))
        for side in (ANODE, CATHODE):
            drop = sum(x[species] for species in side) - STANDARD_ATMOSPHERE
            weight = sum(x[species] * molar_mass[species] for species in side)
            per_pascal = (
                p.outlet_area
                * root_of_drop(drop)
                * ca.sqrt(2 / (_R * temperature * ca.fmax(weight, 1)))
            )
            rates |= {
                s: _R * temperature / p.gas_volume * (rates[s] - per_pascal * x[s]) for s in side
            }

        outputs = _voltages(p, x, temperature, u["current"])
        outputs["voltage"] += x.get("voltage_bias", 0)
        # At rest this is the share of the fuel that is used, and at 1 the anode is starved.
        outputs["fuel_utilisation"] = x["water_pressure"] / (
            x["hydrogen_pressure"] + x["water_pressure"]
        )
        if name == "thermal":
            rates["temperature"] = _heating(
                p, temperature, fuel, air, used, outputs["voltage"] * u["current"]
            )
        else:
            outputs["temperature"] = ca.SX(temperature)
        return Equations(rates, outputs, LIMITS | {"fuel_utilisation": (0.0, utilisation_limit)})

    states = dict.fromkeys(PRESSURES, 5e4) | ({"temperature": 100.0} if name == "thermal" else {})
    bounds = dict.fromkeys(PRESSURES, (1.0, 1e6)) | ({"fuel_bias": (-1.0, 1.0)} if biased else {})
    # A dry anode just above ambient pressure is the stiffest state.
    return Model(
        states | (BIASES if biased else {}), INPUTS, equations, bounds=bounds, max_step=0.001
    )


def _voltages(p: SofcParameters, x: Named, temperature: Expression, current: Expression) -> Named:
    hydrogen, water, oxygen = (ca.fmax(x[name], _TRACE) for name in PRESSURES[:3])
    thermal, density = _R * temperature / _F, current / p.cell_area
    standard = (_ENTROPY * (temperature - _REFERENCE_TEMPERATURE) - _GIBBS) / (2 * _F)
    nernst = standard + thermal / 2 * ca.log(
        hydrogen / water * ca.sqrt(oxygen / STANDARD_ATMOSPHERE)
    )
    counted = p.cells if p.losses_in_every_cell else 1
    losses = {
        "ohmic_loss": p.resistance * ca.exp(-2870 * (1 / 1196.15 - 1 / temperature)) * current,
        "activation_loss": counted * thermal * ca.asinh(density / (2 * p.exchange_current_density)),
        "concentration_loss": -counted
        * thermal
        / 4
        * ca.log(1 - density / p.limiting_current_density),
    }
    return {"voltage": p.cells * nernst - sum(losses.values()), **losses}


def _heating(
    p: SofcParameters,
    temperature: Expression,
    fuel: Expression,
    air: Expression,
    used: Expression,
    power: Expression,
) -> Expression:
    hydrogen, water, oxygen, nitrogen = _HEAT_CAPACITY.values()
    warming = (water - hydrogen - oxygen / 2) * (temperature - _REFERENCE_TEMPERATURE)
    enthalpy = _GIBBS + _REFERENCE_TEMPERATURE * _ENTROPY + warming
    stream = fuel * hydrogen + air * (OXYGEN_SHARE * oxygen + (1 - OXYGEN_SHARE) * nitrogen)
    return (stream * (p.inlet_temperature - temperature) - used * enthalpy - power) / p.thermal_mass
