"""Regenerates the tables of docs/calibration.md and docs/logs.md."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pages import fill, markdown

from fcbench.files.scenarios import read_scenario
from fcbench.plants.gas_conditioning.simulation import true_parameters
from fcbench.runs.comparison import summarise
from fcbench.runs.offline import simulate

LAGS = [
    "regulator_lag",
    "gas_temperature_lag",
    "steam_flow_lag",
    "valve_area_lag",
    "mass_flow_sensor_dead_time",
]
LAGS += [f"{name}_sensor_lag" for name in ("temperature", "pressure", "humidity", "mass_flow")]
AREAS = {
    "orifice_area": "orifice_area",
    "steam_valve_area": "steam_table scale",
    "back_pressure_valve_area": "valve_table scale",
}
HIDDEN = ["volume", *AREAS, *LAGS, "steam_temperature", "gamma_gas", "gamma_steam"]
RIGS = 8


def recover(seed):
    """Each parameter's relative error and whether it counts as determined; the tracking ratio."""
    factors = np.random.default_rng(seed).uniform(0.5, 1.5, len(HIDDEN))
    mismatch = dict(zip(HIDDEN, factors.tolist(), strict=True))
    scenarios = [
        replace(read_scenario(f"identify-{name}"), mismatch=mismatch, seed=seed)
        for name in ("valves", "dynamics")
    ]
    runs = [simulate(scenario) for scenario in scenarios]
    assert all(run["progress"].max() == 1 and run["condensate"][-1] == 0 for run in runs), seed
    seen = [
        run.select([n for n in run.names if n == "time" or n.endswith((".measured", ".drive"))])
        for run in runs
    ]
    plant = scenarios[0].plant
    found = plant.calibrate(replace(scenarios[0], mismatch={}), seen, stack=False)

    truth, fitted = true_parameters(scenarios[0], mismatch), dict(found.parameters)
    fitted["steam_valve_area"] = fitted["steam_table"].value[-1]
    fitted["back_pressure_valve_area"] = fitted["valve_table"].value[-1]
    determined = {estimate.name: estimate.is_determined for estimate in found.estimates}
    errors = {
        n: (abs(fitted[n] / getattr(truth, n) - 1), determined[AREAS.get(n, n)]) for n in HIDDEN
    }

    default = replace(
        read_scenario("benchmark", model="rig", parameters="default"),
        mismatch=mismatch,
        interlocks=False,
    )
    before, after = (
        summarise(s).metrics()["outputs"]
        for s in (default, replace(default, parameters=found.parameters))
    )
    return errors, [after[name]["rms_error"] / before[name]["rms_error"] for name in plant.outputs]


def recovery():
    with ProcessPoolExecutor() as pool:
        errors, ratios = zip(*pool.map(recover, range(RIGS)), strict=True)
    rows = []
    for name in HIDDEN:
        trusted = [100 * rig[name][0] for rig in errors if rig[name][1]]
        rows.append([f"`{name}`", f"{max(trusted):.1f} %" if trusted else "–", RIGS - len(trusted)])
    table = markdown(
        ["Parameter", "Worst error where determined", f"Undetermined, of {RIGS}"], rows
    )
    spread = [
        ["Median", *np.median(ratios, axis=0).round(2)],
        ["Worst", *np.max(ratios, axis=0).round(2)],
    ]
    return table + "\n\n" + markdown(["RMS error, fitted over default", "T", "p", "φ", "w"], spread)


def cost_of(*arguments):
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "fcbench", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def scaling():
    rows = []
    for count in (100_000, 1_000_000):
        with TemporaryDirectory() as scratch:
            log, table = Path(scratch, "log.txt"), Path(scratch, "log.csv")
            with log.open("w", encoding="cp1252") as stream:
                stream.write(
                    "time [s];temperature [°C];pressure [barg];humidity [%];mass_flow [NLPM]\n"
                )
                for row in range(count):
                    wave = np.sin(row / 500)
                    cells = (row / 10, 60 + wave, 0.5 + wave / 9, 50 - wave, 250 + wave)
                    stream.write(";".join(f"{cell:.4f}" for cell in cells).replace(".", ",") + "\n")
            imported = cost_of("import", log, "--out", table)
            exported = cost_of("export", table, "--out", Path(scratch, "again.csv"))
            rows.append([f"{count:,}", imported, cost_of("report", table), exported])
    return markdown(["Rows", "`import`", "`report`", "`export`"], rows)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ["recovery", "scaling"]:
        page, table = {"recovery": ("calibration.md", recovery), "scaling": ("logs.md", scaling)}[
            chosen
        ]
        fill(page, chosen, table())
