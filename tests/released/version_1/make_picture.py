"""Draws the README's picture from a run folder: python docs/make_picture.py runs/demo-..."""

import sys
from pathlib import Path

from fcbench.files.scenarios import read_scenario
from fcbench.runs.folder import Summary
from fcbench.runs.recordings import open_recording

from fcbench.reports.run import output_figure

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    scenario = read_scenario(folder)
    summary = Summary(scenario)
    for table in open_recording(folder).tables():
        summary.add(table)
    figure = output_figure(scenario.plant, summary.outline, height=1.35)
    figure.savefig(Path(__file__).with_name("load-cycle.png"), dpi=80)
