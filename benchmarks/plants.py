"""Regenerates the tables on the pages of the coolant loop, the PEM air supply and the solid oxide
stack, or only those that are named.

``curves`` needs other people's measurements, in the folder that CURVES names.
"""

import csv
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from pages import fill, markdown
from scipy.integrate import solve_ivp

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import fcbench
from fcbench.estimation.fitting import rms_errors
from fcbench.planning.schedule import Step
from fcbench.plants.sofc.voltage_control import PID_SCHEDULE, PidGains
from fcbench.records.measured.polarisation import read_polarisation
from fcbench.studies.findings import Findings
from identify_support import HIDDEN, excited, recovered
from support import CELSIUS, errors, scenario_of, settling_time

PEM = scenario_of("pem_air_supply")
THESIS = fcbench.read_scenario("sofc-voltage")


def stepped(scenario, start, change, duration, **keys):
    """Returns a run in which a set point or a load steps at 1 s."""
    steps = (Step(0.99, None, change),)
    return fcbench.simulate(replace(scenario, start=start, steps=steps, duration=duration, **keys))


def coolant():
    """Compares the coolant loop's controllers."""
    rows = []
    for controller in ("scheduled", "pi", "pi_feedforward"):
        sweep, cold = (
            fcbench.simulate(fcbench.read_scenario(name, controller=controller))
            for name in ("coolant-sweep", "coolant-cold-start")
        )
        squares = (errors(sweep, ["outlet_temperature", "temperature_difference"]) ** 2).mean(1)
        outputs = fcbench.metrics(fcbench.read_scenario("coolant-sweep"), sweep)["outputs"]
        steady = [each["steady_rms_error"] for each in outputs.values()]
        overshoot = cold["outlet_temperature"].max() - CELSIUS - 80
        cells = [f"{value:.2g}" for value in (*squares, squares.sum(), *steady)]
        rows.append([f"`{controller}`", *cells, f"{overshoot:.2f}"])
    headings = [
        "Controller",
        "Outlet temperature MSE (K²)",
        "Temperature difference MSE (K²)",
        "Sum of both (K²)",
        "Steady outlet error (K)",
        "Steady difference error (K)",
        "Cold-start overshoot (K)",
    ]
    return "coolant-loop.md", markdown(headings, rows)


def pem():
    """Compares the air supply's controllers on steps of the current."""
    steps = [(20, 30), (30, 45), (50, 60), (30, 15), (20, 10)]
    noise, rows = fcbench.read_scenario("pem-steps").noise, []
    for name in PEM.plant.controllers(PEM):
        runs = [
            stepped(PEM, {"current": before}, {"current": after}, 5, controller=name, noise=noise)
            for before, after in steps
        ]
        times = (settling_time(run, "oxygen_excess", 0.04, 1) for run in runs)
        anode = max(np.abs(run["pressure_difference"]).max() for run in runs)
        cells = ["Over 3" if time > 3 else f"{time:.2f}" for time in times]
        whole = fcbench.read_scenario("pem-steps", controller=name)
        figures = fcbench.metrics(whole, fcbench.simulate(whole))["outputs"]["oxygen_excess"]
        rows.append([f"`{name}`", *cells, f"{anode:.0f}", f"{figures['steady_rms_error']:.3f}"])
    headings = [
        "Controller",
        *(f"Settling time, {before}→{after} A (s)" for before, after in steps),
        "Largest pressure difference across the membrane (Pa)",
        "Steady error of the oxygen excess ratio",
    ]
    return "pem-air-supply.md", markdown(headings, rows)


