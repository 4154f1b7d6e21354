"""Fits a plant's parameters to recordings, and writes the parameter file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from fcbench.core.errors import InputError
from fcbench.core.roles import APPLIED, DRIVE, MEASURED, role_of
from fcbench.core.table import Table
from fcbench.documents.document import normal_name
from fcbench.documents.parameters import find_parameters, write_parameters
from fcbench.estimation.fitting import Calibration, rms_errors
from fcbench.plants import Plant
from fcbench.plants.scenario import Scenario
from fcbench.records.measured import blower_map, polarisation
from fcbench.records.measured.logs import Log
from fcbench.records.recordings import Recording, is_bag, open_recording
from fcbench.records.run.signal_table import recorded_names
from fcbench.sheets.channels import open_source
from fcbench.sheets.read_options import ReadOptions

LONGEST = 1800.0  # s of each recording that are used


def calibrate(
    sources: Sequence[Path | Recording],
    plant_name: str | None,
    parameters: str | None,
    *,
    stack: bool,
    varied: Sequence[str] = (),
) -> tuple[Plant, Calibration]:
    """Fits a plant's model to recordings, and returns the plant and the result.

    Args:
        sources: Run folders, bags or imported logs, all of one plant.
        plant_name: The plant, where a recording does not say.
        parameters: The built-in set or file to start from; by default the first recording's.
        stack: Whether a stack is mounted, whose flow resistance is then fitted too.
        varied: The parameters to fit; by default the plant chooses.
    """
    recordings = [s if isinstance(s, Recording) else open_recording(s, plant_name) for s in sources]
    sources = [Path(s.scenario.name) if isinstance(s, Recording) else s for s in sources]
    scenario = recordings[0].scenario
    plant = scenario.plant
    for source, recording in zip(sources, recordings, strict=True):
        if recording.scenario.plant.name != plant.name:
            raise InputError(
                f"{source} is of {recording.scenario.plant.name}, and {sources[0]} of {plant.name}"
            )
    if parameters:
        scenario = replace(scenario, parameters=find_parameters(plant, parameters))
    tables = [Table.join(_measurable_tables(recording)) for recording in recordings]
    if varied:
        calibration = plant.fit_parameters(scenario, tables, list(map(normal_name, varied)))
    else:
        calibration = plant.calibrate(scenario, tables, stack=stack)
    calibration.notes.extend(
        f"Only the first {LONGEST:.0f} s of {source} were used."
        for source, table in zip(sources, tables, strict=True)
        if table["time"][-1] - table["time"][0] >= LONGEST
    )
    return plant, calibration


def is_curve(source: Path, mappings: Sequence[str] = ()) -> bool:
    """Returns whether a file holds points without a time: a polarisation curve or a blower map."""
    if not source.is_file() or is_bag(source):
        return False
    if mapped := {normal_name(text.partition("=")[0]) for text in mappings}:
        # A log may have some of these signals too, but then also maps a drive.
        return mapped <= {*polarisation.QUANTITIES, *blower_map.QUANTITIES}
    with source.open("rb") as stream:
        return not stream.read(8).startswith(b"time [s]")


def fit_curve(
    source: Path,
    scenario: Scenario,
    mappings: Sequence[str],
    filters: Sequence[str],
    read_options: ReadOptions | None = None,
) -> Calibration:
    """Fits the plant to a blower map or a polarisation curve, whichever the file holds."""
    plant, mapped = scenario.plant, {normal_name(text.partition("=")[0]) for text in mappings}
    if source.suffix not in (".yaml", ".yml") and not mapped & polarisation.QUANTITIES.keys():
        table = open_source(source, read_options or ReadOptions())
        if mapped or blower_map.is_blower_map(table):
            points = blower_map.read_blower_map(table, mappings, filters)
            return plant.fit_blower_map(scenario, points)
    curve = polarisation.read_polarisation(source, mappings, filters, read_options)
    return plant.fit_polarisation(scenario, *curve)


def open_log(
    source: Path,
    scenario: Scenario,
    mappings: Sequence[str],
    filters: Sequence[str],
    read_options: ReadOptions,
) -> Recording:
    """Imports a bench's own log in memory. It is read to its end, so that every row is checked."""
    if not source.is_file() or is_bag(source):
        open_recording(source)
        raise InputError(f"{source}: --map and --where apply to tables, not to runs or bags")
    log = Log(source, scenario, mappings, read_options, filters)
    tables = [table for table in log.tables() if table["time"][0] <= LONGEST]
    log.source.log_notes()
    return Recording(replace(scenario, name=str(source)), lambda: iter(tables))


def write_fitted(
    path: Path, plant: Plant, calibration: Calibration, sources: Sequence[Path]
) -> None:
    """Writes the parameter file, with the fit's sources, confidence intervals and errors."""
    evidence = {
        "sources": [source.name for source in sources],
        "intervals": {
            e.name: [float(f"{end:.6g}") for end in e.interval] for e in calibration.estimates
        },
        "undetermined": [e.name for e in calibration.estimates if not e.is_determined],
        "rms_errors": dict(rms_errors(calibration)),
        "notes": calibration.notes,
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_parameters(path, plant, calibration.parameters, evidence)


def _measurable_tables(recording: Recording) -> Iterator[Table]:
    """Yields what a real bench would have recorded, without a simulation's true signals."""
    start = None
    for table in recording.tables():
        start = table["time"][0] if start is None else start
        names = [
            n
            for n in recorded_names(table.names, ())
            if n in ("time", "phase") or role_of(n) in (MEASURED, DRIVE, APPLIED)
        ]
        within = table["time"] <= start + LONGEST
        yield Table(tuple(names), table.select(names).rows[within])
        if not within.all():
            return
