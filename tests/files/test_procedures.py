import pytest

from fcbench.core.errors import InputError
from fcbench.documents.scenarios import read_scenario, write_scenario
from fcbench.loop.feasibility import check_scenario
from procedure_support import QUICK, procedure

CELLS = {"inputs": {f"cell_{number}": {"unit": "V"} for number in (1, 2)}}
LOAD = {"profile": "fc-dlc", "cells": 50, "full_current": "250 A", "stoichiometry": 2}
EVERYTHING = [
    {"set": {"humidity": "55 %"}, "until": "stable", "timeout": "2 min", "record": "10 s"},
    {"sweep": {"pressure": ["1.6 bar"]}, "over": "3 s", "hold": "1 min"},
    {
        "name": "twice",
        "repeat": 2,
        "stable": {"cell_*": {"band": "2 mV", "time": "30 s"}, "mass flow": "ignore"},
        "do": [
            {
                "grid": {
                    "temperature": {"from": "60 degC", "to": "70 degC", "step": "5 degC"},
                    "dew_point": ["40 degC", "45 degC"],
                },
                **QUICK,
            },
            {"load_cycle": LOAD | {"minimum_load": "20 %", "over": "2 s"}},
            {"until": ["cell_1 < 400 mV", "Temperature above 65 °C"], "on_timeout": "continue"},
        ],
    },
]


def test_entries_are_written_out_and_survive_the_run_folder(tmp_path):
    scenario = procedure(tmp_path, EVERYTHING, bench=CELLS)
    stages = scenario.procedure.stages
    assert len(stages) == 2 + 2 * (6 + 2)
    assert [tuple(stage.swept.values()) for stage in stages[2:5]] == pytest.approx(
        [(333.15, 313.15), (333.15, 318.15), (338.15, 313.15)]
    )
    judged = {each.name: (each.tolerance, each.time) for each in stages[2].steady}
    assert judged["cell_2"] == (0.002, 30)
    assert "mass_flow" not in judged
    assert [(t.side, t.value) for t in stages[-1].thresholds] == [("below", 0.4), ("above", 338.15)]
    write_scenario(scenario, tmp_path / "again.yaml")
    assert read_scenario(tmp_path / "again.yaml").procedure == scenario.procedure


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({}, "does nothing"),
        ({"set": {}}, "sets nothing"),
        ({"untill": "stable"}, "did you mean 'until'"),
        ({"until": "steady"}, "write 'stable'"),
        ({"until": "cell_1 < 0.4 V"}, "auxiliary input"),
        ({"until": "humidity > 50"}, "needs a unit"),
        ({"until": "pressure > 2 kg"}, "kg"),
        ({"until": "stable", "timeout": "1 s"}, "too short"),
        ({"until": "stable", "stable": {"presure": "1 mbar"}}, "did you mean 'pressure'"),
        ({"until": "stable", "stable": {"pressure": "0 mbar"}}, "more than zero"),
        ({"hold": "1 s", "timeout": "1 min"}, "no effect"),
        ({"hold": "1 s", "over": "1 min"}, "only 'set'"),
        ({"sweep": {"pressure": []}}, "empty"),
        ({"sweep": {"pressure": "2 bar"}}, "a list is needed"),
        ({"sweep": {"pressure": ["2 bar"], "humidity": ["40 %", "50 %"]}}, "equally long"),
        ({"sweep": {"pressure": {"from": "2 bar", "to": "3 bar", "step": "0.3 bar"}}}, "divide"),
        ({"sweep": {"humidity": ["40 %"]}, "set": {"dew_point": "40 degC"}}, "stated twice"),
        ({"sweep": {"pressure": ["2 bar"]}, "grid": {"humidity": ["40 %"]}}, "either"),
        ({"repeat": 1000, "do": [{"repeat": 1000, "hold": "1 s"}]}, "over the limit"),
        ({"do": [{"hold": "1 s"}], "record": "1 s"}, "record"),
    ],
)
def test_a_mistake_is_named_with_its_entry(tmp_path, entry, cause):
    with pytest.raises(InputError, match=rf"procedure\.yaml, line \d+, procedure\[2\].*{cause}"):
        procedure(tmp_path, [QUICK, entry])


def test_steps_do_not_go_with_a_procedure(tmp_path):
    with pytest.raises(InputError, match="takes the place of 'duration'"):
        procedure(tmp_path, [QUICK], duration="1 min")


def test_the_last_point_of_a_grid_is_checked_before_anything_moves(tmp_path):
    grid = {"pressure": ["1.5 bar", "1.6 bar"], "mass_flow": ["20 kg/h", "60 kg/h"]}
    with pytest.raises(InputError, match=r"procedure\[2\]: cannot hold .*60 kg/h.*Nearest"):
        check_scenario(procedure(tmp_path, [QUICK, {"grid": grid}]))
