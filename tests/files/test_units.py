import pint
import pytest

from fcbench.core.roles import ERROR, ESTIMATE_RATE, MEASURED, Role, Signal
from fcbench.plants import get_plant
from fcbench.sheets.units import _COMMON_CONVERSIONS, conversion


def test_the_usual_units_convert_as_pint_has_them():
    quantity = pint.UnitRegistry().Quantity
    for written, si in _COMMON_CONVERSIONS:
        given = quantity(700.0, "ns") if written == "100ns" else quantity(7.0, written)
        found, expected = conversion(written, si), given.to(si.strip("1"))
        assert found.scale * 7 + found.offset == pytest.approx(expected.magnitude, rel=1e-14)


def test_a_signal_knows_its_name_role_and_unit_and_is_still_a_text():
    units = get_plant("coolant_loop").units
    signal = MEASURED.of("outlet_temperature").among(units)
    assert signal == "outlet_temperature.measured"
    assert (signal.name, signal.role, signal.unit.si) == ("outlet_temperature", MEASURED, "K")
    assert not signal.is_difference
    assert ERROR.of(signal.name).among(units).is_difference
    assert MEASURED.of("temperature_difference").among(units).is_difference
    assert ESTIMATE_RATE.of(signal.name).among(units).unit.si == "K/s"
    assert (Signal("pump").role, Signal("pump.wear").role) == (Role.TRUE, Role.OTHER)
