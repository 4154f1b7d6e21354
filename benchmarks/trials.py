"""Runs of the gas bench, scored on the true outputs plus their sensors' offsets."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.wiring import for_hardware

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from foreign_bench import ForeignBench

KG_H, CELSIUS = 1 / 3600, 273.15
OUTPUTS = ("temperature", "pressure", "humidity", "mass_flow")
SHOWN = np.array([1, 100, 0.01, KG_H])
UNITS = ["K", "mbar", "%", "kg/h"]
UNSEEN = Path(__file__).parent / "scenarios/unseen.yaml"
SEEDS = range(1, 6)
STARTS = ("cold", "preheated")


@dataclass(frozen=True)
class Trial:
    """``model`` may also be ``foreign``, the bench of the tests, which runs as hardware does."""

    model: str
    scenario: str | Path = "benchmark"
    seed: int = 1
    controller: str | None = None
    parameters: str | None = None
    options: dict = field(default_factory=dict)

    def run(self):
        """The run with its true outputs, the scenario as it ran, and the faults."""
        choices, bench = {"controller": self.controller, "seed": self.seed}, None
        if self.model == "foreign":
            warm = self.options.get("found") == "preheated"
            bench = ForeignBench(self.seed, wall_temperature=CELSIUS + 52 if warm else None)
            with TemporaryDirectory() as scratch:
                sheet = Path(scratch, "sheet.yaml")
                sheet.write_text(yaml.safe_dump({"parameters": bench.data_sheet()}))
                choices["parameters"] = self.parameters or str(sheet)
                scenario = for_hardware(read_scenario(self.scenario, **choices))
        else:
            choices |= {"model": self.model, "parameters": self.parameters}
            scenario = read_scenario(self.scenario, **choices)
        scenario = replace(scenario, options=scenario.options.replace(**self.options))
        loop = OfflineLoop(scenario, bench=bench)
        run = Table.join(loop)
        if bench:
            truth = dict(zip(OUTPUTS, np.transpose(bench.log), strict=True))
            run = run.extend(truth | {"condensate": np.full(len(run), bench.condensate)})
        return run, scenario, loop.supervisor.faults

    def score(self):
        """The RMS errors, the heater's strokes a minute, the warm-up, the water, the faults."""
        run, scenario, faults = self.run()
        running = run["phase"] == Phase.RUNNING
        if not running.any():
            return np.array([*[np.nan] * 6, 1000 * run["condensate"][-1], len(faults)])
        rms = np.sqrt((errors(run, scenario)[:, running] ** 2).mean(axis=1))
        pace = 6000 * np.abs(np.diff(run["heater_stroke.drive"][running])).mean()
        warm_up = (run["phase"] == Phase.WARM_UP).sum() / 100
        return np.array([*rms, pace, warm_up, 1000 * run["condensate"][-1], len(faults)])


def errors(run, scenario):
    offsets = scenario.plant.sensor_offsets(scenario)
    differences = [run[n] + offsets.get(n, 0) - run[f"{n}.reference"] for n in OUTPUTS]
    return np.array(differences) / SHOWN[:, None]


def scores(trials):
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(Trial.score, trials)))


def digits(values):
    return [f"{value:#.2g}".rstrip(".") if value < 10 else f"{value:.0f}" for value in values]
