"""Helpers that tests of several folders share."""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.documents.scenarios import find_scenario, read_scenario
from fcbench.loop.player import native_run
from fcbench.plants import get_plant
from fcbench.plants.scenario import Scenario
from fcbench.records.run.signal_table import read_run_table

ROOT = Path(__file__).parents[1]
KG_H, CELSIUS = 1 / 3600, 273.15
OUTPUTS = ("temperature", "pressure", "humidity", "mass_flow")
BENCHMARK_START = {
    "temperature": "60 degC",
    "pressure": "1.5 bar",
    "humidity": "50 %",
    "mass_flow": "20 kg/h",
}
# The published errors of the real bench, which the rig must meet.
PUBLISHED_RMS = np.array([0.21, 0.03e5, 0.0275, 0.5 * KG_H])
FCBENCH = [sys.executable, "-m", "fcbench"]


def in_sweep(*values):
    """A case that ``make results`` runs and CI does not, since others of its test stand for it."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.sweep])


def point(celsius, bar, percent, kg_h):
    return dict(
        zip(OUTPUTS, (celsius + CELSIUS, bar * 1e5, percent / 100, kg_h * KG_H), strict=True)
    )


def benchmark(model="design", **changes):
    return replace(read_scenario("benchmark", model=model), **changes)


def errors(run, outputs=OUTPUTS):
    running = run["phase"] == Phase.RUNNING
    return np.array([(run[name] - run[f"{name}.reference"])[running] for name in outputs])


def rms(run, outputs=OUTPUTS):
    return np.sqrt((errors(run, outputs) ** 2).mean(axis=1))


def write_yaml(path, content):
    path.write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def fcbench(*arguments, expect=0, **options):
    command = [*FCBENCH, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == expect, result.stdout + result.stderr
    return result


@contextmanager
def interpreted():
    """Leaves the equations uncompiled, which gives the same numbers.

    The gas bench's observer takes as long to compile as about five simulated minutes take to
    interpret. So this suits a shorter run whose observer no other test needs.
    """
    # The process remembers its first answer, which must not be that nothing compiles.
    native_run()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FCBENCH_COMPILE", "0")
        yield


def metrics_of(folder):
    return json.loads((folder / "metrics.json").read_text())


def run_table(folder):
    return Table.join(read_run_table(folder / "run.csv"))


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is other people's data, and is not part of the project")
    return path


def scenario_of(plant):
    return Scenario.of(get_plant(plant))


def settling_time(run, name, tolerance, since):
    outside = (np.abs(run[name] - run[f"{name}.reference"][-1]) > tolerance) & (
        run["time"] >= since
    )
    return run["time"][outside].max(initial=since - 0.01) + 0.01 - since


USUAL = {"coolant_loop": "coolant-sweep", "pem_air_supply": "pem-steps", "sofc": "sofc-voltage"}


def shortened(tmp_path, plant):
    content = yaml.safe_load(find_scenario(USUAL[plant]).read_text(encoding="utf-8"))
    content["steps"] = [content["steps"][0] | {"at": "1 s"}]
    return write_yaml(tmp_path / "short.yaml", content | {"duration": "3 s"})


def on_steel(model="steel", scenario="benchmark", *, seed=1, parameters=None, **options):
    read = read_scenario(scenario, model=model, seed=seed, parameters=parameters)
    return replace(read, options=read.options.replace(**options))


def shown_rms(run, scenario):
    """Of the true outputs plus their sensors' offsets, in K, mbar, % and kg/h."""
    offsets = scenario.plant.sensor_offsets(scenario)
    shifted = errors(run) + np.array([[offsets.get(name, 0)] for name in OUTPUTS])
    return np.sqrt((shifted**2).mean(axis=1)) / [1, 100, 0.01, KG_H]


def heater_strokes_a_minute(run):
    return 6000 * np.abs(np.diff(run["heater_stroke.drive"][run["phase"] == Phase.RUNNING])).mean()


def for_foreign(bench, folder, scenario="benchmark", **choices):
    """A scenario that knows of a bench of the tests only what its data sheet says."""
    sheet = write_yaml(folder / "sheet.yaml", {"parameters": bench.data_sheet()})
    return read_scenario(scenario, parameters=str(sheet), **choices)


def with_truth(run, bench):
    return run.extend(dict(zip(OUTPUTS, np.transpose(bench.log), strict=True)))
