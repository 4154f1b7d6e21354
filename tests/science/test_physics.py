import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from fcbench.physics.orifice import Gas, flow_behind_resistance, mass_flux, upstream_pressure
from fcbench.physics.water import IAPWS, MAGNUS

AIR = Gas(287.1, 1007.0)


@pytest.mark.parametrize("kelvin", np.linspace(274, 470, 9))
def test_saturation_pressure_matches_coolprop(kelvin):
    expected = PropsSI("P", "T", kelvin, "Q", 0, "Water")
    assert IAPWS.pressure(kelvin) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(("celsius", "excess"), [(80, 0.011), (100, 0.024)])
def test_magnus_is_high_when_hot(celsius, excess):
    kelvin = celsius + 273.15
    assert MAGNUS.pressure(kelvin) / IAPWS.pressure(kelvin) - 1 == pytest.approx(excess, abs=1e-3)


@given(st.floats(275, 450), st.sampled_from([IAPWS, MAGNUS]))
def test_dew_point_inverts_saturation_pressure(kelvin, line):
    assert line.dew_point(line.pressure(kelvin)) == pytest.approx(kelvin, abs=1e-6)


@pytest.mark.parametrize("upstream", [1.02e5, 1.5e5, 1.9e5, 6e5])
def test_flux_is_the_isentropic_nozzle_equation(upstream):
    k = 1007 / (1007 - 287.1)
    ratio = max(101325 / upstream, (2 / (k + 1)) ** (k / (k - 1)))
    psi = np.sqrt(k / (k - 1) * (ratio ** (2 / k) - ratio ** ((k + 1) / k)))
    expected = upstream * np.sqrt(2 / (287.1 * 300)) * psi
    assert mass_flux(AIR, 300.0, upstream, 101325.0) == pytest.approx(expected, rel=1e-10)


def test_nothing_flows_backwards():
    assert mass_flux(AIR, 300.0, 0.9e5, 1e5) == 0


@given(st.floats(1.01, 10))
def test_upstream_pressure_inverts_the_flux(ratio):
    flux = mass_flux(AIR, 293.0, ratio * 1.2e5, 1.2e5)
    assert float(upstream_pressure(AIR, 293.0, flux, 1.2e5)) == pytest.approx(ratio * 1.2e5)


@given(st.floats(1.1e5, 3e5), st.floats(2e-6, 1e-4))
def test_flow_behind_a_resistance_satisfies_both_laws(pressure, area):
    def excess(flow):
        return flow - area * mass_flux(AIR, 330.0, pressure - 2.4e6 * flow, 101325.0)

    flow = flow_behind_resistance(AIR, 330.0, pressure, 101325.0, area, 2.4e6)
    assert flow == pytest.approx(brentq(excess, 0, 1, xtol=1e-14), rel=1e-4)
