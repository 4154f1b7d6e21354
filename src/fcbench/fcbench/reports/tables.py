"""A run's metrics in words and rows, for the terminal and the report alike."""

from typing import Any

from fcbench.core.signals import Unit, label
from fcbench.plants import Plant

Rows = tuple[list[str], list[list[str]]]  # headings and rows

ERROR_FIGURES = {
    "rms_error": "RMS error",
    "peak_error": "peak",
    "steady_rms_error": "steady RMS",
    "dynamic_rms_error": "dynamic RMS",
    "cross_coupling": "cross-coupling",
}
_NOTABLE_SATURATION = 0.02  # share of the scenario's time


def span(unit: Unit, value: float | None) -> str:
    return "–" if value is None else unit.difference.format(value, 3 if value < 999 * unit.scale else 6)


def error_rows(plant: Plant, metrics: dict[str, Any]) -> Rows:
    rows = [
        [label(name), *(span(plant.units[name], figures[key]) for key in ERROR_FIGURES)]
        for name, figures in metrics["outputs"].items()
        if figures["rms_error"] is not None
    ]
    return [f"{metrics['basis']} output", *ERROR_FIGURES.values()], rows


def actuator_rows(plant: Plant, metrics: dict[str, Any]) -> Rows:
    rows = [
        [
            label(name),
            span(plant.units[name], figures["travel"]),
            f"{figures['time_at_lower_limit']:.2f} s",
            f"{figures['time_at_upper_limit']:.2f} s",
        ]
        for name, figures in metrics["actuators"].items()
    ]
    return ["actuator", "travel", "at lower limit", "at upper limit"], rows


def safety_figures(plant: Plant, metrics: dict[str, Any]) -> list[str]:
    least = [f"Least {label(n)}: {plant.units[n].format(v, 3)}." for n, v in metrics["least"].items()]
    totals = metrics["totals"].items()
    return least + [f"{label(n).capitalize()}: {plant.units[n].format(v, 3)}." for n, v in totals]


def warnings(metrics: dict[str, Any]) -> list[str]:
    found = []
    if not metrics["completed"] and metrics["actuators"]:
        found.append(f"The run ended early, {metrics['scenario_time']:.1f} s into the scenario.")
    found += [f"The {label(n)} fell below zero." for n, v in metrics["least"].items() if v < 0]
    for name, figures in metrics["actuators"].items():
        for side in ("lower", "upper"):
            seconds = figures[f"time_at_{side}_limit"]
            if seconds > _NOTABLE_SATURATION * metrics["scenario_time"]:
                found.append(f"{name} was saturated at its {side} limit for {seconds:.1f} s.")
    return found
