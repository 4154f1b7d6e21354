"""Chosen columns against one time, however many clocks and tags the file keeps them under."""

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

_DECIMALS = 6  # of a second, which is all that a float holds of a count since 1970
_DRIFT = 0.01  # that two clocks may have


@dataclass
class Series:
    """Columns that share their rows."""

    clock: Column
    filters: list[Filter]
    wanted: dict[int, Wanted]  # by their place among all


def filters_of(source: Source, texts: Sequence[str]) -> list[Filter]:
    filters = []
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not name:
            raise InputError(f"--where '{text}': write it as column=value")
        filters.append((source.column(name), value))
    return filters


def group(
    source: Source, time: Column | None, wanted: Sequence[Wanted], filters: Sequence[Filter]
) -> list[Series]:
    """``time`` is the user's choice, if any."""
    by_index = {column.index: column for column in source.columns}
    clocks = {column.clock for column in source.columns}
    found: dict[object, Series] = {}
    for place, each in enumerate(wanted):
        own, tag = each.column.clock, each.column.tag
        if own is not None and (time is None or time.index in clocks):
            clock = by_index[own]
            clock = replace(clock, unit=time.unit) if time and time.is_unit_given else clock
        else:
            clock = time or times.time_column(source)
            if not isinstance(source, Sheet) and time is None and clock.clock is not None:
                raise source.error(None, "it has no time; name one with --map time=", each.column)
        chosen = [*filters, *([(by_index[tag[0]], tag[1])] if tag else [])]
        series = Series(times.completed(source, clock), chosen, {})
        found.setdefault((clock.index, tag), series).wanted[place] = each
    for series in found.values():
        _refuse_mixed_tags(source, series)
    return list(found.values())


def _refuse_mixed_tags(source: Source, series: Series) -> None:
    column = tags.tag_column(source, series.clock)
    if not isinstance(source, Sheet) or column is None:
        return
    used = [*(c for c, _ in series.filters), *(each.column for each in series.wanted.values())]
    if series.filters or column.index in {each.index for each in used}:
        return
    if len(found := tags.all_tags(source, column)) > 1:
        line = next(n for n, cells in source.rows() if found[1] in map(str.strip, cells))
        listed = ", ".join(found[:8]) + ", ..." * (len(found) > 8)
        advice = "; or map each by its name" * (tags.value_column(source) is not None)
        cause = f'the rows are of several tags ({listed}); say --where "{column.name}={found[0]}"'
        raise source.error(line, cause + advice, column)


def ordered(source: Source, series: Series) -> Iterator[Piece]:
    wanted = [Wanted(series.clock, "s"), *series.wanted.values()]
    is_empty = True
    for piece in Clock(source, series.clock).ordered(source.pieces(wanted, series.filters)):
        is_empty = False
        yield piece
    if is_empty:
        raise source.error(None, "no row is left" if series.filters else "the columns are empty")


def check_against_dates(source: Source, series: Series, span: float) -> None:
    """A count may stand still while its logger is off, or begin anew each day."""
    if not isinstance(source, Sheet) or not (
        dated := times.redundant_estimate(source, series.clock)
    ):
        return
    if is_like(series.clock.unit, "s") and not times.agree(source, series.clock, dated):
        source.notes.add(f"column '{series.clock.name}' disagrees with '{dated.name}'")
    if (by_dates := source.span_of(dated)) is not None:
        slack = DAY if dated.holds == DATE else 3660.0
        if abs(by_dates - span) > slack + _DRIFT * span:
            source.notes.add(
                f"the time spans {span:.6g} s, but column '{dated.name}' {by_dates:.6g} s; "
                f'to go by that, say --map "time={dated.name}"'
            )


def merged(streams: Sequence[Iterator[Piece]], places: Sequence[list[int]]) -> Iterator[Array]:
    """Rows of the time since the first and every column. Each is held until its next sample."""
    buffers = {number: next(stream).values for number, stream in enumerate(streams)}
    origin = min(buffer[0, 0] for buffer in buffers.values())

    def from_origin(values: Array) -> Array:
        values = values.copy()
        is_since_1970 = abs(origin) > 1e8
        values[:, 0] = np.round(values[:, 0] - origin, _DECIMALS if is_since_1970 else 9)
        return values

    buffers = {number: from_origin(buffer) for number, buffer in buffers.items()}
    if len(streams) == 1:
        yield buffers[0]
        yield from (from_origin(piece.values) for piece in streams[0])
        return
    held = [np.full((1, len(columns) + 1), math.nan) for columns in places]
    while buffers:
        horizon = min(buffer[-1, 0] for buffer in buffers.values())
        moments = np.unique(np.concatenate([b[b[:, 0] <= horizon, 0] for b in buffers.values()]))
        rows = np.full((len(moments), 1 + sum(map(len, places))), math.nan)
        rows[:, 0] = moments
        for number, buffer in list(buffers.items()):
            taken = np.searchsorted(buffer[:, 0], moments, side="right")
            known = np.concatenate([held[number], buffer[: taken[-1]]])
            rows[:, [1 + place for place in places[number]]] = known[taken, 1:]
            held[number], buffers[number] = known[-1:], buffer[taken[-1] :]
            if not len(buffers[number]):
                if (piece := next(streams[number], None)) is None:
                    del buffers[number]
                else:
                    buffers[number] = from_origin(piece.values)
        yield rows