def continuous_pid(after, *, is_scheduled):
    """Returns the least voltage and hydrogen pressure under the thesis's PID, with no sampling."""
    plant = fcbench.system("sofc", parameters="rao2016")
    rest = fcbench.trim("sofc", {"voltage": 240, "current": 500}, parameters="rao2016")

    def voltage(x):
        return plant.output(0, x[:4], [0, 5, 500])[0]

    def rates(_, x):
        kp, ki, kd, rate = PidGains().model_dump().values()
        if is_scheduled:
            kp, ki, kd, rate = (
                np.interp(voltage(x), PID_SCHEDULE[:, 0], gains) for gains in PID_SCHEDULE.T[1:]
            )
        error = after - voltage(x)
        derivative = rate * (error - x[5])
        fuel = np.clip(kp * error + x[4] + kd * derivative, 0, 10)
        return [*plant.dynamics(0, x[:4], [fuel, 5, 500]), ki * error, derivative]

    start = [*(rest[name] for name in plant.state_labels), rest["fuel_flow"], 0]
    path = solve_ivp(rates, (0, 15), start, method="LSODA", rtol=1e-8, atol=1e-8, max_step=0.01).y
    return min(map(voltage, path.T)), path[0].min()


def sofc():
    """Compares the solid oxide stack's voltage controllers."""

    def outcome(volts, hydrogen):
        return "starves" if hydrogen < 1 else f"dips to {volts:.0f} V"

    def sampled(after, **keys):
        run = stepped(THESIS, {"voltage": 240, "current": 500}, {"voltage": after}, 21, **keys)
        if (hydrogen := run["hydrogen_pressure"].min()) < 1:
            return "starves"
        settled = settling_time(run, "voltage", 0.02 * abs(after - 240), 1)
        lowest = run["voltage"].min()
        if lowest < min(after, 240) - 1:
            return f"{settled:.1f} s, {outcome(lowest, hydrogen)}"
        return f"{settled:.1f} s"

    targets = (280, 200, 160)
    cases = {
        f"`{name}`": {"controller": name}
        for name in ("voltage_linearisation", "pid", "rao2016_scheduled_pid", "scheduled_pid")
    }
    cases["`voltage_linearisation`, with noise and wrong parameters"] = {
        "mismatch": {"resistance": 1.05, "fuel_gain": 0.98, "gas_volume": 1.2},
        "noise": THESIS.plant.sensor_noise,
    }
    rows = [[title, *(sampled(v, **keys) for v in targets)] for title, keys in cases.items()]
    for name in ("pid", "rao2016_scheduled_pid"):
        minima = (continuous_pid(after, is_scheduled=name != "pid") for after in targets[1:])
        rows.append([f"`{name}` in continuous time", "–", *(outcome(*each) for each in minima)])
    headings = [f"Settling time and undershoot, 240→{after} V" for after in targets]
    return "sofc.md", markdown(["Controller", *headings], rows)


def pressures():
    """Compares both pressure controllers, with the same two poles, on small and large steps."""
    scenario = fcbench.read_scenario("sofc-pressures")
    steps = {
        "+0.5, +0.8": (40.5, 12.8),
        "+5, +8": (45, 20),
        "+30, +8": (70, 20),
        "−22, −9": (18, 3),
    }

    def outcome(name, fast, targets):
        change = {"water_pressure": 1e3 * targets[0], "oxygen_pressure": 1e3 * targets[1]}
        poles = scenario.plant.controllers(scenario)[name].settings.replace(fast_pole=fast)
        keys = {"controller": name, "tuning": {name: poles}, "interlocks": False}
        run = stepped(scenario, scenario.start, change, 61, **keys)
        tolerances = {n: 0.02 * abs(value - scenario.start[n]) for n, value in change.items()}
        times = [settling_time(run, n, tolerance, 1) for n, tolerance in tolerances.items()]
        return " / ".join("never" if time > 59 else f"{time:.1f}" for time in times)

    cases = [
        (name, fast) for fast in (2, 10) for name in ("feedback_linearisation", "linear_feedback")
    ]
    rows = [
        [f"`{name}`", f"−1, −{fast}" if fast else "−1, the plant's own"]
        + [outcome(name, fast, targets) for targets in steps.values()]
        for name, fast in [*cases, ("linear_feedback", 0)]
    ]
    headings = [f"Settling times, {step} kPa (s)" for step in steps]
    return "sofc-design.md", markdown(["Controller", "Poles (1/s)", *headings], rows)


