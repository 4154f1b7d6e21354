"""Draws an output's recent past as SVG, which costs a browser far less than a canvas plot."""

from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np
from matplotlib.ticker import MaxNLocator

from fcbench.reports.styles import Line

_GRID = 1000  # steps across the chart, each finer than a pixel
_PADDING = 0.07  # of the values' span
_GAP = 10  # median intervals without a sample, across which no line is drawn
_HUGE = 1e30  # beyond which a garbled reading would overflow the scale
_TICKS = MaxNLocator(5, steps=[1, 2, 5, 10])


def strip_chart(
    times: np.ndarray,
    curves: Sequence[tuple[Line, np.ndarray]],
    *,
    least_span: float,
    is_wall_clock: bool,
) -> str:
    """Returns the chart as SVG, or an empty text if there is nothing to draw yet.

    Args:
        times: The time of each sample, in s.
        curves: The style of each curve, and its values in the unit that is shown.
        least_span: The least that the scale spans, so that mere noise does not look like trouble.
        is_wall_clock: Whether the times are Unix times, which are labelled as the time of day.
    """
    known = np.concatenate([values[np.isfinite(values)] for _, values in curves])
    known = known.clip(-_HUGE, _HUGE)
    if len(times) < 2 or not known.size:
        return ""
    middle = (known.min() + known.max()) / 2
    half = (0.5 + _PADDING) * max(np.ptp(known), least_span, 1e-6 * abs(middle), 1e-12)

    def across(time: np.ndarray) -> np.ndarray:
        return np.asarray((time - times[0]) / (times[-1] - times[0]))

    def down(value: np.ndarray) -> np.ndarray:
        return np.asarray(0.5 - (value.clip(-_HUGE, _HUGE) - middle) / (2 * half))

    marks = [
        f'<line x1="{x}" x2="{x}" y2="100%"/><text class="time" x="{x}" y="100%" dy="15">'
        f"{_clock(time) if is_wall_clock else f'{time:z.8g} s'}</text>"
        for time, x in _ticks(times[0], times[-1], across)
    ] + [
        f'<line y1="{y}" y2="{y}" x2="100%"/><text class="value" x="-6" y="{y}">{value:z.7g}</text>'
        for value, y in _ticks(middle - half, middle + half, down)
    ]
    intervals = np.diff(times, prepend=times[0])
    follows = intervals <= _GAP * np.median(intervals[1:])
    paths = [
        _path(line, across(times), np.where(np.isfinite(values), down(values), np.nan), follows)
        for line, values in curves
    ]
    area = f'<svg viewBox="0 0 {_GRID} {_GRID}" preserveAspectRatio="none">{"".join(paths)}</svg>'
    return f"<svg>{''.join(marks)}{area}</svg>"


def _ticks(
    low: float, high: float, place: Callable[[np.ndarray], np.ndarray]
) -> list[tuple[float, str]]:
    ticks = np.asarray(_TICKS.tick_values(low, high))
    return [
        (tick, f"{share:.1%}")
        for tick, share in zip(ticks, place(ticks), strict=True)
        if 0 <= share <= 1
    ]


def _clock(time: float) -> str:
    return f"{datetime.fromtimestamp(time):%H:%M:%S}"


def _path(line: Line, x: np.ndarray, y: np.ndarray, follows: np.ndarray) -> str:
    is_known = np.isfinite(y)
    is_joined = follows & np.append(False, is_known[:-1])
    columns = [np.rint(_GRID * share[is_known]).astype(int).tolist() for share in (x, y)]
    steps = "".join(
        f"{'L' if joined else 'M'}{left} {top}"
        for joined, left, top in zip(is_joined[is_known].tolist(), *columns, strict=True)
    )
    dashes = ' stroke-dasharray="5 4"' if line.is_dashed else ""
    return f'<path stroke="{line.colour}"{dashes} d="{steps}"/>'
