"""A bench's own log, as a table in the form of ``run.csv``."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError, unknown
from fcbench.core.roles import APPLIED, COMMAND, DRIVE, MEASURED, REFERENCE, role_of
from fcbench.core.signals import STANDARD_ATMOSPHERE, base_name
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario
from fcbench.records.run_table import recorded_names
from fcbench.sheets.header import Column
from fcbench.sheets.sheet import Sheet

_ROLES = (MEASURED, REFERENCE, DRIVE, APPLIED, COMMAND)
_UNMARKED_PRESSURE = re.compile(r"\W*(m?bar|[hkm]pa|psi)\W*")  # neither gauge nor absolute


def import_log(
    path: Path, scenario: Scenario, mappings: Iterable[str], decimal: str = ""
) -> tuple[Table, list[str]]:
    """The table, and notes on all that was assumed. ``mappings`` are ``signal=column`` texts."""
    plant, sheet = scenario.plant, Sheet(path, decimal)
    chosen = _choose_columns(sheet, scenario, mappings)
    time = chosen.pop("time", None) or sheet.time_column()
    if not chosen:
        example = f'--map "{plant.outputs[0]}={sheet.columns[-1].name}"'
        raise InputError(
            f"{path}: no column is named like a signal; say which is which, as in {example}"
        )
    to_seconds = sheet.conversion(time, "s")
    conversions = {n: sheet.conversion(c, plant.units[base_name(n)].si) for n, c in chosen.items()}
    readings = sheet.read([time, *chosen.values()])
    sheet.require_order(readings, time)

    columns = {"time": to_seconds(readings.columns[0] - readings.columns[0][0])}
    for (signal, column), written in zip(chosen.items(), readings.columns[1:], strict=True):
        convert, name, role = conversions[signal], base_name(signal), role_of(signal)
        values = convert(written) + STANDARD_ATMOSPHERE * (
            convert.kind == "gauge" and name != "gauge_pressure"
        )
        if convert.kind == "normal":
            name = plant.measure(name, convert.kind)
        elif _UNMARKED_PRESSURE.fullmatch(column.unit.lower()):
            sheet.notes.append(
                f"column '{column.name}': '{column.unit}' is taken as absolute pressure"
            )
        _check_plausible(sheet, scenario, name, column, values)
        columns[role.of(name)] = values
    sheet.notes += plant.complete_log(scenario, columns)
    names = recorded_names(columns, plant.outputs)
    return Table(tuple(names), np.column_stack([columns[name] for name in names])), sheet.notes


def _choose_columns(sheet: Sheet, scenario: Scenario, mappings: Iterable[str]) -> dict[str, Column]:
    plant = scenario.plant
    signals = build_graph(scenario.for_hardware()).signals

    def with_role(name: str) -> str:
        if name == "time" or "." in name:
            return name
        usual = (role.of(name) for role in (MEASURED, DRIVE, APPLIED))
        return next((signal for signal in usual if signal in signals), MEASURED.of(name))

    chosen = {}
    for text in mappings:
        name, equals, column = (part.strip() for part in text.partition("="))
        quantity, _, role = name.lower().replace(" ", "_").partition(".")
        if not equals or not column:
            raise InputError(f"--map '{text}': write it as signal=column")
        if quantity not in ("time", *plant.units):
            raise InputError(
                f"--map '{text}': {unknown('signal', quantity, ['time', *plant.units])}"
            )
        if role and role not in _ROLES:
            raise InputError(f"--map '{text}': {unknown('role', role, _ROLES)}")
        if (signal := with_role(f"{quantity}.{role}".rstrip("."))) in chosen:
            raise InputError(f"--map '{text}': {signal} is mapped twice")
        chosen[signal] = sheet.column(column)
    if chosen.keys() <= {"time"}:
        for name in plant.units:
            if found := sheet.find(name):
                chosen[with_role(name)] = found
            # Where a file has both, the column with a role is the one that a sensor gave.
            chosen |= {r.of(name): found for r in _ROLES if (found := sheet.find(r.of(name)))}
    return chosen


def _check_plausible(
    sheet: Sheet, scenario: Scenario, name: str, column: Column, values: Array
) -> None:
    if np.isnan(values).all():
        raise InputError(f"{sheet.path}, column '{column.name}': it holds no values")
    lower, upper = scenario.plant.protection(scenario.for_hardware()).sensors.get(
        name, (-np.inf, np.inf)
    )
    # Generous upwards, since a log may be of a bigger bench.
    if not lower <= (usual := float(np.nanmedian(values))) <= 10 * upper:
        unit = scenario.plant.units[name]
        hint = "is it a gauge pressure, as in barg?" if unit.si == "Pa" else "is the unit right?"
        raise InputError(
            f"{sheet.path}, column '{column.name}': read in '{column.unit}', its median is "
            f'{unit.format(usual)}; {hint} State it with --map "{name}={column.name} [unit]"'
        )
