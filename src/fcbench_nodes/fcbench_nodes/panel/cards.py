"""Renders the panel's readings as HTML. Every text is escaped on the way in."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from html import escape
from string import Template

import numpy as np

from fcbench.core.alarms import with_code
from fcbench.core.roles import APPLIED, ESTIMATE, INPUT, LOWER, MEASURED, OUTPUT, REFERENCE, UPPER
from fcbench.core.signals import Unit, base_name, label, numbered_alike
from fcbench.planning.procedure import STAGE
from fcbench.plants.scenario import Scenario
from fcbench.reports.styles import SIGNALS
from fcbench_nodes.panel.node import STALE_AFTER, PanelNode
from fcbench_nodes.panel.strip_chart import strip_chart

Row = Mapping[str, float]
_NO_VALUE = "–"
_LIMIT_MARGIN = 0.005  # of an actuator's range, within which it is shown as being at its limit
_MIN_CHART_SPAN = 4  # tolerances that a chart's scale spans at least
_MAX_HISTORY_ROWS = 50  # entries of the history


def shown(unit: Unit, value: float) -> str:
    """Returns an SI value in its display unit, with four digits so that it does not jump about."""
    if not math.isfinite(value):
        return _NO_VALUE
    value = unit.show(value)
    decimals = min(max(3 - math.floor(math.log10(abs(value) or 1)), 0), 4)
    return escape(f"{value:z.{decimals}f} {unit.shown}".rstrip())


def state(node: PanelNode) -> str:
    """Returns the badge that shows the bench's phase, or that its data are stale."""
    phase, source = node.state.phase, "hardware" if node.scenario.on_hardware else "simulated"
    if node.is_outdated:
        return _pill("stale", "another run has begun; start a panel for it")
    if node.row_count and node.silence > STALE_AFTER:
        return _pill("stale", f"no data for {node.silence:.0f} s; last {label(phase)}")
    return _pill(phase, label(phase)) + f' <span class="quiet">{source}</span>'


def alarms(node: PanelNode) -> str:
    """Returns a paragraph for each alarm that stands, with its code."""
    lines = []
    for alarm in node.alarms:
        kind, opening = ("fault", "Fault: ") if alarm.is_fault else ("warning", "")
        text = escape(with_code(alarm.cause, alarm.code))
        lines.append(f'<p class="alarm {kind}">{opening}{text}</p>')
    return "".join(lines)


def progress(node: PanelNode, row: Row) -> str:
    """Returns the procedure's stage or the scenario's time, with a progress bar."""
    scenario, latest = node.scenario, node.progress
    text, share = "", 0.0
    if scenario.procedure and STAGE in row:
        text = scenario.procedure.describe(row, scenario.units)
        share = (row[STAGE] - 1) / len(scenario.procedure.stages) if row[STAGE] > 0 else 0
    elif latest.duration and latest.phase in ("running", "paused", "finished"):
        share = min(latest.scenario_time / latest.duration, 1)
        text = f"{share * latest.duration:.0f} of {latest.duration:.0f} s"
        if share == 1 and latest.phase == "running":
            text += ", and staying on"
    return f'<p class="doing">{escape(text) or "&nbsp;"}</p>{_bar(share)}'


def output(scenario: Scenario, row: Row, name: str) -> str:
    """Returns an output's title with its reference, measurement and estimate."""
    unit = scenario.units[name]
    cells = (
        f'<span class="{role}">{role} <b>{shown(unit, row[role.of(name)])}</b></span>'
        for role in (REFERENCE, MEASURED, ESTIMATE)
        if role.of(name) in row
    )
    return f'<h2>{escape(label(name))}</h2><p class="values">{"".join(cells)}</p>'


def chart(node: PanelNode, name: str) -> str:
    """Returns the strip chart of one output."""

    def column(signal: str) -> np.ndarray:
        return np.array([row.get(signal, np.nan) for row in node.rows])

    scenario, unit = node.scenario, node.scenario.units[name]
    roles = (MEASURED, ESTIMATE, REFERENCE)
    return strip_chart(
        column("time"),
        [(SIGNALS[role], unit.show(column(role.of(name)))) for role in roles],
        least_span=_MIN_CHART_SPAN * unit.difference.show(scenario.tolerances[name]),
        is_wall_clock=scenario.on_hardware,
    )


