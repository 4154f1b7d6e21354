import json

import numpy as np
import pytest

from fcbench.analysis.lyapunov import check_lyapunov
from fcbench.core.model import Equations, Model
from fcbench.core.table import Table
from fcbench.loop.offline import simulate
from fcbench.physics.equilibrium import Equilibrium
from fcbench.records.run.signal_table import read_run_table
from support import KG_H, benchmark, fcbench


@pytest.mark.slow
def test_compare_gives_the_same_percentiles_with_any_number_of_jobs(scenario_file, tmp_path):
    scenario = scenario_file(
        model="rig", duration=4, steps=[{"at": 1, "over": 2, "pressure": "1.7 bar"}]
    )
    chosen = ["--controller", "decoupling", "--controller", "pid", "--draws", 3]
    results = []
    for jobs in (1, 2):
        printed = fcbench(
            "compare", scenario, *chosen, "--jobs", jobs, "--out", tmp_path / str(jobs)
        )
        results.append(json.loads((tmp_path / str(jobs) / "comparison.json").read_text()))
    assert results[0] == results[1]
    spread = results[0]["percentiles"]["pid"]["outputs"]["pressure"]["rms_error"]
    assert spread["p5"] < spread["p50"] < spread["p95"]
    assert all(
        word in printed.stdout
        for word in ("steady", "coupling", "travel", "saturated", "condensate")
    )


def test_the_exported_feedforward_is_what_the_exact_controller_commands(tmp_path):
    fcbench("plan", "benchmark", "--export", tmp_path / "table.csv")
    table, run = Table.join(read_run_table(tmp_path / "table.csv")), simulate(benchmark())
    for name in ("gas_flow.command", "steam_flow.command"):
        np.testing.assert_allclose(table[name], run[name], atol=0.05 * KG_H)
    assert (
        "never overwritten"
        in fcbench("plan", "benchmark", "--export", tmp_path / "table.csv", expect=2).stderr
    )


def test_plan_reports_its_transitions():
    moves = json.loads(fcbench("plan", "fastest", "--json").stdout)["transitions"]
    assert [move["shape"] for move in moves] == ["time-optimal"] * 3
    assert max(move["takes"] for move in moves) < 0.7


@pytest.mark.slow
def test_analyze_finds_the_structure_of_the_bench(tmp_path):
    found = json.loads(
        fcbench("analyze", "gas_conditioning", "--json", "--out", tmp_path / "a").stdout
    )
    assert list(found["relative_degrees"].values()) == [2, 2, 2, 1]
    assert found["condition_number"]["si"] == pytest.approx(2e13, rel=0.1)
    assert found["envelope"]["can be held"] + found["envelope"][
        "dew_point_margin"
    ] == pytest.approx(0.58, abs=0.02)
    assert found["robustness"]["k"] > found["robustness"]["gain_limit"]
    assert found["robustness"]["bound"] is None
    assert (tmp_path / "a/report.html").read_text().count("data:image/png") == 5


def test_the_lyapunov_check_tells_a_good_function_from_a_bad_one():
    def equations(x, u):
        return Equations({"a": -x["a"] + 10 * x["b"], "b": u["u"] - x["b"]}, {})

    model = Model({"a": 1, "b": 1}, {"u": 1}, equations)
    rest, other = (Equilibrium(np.array(x), np.zeros(1), {}) for x in ([0.0, 0.0], [1.0, 1.0]))
    assert check_lyapunov(model, rest, [other], {"a": 1, "b": 1}).rising == 1
    assert check_lyapunov(model, rest, [other]).rising == 0
