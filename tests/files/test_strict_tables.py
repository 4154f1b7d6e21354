"""What moves a bench, or calibrates it: load cycles, lists in YAML, and curves."""

import re

import numpy as np
import pytest

from fcbench.core.errors import InputError
from fcbench.documents.document import read_document
from fcbench.documents.scenarios import read_scenario
from fcbench.records.measured.polarisation import read_polarisation
from support import ROOT, fcbench


@pytest.fixture
def cycle_of(scenario_file, tmp_path):
    def read(text):
        (tmp_path / "cycle.csv").write_text(text, encoding="utf-8")
        keys = {"profile": "cycle.csv", "cells": 50, "full_current": "200 A", "stoichiometry": 2}
        start = {"temperature": "70 degC", "humidity": 0.5, "pressure": "1.5 bar"}
        cycle = read_scenario(scenario_file(start=start, load_cycle=keys)).load_cycle
        return cycle.times, cycle.currents, cycle.duration

    return read


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"step,{name},current [A]\n1,60,100\n2,120,200\n3,180,50\n"
            for name in ("duration [s]", "Dwell (s)", "hold_time_s", "Dauer [s]", "Δt [s]")
        ),
        "current [A];dwell [min]\n100;1\n200;2\n50;3",
        "duration,load\n1 min,50 %\n120 s,100 %\n3 min,25 %\n",
        "duration,current [A]\n0:01:00,100\n0:02:00,200\n0:03:00,50\n",
        "end time [s],current [A]\n60,100\n180,200\n360,50\n",
        "duration [s],start [s],current [A]\n60,0,100\n120,60,200\n180,180,50\n",
        "Testzeit [s],Strom [A]\n0,100\n60,200\n180,50\n360,50\n",
        "time [s],current [A]\n0 s,100 A\n1 min,200 A\n180,50 # idle\n360,50\n",
        "no,time [s],current [A]\n1,0,100\n#2,30,150\n3,60,200\n4,180,50\n5,360,50\nEnd\n",
        "time current\n0 s 100 A\n60 s 200 A\n180 s 50 A\n360 s 50 A\n",
    ],
)
def test_forms_of_one_cycle(cycle_of, text):
    assert cycle_of(text) == ((0, 60, 180), (100, 200, 50), 360)


def test_what_is_not_driven_is_said(cycle_of, caplog):
    cycle_of("time [s],current [A],repeats\n0,100,2\n# 30,150,1\n60,120,1\n60,200,1\n90,200,1\n")
    for words in ("line 3: a comment", "line 4: this load lasts no time", "'repeats' is not used"):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step time [s],current [A]\n30,100\n60,200\n", "begins or how long it lasts"),
        ("time [s],current [A]\n0,100\nsixty,high\n90,100\n", "line 3"),
        ("time [s],current [A]\n0,100\n60s 200A\n90,100\n", "line 3"),
        ("time [s],current [A]\n0,100\n60;200\n90,100\n", "line 3"),
        ("time [s],current [A]\n0,100\n60,2OO\n90,100\n", "line 3"),
        ("time [s],current [A]\nO,100\n60,200\n90,100\n", "line 2"),
        ("time [s],current [A]\n0,100\n60,\n90,100\n", "line 3, column 'current [A]': no value"),
        ("time [s],current [A]\n0,100\n60,200\n90", "line 4: the row is cut short"),
        ("0,50\ntime [s],current [A]\n30,100\n60,200\n90,200\n", "line 1: numbers stand above"),
        ("no,time [s],current [A]\n1,0,100\n;2,30,150\n3,60,200\n", "line 3: if ';2' opens"),
        ("no,time [s],current [A]\n1,0,100\n2,,\n3,60,200\n", "line 3"),
        ("duration [s],current [A]\n60,100\n0,200\n", "line 3"),
        ("start [s],duration [s],current [A]\n0,30,100\n60,30,200\n", "line 3: it does not begin"),
        ("ramp [s],dwell [s],current [A]\n5,30,100\n5,30,200\n", "set by 'over'"),
    ],
)
def test_no_row_of_a_cycle_is_passed_over(cycle_of, text, message):
    with pytest.raises(InputError, match=r"cycle\.csv.*" + re.escape(message)):
        cycle_of(text)


