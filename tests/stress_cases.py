"""Defines the runs of the table "Harder cases" in docs/results.md, which the tests also run.

Each function returns its RMS errors in K, mbar, % and kg/h, and fails unless the run is sound.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import fcbench
from fcbench.core.phases import Phase
from foreign_bench import ForeignBench
from support import (
    CELSIUS,
    KG_H,
    for_foreign,
    heater_strokes_a_minute,
    on_steel,
    point,
    shown_rms,
    with_truth,
)

HEATER_TRAVEL_LIMIT = 10  # full strokes a minute, which the plant allows


def assert_sound(run):
    """Fails unless the run reaches its end, with no fault and without wearing the heater."""
    assert run["progress"].max() == 1
    assert Phase.FAULT not in run["state"]
    assert heater_strokes_a_minute(run) < HEATER_TRAVEL_LIMIT


def sound_run(scenario):
    """Returns a run on a built-in bench, which must be sound and leave no condensate."""
    run = fcbench.simulate(scenario)
    assert_sound(run)
    assert run["condensate"][-1] == 0
    return run


def foreign_errors(bench, trajectory="benchmark", step=None):
    """Returns the errors of a sound, dry run. ``step`` is called in the place of the bench."""
    with TemporaryDirectory() as scratch:
        scenario = for_foreign(bench, Path(scratch), trajectory)
    run = with_truth(fcbench.simulate(scenario, bench=step or bench), bench)
    assert_sound(run)
    assert bench.condensate == 0
    return shown_rms(run, scenario)


def _altered_foreign_bench(**differences):
    return foreign_errors(ForeignBench(seed=1, **differences))


def _throttling_heater():
    """The downstream pressure sensor sits ahead of a heater that takes 60 mbar at 20 kg/h."""
    bench = ForeignBench(seed=1, wall_temperature=CELSIUS + 55)

    def throttled(drives):
        sensors = bench(drives)
        _, pressure, _, flow = bench.log[-1]
        drop = 0.06e5 * (flow / (20 * KG_H)) ** 1.8 * 1.5e5 / pressure if flow > 0 else 0
        return sensors | {"downstream_pressure": sensors["downstream_pressure"] + drop}

    return foreign_errors(bench, step=throttled)


def _hottest_set_point():
    start = point(120, 4, 40, 150)
    scenario = replace(on_steel(parameters="stack_100kw"), start=start, steps=(), duration=20)
    return shown_rms(sound_run(scenario), scenario)


def _after_an_hour_at_rest():
    scenario = on_steel()
    delayed = tuple(replace(step, at=step.at + 3600) for step in scenario.steps)
    run = sound_run(replace(scenario, steps=delayed, duration=scenario.duration + 3600))
    last_rows = run.rows[-round(100 * scenario.duration) :]
    return shown_rms(fcbench.Table(run.names, last_rows), scenario)


LARGE_STEAM_VALVE = "Foreign, with a steam valve 2.5 times its data sheet"
STRESS_CASES = {
    LARGE_STEAM_VALVE: partial(_altered_foreign_bench, steam_valve_factor=2.5),
    "Foreign, with a steam valve 0.4 times and an outlet valve 2.5 times its data sheet": partial(
        _altered_foreign_bench, steam_valve_factor=0.4, outlet_valve_factor=2.5
    ),
    "Foreign, starting at 90 °C, with a heat loss of 2 W/K": partial(
        _altered_foreign_bench, wall_temperature=CELSIUS + 90, heat_loss=2
    ),
    "Foreign, with 60 mbar of drop between its two pressure sensors": _throttling_heater,
    "`steel` × 10, holding 120 °C, 4 bar, 40 % and 150 kg/h for 20 s": _hottest_set_point,
    "`steel`, after an hour at rest": _after_an_hour_at_rest,
}
