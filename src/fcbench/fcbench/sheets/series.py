"""Merges chosen columns onto one time axis, however many time columns and tags the file has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.sheets import tags, times
from fcbench.sheets.clock import Clock
from fcbench.sheets.columns import Column, Filter, Piece, Source, Wanted, is_like
from fcbench.sheets.sheet import Sheet
from fcbench.sheets.stamps import DATE, DAY

_DECIMALS = 9  # of a second
_DECIMALS_SINCE_1970 = 6  # which is all that a float holds of so large a count
_MIN_SINCE_1970 = 1e8  # s, some three years, beyond which a first time is no elapsed time
_MAX_DRIFT = 0.01  # share of a span by which two clocks may differ
_STAMP_TOLERANCE = 3660.0  # s, for summer time and for stamps in whole minutes
_MAX_LISTED = 8  # tags in one message


@dataclass
class ColumnGroup:
    """Holds the wanted columns that share a time column and the same rows."""

    clock: Column
    filters: list[Filter]
    wanted: dict[int, Wanted]  # by their position among all wanted columns


def filters_of(source: Source, texts: Sequence[str]) -> list[Filter]:
    """Returns the row filters that texts of the form ``column=value`` describe."""
    filters = []
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not name:
            raise InputError(f"--where '{text}': write it as column=value")
        filters.append((source.column(name), value))
    return filters


def group(
    source: Source, time: Column | None, wanted: Sequence[Wanted], filters: Sequence[Filter]
) -> list[ColumnGroup]:
    """Groups the wanted columns by time column and tag. ``time`` is the user's choice, if any."""
    by_index = {column.index: column for column in source.columns}
    clocks = {column.clock for column in source.columns}
    groups: dict[object, ColumnGroup] = {}
    for position, each in enumerate(wanted):
        own_clock, tag = each.column.clock, each.column.tag
        if own_clock is not None and (time is None or time.index in clocks):
            clock = by_index[own_clock]
            clock = replace(clock, unit=time.unit) if time and time.is_unit_given else clock
        else:
            clock = time or times.time_column(source)
            if not isinstance(source, Sheet) and time is None and clock.clock is not None:
                raise source.error(None, "it has no time; name one with --map time=", each.column)
        row_filters = [*filters, *([(by_index[tag[0]], tag[1])] if tag else [])]
        column_group = ColumnGroup(times.completed(source, clock), row_filters, {})
        groups.setdefault((clock.index, tag), column_group).wanted[position] = each
    for column_group in groups.values():
        _refuse_mixed_tags(source, column_group)
    return list(groups.values())


def _refuse_mixed_tags(source: Source, series: ColumnGroup) -> None:
    """Raises ``InputError`` if the rows of several tags would be read as one signal."""
    column = tags.tag_column(source, series.clock)
    if not isinstance(source, Sheet) or column is None:
        return
    used = [*(c for c, _ in series.filters), *(each.column for each in series.wanted.values())]
    if series.filters or column.index in {each.index for each in used}:
        return
    if len(names := tags.all_tags(source, column)) > 1:
        line = next(n for n, cells in source.rows() if names[1] in map(str.strip, cells))
        listed = ", ".join(names[:_MAX_LISTED]) + (", ..." if len(names) > _MAX_LISTED else "")
        advice = "; or map each by its name" if tags.value_column(source) else ""
        cause = f'the rows are of several tags ({listed}); say --where "{column.name}={names[0]}"'
        raise source.error(line, cause + advice, column)


def ordered(source: Source, series: ColumnGroup) -> Iterator[Piece]:
    """Yields a group's rows with the corrected time as their first column."""
    wanted = [Wanted(series.clock, "s"), *series.wanted.values()]
    is_empty = True
    for piece in Clock(source, series.clock).ordered(source.pieces(wanted, series.filters)):
        is_empty = False
        yield piece
    if is_empty:
        raise source.error(None, "no row is left" if series.filters else "the columns are empty")


def check_against_dates(source: Source, series: ColumnGroup, span: float) -> None:
    """Adds a note if a count of seconds disagrees with a column of dates.

    A count may stand still while its logger is off, or begin again each day.
    """
    if not isinstance(source, Sheet):
        return
    if (dated := times.cross_check_column(source, series.clock)) is None:
        return
    if is_like(series.clock.unit, "s") and not times.agree(source, series.clock, dated):
        source.notes.add(f"column '{series.clock.name}' disagrees with '{dated.name}'")
    if (by_dates := source.span_of(dated)) is not None:
        tolerance = DAY if dated.holds == DATE else _STAMP_TOLERANCE
        if abs(by_dates - span) > tolerance + _MAX_DRIFT * span:
            source.notes.add(
                f"the time spans {span:.6g} s, but column '{dated.name}' {by_dates:.6g} s; "
                f'to go by that, say --map "time={dated.name}"'
            )


def merged(streams: Sequence[Iterator[Piece]], places: Sequence[list[int]]) -> Iterator[Array]:
    """Yields rows of the time since the first sample and of every column, with zero-order hold.

    Args:
        streams: The pieces of each group, as ``ordered`` yields them.
        places: For each group, the positions of its columns among all wanted columns.
    """
    buffers = {number: next(stream).values for number, stream in enumerate(streams)}
    origin = min(buffer[0, 0] for buffer in buffers.values())

    def from_origin(values: Array) -> Array:
        values = values.copy()
        decimals = _DECIMALS_SINCE_1970 if abs(origin) > _MIN_SINCE_1970 else _DECIMALS
        values[:, 0] = np.round(values[:, 0] - origin, decimals)
        return values

    buffers = {number: from_origin(buffer) for number, buffer in buffers.items()}
    if len(streams) == 1:
        yield buffers[0]
        yield from (from_origin(piece.values) for piece in streams[0])
        return
    held = [np.full((1, len(columns) + 1), math.nan) for columns in places]
    while buffers:
        horizon = min(buffer[-1, 0] for buffer in buffers.values())
        row_times = np.unique(np.concatenate([b[b[:, 0] <= horizon, 0] for b in buffers.values()]))
        rows = np.full((len(row_times), 1 + sum(map(len, places))), math.nan)
        rows[:, 0] = row_times
        for number, buffer in list(buffers.items()):
            latest = np.searchsorted(buffer[:, 0], row_times, side="right")
            samples = np.concatenate([held[number], buffer[: latest[-1]]])
            rows[:, [1 + place for place in places[number]]] = samples[latest, 1:]
            held[number] = samples[-1:]
            buffers[number] = buffer[latest[-1] :]
            if not len(buffers[number]):
                if (piece := next(streams[number], None)) is None:
                    del buffers[number]
                else:
                    buffers[number] = from_origin(piece.values)
        yield rows
