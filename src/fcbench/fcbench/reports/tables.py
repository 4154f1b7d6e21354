"""A run's metrics in words and rows, for the terminal and the report alike."""

from typing import Any

from fcbench.core.signals import Unit, label
from fcbench.plants import Plant

Rows = tuple[list[str], list[list[str]]]  # headings and rows

ERROR_FIGURES = {
    "rms_error": "RMS",
    "peak_error": "peak",
    "steady_rms_error": "steady",
    "dynamic_rms_error": "dynamic",
    "cross_coupling": "coupling",
}
BASIS_WORDS = {"true": "true output", "estimate": "estimate", "measured": "measurement"}
_NOTABLE_SATURATION = 0.02  # share of the scenario's time


def span(unit: Unit, value: float | None) -> str:
    """A difference in the unit shown, to three digits and without the unit."""
    if value is None:
        return "–"
    shown = unit.difference.show(value)
    return f"{shown:.3g}" if abs(shown) < 999 else f"{shown:.0f}"


def with_unit(name: str, unit: Unit) -> str:
    return f"{label(name)}, {unit.shown}" if unit.shown else label(name)


def error_rows(plant: Plant, metrics: dict[str, Any]) -> Rows:
    rows = []
    for name, figures in metrics["outputs"].items():
        if figures["rms_error"] is not None:
            unit = plant.units[name].difference
            rows.append(
                [with_unit(name, unit), *(span(unit, figures[key]) for key in ERROR_FIGURES)]
            )
    return [f"error of the {BASIS_WORDS.get(metrics['basis'])}", *ERROR_FIGURES.values()], rows


def actuator_rows(plant: Plant, metrics: dict[str, Any]) -> Rows:
    rows = [
        [
            with_unit(name, plant.units[name].difference),
            span(plant.units[name], figures["travel"]),
            f"{figures['time_at_lower_limit']:.2f} s",
            f"{figures['time_at_upper_limit']:.2f} s",
        ]
        for name, figures in metrics["actuators"].items()
    ]
    return ["actuator", "travel", "at lower limit", "at upper limit"], rows


def safety_figures(plant: Plant, metrics: dict[str, Any]) -> list[str]:
    least = [
        f"Least {label(n)}: {plant.units[n].format(v, 3)}." for n, v in metrics["least"].items()
    ]
    totals = metrics["totals"].items()
    return least + [f"{label(n).capitalize()}: {plant.units[n].format(v, 3)}." for n, v in totals]


def warnings(metrics: dict[str, Any]) -> list[str]:
    found = [f"FAULT at {fault['time']:.2f} s: {fault['cause']}." for fault in metrics["faults"]]
    if not metrics["completed"] and metrics["actuators"]:
        found.append(f"The run ended early, {metrics['scenario_time']:.1f} s into the scenario.")
    found += [f"The {label(n)} fell below zero." for n, v in metrics["least"].items() if v < 0]
    for name, figures in metrics["actuators"].items():
        for side in ("lower", "upper"):
            seconds = figures[f"time_at_{side}_limit"]
            if seconds > _NOTABLE_SATURATION * metrics["scenario_time"]:
                found.append(f"{name} was saturated at its {side} limit for {seconds:.1f} s.")
    return found
