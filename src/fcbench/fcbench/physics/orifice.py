"""Describes the isentropic flow of an ideal gas through an orifice, choked or not.

Pressures are absolute and in Pa. Temperatures are those upstream, in K.
"""

from dataclasses import dataclass

import casadi as ca

from fcbench.core.symbolic import Expression, clip

# The exact flow has infinite slope at zero pressure drop, which no integrator or Jacobian
# survives. Below this drop it is replaced by a parabola of the same value and slope.
_LAMINAR_DROP = 100.0  # Pa


@dataclass(frozen=True)
class Gas:
    """Holds the properties of an ideal gas with constant heat capacities."""

    gas_constant: Expression  # J/(kg K)
    heat_capacity: Expression  # J/(kg K), at constant pressure

    @property
    def isochoric_heat_capacity(self) -> Expression:
        """Returns the specific heat capacity at constant volume, in J/(kg K)."""
        return self.heat_capacity - self.gas_constant

    @property
    def kappa(self) -> Expression:
        """Returns the isentropic exponent, which is the ratio of the two heat capacities."""
        return self.heat_capacity / self.isochoric_heat_capacity

    @property
    def critical_ratio(self) -> Expression:
        """Returns the ratio of downstream to upstream pressure below which flow chokes."""
        return (2 / (self.kappa + 1)) ** (self.heat_capacity / self.gas_constant)


def _laminar_share(drop: Expression) -> Expression:
    laminar = clip(drop / _LAMINAR_DROP, 0, 1)
    return laminar * (3 - laminar) / 2


def root_of_drop(drop: Expression) -> Expression:
    """Returns √drop for incompressible flow, with a finite slope at zero and 0 below it."""
    return ca.sqrt(ca.fmax(drop, _LAMINAR_DROP)) * _laminar_share(drop)


def mass_flux(
    gas: Gas, temperature: Expression, upstream: Expression, downstream: Expression
) -> Expression:
    """Returns the mass flow per effective area, in kg/(s m²). Nothing flows backwards."""
    drop = upstream - downstream
    pressure = downstream + ca.fmax(drop, _LAMINAR_DROP)
    ratio = ca.fmax(downstream / pressure, gas.critical_ratio)
    density_ratio = ratio ** (1 / gas.kappa)
    speed = ca.sqrt(2 * gas.heat_capacity * temperature * (1 - ratio / density_ratio))
    density = pressure / (gas.gas_constant * temperature) * density_ratio
    return density * speed * _laminar_share(drop)


def upstream_pressure(
    gas: Gas, temperature: Expression, flux: Expression, downstream: Expression
) -> Expression:
    """Returns the pressure that drives this mass flux. It inverts ``mass_flux``."""
    # Unchoked, y = (upstream / downstream)^(R / c_p) solves y² - y = load.
    load = (flux * gas.gas_constant / downstream) ** 2 * temperature / (2 * gas.heat_capacity)
    unchoked = downstream * (0.5 + ca.sqrt(0.25 + load)) ** (gas.heat_capacity / gas.gas_constant)
    critical_pressure = downstream / gas.critical_ratio
    choked = critical_pressure * flux / mass_flux(gas, temperature, critical_pressure, downstream)
    return ca.if_else(unchoked < critical_pressure, unchoked, choked)


def flow_behind_resistance(
    gas: Gas,
    temperature: Expression,
    upstream: Expression,
    downstream: Expression,
    area: Expression,
    resistance: Expression,
) -> Expression:
    """Returns the mass flow in kg/s through a linear resistance and then an orifice.

    ``area`` is the orifice's effective area in m², and ``resistance`` is in Pa/(kg/s).
    """
    total_drop = ca.fmax(upstream - downstream, 1e-9)
    orifice_drop = total_drop
    # The orifice passes about conductance × √drop, with a conductance that varies slowly.
    # Solving the resulting quadratic gains more than a digit each time.
    for _ in range(4):
        conductance = (
            area
            * mass_flux(gas, temperature, downstream + orifice_drop, downstream)
            / orifice_drop**0.5
        )
        half_coefficient = resistance * conductance / 2
        root_drop = total_drop / (half_coefficient + ca.sqrt(half_coefficient**2 + total_drop))
        orifice_drop = root_drop**2
    return conductance * root_drop
