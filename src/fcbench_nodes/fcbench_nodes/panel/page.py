"""Builds what one browser sees, and what its buttons do."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bokeh import models
from bokeh.document import Document

from fcbench.core.errors import InputError
from fcbench.core.signals import label
from fcbench.sheets.units import parse_quantity
from fcbench_nodes.panel import cards
from fcbench_nodes.panel.node import STALE_AFTER, PanelNode

_HERE = Path(__file__).parent
_REDRAW_INTERVAL = 500  # ms
_CHART_INTERVAL = 0.9  # s, and so with every other redraw
_DOUBLE_CLICK_TIME = 1.0  # s within which a second click on a button is ignored
# These are the phases in which each command makes sense. A stop is always offered.
_ENABLED_IN = {
    "start": ("idle",),
    "pause": ("running",),
    "continue": ("paused", "idle"),
    "skip": ("running", "paused"),
    "reset": ("fault",),
}


class PanelPage:
    """Fills one browser's document, and redraws it twice a second.

    Only a page that ``may_command`` has any control that reaches the bench.
    """

    def __init__(self, document: Document, node: PanelNode, *, may_command: bool) -> None:
        self._document, self._node, self._scenario = document, node, node.scenario
        plant = self._scenario.plant
        self._answer = ""
        self._buttons: dict[str, Any] = {}
        self._pressed_at: dict[str, float] = {}  # when each button last was
        self._charts_due = 0.0
        self._drawing = plant.schematic.read_text("utf-8") if plant.schematic else ""
        if may_command:
            self._add("orders", self._command_buttons())
            self._add("set_point", self._set_point_form())
        # As Bokeh widgets, the cards would have the whole page laid out anew for each number.
        self._card_source = self._add("courier", models.ColumnDataSource())
        self._card_source.js_on_change("tags", models.CustomJS(code="showCards(...cb_obj.tags)"))
        document.title = f"{plant.title}: {self._scenario.name}"
        document.template = (_HERE / "page.html").read_text("utf-8")
        document.template_variables.update(
            outputs=len(plant.outputs),
            may_command=may_command,
            has_schematic=bool(self._drawing),
            stale_after=STALE_AFTER,
            card_style=(_HERE / "cards.css").read_text("utf-8"),
        )
        self._redraw()
        document.add_periodic_callback(self._redraw, _REDRAW_INTERVAL)

    def _add(self, name: str, model: Any) -> Any:
        model.name = name
        self._document.add_root(model)
        return model

    def _button(self, text: str, action: Callable[[], None], **look: Any) -> Any:
        button = models.Button(label=text, height=40, margin=3, **look)
        button.on_click(lambda _: action())
        return button

    def _command_buttons(self) -> Any:
        for name in (*_ENABLED_IN, "stop"):
            if name != "skip" or self._scenario.procedure:
                look = {"button_type": "danger", "width": 110} if name == "stop" else {}
                act = partial(self._on_command, name)
                self._buttons[name] = self._button(name.capitalize(), act, **look)
        return models.Row(children=list(self._buttons.values()))

    def _on_command(self, name: str) -> None:
        # A double click must not cut the shutdown short, or skip two stages.
        if time.monotonic() > self._pressed_at.get(name, 0.0) + _DOUBLE_CLICK_TIME:
            self._pressed_at[name] = time.monotonic()
            self._node.send_command(name, self._on_answer)

    def _set_point_form(self) -> Any:
        plant = self._scenario.plant
        names = [(name, label(name)) for name in plant.set_point_names]
        wide: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 3}
        self._name = models.Select(title="Set point", options=[*names], value=names[0][0], **wide)
        self._value = models.TextInput(title="Value", max_length=100, **wide)
        self._over = models.TextInput(title="Over", placeholder="fastest", max_length=100, **wide)
        self._name.min_width = 140
        self._name.on_change("value", lambda attr, old, new: self._show_unit())
        self._show_unit()
        apply = self._button("Set", self._send_set_point, button_type="primary", align="end")
        release = self._button("Release", partial(self._send_set_point, "release"), align="end")
        apply.height = release.height = 31
        fields = [self._name, self._value, self._over, apply, release]
        return models.Row(children=fields, sizing_mode="stretch_width")

    def _show_unit(self) -> None:
        unit = self._scenario.units.get(self._name.value)
        self._value.title = f"Value in {unit.shown}" if unit and unit.shown else "Value"

    def _send_set_point(self, text: str = "") -> None:
        name, over = str(self._name.value), self._over.value_input.strip()
        text = text or self._value.value_input.strip()
        if text[-1:].isdigit() and " " not in text and name in self._scenario.units:
            text += f" {self._scenario.units[name].shown}"  # as the field's title says
        try:
            seconds = parse_quantity(over, "s")[0] if over not in ("", "fastest") else 0.0
        except InputError as error:
            self._on_answer(False, f"over: {error}")
            return
        self._on_answer(True, "planning…")
        self._node.change_set_point([f"{name}={text.strip()}"], seconds, self._on_answer)

    def _on_answer(self, is_done: bool, text: str) -> None:
        self._answer = cards.answer(is_done, text)
        if self._document.session_context:
            self._document.add_next_tick_callback(self._redraw)

    def _redraw(self) -> None:
        node, scenario = self._node, self._scenario
        row = node.rows[-1] if node.rows else {}
        texts = {
            "state": cards.state(node),
            "alarms": cards.alarms(node),
            "answer": self._answer,
            "progress": cards.progress(node, row),
            "readings": cards.readings(scenario, row),
            "schematic": cards.schematic(scenario, self._drawing, row),
            "history": cards.history(node),
        }
        for number, name in enumerate(scenario.plant.outputs):
            texts[f"values_{number}"] = cards.output(scenario, row, name)
        if (now := time.monotonic()) > self._charts_due:
            self._charts_due = now + _CHART_INTERVAL
            for number, name in enumerate(scenario.plant.outputs):
                texts[f"chart_{number}"] = cards.chart(node, name)
        # The page greys itself unless fresh tags keep coming, and so also when the panel is gone.
        self._card_source.tags = [texts, node.silence < STALE_AFTER, now]
        for name in self._buttons.keys() & _ENABLED_IN.keys():
            self._buttons[name].disabled = node.state.phase not in _ENABLED_IN[name]
        if stop := self._buttons.get("stop"):
            stop.label = "Stop at once" if node.state.phase in ("shutdown", "stopping") else "Stop"
