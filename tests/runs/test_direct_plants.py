"""Differences, steady errors, draws and analyses of the three other plants."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fcbench as package
from fcbench.documents.set_points import parse_assignments
from fcbench.planning.schedule import Step
from fcbench.reports.findings import describe_findings
from fcbench.studies.comparison import drawn
from fcbench.studies.findings import Findings
from fcbench_nodes.hardware.config import read_hardware
from fcbench_nodes.hardware.scaling import read_scaling
from support import ROOT, benchmark, fcbench, scenario_of, write_yaml

COOLANT = scenario_of("coolant_loop")


@pytest.mark.parametrize("text", ["-8 degC", "-8 °C", "-14.4 degF", "-8 K"])
def test_a_difference_has_no_zero_in_a_scenario_or_an_argument(tmp_path, text):
    start = {"current_density": "0.6 A/cm2", "temperature_difference": text}
    path = write_yaml(tmp_path / "loop.yaml", {"plant": "coolant_loop", "start": start})
    given = parse_assignments(COOLANT.plant, [f"temperature_difference={text}"], start)
    for values in (package.read_scenario(path).start, given):
        assert values["temperature_difference"] == pytest.approx(-8)


@pytest.mark.parametrize(
    ("plant", "name", "keys", "raw", "expected"),
    [
        ("coolant_loop", "temperature_difference", "unit: degC", -8, -8),
        ("coolant_loop", "temperature_difference", "range: [-20 °C, 20 °C], raw: [0, 100]", 30, -8),
        ("pem_air_supply", "pressure_difference", "unit: mbarg", 5, 500),
    ],
)
def test_nor_in_a_channel(tmp_path, plant, name, keys, raw, expected):
    lines = (ROOT / f"config/hardware-{plant}.yaml").read_text().splitlines()
    limits = "limits: [-30 degC, 30 degC], " * (plant == "coolant_loop")
    own = f"  {name}: {{register: 90, type: float32, {limits}{keys}}}"
    path = tmp_path / "hardware.yaml"
    path.write_text("\n".join(own if line.startswith(f"  {name}:") else line for line in lines))
    channel = read_hardware(path).sensors[name]
    assert read_scaling(channel).to_si(raw)[0] == pytest.approx(expected)
    assert channel.limits[0] < expected < channel.limits[1]


def test_steady_errors_begin_two_seconds_after_a_load_step():
    scenario = replace(package.read_scenario("pem-steps"), duration=14)
    run = package.simulate(scenario)
    time, error = run["time"][:-1], (run["oxygen_excess"] - 2)[:-1]
    is_steady = ~np.any([(time > at) & (time < at + 2.015) for at in (2, 8)], axis=0)
    figures = package.metrics(scenario, run)["outputs"]["oxygen_excess"]
    assert figures["steady_rms_error"] == pytest.approx(
        np.mean(error[is_steady] ** 2) ** 0.5, rel=0.01
    )
    assert figures["dynamic_rms_error"] > 10 * figures["steady_rms_error"]
    assert figures["cross_coupling"] is None


@pytest.mark.parametrize(("current", "excess"), [(30, 2.8), (7, 4.4), (52, 1.5)])
def test_the_feedforward_follows_a_new_excess(current, excess):
    steps = (Step(1, None, {"oxygen_excess": excess}),)
    keys = {
        "start": {"current": current},
        "steps": steps,
        "duration": 8,
        "controller": "feedforward",
    }
    run = package.simulate(replace(scenario_of("pem_air_supply"), **keys))
    assert run["oxygen_excess"][-1] == pytest.approx(excess, abs=0.02)


def test_a_draw_stays_within_its_parameter_s_bounds():
    near = replace(COOLANT, parameters=COOLANT.parameters.replace(radiator_effectiveness=1.29))
    redrawn = set()
    factors = [drawn(near, n, redrawn).mismatch["radiator_effectiveness"] for n in range(8)]
    assert 0.9 < min(factors) < max(factors) <= 1.3 / 1.29
    assert redrawn == {"radiator_effectiveness"}


@pytest.mark.slow
def test_compare_says_so(tmp_path):
    content = {"plant": "coolant_loop", "start": {"current_density": "0.6 A/cm2"}, "duration": 2}
    path = write_yaml(
        tmp_path / "a.yaml", content | {"parameters": {"radiator_effectiveness": 1.3}}
    )
    said = fcbench("compare", path, "--controller=pi", "--draws=6", "--out", tmp_path / "b").stdout
    assert "radiator_effectiveness was drawn only as far as its bound" in said
    assert json.loads((tmp_path / "b/comparison.json").read_text())["unfinished"] == []


@pytest.mark.slow
def test_the_stack_s_hidden_mode_is_named_beside_its_full_lie_rank():
    figures = Findings(package.read_scenario("sofc-voltage")).figures
    (mode,) = figures["hidden_modes"]
    assert mode["states"] == ["hydrogen_pressure", "water_pressure"]
    assert figures["lie_ranks"]["observability from voltage"] == 4
    assert "both be right" in describe_findings(figures)["Lie ranks"]


def test_the_models_differ_as_their_equilibria_do():
    scenario = replace(COOLANT, start={"current_density": 1.2e4, "vehicle_speed": 27.8})
    findings = Findings(scenario)
    inputs = {name: findings.point.values[name] for name in findings.model.inputs}
    reduced = package.trim("coolant_loop", inputs, model="reduced")["outlet_temperature"]
    gaps = findings.model_differences()
    assert gaps["reduced"]["outlet_temperature"]["at_rest"] == pytest.approx(reduced - 353.15)
    # A small load step is all but linear, and the linear response must follow it.
    true, linear = (
        each["ambient_temperature"]
        for each in (findings.responses, findings.rival_responses["linear"])
    )
    np.testing.assert_allclose(linear["outlet_temperature"], true["outlet_temperature"], atol=1e-3)


@pytest.mark.slow
def test_the_robustness_bound_follows_from_the_mismatch_and_holds_where_it_is_given():
    def bound(factor):
        return Findings(benchmark(mismatch={"gamma_gas": factor}, duration=30)).robustness()

    small, twice = bound(1 + 1e-6), bound(1 + 2e-6)
    assert twice["epsilon"] == pytest.approx(2 * small["epsilon"], rel=0.05)
    assert small["k"] < small["gain_limit"]
    assert small["bound"] > 0
    assert bound(1.5)["bound"] is None