def list_of(tmp_path, text, si):
    (tmp_path / "list.yaml").write_text(text)
    return [item.quantity(si) for item in read_document(tmp_path / "list.yaml").items()]


@pytest.mark.parametrize(
    ("text", "si", "expected"),
    [
        ("[0,50%,100%]", "1", [0, 0.5, 1]),
        ("[0,0,40 %,1]", "1", [0, 0, 0.4, 1]),
        ("[0,0.25,1]", "1", [0, 0.25, 1]),
        ("[0,1e-2,1]", "1", [0, 0.01, 1]),
        ("[0,30 s,1 min]", "s", [0, 30, 60]),
        ("[0,30,60 s]", "s", [0, 30, 60]),
        ("[0 %, 0,5 %, 12,5 %]", "1", [0, 0.005, 0.125]),
        ("[1,5 bar, 2,25 bar]", "Pa", [1.5e5, 2.25e5]),
        ("[1,5 bar,2,25 bar]", "Pa", [1.5e5, 2.25e5]),
        ("[0,5 barg, 1 barg]", "Pa", [151325, 201325]),
    ],
)
def test_commas_in_a_list(tmp_path, text, si, expected):
    assert list_of(tmp_path, text, si) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "si"),
    [
        ("[0,50%, 100%]", "1"),
        ("[0, 0,40 %,100 %]", "1"),
        ("[0,40 mm2,158 mm2]", "m^2"),
        ("[0,100 A]", "A"),
    ],
)
def test_a_comma_that_could_be_either_is_refused(tmp_path, text, si):
    with pytest.raises(InputError, match=r"line 1.*decimal comma, or two"):
        list_of(tmp_path, text, si)


POINTS = [(0.1, 0.85), (0.5, 0.74), (1.0, 0.66)]


@pytest.mark.parametrize(
    ("head", "form", "mappings", "where"),
    [
        ("j_A_cm2,U_V", "{j},{u}", [], []),
        ("current_density_mA_per_cm2,voltage_mV", "{mj},{mu}", [], []),
        ("i (A cm-2),E (V)", "{j},{u}", [], []),
        ("I (A),I (mA/cm\ufffd),U (V)", "9,{mj},{u}", [], []),
        ("U [V],x,U [mV]", "12,{j},{mu}", ["current_density=2 [A/cm2]", "cell_voltage=U [mV]"], []),
        ("MEA,j [A/cm2],U [V]", "new B,{j},{u}\naged,{j},0.3", [], ["mea=New B"]),
        ("RH;j [A/cm2];U [V]", "50,0;{j};{u}\n80,0;{j};0.3", [], ["RH=50"]),
    ],
)
def test_forms_of_one_curve(tmp_path, head, form, mappings, where):
    rows = (form.format(j=j, u=u, mj=1000 * j, mu=1000 * u) for j, u in POINTS)
    (tmp_path / "curve.csv").write_text("\n".join([head, *rows, ""]), encoding="utf-8")
    found = read_polarisation(tmp_path / "curve.csv", mappings, where)
    np.testing.assert_allclose(np.transpose(found), np.array(POINTS) * [1e4, 1])


def test_fit_maps_a_log_and_refuses_to_ignore_a_map(tmp_path):
    (tmp_path / "log.csv").write_text("time [s],T1 [C]\n0,70\n1,71\n")
    said = fcbench("fit", "log.csv", "--map", "temperature=T2", cwd=tmp_path, expect=2).stderr
    assert "unknown column 'T2'" in said
    run = ROOT / "tests/released/version_1/run"
    said = fcbench("fit", run, "--map", "temperature=T1", cwd=tmp_path, expect=2).stderr
    assert "apply to tables" in said
