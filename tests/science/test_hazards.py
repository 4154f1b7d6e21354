"""Faults in closed loop: each ends the run with its cause, and as gently as that allows."""

from dataclasses import replace

import numpy as np
import pytest

import fcbench
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase, SupervisorCommand
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.physics.faults import InjectedFault
from foreign_bench import ForeignBench
from hazards import HAZARDS, ONSET, POINTS, STUCK_STEAM, Hazard, once, rehearse, steepest_fall
from support import CELSIUS, KG_H, USUAL, for_foreign, in_sweep, interpreted, on_steel

ON_THE_RIG = ("Steam lost", "Pressure sensor 0.8 bar low", "Outlet stuck, flow cut to 30 %")
# Both supplies, a sensor and a valve, so that the quick tests meet each kind of fault.
QUICK = (
    "Steam lost",
    "Air lost",
    "Pressure sensor 0.8 bar low",
    "Outlet stuck, flow cut to 30 %",
)
CASES = [
    *(in_sweep(name, "rig", "usual") for name in ON_THE_RIG),
    *(
        pytest.param(name, "steel", "high", marks=[] if name in QUICK else pytest.mark.slow)
        for name in HAZARDS
    ),
]


@pytest.mark.parametrize(("name", "model", "start"), CASES)
def test_a_hazard_ends_the_run_with_its_cause(name, model, start):
    hazard = HAZARDS[name]
    run, supervisor = rehearse(hazard, model, POINTS[start])
    assert hazard.cause in supervisor.faults[0].cause
    assert 0 <= supervisor.faults[0].time - ONSET <= hazard.within
    assert 1000 * run["condensate"][-1] < hazard.most_water


@pytest.mark.parametrize("rate", [0.1, pytest.param(0.04, marks=pytest.mark.slow)])
@interpreted()
def test_an_orderly_stop_shuts_the_steam_keeps_the_air_and_lowers_the_pressure_at_its_rate(rate):
    scenario = on_steel("rig", found="running", stop_rate=rate * 1e5)
    faults = tuple(once("dropout", "temperature"))
    loop = OfflineLoop(replace(scenario, start=POINTS["high"], steps=(), faults=faults))
    run = Table.join(loop)
    (fault,) = loop.supervisor.faults
    stopping = run["phase"] == Phase.STOPPING
    assert run["time"][stopping][0] == pytest.approx(fault.time, abs=0.02)
    assert set(run["state"][stopping]) == {Phase.FAULT}
    assert not run["steam_stroke.drive"][stopping].any()
    assert run["gas_flow"][stopping & (run["pressure"] > 1.1e5)].min() > 15 * KG_H
    assert 0.8 * rate < steepest_fall(run, fault.time + 3) < 1.25 * rate
    assert run["pressure"].max() < 2.9e5
    assert run["humidity"][-1] < 1e-3
    assert run["condensate"][-1] == 0
    assert run["time"][-1] == pytest.approx(run["time"][stopping][-1] + 10, abs=0.05)


def test_a_graver_fault_cuts_an_orderly_stop_short_and_both_are_recorded():
    faults = (InjectedFault("dropout", "humidity", 1), InjectedFault("lost_supply", "air", 3))
    loop = OfflineLoop(replace(on_steel("rig"), faults=faults))
    run = Table.join(loop)
    first, second = loop.supervisor.faults
    assert ("humidity sensor" in first.cause, "air supply" in second.cause) == (True, True)
    assert set(run["valve_stroke.drive"][run["time"] > second.time]) == {1}


def test_a_reset_waits_for_the_orderly_stop_and_a_stop_does_not():
    loop = OfflineLoop(
        replace(on_steel("rig"), faults=(InjectedFault("dropout", "humidity", 5, 1),))
    )
    loop.supervisor.stay = True
    tables = iter(loop)
    assert next(tables)["order"][-1] == SupervisorCommand.STOP
    with pytest.raises(InputError, match="still stopping"):
        loop.supervisor.clear()
    loop.supervisor.stop()
    assert set(next(tables)["valve_stroke.drive"]) == {1}
    loop.supervisor.clear()


@pytest.mark.slow
def test_behind_a_stuck_steam_valve_the_air_keeps_the_chamber_dry_while_it_flows():
    run, supervisor = rehearse(STUCK_STEAM, "steel", POINTS["usual"])
    assert supervisor.faults[0].time < ONSET + 20
    purging = np.flatnonzero(run["phase"] == Phase.STOPPING)[500:1500]
    assert run["humidity"][purging].max() < 1


@pytest.mark.slow
def test_a_heater_without_power_is_named_within_20_s_and_stops_the_run_later():
    hazard = Hazard(once("lost_supply", "power"), "", 100)
    _, supervisor = rehearse(hazard, "steel", POINTS["usual"])
    assert "heater cools" in supervisor.notices[0].cause
    assert supervisor.notices[0].time < ONSET + 20
    assert "heater cools" in supervisor.faults[0].cause


