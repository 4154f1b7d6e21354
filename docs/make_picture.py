"""Draws the README's picture from a run folder: python docs/make_picture.py runs/demo-..."""

import sys
from pathlib import Path

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.records.recordings import open_recording
from fcbench.records.run.summary import Summary
from fcbench.reports.picture import output_figure

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    scenario = read_scenario(folder)
    summary = Summary(scenario)
    for table in open_recording(folder).tables():
        rows = table.rows[table["phase"] == Phase.RUNNING]
        rows[:, table.names.index("time")] = rows[:, table.names.index("scenario_time")]
        if len(rows):
            summary.add(Table(table.names, rows))
    figure = output_figure(scenario.plant, summary.signal_envelope, height=1.35)
    figure.savefig(Path(__file__).with_name("load-cycle.png"), dpi=80)
