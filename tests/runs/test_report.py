"""A run's report in a real browser, and its size."""

from dataclasses import replace

import numpy as np
import pytest

from browser import chromium, needs_chromium, visit
from fcbench.control.auxiliary import AuxiliaryInput
from fcbench.core.phases import Notice
from fcbench.core.signals import VOLT
from fcbench.core.table import Table
from fcbench.plants.bench_config import BenchConfig
from fcbench.records.run.summary import Summary
from fcbench.reports.run import write_report
from procedure_support import QUICK, procedure_file
from support import fcbench, scenario_of

MARKUP = "</script><img src=x onerror='window.wasRun=1'>"


@needs_chromium
@pytest.mark.slow
def test_dragging_zooms_every_chart_and_alarms_and_points_are_marked(tmp_path):
    late = QUICK | {"timeout": "2 s", "stable": {"pressure": "1e-6 Pa"}, "name": MARKUP}
    path = procedure_file(tmp_path, [QUICK, late], noise={"pressure": "5 mbar"}, name=MARKUP)
    fcbench("simulate", path, "--out", tmp_path / "run")
    with chromium() as browser:
        page = visit(browser, (tmp_path / "run/report.html").as_uri())

        def of(name, what):
            return page.evaluate(f"Bokeh.documents[0].get_model_by_name('{name}').{what}")

        charts = page.get_by_label("The outputs, and their errors").locator(".bk-events")
        charts.first.scroll_into_view_if_needed()
        whole, box = of("time", "end"), charts.first.bounding_box()
        page.mouse.move(box["x"] + 150, middle := box["y"] + box["height"] / 2)
        page.mouse.down()
        page.mouse.move(box["x"] + 250, middle, steps=5)
        page.mouse.up()
        assert 0 < of("time", "start") < of("time", "end") < whole / 2
        page.mouse.dblclick(box["x"] + 200, middle)
        page.wait_for_function(f"Bokeh.documents[0].get_model_by_name('time').end == {whole}")
        assert of("points", "data.text") == ["point 1 ", "point 2 timed_out"]
        assert "in vain for pressure" in of("alarms", "data.text")[0]
        assert page.evaluate("window.wasRun") is None
        assert not page.complaints


def test_hundreds_of_noisy_signals_stay_within_five_megabytes(tmp_path):
    cells = tuple(AuxiliaryInput(f"cell_{number}", VOLT) for number in range(150))
    scenario = replace(scenario_of("gas_conditioning"), bench_config=BenchConfig(inputs=cells))
    rows = np.random.default_rng(0).uniform(size=(20_000, 152))
    rows[:, 0] = np.arange(len(rows)) * 60
    summary = Summary(scenario)
    summary.notices = [Notice(60.0 * n, f"change {n}", is_change=True) for n in range(5000)]
    summary.add(Table(("time", "pressure.measured", *(cell.signal for cell in cells)), rows))
    write_report(tmp_path / "report.html", scenario, summary.metrics(), summary.signal_envelope)
    assert 2.5e6 < (tmp_path / "report.html").stat().st_size < 5e6
