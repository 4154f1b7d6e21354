"""The foreign bench is only a fair judge if its own books balance."""

import pytest

import foreign_bench as fb
from foreign_bench import ForeignBench


def drives(cycle):
    """Steam onto a cool wall for 15 s, then dry air and a wider outlet to take the film off."""
    wet = cycle < 1500
    return {
        "regulator_pressure": 5.5e5,
        "heater_stroke": 0.6,
        "heater_element": 1,
        "steam_stroke": 0.3 if wet else 0.0,
        "superheater": cycle % 2,
        "valve_stroke": 0.45 if wet else 0.7,
    }


def stored(bench):
    """Air, water and energy within the walls."""
    energy = fb.enthalpy(bench.air, bench.vapour, bench.t) - bench.p * bench.volume
    energy += (fb.LINER + bench.film * fb.C_WATER) * (bench.t_liner - fb.ICE)
    energy += fb.FLANGES * (bench.t_flanges - fb.ICE)
    return bench.air, bench.vapour + bench.film + bench.drained, energy


def test_mass_and_energy_are_conserved_while_a_film_forms_and_evaporates():
    bench = ForeignBench(wall_temperature=310.0)
    air, water, energy = stored(bench)
    for cycle in range(3000):
        wet, t = bench.vapour / (bench.air + bench.vapour), bench.t
        loss = bench.heat_loss * (bench.t_flanges - fb.T_ROOM)
        bench(drives(cycle))
        if bench.outflow < 0:  # it breathes in from the room
            wet, t = fb.DAMP, fb.T_ROOM
        air_out, vapour_out = bench.outflow * (1 - wet), bench.outflow * wet
        air += (bench.inflow[0] - air_out) * fb.DT
        water += (bench.inflow[1] - vapour_out) * fb.DT
        energy += (bench.inflow[2] - fb.enthalpy(air_out, vapour_out, t) - loss) * fb.DT
    assert bench.condensate > 1e-3
    assert bench.film < bench.condensate / 2
    assert stored(bench) == pytest.approx((air, water, energy), rel=1e-8)


def test_an_open_outlet_passes_what_the_orifice_lets_in_without_ringing():
    bench = ForeignBench()
    for _ in range(800):
        bench(drives(0) | {"steam_stroke": 0.0, "heater_element": 0, "valve_stroke": 1.0})
    choked = 4.55e-6 * 5.5e5 * 0.0404 / fb.T_ROOM**0.5  # Fliegner's formula
    flows = [row[3] for row in bench.log[-100:]]
    assert flows[-1] == pytest.approx(choked, rel=0.03)
    assert max(flows) - min(flows) < 1e-3 * choked


def test_size_scales_the_flows_and_nothing_else():
    small, large = (
        ForeignBench(size=size, film=0.002 * size, trace_heating=30.0) for size in (1.0, 4.0)
    )
    for cycle in range(2000):
        expected, readings = small(drives(cycle)), large(drives(cycle))
    expected["mass_flow"] *= 4
    assert readings == pytest.approx(expected)
    assert large.log[-1] == pytest.approx((*small.log[-1][:3], 4 * small.log[-1][3]))
    assert large.condensate == pytest.approx(4 * small.condensate)
