import re
from dataclasses import replace

import pytest

from fcbench.core.errors import InputError
from fcbench.documents.scenarios import built_in_scenarios, read_scenario, write_scenario
from fcbench.documents.set_points import parse_assignments
from fcbench.loop.feasibility import check_scenario
from fcbench.loop.schedule import plan_schedule, target_steps
from fcbench.sheets.units import parse_quantity
from support import BENCHMARK_START, KG_H, ROOT, benchmark

HEAD = "plant: gas_conditioning\n"
START = "start: {temperature: 60 degC, pressure: 1.5 bar, humidity: 50 %, mass_flow: 20 kg/h}\n"
CYCLE = {
    "cells": 50,
    "stoichiometry": 2,
    "minimum_load": "20 %",
    "pressure": "1.5 bar",
    "over": "2 s",
}
DAMP = {"temperature": "60 degC", "humidity": "50 %"}


def read_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    return read_scenario(tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("text", "si", "value"),
    [
        ("60 °C", "K", 333.15),
        ("60degC", "K", 333.15),
        ("140 F", "K", 333.15),
        ("2.0e5 Pa", "Pa", 2e5),
        ("1,5 BAR", "Pa", 1.5e5),
        ("1500 mbara", "Pa", 1.5e5),
        ("0.15 MPa", "Pa", 1.5e5),
        ("36 Kg/H", "kg/s", 0.01),
        ("60 NLPM", "kg/s", 1.292e-3),
        ("2 cm²", "m^2", 2e-4),
        ("2972.34 cm3", "m^3", 2.97234e-3),
        ("50%", "1", 0.5),
        ("2 min", "s", 120),
    ],
)
def test_quantities(text, si, value):
    assert parse_quantity(text, si)[0] == pytest.approx(value, rel=1e-4)


def test_a_temperature_span_has_no_offset():
    assert parse_quantity("0.1 degC", "K", difference=True)[0] == pytest.approx(0.1)


