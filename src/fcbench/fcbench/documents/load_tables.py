"""Reads a load cycle from the user's table. It will drive a bench, so no bad row is skipped."""

import re

import numpy as np

from fcbench.core.symbolic import Array
from fcbench.sheets import times
from fcbench.sheets.cells import with_unit
from fcbench.sheets.columns import NUMBER, Column, Lines, Mask, Wanted, is_like, plain
from fcbench.sheets.sheet import Sheet
from fcbench.sheets.stamps import CLOCK, DAY

# What a time column can say of its row.
_START, _LENGTH, _END, _RAMP = "start", "length", "end", "ramp"
_UNSTATED = ""  # the column's name does not tell
_TIME_COLUMN_PATTERNS = {
    _RAMP: r"ramp|rampe|slew|rise|transition",
    _END: r"^(end|ende|until|bis|stop|to)(_|$|time|zeit)|_end$",
    _LENGTH: r"dur[aeé]|dwell|hold|dauer|halte|verweil|length|interval|period|delta"
    r"|^[dδ]_?t$|^for$",
    _START: r"start|begin|^(at|from|ab)$|elapsed|cumul|total",
}
_COUNTER_COLUMN_PATTERN = (
    r"^(step|no|nr|n|index|row|schritt|point|segment|id|column_\d+)(_n[or]|_number)?$"
)


def read_load_table(sheet: Sheet) -> tuple[Array, Array, float, bool]:
    """Returns the times, loads and duration, and whether loads are fractions of full current."""
    time_columns = _time_columns(sheet)
    time_indices = {i for column in time_columns.values() for i in (column.index, column.date)}
    candidates = [c for c in sheet.columns if c.index not in time_indices and c.holds == NUMBER]
    candidates = [c for c in candidates if not re.search(_COUNTER_COLUMN_PATTERN, plain(c.name))]
    load = sheet.find("current", "stack_current", "i", "load", "strom", "courant", si="A")
    load = load or (candidates[0] if len(candidates) == 1 else None)
    if load is None:
        raise sheet.error(None, "no current column found; call it 'current [A]'")
    for column in (column for column in candidates if column.index != load.index):
        sheet.notes.add(f"column '{column.name}' is not used")
    is_relative = "%" in (load.unit or _unit_in_cells(sheet, load))
    wanted = [Wanted(column, "s") for column in time_columns.values()]
    table = sheet.whole([*wanted, Wanted(load, "1" if is_relative else "A")])
    lines, loads = table.lines, table.values[:, -1]
    _require(sheet, lines, loads >= 0, "the current is negative")
    columns = dict(zip(time_columns, table.values.T, strict=False))
    starts, end = _starts_and_end(sheet, lines, columns, time_columns)

    # Of two rows at one time, which draw the edge of a step, the later one holds.
    has_duration = np.append(np.diff(starts) > 0, True)
    differs_from_previous = np.diff(loads, prepend=loads[:1]) != 0
    differs_from_next = np.diff(loads, append=0) != 0
    is_lost = ~has_duration & differs_from_previous & differs_from_next
    if is_lost.any():
        sheet.notes.add("this load lasts no time, and is never driven", lines[is_lost].tolist())
    starts, loads = starts[has_duration], loads[has_duration]
    changed = np.append(True, np.diff(loads) != 0)
    if end is None:
        if len(starts) < 2:
            raise sheet.error(None, "a load cycle needs two or more times")
        # A last row that changes nothing marks the end. Any other lasts as long as the one before.
        end = starts[-1] + (starts[-1] - starts[-2] if changed[-1] else 0)
    sheet.log_notes()
    return starts[changed], loads[changed], float(end), is_relative


def _unit_in_cells(sheet: Sheet, column: Column) -> str:
    return next((parts[1] for parts in map(with_unit, sheet.sample(column)) if parts), "")


def _time_columns(sheet: Sheet) -> dict[str, Column]:
    """Returns the columns that hold times, by what each says of its row."""
    columns: dict[str, Column] = {}
    for column in sheet.columns:
        name = plain(column.bare_name)
        meaning = next(
            (m for m, words in _TIME_COLUMN_PATTERNS.items() if re.search(words, name)), ""
        )
        if not meaning:
            is_time = name in times.TIME_NAMES or column.holds_timestamps
            meaning = _START if is_time else _UNSTATED
        unit = column.unit or _unit_in_cells(sheet, column)
        if column.holds_timestamps or is_like(unit, "s") or (meaning == _LENGTH and not unit):
            if meaning == _RAMP:
                raise sheet.error(
                    None, "a cycle's ramps are set by 'over', not in its table", column
                )
            columns.setdefault(meaning, times.completed(sheet, column))
    if len(columns) > 1:
        columns.pop(_UNSTATED, None)
    return columns or {_START: times.time_column(sheet)}


def _starts_and_end(
    sheet: Sheet, lines: Lines, values: dict[str, Array], columns: dict[str, Column]
) -> tuple[Array, float | None]:
    """Returns each row's start counted from the first, and the cycle's end if the table has it."""
    if _UNSTATED in values:
        # A column that begins with zero holds start times, since no row would last zero seconds.
        if values[_UNSTATED][0] != 0:
            cause = (
                "is this when each row begins or how long it lasts? Call it 'time' or 'duration'"
            )
            raise sheet.error(None, cause, columns[_UNSTATED])
        values, columns = {_START: values[_UNSTATED]}, {_START: columns[_UNSTATED]}
    lengths, ends, starts = (values.get(meaning) for meaning in (_LENGTH, _END, _START))
    if lengths is not None:
        _require(sheet, lines, lengths > 0, "a row must last more than zero", columns[_LENGTH])
    if starts is None:
        ends = np.cumsum(values[_LENGTH]) if ends is None else ends
        starts = np.append(0.0, ends[:-1])
    elif columns[_START].holds == CLOCK:
        passes_midnight = np.diff(starts, prepend=starts[0]) < -DAY / 2
        starts = starts + DAY * np.cumsum(passes_midnight)
    _require(sheet, lines[1:], np.diff(starts) >= 0, "time goes back", columns.get(_START))
    if ends is None and lengths is not None:
        ends = starts + lengths
    if ends is None:
        if starts[0] != 0 and not columns[_START].holds_timestamps:
            note = f"the cycle begins at {starts[0]:g} s; if these are durations, call them so"
            sheet.notes.add(note, lines[:1].tolist())
        return starts - starts[0], None
    _require(sheet, lines, ends > starts, "a row must last more than zero")
    _require(
        sheet,
        lines[1:],
        np.isclose(ends[:-1], starts[1:]),
        "it does not begin as the row before ends",
    )
    if lengths is not None:
        _require(
            sheet,
            lines,
            np.isclose(ends - starts, lengths),
            "its duration is not from its start to its end",
        )
    return starts - starts[0], float(ends[-1] - starts[0])


def _require(
    sheet: Sheet, lines: Lines, is_valid: Mask, cause: str, column: Column | None = None
) -> None:
    if not is_valid.all():
        raise sheet.error(lines[is_valid.argmin()], cause, column)