def identification():
    """Compares the fitted parameters of each plant with the simulation's true values."""
    rows = []
    for name, hidden in HIDDEN.items():
        fits = [recovered(name, seed) for seed in range(1, 6)]
        pairs = [(getattr(true, e.name), e) for true, fit in fits for e in fit.estimates]
        pairs = [(true, e) for true, e in pairs if e.name in hidden]
        worst, estimate = max(
            ((abs(e.value / true - 1), e) for true, e in pairs), key=lambda p: p[0]
        )
        covered = sum(e.interval[0] <= true <= e.interval[1] for true, e in pairs)
        noise = excited(name).noise
        left_out = max(e["left_out"] / noise[n] for _, fit in fits for n, e in rms_errors(fit))
        cells = [f"{100 * worst:.2g} %, `{estimate.name}`", f"{covered} of {len(pairs)}"]
        rows.append([f"`{name}`", len(hidden), *cells, f"{left_out:.2f}"])
    headings = [
        "Run",
        "Unknown parameters",
        "Largest relative error",
        "True values within the interval",
        "RMS error on left-out data, over the noise",
    ]
    return "calibration.md", markdown(headings, rows)


def models():
    """Measures how far the coolant loop's reduced and linear models are from the full one."""
    rows = []
    for load, speed in ((0.2, 10), (0.6, 19.2), (1.2, 27.8)):
        start = {"current_density": 1e4 * load, "vehicle_speed": speed}
        differences = Findings(
            replace(scenario_of("coolant_loop"), start=start)
        ).model_differences()
        rest = differences["reduced"]["outlet_temperature"]["at_rest"]
        steps = (
            gaps["after_a_step"]
            for name in ("reduced", "linear")
            for gaps in differences[name].values()
        )
        rows.append([load, *(f"{kelvin:.2g}" for kelvin in (rest, *steps))])
    headings = [
        "Load (A/cm²)",
        "Reduced: outlet temperature at rest (K)",
        "Reduced: outlet temperature after a step (K)",
        "Reduced: temperature difference after a step (K)",
        "Linear: outlet temperature after a step (K)",
        "Linear: temperature difference after a step (K)",
    ]
    return "coolant-loop-design.md", markdown(headings, rows)


def curves():
    """Fits the cell's voltage to measured polarisation curves."""

    def left_out(*arguments):
        fit = PEM.plant.fit_polarisation(PEM, *read_polarisation(*arguments))
        return 1000 * dict(rms_errors(fit))["cell_voltage"]["left_out"]

    folder = Path(os.environ["CURVES"])
    stack = left_out(folder / "zsw-genstack-polarisation-nominal.yml", [])
    with (path := folder / "ecsim-nafion112-polarisation.csv").open() as stream:
        rows = csv.DictReader(stream)
        conditions = {tuple(f"{k}={v}" for k, v in list(row.items())[3:]) for row in rows}
    units = ["current_density=current_density [mA/cm2]", "cell_voltage=cell_voltage [V]"]
    cell = np.array([left_out(path, units, where) for where in conditions])
    table = [
        ["ZSW GenStack, nominal (Zenodo record 14223364, by way of AlphaPEM)", f"{stack:.1f} mV"],
        [
            f"{len(cell)} curves of a Nafion 112 cell (Hamidi, Haghighi and Askari, 2020, "
            "doi:10.26434/chemrxiv.11902023)",
            f"Median {np.median(cell):.1f} mV, from {cell.min():.1f} to {cell.max():.0f} mV; "
            f"{(cell < 10).sum()} are under 10 mV",
        ],
    ]
    headings = ["Measured curves", "RMS error of the cell voltage on the points left out"]
    return "pem-air-supply.md", markdown(headings, table)


TABLES = {
    table.__name__: table
    for table in (coolant, models, pem, sofc, pressures, identification, curves)
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or [n for n in TABLES if n != "curves" or "CURVES" in os.environ]:
        page, text = TABLES[chosen]()
        fill(page, chosen, text)