@pytest.mark.parametrize("name", built_in_scenarios())
def test_built_in_scenarios_are_feasible_and_survive_being_resolved(name, tmp_path):
    scenario = read_scenario(name)
    check_scenario(scenario)
    write_scenario(scenario, tmp_path / "resolved.yaml")
    again = read_scenario(tmp_path / "resolved.yaml")
    assert replace(again, tuning=scenario.tuning, tolerance=scenario.tolerance) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_as_people_type_it(tmp_path, encoding):
    text = (
        "Plant: Gas-Conditioning\r\nMODEL: Rig\r\n"
        "start: {Temperature: 60 °C, pressure: 1,5 bar, humidity: 50%, mass flow: 2.0e1 kg/h}\r\n"
    )
    scenario = read_text(tmp_path, text, encoding)
    assert scenario.model == "rig"
    assert scenario.start == pytest.approx(benchmark().start)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "duraton: 5 s", "line 3, duraton: unknown key 'duraton'; did you mean 'duration'"),
        (START + "seed: 1\nSeed: 2", "line 4: 'seed' is repeated"),
        (START + "version: 99", "needs a newer fcbench"),
        (START + "duration: 5 bar", "line 3, duration: 'bar' is the wrong kind of unit"),
        (START + "duration: 1e9 s", "over the limit of 90 days"),
        (START + "duration: 9**9**9 s", "unknown unit"),
        (START + "steps: [{at: 1 s, pressure: 2}]", "steps[1].pressure: '2' needs a unit"),
        (START + "steps: [{at: 1 s, humidity: 60}]", "write 60 %"),
        (START + "steps: [{pressure: 2 bar}]", "steps[1]: 'at' is missing"),
        (START + "steps:\n\t- {at: 1 s}", "line 4: YAML is indented with spaces"),
        (START + "tuning: {heater: {mix_kp: -1}}", "tuning.heater.mix_kp: it must be greater"),
        (START + "parameters: missing.yaml", "missing.yaml: no such file"),
        (START + "noise: " + "[" * 20 + "]" * 20, "nested more than 16 levels"),
        (START.replace("1.5 bar", "1,500 bar"), "could be 1.500 or 1500"),
        (START.replace(", humidity: 50 %", ""), "line 2, start: 'humidity' is missing"),
        (START.replace("}", ", dew_point: 40 degC}"), "'humidity' is already given"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        read_text(tmp_path, HEAD + text)
    assert "mine.yaml" in str(caught.value)


def test_an_alias_bomb_is_refused(tmp_path):
    levels = [f"k{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 10)}]" for n in range(9)]
    with pytest.raises(InputError, match="more than 1000000 values"):
        read_text(tmp_path, "\n".join(levels))


@pytest.mark.parametrize(
    ("model", "change", "limit"),
    [
        ("design", {"mass_flow": "60 kg/h"}, "gas_flow would be 57.45 kg/h, above"),
        ("design", {"humidity": "100 %"}, "dew_point_margin"),
        ("design", {"pressure": "5 bar"}, "pressure must lie between"),
        ("rig", {"mass_flow": "2 kg/h"}, "gas_temperature"),
    ],
)
def test_a_refusal_names_the_limit_and_a_value_that_is_accepted(
    scenario_file, model, change, limit
):
    def check(values):
        check_scenario(read_scenario(scenario_file(model=model, steps=[{"at": "1 s", **values}])))

    with pytest.raises(InputError, match=r"scenario\.yaml, line \d+, steps\[1\]") as caught:
        check(change)
    assert limit in str(caught.value)
    name, number, unit = re.search(
        r"can be held: (\w+) ([\d.]+) (\S+)\.$", str(caught.value)
    ).groups()
    check({name: f"{number} {unit}"})
    asked = float(change[name].split()[0])
    with pytest.raises(InputError):
        check({name: f"{float(number) * (1.002 if asked > float(number) else 0.998)} {unit}"})


def test_vapour_above_the_total_pressure_is_refused(scenario_file):
    start = BENCHMARK_START | {"temperature": "100 degC", "pressure": "1.1 bar", "humidity": "95 %"}
    with pytest.raises(InputError, match="the actuator"):
        check_scenario(read_scenario(scenario_file(start=start | {"mass_flow": "50 kg/h"})))


def test_fc_dlc_has_35_steps_in_1181_s():
    scenario = read_scenario("fc-dlc")
    assert len(target_steps(scenario)) == 35
    assert plan_schedule(scenario).duration == 1181
    assert plan_schedule(replace(scenario, duration=100)).transitions[-1].at == 96


def test_a_users_load_cycle_becomes_air_demand(scenario_file, tmp_path):
    (tmp_path / "cycle.csv").write_text("Time (min);Current (A)\n0;100\n0,5;100\n0,5;200\n1;200\n")
    scenario = read_scenario(scenario_file(start=DAMP, load_cycle=CYCLE | {"profile": "cycle.csv"}))
    schedule = plan_schedule(scenario)
    (move,) = schedule.transitions
    assert (move.at, move.duration, schedule.duration) == (30, 2, 60)
    vapour = 0.5 * 19946 / (1.5e5 - 0.5 * 19946) * 287.1 / 461.5
    assert move.target["mass_flow"] == pytest.approx(
        3.57e-7 * 2 * 50 * 200 * (1 + vapour), rel=1e-5
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,10\n5,1O\n9,10\n12,10", "line 3, column 'current [A]': '1O' is not a number"),
        ("0,10\n5,20\n4,10", "line 4, column 'time [s]': time goes back"),
        ("0,10\n5,\n9,10\n12,10", "line 3, column 'current [A]': no value"),
        ("0,10\n5,-3", "line 3: the current is negative"),
    ],
)
def test_a_bad_load_cycle_is_refused_at_its_line(scenario_file, tmp_path, rows, message):
    (tmp_path / "cycle.csv").write_text(f"time [s],current [A]\n{rows}\n")
    with pytest.raises(InputError, match=re.escape(f"cycle.csv, {message}")):
        read_scenario(scenario_file(start=DAMP, load_cycle=CYCLE | {"profile": "cycle.csv"}))


def test_the_example_parameter_file_is_read():
    scenario = read_scenario("benchmark", parameters=str(ROOT / "config/parameters.yaml"))
    assert scenario.parameters.volume == pytest.approx(3.4e-3)


def test_assignments_take_units():
    plant = benchmark().plant
    values = parse_assignments(plant, ["Mass-Flow = 20 kg/h"], plant.ranges)
    assert values == pytest.approx({"mass_flow": 20 * KG_H})


def test_a_stray_byte_garbles_no_other_letter(tmp_path):
    text = "plant: pem_air_supply\nname: Prüfung für Zoë\nstart: {current: 20 A}\nduration: 1 s\n"
    (tmp_path / "a.yaml").write_bytes(text.encode().replace("ë".encode(), b"\xeb"))
    assert read_scenario(tmp_path / "a.yaml").name == "Prüfung für Zo\ufffd"
