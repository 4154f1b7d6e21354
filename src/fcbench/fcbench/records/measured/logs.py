"""Converts a bench's own log into tables in the form of ``run.csv``."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError, unknown
from fcbench.core.roles import APPLIED, COMMAND, DRIVE, MEASURED, REFERENCE, role_of
from fcbench.core.signals import STANDARD_ATMOSPHERE, base_name
from fcbench.core.table import Table
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario
from fcbench.records.measured.plausibility import Readings
from fcbench.records.run.signal_table import recorded_names
from fcbench.sheets import series, times
from fcbench.sheets.channels import open_source
from fcbench.sheets.columns import Column, Piece, Source, Wanted
from fcbench.sheets.read_options import ReadOptions

_ROLES = (MEASURED, REFERENCE, DRIVE, APPLIED, COMMAND)
_UNMARKED_PRESSURE = re.compile(r"\W*(m?bar|[hkm]?pa|psi)\W*")  # neither gauge nor absolute
_MAX_LISTED = 40  # column names in one message


@dataclass(frozen=True)
class Mapped:
    """Holds one signal, the column that it is read from, and the check of its values."""

    signal: str
    wanted: Wanted
    readings: Readings


class Log:
    """Reads the columns of a log as the signals of a plant.

    The notes in ``source.notes``, the count ``rows`` and the duration ``span`` in seconds are
    complete once ``tables`` has been read to its end.

    Args:
        path: Delimited text, a workbook, or a TDMS or MDF file.
        scenario: A scenario of the plant whose signals the log holds.
        mappings: Texts of the form ``signal=column``. If none maps a signal other than the time,
            the columns are found by their names.
        read_options: How to read the file. By default that is found from the file.
        filters: Texts of the form ``column=value``, which choose the rows.
    """

    def __init__(
        self,
        path: Path,
        scenario: Scenario,
        mappings: Iterable[str],
        read_options: ReadOptions | None = None,
        filters: Sequence[str] = (),
    ) -> None:
        self._scenario = scenario
        self.source = open_source(path, read_options or ReadOptions())
        times.own_clocks(self.source)
        chosen = _choose_columns(self.source, scenario, mappings)
        time = chosen.pop("time", None)
        if not chosen:
            names = [column.name for column in self.source.columns]
            example = f'--map "{scenario.plant.outputs[0]}={names[-1]}"'
            cause = f"no column is named like a signal; say which is which, as in {example}"
            listed = f". It has {', '.join(names[:_MAX_LISTED])}"
            if len(names) > _MAX_LISTED:
                listed += ", ..."
            raise self.source.error(None, self.source.lacks_names or cause + listed)
        self.mapped = [self._map(signal, column) for signal, column in chosen.items()]
        wanted = [each.wanted for each in self.mapped]
        row_filters = series.filters_of(self.source, filters)
        self.series = series.group(self.source, time, wanted, row_filters)
        self.rows = 0
        self.span = 0.0

    @property
    def unused(self) -> list[Column]:
        """Returns the columns that give no signal, time, unit or filter."""
        used = [*(each.wanted.column for each in self.mapped), *(s.clock for s in self.series)]
        used += [column for each in self.series for column, _ in each.filters]
        indices = {i for c in used for i in (c.index, c.date, c.milliseconds, c.unit_column)}
        return [column for column in self.source.columns if column.index not in indices]

    def tables(self) -> Iterator[Table]:
        """Yields the log in SI, a piece at a time, with its time counted from the first row."""
        source, plant = self.source, self._scenario.plant
        if len(self.series) > 1:
            source.notes.add("the columns have times of their own, and each is held until its next")
        streams = [self._checked_pieces(each) for each in self.series]
        for rows in series.merged(streams, [list(each.wanted) for each in self.series]):
            columns = {"time": rows[:, 0]}
            for each, values in zip(self.mapped, rows.T[1:], strict=True):
                columns[self.signal_of(each)] = values
            for note in plant.complete_log(self._scenario, columns):
                source.notes.add(note)
            self.rows += len(rows)
            self.span = rows[-1, 0]
            names = recorded_names(columns, plant.outputs)
            yield Table(tuple(names), np.column_stack([columns[name] for name in names]))
        for each in self.mapped:
            each.readings.check(base_name(self.signal_of(each)))
        series.check_against_dates(source, self.series[0], self.span)

    def signal_of(self, mapped: Mapped) -> str:
        """Returns a column's signal. A flow in normal litres is dry gas, however it was mapped."""
        convert = self.source.conversions.get(mapped.wanted)
        if convert and convert.kind == "normal":
            name = self._scenario.plant.measure(base_name(mapped.signal), convert.kind)
            return role_of(mapped.signal).of(name)
        return mapped.signal

    def _map(self, signal: str, column: Column) -> Mapped:
        scenario, name = self._scenario, base_name(signal)
        unit = scenario.plant.units[name]
        is_absolute = name != "gauge_pressure" and not unit.is_difference
        if (
            is_absolute
            and column.unit != "Pa"
            and _UNMARKED_PRESSURE.fullmatch(column.unit.lower())
        ):
            note = f"column '{column.name}': '{column.unit}' is taken as absolute pressure"
            self.source.notes.add(note)
        ambient = STANDARD_ATMOSPHERE if is_absolute else 0.0
        wanted = Wanted(column, unit.si, unit.is_difference, ambient, has_error_codes=True)
        ranges = scenario.plant.protection(scenario.for_hardware()).sensors
        return Mapped(signal, wanted, Readings(self.source, column, unit, ranges.get(name)))

    def _checked_pieces(self, group: series.ColumnGroup) -> Iterator[Piece]:
        for piece in series.ordered(self.source, group):
            for position, place in enumerate(group.wanted, start=1):
                self.mapped[place].readings.add(piece.lines, piece.values[:, position])
            yield piece


def import_log(
    path: Path, scenario: Scenario, mappings: Iterable[str], decimal: str = ""
) -> tuple[Table, list[str]]:
    """Returns a whole log as one table in SI, and notes on all that was assumed.

    The arguments are those of ``Log``. ``decimal`` is the decimal mark, if the file leaves it open.
    """
    log = Log(path, scenario, mappings, ReadOptions(decimal=decimal))
    return Table.join(log.tables()), list(log.source.notes)


def _choose_columns(
    source: Source, scenario: Scenario, mappings: Iterable[str]
) -> dict[str, Column]:
    """Returns the column of each signal, from the mappings or else by the columns' names."""
    plant = scenario.plant
    signals = build_graph(scenario.for_hardware()).signals

    def with_role(name: str) -> str:
        if name == "time" or "." in name:
            return name
        candidates = (role.of(name) for role in (MEASURED, DRIVE, APPLIED))
        return next((signal for signal in candidates if signal in signals), MEASURED.of(name))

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
        chosen[signal] = source.column(
            column, "s" if signal == "time" else plant.units[quantity].si
        )
    if chosen.keys() <= {"time"}:
        for name, unit in plant.units.items():
            if match := source.find(name, si=unit.si) or source.find_tag(name):
                chosen[with_role(name)] = match
            # Where a file has both, the column with a role is the one that a sensor gave.
            chosen |= {r.of(name): match for r in _ROLES if (match := source.find(r.of(name)))}
    return chosen
