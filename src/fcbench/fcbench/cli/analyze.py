"""Implements ``fcbench analyze``."""

import json
from typing import Annotated

import typer

from fcbench.cli.options import Json, Model, Out, Parameters


def analyze(
    subject: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO|PLANT", help="A scenario, or a plant's name for its default scenario."
        ),
    ],
    out: Out = None,
    model: Model = None,
    parameters: Parameters = None,
    as_json: Json = False,
) -> None:
    """Analyse the controller's model of a plant.

    The report covers the model's structure, operating envelope, responses, stability and robustness
    at the scenario's first set point. With --json, files are written only if --out is given too.

    Example: fcbench analyze gas_conditioning
    """
    from fcbench.cli.display import console, say
    from fcbench.documents.scenarios import read_scenario
    from fcbench.loop.feasibility import check_scenario
    from fcbench.plants import get_plant, plant_names
    from fcbench.records.run.folder import RunFolder
    from fcbench.reports.analysis import write_analysis
    from fcbench.reports.findings import MODELS_HEADING, describe_differences, describe_findings
    from fcbench.studies.findings import Findings

    name = get_plant(subject).usual_scenario if subject in plant_names() else subject
    scenario = read_scenario(name, model=model, parameters=parameters)
    check_scenario(scenario, simulated=False)
    folder = RunFolder.create(out, scenario) if out or not as_json else None
    findings = Findings(scenario)
    text = json.dumps(findings.figures, indent=2)
    if folder:
        (folder.path / "analysis.json").write_text(text + "\n")
        write_analysis(folder.report, findings)
    if as_json:
        print(text)
    elif folder:
        differences = describe_differences(findings.figures, scenario.plant.units)
        texts = describe_findings(findings.figures) | {MODELS_HEADING: differences}
        for heading, paragraph in texts.items():
            say(heading, "bold")
            console.print(paragraph + "\n", width=min(console.width, 100))
        say(f"Report: {folder.report}")
