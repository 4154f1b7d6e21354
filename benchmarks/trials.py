"""Runs the gas bench offline, and scores each run on its true outputs.

Each true output is shifted by its sensor's offset first, because no controller can see an offset.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import yaml

from fcbench.core.block import PERIOD
from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.wiring import for_hardware

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from foreign_bench import PREHEATED, ForeignBench

KG_H, CELSIUS = 1 / 3600, 273.15
OUTPUTS = ("temperature", "pressure", "humidity", "mass_flow")
# The headings of the outputs' errors, and the size in SI of the unit that each heading names.
ERROR_HEADINGS = [
    "Temperature error (K)",
    "Pressure error (mbar)",
    "Humidity error (% RH)",
    "Mass flow error (kg/h)",
]
ERROR_UNITS = np.array([1, 100, 0.01, KG_H])
UNSEEN = Path(__file__).parent / "scenarios/unseen.yaml"
SEEDS = range(1, 6)
STARTS = ("cold", "preheated")


class Score(NamedTuple):
    """Holds the figures of one run. The first three are NaN if it never left its warm-up."""

    rms_errors: np.ndarray  # in the units of ERROR_HEADINGS
    heater_travel: float  # full strokes a minute
    warm_up_time: float  # s
    condensate: float  # g
    was_stopped: bool  # by an alarm


@dataclass(frozen=True)
class Trial:
    """Describes one run.

    ``model`` may also be ``foreign``, the bench of the tests, which runs as hardware does.
    ``options`` are scenario keys of the plant, and ``gains`` replace settings of the controller.
    """

    model: str
    scenario: str | Path = "benchmark"
    seed: int = 1
    controller: str | None = None
    parameters: str | None = None
    options: dict = field(default_factory=dict)
    gains: dict = field(default_factory=dict)

    def prepare(self):
        """Returns the scenario, and the foreign bench if the trial runs on that."""
        choices, bench = {"controller": self.controller, "seed": self.seed}, None
        if self.model == "foreign":
            is_preheated = self.options.get("found") == "preheated"
            bench = ForeignBench(self.seed, wall_temperature=PREHEATED if is_preheated else None)
            with TemporaryDirectory() as scratch:
                sheet = Path(scratch, "sheet.yaml")
                sheet.write_text(yaml.safe_dump({"parameters": bench.data_sheet()}))
                choices["parameters"] = self.parameters or str(sheet)
                scenario = for_hardware(read_scenario(self.scenario, **choices))
        else:
            choices |= {"model": self.model, "parameters": self.parameters}
            scenario = read_scenario(self.scenario, **choices)
        scenario = replace(scenario, options=scenario.options.replace(**self.options))
        if self.gains:
            settings = default_settings(scenario).replace(**self.gains)
            scenario = replace(scenario, tuning={**scenario.tuning, scenario.controller: settings})
        return scenario, bench

    def run(self):
        """Returns the run with its true outputs, the scenario as it ran, and the faults."""
        scenario, bench = self.prepare()
        loop = OfflineLoop(scenario, bench=bench)
        run = Table.join(loop)
        if bench:
            truth = dict(zip(OUTPUTS, np.transpose(bench.log), strict=True))
            run = run.extend(truth | {"condensate": np.full(len(run), bench.condensate)})
        return run, scenario, loop.supervisor.faults

    def score(self):
        """Returns the figures of the run."""
        run, scenario, faults = self.run()
        condensate = 1000 * run["condensate"][-1]
        running = run["phase"] == Phase.RUNNING
        if not running.any():
            return Score(np.full(len(OUTPUTS), np.nan), np.nan, np.nan, condensate, bool(faults))
        rms_errors = np.sqrt((errors(run, scenario)[:, running] ** 2).mean(axis=1))
        warm_up_time = PERIOD * (run["phase"] == Phase.WARM_UP).sum()
        return Score(rms_errors, heater_travel(run), warm_up_time, condensate, bool(faults))


def default_settings(scenario):
    """Returns the settings that fcbench ships for the scenario's controller."""
    return scenario.plant.controllers(scenario)[scenario.controller].settings


def errors(run, scenario):
    """Returns the error of each output in each cycle, in the units of ``ERROR_HEADINGS``."""
    offsets = scenario.plant.sensor_offsets(scenario)
    differences = [run[n] + offsets.get(n, 0) - run[f"{n}.reference"] for n in OUTPUTS]
    return np.array(differences) / ERROR_UNITS[:, None]


def heater_travel(run):
    """Returns how far the heater's valves move during the scenario, in full strokes a minute."""
    strokes = run["heater_stroke.drive"][run["phase"] == Phase.RUNNING]
    return np.abs(np.diff(strokes)).mean() * 60 / PERIOD


def scores(trials):
    """Returns the score of each trial, using every core."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(Trial.score, trials))


def digits(values):
    """Returns each value as text: to two significant digits, or as a whole number from 10 on."""
    return [f"{value:#.2g}".rstrip(".") if value < 10 else f"{value:.0f}" for value in values]
