import numpy as np
import pytest

from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.loop.wiring import build_graph
from fcbench.physics.faults import InjectedFault
from support import CELSIUS, KG_H, benchmark, fcbench, interpreted, point

SAFE = {
    "regulator_pressure": 101325,
    "heater_stroke": 0,
    "heater_element": 0,
    "steam_stroke": 0,
    "superheater": 0,
    "valve_stroke": 1,
}


@pytest.mark.parametrize(
    ("kind", "target", "size", "cause", "within"),
    [
        (
            "dropout",
            "upstream_pressure",
            0,
            "the upstream pressure sensor gives no valid reading",
            0.2,
        ),
        ("dropout", "hot_temperature", 0, "the hot temperature sensor gives no valid reading", 0.2),
        ("frozen", "hot_temperature", 0, "the hot temperature sensor is frozen", 3.1),
        ("bias", "pressure", 2e5, "over-pressure", 0.2),
        ("bias", "hot_temperature", 300, "the hot temperature sensor is out of range", 0.2),
        ("bias", "hot_temperature", 30, "over-temperature of the heater", 0.1),
        ("bias", "temperature", 60, "over-temperature", 0.3),
        ("lost_supply", "air", 0, "heater without flow: the air supply is lost", 0.3),
    ],
)
def test_a_grave_fault_latches_and_leaves_every_drive_safe_at_once(
    kind, target, size, cause, within
):
    loop = OfflineLoop(benchmark("rig", faults=(InjectedFault(kind, target, 1, 4, size),)))
    run = Table.join(loop)
    (fault,) = loop.supervisor.faults
    assert fault.cause == cause
    assert 1 <= fault.time <= 1 + within
    after = run["time"] >= fault.time
    assert set(run["state"][after]) == {Phase.FAULT}
    assert run["time"][-1] == pytest.approx(fault.time + 10, abs=0.02)
    for name, safe in SAFE.items():
        assert np.isfinite(run[f"{name}.drive"]).all()
        assert set(run[f"{name}.drive"][after]) == {safe}


def test_a_stuck_valve_ignores_its_drive():
    run = simulate(
        benchmark("rig", duration=6, faults=(InjectedFault("stuck", "valve_stroke", 1),))
    )
    assert np.ptp(run["valve_stroke.drive"][300:]) > 0.01
    assert np.ptp(run["valve_area"][400:]) < 1e-9


@interpreted()
def test_the_purge_leaves_the_chamber_dry_and_vented():
    run = simulate(
        benchmark("rig", start=point(70, 2.5, 85, 25), steps=(), duration=2, shutdown=True)
    )
    assert list(dict.fromkeys(run["phase"])) == [
        Phase.RUNNING,
        Phase.SHUTDOWN,
        Phase.IDLE,
        Phase.FINISHED,
    ]
    assert run["condensate"][-1] == 0
    assert run["humidity"][-1] < 1e-3
    assert run["pressure"][-1] < 1.02e5


def test_after_a_long_fault_and_a_reset_nothing_is_wound_up():
    fault = InjectedFault("dropout", "temperature", 5, 100)
    loop = OfflineLoop(benchmark("rig", steps=(), duration=20, faults=(fault,)))
    supervisor, tables = loop.supervisor, []
    supervisor.stay = True
    for table in loop:
        tables.append(table)
        if len(tables) == 5:
            with pytest.raises(InputError, match="still the case"):
                supervisor.clear()
            with pytest.raises(InputError, match="from idle only"):
                supervisor.start()
        elif len(tables) == 20:
            supervisor.clear()
        elif len(tables) == 21:
            assert set(table["heater_element.drive"]) == {0}
            supervisor.start()
    again = Table.join(tables[21:])
    assert len(supervisor.faults) == 1
    assert again["progress"].max() == 1
    assert again["pressure"].max() < 1.56e5
    assert again["mass_flow"].max() < 24 * KG_H
    assert again["humidity"].max() < 0.56
    assert np.abs(again["temperature"] - CELSIUS - 60).max() < 1
    assert again["hot_temperature.measured"].max() < CELSIUS + 186


def test_an_unknown_fault_target_is_refused(scenario_file):
    result = fcbench("simulate", scenario_file(faults=[{"at": 1, "lost_supply": "stem"}]), expect=2)
    assert "did you mean 'steam'" in result.stderr


def test_the_element_is_cut_off_above_195_degrees_whatever_its_loop_wants():
    def duty(celsius):
        scenario = benchmark(model="rig")
        node = build_graph(scenario).node("heater_actuator")
        loop = node.build()
        # With no gain of its own, the loop asks for the power that the air carries off.
        loop.retune("heater", node.tuning["heater"].replace(hot_kp=0, hot_ki=0))
        signals = {"hot_temperature.measured": CELSIUS + celsius, "gas_flow.command": 20 * KG_H}
        values, on = np.array([signals.get(name, CELSIUS + 90) for name in loop.inputs]), []
        for cycle in range(300):
            values[loop.inputs.index("time")] = cycle / 100
            on.append(loop.step(values)[loop.outputs.index("heater_element.drive")])
        return np.mean(on)

    assert duty(194) > 0.3
    assert duty(196) == 0


def test_the_gas_loop_starts_afresh_after_the_safe_state():
    def regulator_after(*stages):
        loop = OfflineLoop(benchmark(model="rig")).blocks["gas_actuator"]
        for flow, upstream, cycles in stages:
            signals = {"upstream_pressure.measured": upstream, "downstream_pressure.measured": 1e5}
            values = np.array([signals.get(name, flow * KG_H) for name in loop.inputs])
            for _ in range(cycles):
                drives = loop.step(values)
        return drives[loop.outputs.index("regulator_pressure.drive")]

    reading_high, safe, restart = (20, 6e5, 300), (np.nan, 1e5, 500), (2, 1e5, 30)
    assert regulator_after(reading_high, safe, restart) == pytest.approx(
        regulator_after(safe, restart)
    )
