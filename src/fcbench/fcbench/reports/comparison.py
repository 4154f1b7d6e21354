"""Writes the report of ``fcbench compare``."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.roles import APPLIED, ERROR
from fcbench.core.signals import NUMBER, SECOND, Unit, label
from fcbench.plants import Plant
from fcbench.plants.scenario import Scenario
from fcbench.reports.page import PALETTE, Page, legend, panels
from fcbench.reports.tables import Rows, error_method, span, with_unit

_ERRORS = {
    "rms_error": "RMS error",
    "steady_rms_error": "steady RMS error",
    "dynamic_rms_error": "dynamic RMS error",
    "cross_coupling": "peak coupling error",
}


def _figures(plant: Plant) -> Iterator[tuple[str, Unit, tuple[str, ...]]]:
    """Yields each row's title, its unit, and the keys that lead to it in the metrics."""
    for name in plant.outputs:
        unit = plant.units[name].difference
        for key, word in _ERRORS.items():
            yield with_unit(f"{name} {word}", unit), unit, ("outputs", name, key)
    for name in plant.inputs:
        unit = plant.units[name].difference
        yield with_unit(f"{name} travel", unit), unit, ("actuators", name, "travel")
        yield (
            with_unit(f"{name} time saturated", SECOND),
            SECOND,
            ("actuators", name, "time_saturated"),
        )
    for name in plant.travel_limits:
        yield f"{label(name)} travel, strokes", NUMBER, ("drive_travel", name)
    for group, names in (("least", plant.margins), ("totals", plant.totals)):
        for name in names:
            title = f"least {name}" if group == "least" else name
            yield with_unit(title, plant.units[name]), plant.units[name], (group, name)


def comparison_rows(plant: Plant, by_controller: Mapping[str, Any]) -> Rows:
    """Returns a table with a column for each controller, of numbers or of their percentiles."""

    def cell(metrics: Any, unit: Unit, keys: tuple[str, ...]) -> str:
        for key in keys:
            metrics = (metrics or {}).get(key)
        values = metrics.values() if isinstance(metrics, dict) else [metrics]
        return " / ".join(span(unit, value) for value in values)

    rows = [
        [title, *(cell(metrics, unit, keys) for metrics in by_controller.values())]
        for title, unit, keys in _figures(plant)
    ]
    return ["", *by_controller], [row for row in rows if set(row[1:]) != {"–"}]


def comparison_warnings(results: dict[str, Any]) -> list[str]:
    """Returns a sentence for each parameter drawn at a bound, and for each unfinished run."""
    warnings = [f"{name} was drawn only as far as its bound." for name in results["at_a_bound"]]
    for run in results["unfinished"]:
        which = "the scenario" if run["draw"] is None else f"draw {run['draw']}"
        warnings.append(f"{run['controller']} did not finish {which}: {run['cause']}.")
    return warnings


def write_comparison(
    path: Path,
    scenario: Scenario,
    results: dict[str, Any],
    signal_envelopes: Mapping[str, SignalEnvelope],
) -> None:
    """Writes the content of ``comparison.json`` as an HTML page, with each controller's plots."""
    plant = scenario.plant
    page = Page(f"Controllers on {scenario.name}")
    page.paragraph(f"Simulated on the {scenario.model} model, all with the same noise.")
    for warning in comparison_warnings(results):
        page.warning(warning)
    page.table(*comparison_rows(plant, results["controllers"]))
    page.paragraph(" ".join(error_method(plant, next(iter(results["controllers"].values())))))
    if results["draws"]:
        page.heading(f"{results['draws']} draws of parameter errors and noise")
        page.paragraph("The 5th, 50th and 95th percentiles.")
        page.table(*comparison_rows(plant, results["percentiles"]))

    page.heading("Outputs and errors")
    figure, axes = panels(len(plant.outputs), 2)
    commands, command_axes = panels(len(plant.inputs))
    # The first controller is drawn last, on top.
    for (controller, signal_envelope), colour in reversed(
        list(zip(signal_envelopes.items(), PALETTE, strict=False))
    ):
        style = {"color": colour, "linewidth": 0.8, "label": controller}
        for (output, error), name in zip(axes, plant.outputs, strict=True):
            _draw(output, signal_envelope, name, name, plant.units[name], style)
            _draw(
                error, signal_envelope, ERROR.of(name), "error", plant.units[name].difference, style
            )
        for (axis,), name in zip(command_axes, plant.inputs, strict=True):
            _draw(axis, signal_envelope, APPLIED.of(name), name, plant.units[name], style)
    for axis in (*axes[-1], *command_axes[-1]):
        axis.set_xlabel("time, s")
    legend(figure)
    page.figure(figure, "Each controller's outputs and errors")
    page.heading("Commands")
    legend(commands)
    page.figure(commands, "Each controller's commands")
    page.write(path)


def _draw(
    axis: Any, signal_envelope: SignalEnvelope, signal: str, title: str, unit: Unit, style: Any
) -> None:
    times, values = signal_envelope.line(signal)
    axis.plot(times, unit.show(values), **style)
    axis.set_ylabel(with_unit(title, unit))
