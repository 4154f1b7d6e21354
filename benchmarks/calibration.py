"""Regenerates the tables of docs/calibration.md."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pages import fill, markdown
from trials import SEEDS, STARTS, UNITS, Trial, digits, scores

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
    """The documented calibration. Also returns the condensate and the faults on the way."""
    trials = (
        Trial(model, f"identify-{n}", seed, parameters=parameters) for n in ("valves", "dynamics")
    )
    runs, scenarios, faults = zip(*(trial.run() for trial in trials), strict=True)
    seen = [
        run.select(
            [n for n in run.names if n in ("time", "phase") or n.endswith((".measured", ".drive"))]
        )
        for run in runs
    ]
    found = scenarios[0].plant.calibrate(scenarios[0], seen, stack=False)
    return found, scenarios[0], sum(run["condensate"][-1] for run in runs), sum(map(len, faults))


def member_errors(seed):
    """Each parameter's relative error, or NaN where the fit calls it undetermined."""
    found, scenario, water, trips = identify("family", seed, None)
    assert (water, trips) == (0, 0), seed
    b, p = bench_of(scenario, {}), found.parameters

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
    determined = {estimate.name for estimate in found.estimates if estimate.is_determined}
    return {
        name: abs(ratio - 1) if name in determined else np.nan for name, ratio in ratios.items()
    }


def recovery():
    with ProcessPoolExecutor() as pool:
        members = list(pool.map(member_errors, MEMBERS))
    rows = []
    for name in members[0]:
        errors = np.array([100 * member[name] for member in members])
        sure = errors[np.isfinite(errors)]
        cells = [f"{f(sure):.1f} %" if len(sure) else "–" for f in (np.median, np.max)]
        rows.append([f"`{name.removesuffix(' scale')}`", *cells, len(errors) - len(sure)])
    return markdown(
        ["Parameter", "Median error", "Worst", f"Undetermined, of {len(members)}"], rows
    )


def benefit():
    with ProcessPoolExecutor() as pool:
        fits = list(pool.map(identify, *zip(*CASES.values(), strict=True)))
    rows = []
    for (title, (model, _, first)), (found, scenario, water, trips) in zip(
        CASES.items(), fits, strict=True
    ):
        with TemporaryDirectory() as scratch:
            write_parameters(
                path := Path(scratch, "fitted.yaml"), scenario.plant, found.parameters, {}
            )
            starts = ["running"] if model == "rig" else STARTS
            before, after = (
                scores(
                    Trial(model, seed=seed, parameters=parameters, options={"found": start})
                    for start in starts
                    for seed in SEEDS
                ).mean(axis=0)[:4]
                for parameters in (first, str(path))
            )
        changes = (" → ".join(pair) for pair in zip(digits(before), digits(after), strict=True))
        rows.append([title, *changes, f"{1000 * water:.2g} g, {trips} trips"])
    return markdown(["Bench", *UNITS, "While identifying"], rows)


PAGES = {recovery: "calibration.md", benefit: "calibration.md"}

if __name__ == "__main__":
    for table, page in PAGES.items():
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            fill(page, table.__name__, table())
