"""What one browser sees, and what its buttons do."""

import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models
from bokeh.document import Document

from fcbench.core.errors import InputError
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE
from fcbench.core.signals import label
from fcbench.reports.bokeh_plots import blank_plot, draw_line
from fcbench.reports.styles import SIGNALS
from fcbench.sheets.units import parse_quantity
from fcbench_nodes.panel import cards
from fcbench_nodes.panel.node import KEPT_ROWS, STALE_AFTER, PanelNode

_HERE = Path(__file__).parent
_REDRAWN_EVERY = 500  # ms
_DOUBLE_CLICK = 1.0  # s
_ROLES = (MEASURED, ESTIMATE, REFERENCE)
# The phases in which each order makes sense. A stop is always offered.
_OFFERED = {
    "start": ("idle",),
    "pause": ("running",),
    "continue": ("paused", "idle"),
    "skip": ("running", "paused"),
    "reset": ("fault",),
}


class Page:
    """Only a page that ``may_command`` has anything that reaches the bench."""

    def __init__(self, document: Document, node: PanelNode, *, may_command: bool) -> None:
        self._document, self._node, self._scenario = document, node, node.scenario
        plant = self._scenario.plant
        self._style = models.InlineStyleSheet(css=(_HERE / "cards.css").read_text("utf-8"))
        self._cards: dict[str, Any] = {}
        self._buttons: dict[str, Any] = {}
        self._pressed: dict[str, float] = {}  # when each button last was
        self._drawn = 0
        self._columns = {role.of(name): name for name in plant.outputs for role in _ROLES}
        empty: Any = {column: np.empty(0) for column in ("time", *self._columns)}
        self._source = models.ColumnDataSource(empty)
        self._drawing = plant.schematic.read_text("utf-8") if plant.schematic else ""
        for name in ("state", "alarms", "progress", "answer", "readings", "schematic", "history"):
            self._add_card(name)
        for number, name in enumerate(plant.outputs):
            self._add_card(f"values_{number}")
            self._add(f"plot_{number}", self._plot(name))
        if may_command:
            self._add("orders", self._orders())
            self._add("set_point", self._set_point_form())
        # The page greys itself unless this keeps changing, and so also when the panel is gone.
        self._pulse = self._cards["state"]
        self._pulse.js_on_change("tags", models.CustomJS(code="window.heardFromTheBench()"))
        document.title = f"{plant.title}: {self._scenario.name}"
        document.template = (_HERE / "page.html").read_text("utf-8")
        document.template_variables.update(
            outputs=len(plant.outputs),
            may_command=may_command,
            has_schematic=bool(self._drawing),
            stale_after=STALE_AFTER,
        )
        self._redraw()
        document.add_periodic_callback(self._redraw, _REDRAWN_EVERY)

    def _add(self, name: str, model: Any) -> Any:
        model.name = name
        self._document.add_root(model)
        return model

    def _add_card(self, name: str) -> None:
        card = models.Div(disable_math=True, stylesheets=[self._style], margin=0)
        card.sizing_mode = "stretch_width"
        self._cards[name] = self._add(name, card)

    def _plot(self, name: str) -> Any:
        plot = blank_plot("", models.DataRange1d(range_padding=0), 130, zooms=False)
        plot.title, plot.min_border_left = None, 48
        unit = self._scenario.units[name].difference
        plot.y_range.min_interval = 4 * unit.show(self._scenario.bands[name])
        if self._scenario.on_hardware:
            clock = "return new Date(1000 * tick).toTimeString().slice(0, 8)"
            plot.below[0].formatter = models.CustomJSTickFormatter(code=clock)
        else:
            plot.below[0].formatter = models.PrintfTickFormatter(format="%f s")
        plot.below[0].ticker.desired_num_ticks = 4
        for role in _ROLES:
            draw_line(plot, self._source, role.of(name), SIGNALS[role])
        return plot

    def _button(self, text: str, action: Callable[[], None], **look: Any) -> Any:
        button = models.Button(label=text, height=40, margin=3, **look)
        button.on_click(lambda _: action())
        return button

    def _orders(self) -> Any:
        for name in (*_OFFERED, "stop"):
            if name != "skip" or self._scenario.procedure:
                look = {"button_type": "danger", "width": 110} if name == "stop" else {}
                act = partial(self._order, name)
                self._buttons[name] = self._button(name.capitalize(), act, **look)
        return models.Row(children=list(self._buttons.values()))

    def _order(self, name: str) -> None:
        # A double click must not cut the purge short, or skip two stages.
        if time.monotonic() > self._pressed.get(name, 0.0) + _DOUBLE_CLICK:
            self._pressed[name] = time.monotonic()
            self._node.order(name, self._on_answer)

    def _set_point_form(self) -> Any:
        plant = self._scenario.plant
        names = [(name, label(name)) for name in plant.ranges]
        wide: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 3}
        self._name = models.Select(title="Set point", options=[*names], value=names[0][0], **wide)
        self._value = models.TextInput(title="Value", max_length=100, **wide)
        self._over = models.TextInput(title="Over", placeholder="fastest", max_length=100, **wide)
        self._name.on_change("value", lambda attr, old, new: self._hint())
        self._hint()
        apply = self._button("Set", self._set, button_type="primary", align="end")
        release = self._button("Release", partial(self._set, "release"), align="end")
        apply.height = release.height = 31
        fields = [self._name, self._value, self._over, apply, release]
        return models.Row(children=fields, sizing_mode="stretch_width")

    def _hint(self) -> None:
        unit = self._scenario.units.get(self._name.value)
        self._value.title = f"Value in {unit.shown}" if unit and unit.shown else "Value"

    def _set(self, text: str = "") -> None:
        name, over = str(self._name.value), self._over.value_input.strip()
        text = text or self._value.value_input.strip()
        if text[-1:].isdigit() and " " not in text and name in self._scenario.units:
            text += f" {self._scenario.units[name].shown}"  # as the field's title says
        try:
            seconds = parse_quantity(over, "s")[0] if over not in ("", "fastest") else 0.0
        except InputError as error:
            self._on_answer(False, f"over: {error}")
            return
        self._cards["answer"].text = cards.answer(True, "planning…")
        self._node.change_set_point([f"{name}={text.strip()}"], seconds, self._on_answer)

    def _on_answer(self, is_done: bool, text: str) -> None:
        show = partial(setattr, self._cards["answer"], "text", cards.answer(is_done, text))
        if self._document.session_context:
            self._document.add_next_tick_callback(show)

    def _redraw(self) -> None:
        node, scenario = self._node, self._scenario
        row = node.rows[-1] if node.rows else {}
        texts = {
            "state": cards.state(node),
            "alarms": cards.alarms(node),
            "progress": cards.progress(node, row),
            "readings": cards.readings(scenario, row),
            "schematic": cards.schematic(scenario, self._drawing, row),
            "history": cards.history(node),
        }
        for number, name in enumerate(scenario.plant.outputs):
            texts[f"values_{number}"] = cards.output(scenario, row, name)
        with self._document.models.freeze():
            for name, text in texts.items():
                self._cards[name].text = text
            for name in self._buttons.keys() & _OFFERED.keys():
                self._buttons[name].disabled = node.state.phase not in _OFFERED[name]
            if stop := self._buttons.get("stop"):
                stop.label = (
                    "Stop at once" if node.state.phase in ("shutdown", "stopping") else "Stop"
                )
            self._stream()
            if node.silence < STALE_AFTER:
                self._pulse.tags = [node.sampled]

    def _stream(self) -> None:
        node, units = self._node, self._scenario.units
        rows = list(islice(node.rows, max(len(node.rows) - node.sampled + self._drawn, 0), None))
        self._drawn = node.sampled
        if rows:
            columns: dict[str, Any] = {
                signal: units[name].show(np.array([row.get(signal, np.nan) for row in rows]))
                for signal, name in self._columns.items()
            }
            times = np.array([row["time"] for row in rows])
            self._source.stream({"time": times, **columns}, rollover=KEPT_ROWS)
