"""The panel's charts, read back as an operator would: off their own axes."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from fcbench.reports.styles import Line
from fcbench_nodes.panel.strip_chart import strip_chart

TIMES = 40 + 0.2 * np.arange(600)


def drawn(values, times=TIMES, least_span=0.01):
    curves = [(Line("", "black"), np.asarray(values, float))]
    text = strip_chart(times, curves, least_span=least_span, is_wall_clock=False)
    return ElementTree.fromstring(text) if text else None


def scale(chart, kind, axis):
    """From a share of the chart's side to what the labels along it say."""
    labels = chart.findall(f"text[@class='{kind}']")
    assert len(labels) >= 2
    shares = [float(label.get(axis).rstrip("%")) / 100 for label in labels]
    return np.polynomial.Polynomial.fit(shares, [float(t.text.rstrip(" s")) for t in labels], 1)


def strokes(chart):
    """The times and values of each unbroken piece of the line."""
    size = float(chart.find("svg").get("viewBox").split()[-1])
    time, value = scale(chart, "time", "x"), scale(chart, "value", "y")
    pieces = chart.find("svg/path").get("d").split("M")[1:]
    points = [np.array(re.findall(r"(-?\d+) (-?\d+)", piece), float) / size for piece in pieces]
    assert all(0 <= each.min() <= each.max() <= 1 for each in points)
    return [(time(each[:, 0]), value(each[:, 1])) for each in points]


@pytest.mark.parametrize(("middle", "swing"), [(70, 0.3), (1.5, 0.02), (0, 40), (-9e4, 700)])
def test_the_line_stands_where_the_axes_say(middle, swing):
    values = middle + swing * np.sin(TIMES / 7) * np.linspace(0, 1, len(TIMES))
    ((times, read),) = strokes(drawn(values))
    assert times == pytest.approx(TIMES, abs=0.3)
    assert read == pytest.approx(values, abs=0.01 * swing)


@pytest.mark.parametrize("least_span", [0.8, 0])
def test_a_steady_value_is_not_magnified(least_span):
    chart = drawn(np.full(len(TIMES), 70.0), least_span=least_span)
    value = scale(chart, "value", "y")
    assert value(0) - value(1) > least_span
    assert strokes(chart)[0][1] == pytest.approx(70, abs=0.01)


def test_no_line_bridges_a_lost_sensor_or_a_silence():
    values, times = np.sin(TIMES), TIMES + 30 * (TIMES > 120)
    values[100:110], values[200] = np.nan, np.inf
    assert [len(piece) for piece, _ in strokes(drawn(values, times))] == [100, 90, 200, 199]


def test_nothing_to_show_is_no_chart_and_garbage_is_no_error():
    assert drawn([1.0], TIMES[:1]) is None
    assert drawn([np.nan, np.nan], TIMES[:2]) is None
    ((_, read),) = strokes(drawn([1.7e308, 0, -1.7e308], TIMES[:3]))
    assert read[0] > 1e29 > -1e29 > read[2]