def readings(scenario: Scenario, row: Row) -> str:
    """Returns a table of the margins, loads, auxiliary signals, and actuators with their limits."""
    plant, units = scenario.plant, scenario.units
    lines = [_margin(scenario, row, name) for name in plant.margins]
    for name in dict.fromkeys([*plant.loads, *plant.sensed, *plant.shown]):
        if name not in (*plant.outputs, *plant.margins) and (signal := _best_signal(row, name)):
            lines.append(_line(label(name), shown(units[name], row[signal])))
    auxiliary = {
        role.of(n): u for role in (INPUT, OUTPUT) for n, u in units.items() if role.of(n) in row
    }
    for (title, unit), signals in numbered_alike(auxiliary).items():
        lines.append(_line(label(title), _extremes(unit, [row[signal] for signal in signals])))
    lines += [_actuator(units[name], row, name) for name in plant.inputs if APPLIED.of(name) in row]
    return f"<table>{''.join(lines)}</table>"


def schematic(scenario: Scenario, drawing: str, row: Row) -> str:
    """Returns the plant's drawing, with each ``$name`` replaced by that quantity's reading."""
    template = Template(drawing)
    values = {
        name: shown(scenario.units[name], row[signal])
        if (signal := _best_signal(row, name))
        else ""
        for name in template.get_identifiers()
    }
    return template.substitute(values)


def history(node: PanelNode) -> str:
    """Returns a table of the latest faults, warnings and changes, with the newest first."""

    def when(seconds: float) -> str:
        on_hardware = node.scenario.on_hardware
        return (
            f"{datetime.fromtimestamp(seconds):%b %d %H:%M:%S}"
            if on_hardware
            else f"{seconds:.1f} s"
        )

    lines = [
        f'<tr class="{escape(each.kind)}"><td>{when(each.time)}</td>'
        f'<td>{escape(each.kind)}</td><td class="text">{escape(each.text)}</td></tr>'
        for each in [*node.history][: -_MAX_HISTORY_ROWS - 1 : -1]
    ]
    return f'<table class="history">{"".join(lines)}</table>' if lines else "Nothing so far."


def answer(is_done: bool, text: str) -> str:
    """Returns the bench's answer to an operator's request."""
    kind, opening = ("done", "") if is_done else ("refused", "Refused: ")
    return f'<p class="answer {kind}">{opening}{escape(text)}</p>'


def _best_signal(row: Row, name: str) -> str | None:
    roles = (MEASURED, APPLIED, ESTIMATE, REFERENCE)
    return next((role.of(name) for role in roles if role.of(name) in row), None)


def _pill(kind: str, text: str) -> str:
    return f'<span class="pill {escape(kind)}">{escape(text)}</span>'


def _bar(share: float, kind: str = "") -> str:
    return f'<div class="bar {kind}"><div style="width:{100 * share:.1f}%"></div></div>'


def _line(title: str, html: str, kind: str = "") -> str:
    return (
        f'<tr class="{kind}"><td>{escape(title)}</td><td class="number">{html}</td><td></td></tr>'
    )


def _margin(scenario: Scenario, row: Row, name: str) -> str:
    value = row[signal] if (signal := _best_signal(row, name)) else math.nan
    is_low = value < scenario.plant.unsure_margins.get(name, 0.0)
    return _line(label(name), shown(scenario.units[name], value), "low" if is_low else "margin")


def _extremes(unit: Unit, values: Iterable[float]) -> str:
    values = list(values)
    known = sorted(value for value in values if math.isfinite(value))
    text = " to ".join(dict.fromkeys(shown(unit, value) for value in known[:1] + known[-1:]))
    unread = f"{len(values) - len(known)} unread" if len(known) < len(values) else ""
    return ", ".join(filter(None, [text, unread]))


def _actuator(unit: Unit, row: Row, name: str) -> str:
    value, lower, upper = (row[role.of(name)] for role in (APPLIED, LOWER, UPPER))
    share = (value - lower) / (upper - lower) if upper > lower else math.nan
    share = min(max(share, 0), 1) if math.isfinite(share) else 0
    bar = _bar(share, "" if _LIMIT_MARGIN < share < 1 - _LIMIT_MARGIN else "limited")
    ends = f"<span>{shown(unit, lower)}</span><span>{shown(unit, upper)}</span>"
    return (
        f'<tr><td>{escape(label(base_name(name)))}</td><td class="number">{shown(unit, value)}</td>'
        f'<td class="range">{bar}<p class="ends">{ends}</p></td></tr>'
    )