def spoilt(name, change):
    return lambda drives, bench, t: (s := bench(drives)) | {name: change(s[name], t)}


FOREIGN = {
    "steam supply is lost": lambda d, bench, t: bench(d | {"steam_stroke": 0.0}),
    "humidity sensor reads too low": spoilt("humidity", lambda v, t: min(v, 1) - 0.002 * t),
    "mass flow sensor": spoilt("mass_flow", lambda v, t: 1.5 * v),
    "pressure sensors disagree": spoilt("pressure", lambda v, t: v - 1500 * t),
    "not what its orifice says": spoilt("upstream_pressure", lambda v, t: 1.4 * v),
    # A probe that stops at 100 %, behind a steam valve that creeps open whatever its drive.
    "the humidity is too high": lambda d, bench, t: (
        (s := bench(d | {"steam_stroke": d["steam_stroke"] + 0.004 * t * (d["steam_stroke"] > 0)}))
        | {"humidity": min(s["humidity"], 1.0)}
    ),
}
# These are sudden and large, and the steel bench meets their like. CI keeps the subtler ones.
GROSS = ("steam supply is lost", "mass flow sensor")


@pytest.mark.slow
@pytest.mark.parametrize("cause", [in_sweep(c) if c in GROSS else c for c in FOREIGN])
def test_on_a_bench_that_is_built_otherwise(tmp_path, caplog, cause):
    bench, onset = ForeignBench(seed=3, wall_temperature=CELSIUS + 68), 280

    def faulty(drives):
        since = len(bench.log) / 100 - onset
        return bench(drives) if since < 0 else FOREIGN[cause](drives, bench, since)

    scenario = replace(for_foreign(bench, tmp_path), start=POINTS["usual"], steps=(), duration=400)
    run = fcbench.simulate(scenario, bench=faulty)
    assert run["phase"][100 * onset - 2000] == Phase.RUNNING
    assert run["time"][np.argmax(run["state"] == Phase.FAULT)] > onset
    assert cause in caplog.text.partition("Fault at")[2].splitlines()[0]
    assert bench.condensate < 0.5e-3


@pytest.mark.parametrize(
    ("plant", "fault", "cause", "within"),
    [
        ("pem_air_supply", ("lost_supply", "hydrogen", 7, 2), "hydrogen supply is lost", 0.2),
        ("pem_air_supply", ("bias", "air_flow", 7, 99, 4e-4), "air flow sensor", 12),
        ("pem_air_supply", ("bias", "manifold_pressure", 7, 99, 2e3), "manifold pressure", 12),
        ("pem_air_supply", ("stuck", "blower_voltage", 7), "blower does not follow", 6),
        ("coolant_loop", ("bias", "outlet_temperature", 7, 99, -5), "outlet temperature sensor", 1),
        ("coolant_loop", ("stuck", "bypass", 7), "does not fit the bypass", 20),
        ("coolant_loop", ("lost_supply", "pump", 7), "coolant flow", 20),
        ("sofc", ("bias", "voltage", 7, 99, -30), "does not fit the", 6),
        ("sofc", ("frozen", "voltage", 7), "voltage sensor is frozen", 6),
    ],
)
def test_the_other_plants_name_the_cause_and_end_safe(plant, fault, cause, within):
    scenario = read_scenario(USUAL[plant])
    loop = OfflineLoop(replace(scenario, faults=(InjectedFault(*fault),)))
    run = Table.join(loop)
    first = loop.supervisor.faults[0]
    assert cause in first.cause
    assert 0 <= first.time - 7 <= within
    for name, safe in scenario.plant.safe.items():
        assert run[f"{name}.applied"][-1] == safe


@pytest.mark.parametrize(
    ("name", "start", "lost"),
    [
        ("pem-steps", {"current": 60.0}, "hydrogen"),
        ("pem-steps", {"current": 20.0}, "blower"),
        ("sofc-voltage", {}, "fuel"),
        ("coolant-sweep", {"current_density": 1.2e4, "vehicle_speed": 27.8}, "pump"),
        ("benchmark", {}, "air"),
    ],
)
def test_the_safe_state_clears_its_own_interlocks(name, start, lost):
    scenario = read_scenario(name, model="rig" if name == "benchmark" else None)
    faults = (InjectedFault("lost_supply", lost, 2, 8),)
    start = {**scenario.start, **start}
    loop = OfflineLoop(replace(scenario, start=start, steps=(), duration=15, faults=faults))
    loop.supervisor.stay, tables = True, []
    for table in loop:
        tables.append(table)
        if len(tables) == 8:
            loop.supervisor.clear()
            loop.supervisor.start()
            loop.supervisor.stay = False
    run = Table.join(tables)
    assert len(loop.supervisor.faults) == 1
    assert run["progress"].max() == 1
    if lost == "hydrogen":
        assert run["pressure_difference"].max() < 0.2e5
