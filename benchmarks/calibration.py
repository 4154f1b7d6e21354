"""Regenerates the tables of docs/calibration.md."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pages import fill, markdown
from trials import ERROR_HEADINGS, SEEDS, STARTS, Trial, digits, scores

from fcbench.documents.parameters import write_parameters
from fcbench.plants.gas_conditioning.simulated.steel.simulation import bench_of

# Each case is a bench, its seed, and the parameters with which it is identified.
CASES = {
    "`steel`": ("steel", 1, None),
    "`steel`, from `default`": ("steel", 2, "default"),
    "`large`": ("large", 1, None),
    "Foreign": ("foreign", 1, None),
    "`rig`": ("rig", 1, None),
}
MEMBERS = range(1, 9)


def identify(model, seed, parameters):
    """Calibrates as the manual says. Returns the fit, the scenario, condensate and faults."""
    trials = (
        Trial(model, f"identify-{n}", seed, parameters=parameters) for n in ("valves", "dynamics")
    )
    runs, scenarios, faults = zip(*(trial.run() for trial in trials), strict=True)
    recorded = [
        run.select(
            [n for n in run.names if n in ("time", "phase") or n.endswith((".measured", ".drive"))]
        )
        for run in runs
    ]
    fit = scenarios[0].plant.calibrate(scenarios[0], recorded, stack=False)
    return fit, scenarios[0], sum(run["condensate"][-1] for run in runs), sum(map(len, faults))


def member_errors(seed):
    """Returns each parameter's relative error, or NaN where the fit calls it undetermined."""
    fit, scenario, condensate, faults = identify("family", seed, None)
    assert (condensate, faults) == (0, 0), seed
    b, p = bench_of(scenario, {}), fit.parameters

    def table_error(table, area, rangeability, strokes):
        true = area * (rangeability ** np.array(strokes) - 1) / (rangeability - 1)
        ratios = np.interp(strokes, table.stroke, table.value) / true
        return ratios[np.abs(ratios - 1).argmax()]

    ratios = {
        "volume": p.volume / b.volume,
        "orifice_area": p.orifice_area / b.orifice_area,
        "wall_capacity": p.wall_capacity / b.wall_capacity,
        "wall_conductance": p.wall_conductance / b.wall_conductance,
        "heat_loss": p.heat_loss / (b.heat_loss + b.trace_heating),
        "steam_table scale": table_error(
            p.steam_table, b.steam_valve_area, b.steam_rangeability, [0.05, 0.1, 0.15, 0.2]
        ),
        "valve_table scale": table_error(
            p.valve_table,
            b.back_pressure_valve_area,
            b.back_pressure_rangeability,
            [0.3, 0.4, 0.5, 0.6],
        ),
        "steam_table hysteresis": p.steam_table.hysteresis / b.stiction,
        "valve_table hysteresis": p.valve_table.hysteresis / b.stiction,
        "heater_hysteresis": p.heater_table.hysteresis / b.heater_play,
        "valve_area_lag": p.valve_area_lag / b.valve_lag,
        "gas_temperature_lag": p.gas_temperature_lag / b.gas_temperature_lag,
        "humidity_sensor_lag": p.humidity_sensor_lag / b.humidity_sensor_lag,
        "humidity_sensor_falling_lag": p.humidity_sensor_falling_lag
        / b.sensors["humidity"].falling_lag,
    }
    determined = {estimate.name for estimate in fit.estimates if estimate.is_determined}
    return {
        name: abs(ratio - 1) if name in determined else np.nan for name, ratio in ratios.items()
    }


def recovery():
    """Compares the fitted parameters with the true values of members of the family."""
    with ProcessPoolExecutor() as pool:
        members = list(pool.map(member_errors, MEMBERS))
    rows = []
    for name in members[0]:
        errors = np.array([100 * member[name] for member in members])
        determined = errors[np.isfinite(errors)]
        cells = [f"{f(determined):.1f} %" if len(determined) else "–" for f in (np.median, np.max)]
        rows.append([f"`{name.removesuffix(' scale')}`", *cells, len(errors) - len(determined)])
    headings = ["Parameter", "Median relative error", "Largest relative error"]
    return markdown([*headings, f"Fits that left it undetermined, of {len(members)}"], rows)


def mean_errors(model, parameters):
    """Returns the RMS errors on ``benchmark``, averaged over the starts and the noise seeds."""
    runs = scores(
        Trial(model, seed=seed, parameters=parameters, options={"found": start})
        for start in (["running"] if model == "rig" else STARTS)
        for seed in SEEDS
    )
    return np.mean([run.rms_errors for run in runs], axis=0)


def benefit():
    """Compares the tracking errors before and after a calibration."""
    with ProcessPoolExecutor() as pool:
        fits = list(pool.map(identify, *zip(*CASES.values(), strict=True)))
    rows = []
    for (title, (model, _, first)), (fit, scenario, condensate, faults) in zip(
        CASES.items(), fits, strict=True
    ):
        with TemporaryDirectory() as scratch:
            write_parameters(
                path := Path(scratch, "fitted.yaml"), scenario.plant, fit.parameters, {}
            )
            before, after = (mean_errors(model, parameters) for parameters in (first, str(path)))
        changes = (" → ".join(pair) for pair in zip(digits(before), digits(after), strict=True))
        rows.append([title, *changes, f"{1000 * condensate:.2g} g, {faults} trips"])
    return markdown(["Bench", *ERROR_HEADINGS, "Condensate and trips while identifying"], rows)


PAGES = {recovery: "calibration.md", benefit: "calibration.md"}

if __name__ == "__main__":
    for table, page in PAGES.items():
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            fill(page, table.__name__, table())
