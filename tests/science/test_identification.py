"""Fits to runs with hidden parameters, and to logs from equations that are written out here."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp

from fcbench.core.errors import InputError
from fcbench.core.model import Equations, Model
from fcbench.core.table import Table
from fcbench.documents.parameters import find_parameters
from fcbench.estimation.fitting import rms_errors
from fcbench.plants.pem_air_supply import blower
from fcbench.studies.calibrating import fit_curve
from identify_support import HIDDEN, excited, recovered
from support import fcbench, scenario_of

PEM = scenario_of("pem_air_supply")


@pytest.mark.parametrize(
    "name", ["heated_tank", *(pytest.param(n, marks=pytest.mark.slow) for n in [*HIDDEN][:3])]
)
def test_hidden_parameters_are_found(name):
    true, found = recovered(name)
    for estimate in (each for each in found.estimates if each.name in HIDDEN[name]):
        expected, width = getattr(true, estimate.name), np.ptp(estimate.interval)
        assert estimate.is_determined
        assert abs(estimate.value - expected) < min(width, 0.05 * expected)
    for signal, errors in rms_errors(found):
        assert errors["left_out"] < 1.1 * excited(name).noise[signal]


def tank_log(mass=3.1, loss=0.0):
    """From cold, with no draw, at two powers: straight lines, or curves if it loses heat."""
    time = np.arange(0, 60, 0.5)
    power, temperature = np.where(time < 25, 4000.0, 1000.0), [290.0]
    for watts in power[:-1]:
        temperature.append(
            temperature[-1] + 0.5 * (watts - loss * (temperature[-1] - 290)) / (4180 * mass)
        )
    temperature += np.random.default_rng(0).normal(0, 0.02, len(time))
    return Table(
        ("time", "power.applied", "temperature.measured"),
        np.column_stack([time, power, temperature]),
    )


def test_a_log_that_starts_away_from_rest_and_lacks_a_load():
    tank = excited("heated_tank")
    found = tank.plant.calibrate(tank, [tank_log()], stack=False)
    assert found.parameters.mass == pytest.approx(3.1, rel=0.005)
    assert found.notes == ["draw is not recorded, and is taken as 0 in SI."]
    lossy = tank.plant.calibrate(tank, [tank_log(loss=300)], stack=False)
    assert "The model misses temperature" in lossy.notes[-1]


def test_what_cannot_be_fitted_is_said(monkeypatch):
    tank = excited("heated_tank")
    with pytest.raises(InputError, match="did you mean 'mass'"):
        tank.plant.fit_parameters(tank, [tank_log()], ["mas"])
    with pytest.raises(InputError, match="needs power"):
        tank.plant.calibrate(
            tank, [tank_log().select(["time", "temperature.measured"])], stack=False
        )

    def model(name, p):
        def equations(x, u):
            return Equations({"temperature": u["power"] / math.sqrt(p.mass) - x["temperature"]}, {})

        return Model({"temperature": 10.0}, {"power": 1e3, "draw": 0.01}, equations)

    monkeypatch.setattr(tank.plant, "model", model)
    with pytest.raises(InputError, match="CasADi cannot follow"):
        tank.plant.calibrate(tank, [tank_log()], stack=False)


def fitted(tmp_path, log, *arguments):
    fcbench("fit", log, *arguments, "--out", tmp_path / "fitted.yaml")
    written = yaml.safe_load((tmp_path / "fitted.yaml").read_text())
    return find_parameters(
        scenario_of(written["plant"]).plant, str(tmp_path / "fitted.yaml")
    ), written["fit"]


@pytest.mark.slow
def test_a_coolant_loop_with_a_true_delay_and_a_simpler_build(tmp_path):
    """Euler steps of a loop with no pipes, no intercooler and a pump that is truly 1.4 s late."""
    step, random = 0.01, np.random.default_rng(0)
    pumps, bypasses = (
        np.repeat(random.uniform(0.3, 0.6, 30), 1000),
        np.repeat(random.uniform(0.7, 0.8, 20), 1500),
    )
    heat = (1.25 - (0.8372 - 0.029 * math.log(0.7) - 0.06 * 0.7)) * 440 * 360 * 0.7
    outlet, cooled, flow, rows = 75.0, 45.0, 1.5, []
    for k, (pump, bypass) in enumerate(zip(pumps, bypasses, strict=True)):
        inlet, through = bypass * outlet + (1 - bypass) * cooled, (1 - bypass) * flow
        rows.append([k * step, 100 * pump, 100 * bypass, 0.7, outlet, inlet - outlet])
        rejected = 0.9 * 19.2 / 23.7 * through / (1 + through / 3.2) * (outlet - 25)
        cooled += step * (through * (outlet - cooled) - rejected) / 1.5
        outlet += step * (flow * (inlet - outlet) + heat / 4180) / 11
        flow += step * (3.3 * pumps[max(k - 140, 0)] - flow) / 2.2
    table = np.array(rows)[::10] + random.normal(0, 0.03, (3000, 6)) * [0, 0, 0, 0, 1, 1]
    names = "t [s],Pump [%],Valve [%],j [A/cm2],T_out [°C],dT [°C]"
    np.savetxt(tmp_path / "log.csv", table, "%.4f", ",", header=names, comments="")
    small = {
        "outward_pipe_mass": "0.1 kg",
        "return_pipe_mass": "0.1 kg",
        "intercooler_mass": "0.1 kg",
    }
    known = small | {"stoichiometry": 0.01, "heater_effectiveness": 0}
    (tmp_path / "known.yaml").write_text(yaml.safe_dump({"parameters": known}))
    pairs = (
        "pump=Pump",
        "bypass=Valve",
        "current_density=j",
        "outlet_temperature=T_out",
        "temperature_difference=dT",
    )
    options = ["--plant=coolant_loop", f"--parameters={tmp_path / 'known.yaml'}"]
    p, _ = fitted(tmp_path, tmp_path / "log.csv", *options, *(f"--map={pair}" for pair in pairs))
    found = (p.stack_mass, p.pump_flow, p.radiator_effectiveness, p.pump_lag + p.pump_dead_time)
    assert found == pytest.approx((11, 3.3, 0.9, 3.6), rel=0.05)
    assert p.pump_dead_time == pytest.approx(1.4, rel=0.3)


@pytest.mark.slow
def test_the_motor_from_a_step_of_its_voltage(tmp_path):
    def rates(t, y):
        speed, current = y
        volts = 5.0 if t < 0.5 else 12.0 if t < 3 else 8.0
        torque = 0.089 * current - 1.4e-3 * speed  # friction and air together
        return [torque / 5e-3, (volts - 1.1 * current - 0.08 * speed) / 1e-3]

    time = np.arange(0, 5, 0.01)
    path = solve_ivp(rates, (-8, 5), [50, 1], "LSODA", time, rtol=1e-8, max_step=0.005).y
    noisy = path.T * [30 / np.pi, 1] + np.random.default_rng(0).normal(0, [2, 0.02], (500, 2))
    table = np.column_stack([time, np.select([time < 0.5, time < 3], [5, 12], 8), noisy])
    np.savetxt(tmp_path / "step.csv", table, "%.4f", ",", header="t [s],U [V],n [1/min],I [A]")
    options = [
        f"--map={pair}" for pair in ("blower_voltage=U", "blower_speed=n", "motor_current=I")
    ]
    options += [
        f"--vary={n}" for n in ("blower_inertia", "motor_resistance", "speed_constant", "friction")
    ]
    p, _ = fitted(tmp_path, tmp_path / "step.csv", "--plant=pem_air_supply", *options)
    found = (p.blower_inertia, p.motor_resistance, p.speed_constant)
    assert found == pytest.approx((5e-3, 1.1, 0.08), rel=0.04)


def fan(rpm, share):
    """By the fan laws: the flow in g/s, the pressure rise in kPa and the efficiency."""
    return (
        20 * share * rpm / 3e4,
        9 * (rpm / 3e4) ** 2 * (1 - 0.8 * share**1.5),
        0.7 - (share - 0.6) ** 2,
    )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("pressure ratio", lambda kpa: 1 + kpa / 101.325),
        ("outlet pressure [mbarg]", lambda kpa: 10 * kpa),
        ("dp [kPa]", lambda kpa: kpa),
    ],
)
def test_a_blower_map_is_fitted_and_holds_between_its_lines(tmp_path, heading, cell):
    points = [(rpm, *fan(rpm, s)) for rpm in (15e3, 22e3, 30e3) for s in np.linspace(0.35, 1, 7)]
    rows = (f"{rpm};{flow:.3f};{cell(kpa):.5f};{100 * eta:.1f}\n" for rpm, flow, kpa, eta in points)
    path = tmp_path / "map.csv"
    path.write_text(f"Speed [U/min];Mass flow [g/s];{heading};Efficiency [%]\n" + "".join(rows))
    found = fit_curve(path, PEM, [], [])
    flow, kpa, efficiency = fan(26e3, 0.7)
    delivered, work = blower.delivery(found.parameters, 26e3 * np.pi / 30, 101325 + 1e3 * kpa)
    assert float(delivered) == pytest.approx(1e-3 * flow, rel=0.02)
    ideal = 1004 * 298.15 * ((1 + kpa / 101.325) ** (2 / 7) - 1)
    assert ideal / float(work) == pytest.approx(efficiency, abs=0.01)
    errors = dict(rms_errors(found))["air_flow"]
    assert errors["left_out"] < 3e-4 < errors["left_out_before"]


def test_an_entered_map_is_the_simulated_one():
    def speed(**changes):
        scenario = replace(PEM, parameters=PEM.parameters.replace(**changes))
        rest = scenario.plant.envelope(scenario).equilibrium({"oxygen_excess": 2, "current": 30})
        return rest.values["blower_speed"]

    assert speed(blower_flow_number=0.4, blower_head_bend=0) == pytest.approx(
        speed(blower_head_bend=0) / 2
    )
