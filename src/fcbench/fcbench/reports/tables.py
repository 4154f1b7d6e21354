"""Puts a run's metrics into sentences and tables, for the terminal and the report alike."""

from collections.abc import Iterator
from typing import Literal

from fcbench.analysis.figures import ErrorKind, FaultRecord, RunMetrics, WarningRecord
from fcbench.core.alarms import with_code
from fcbench.core.signals import Unit, label
from fcbench.plants import Plant, get_plant

Rows = tuple[list[str], list[list[str]]]  # headings and rows

ERROR_FIGURES: dict[ErrorKind, str] = {
    "rms_error": "RMS",
    "peak_error": "peak",
    "steady_rms_error": "steady RMS",
    "dynamic_rms_error": "dynamic RMS",
    "cross_coupling": "peak coupling",
}
BASIS_WORDS = {"true": "true output", "estimate": "estimate", "measured": "measurement"}
_BASIS_REMARKS = {"true": "", "measured": ", by the sensors", "estimate": ", as estimated"}
_STOP_SENTENCES = {
    "orderly": " The bench stopped in order.",
    "at once": " The bench went safe at once.",
}
_NOTABLE_ERROR = 5.0  # tolerances of RMS error, above which the report warns
_NOTABLE_RESOLUTIONS = 2  # and the error must be this far above the noise to be trusted
_NOTABLE_SATURATION = 0.02  # share of the scenario's time at a limit, above which the report warns


def span(unit: Unit, value: float | None) -> str:
    """Formats a difference in its display unit, to three digits and without the unit's symbol."""
    if value is None:
        return "–"
    shown = unit.difference.show(value)
    return f"{shown:.3g}" if abs(shown) < 999 else f"{shown:.0f}"


def with_unit(name: str, unit: Unit) -> str:
    """Returns a heading that names a quantity and its display unit."""
    return f"{label(name)}, {unit.shown}" if unit.shown else label(name)


def error_rows(plant: Plant, metrics: RunMetrics) -> Rows:
    """Returns the table of tracking errors, with a row for each output that has any."""
    rows = []
    for name, figures in metrics["outputs"].items():
        if figures["rms_error"] is not None:
            unit = plant.units[name].difference
            title = with_unit(name, unit)
            if figures["basis"] != metrics["basis"]:
                title += f" ({BASIS_WORDS[figures['basis']]})"
            cells = [span(unit, figures[key]) for key in ERROR_FIGURES]
            if figures["rms_error"] == figures["resolution"]:
                cells[0] = f"≤ {cells[0]}"
            rows.append([title, *cells])
    return [f"error of the {BASIS_WORDS.get(metrics['basis'])}", *ERROR_FIGURES.values()], rows


def error_method(plant: Plant, metrics: RunMetrics) -> list[str]:
    """Returns sentences on how the errors were computed, where the table does not show it."""

    def listed(key: Literal["sensor_offset", "resolution", "estimate_rms_error"]) -> str:
        figures = ((name, each[key]) for name, each in metrics["outputs"].items())
        return ", ".join(plant.units[n].difference.format(v, 2) for n, v in figures if v)

    remarks = []
    if offsets := listed("sensor_offset"):
        remarks.append(
            f"The errors leave out the sensors' offsets ({offsets}), which no controller can see."
        )
    if resolutions := listed("resolution"):
        remarks.append(
            "Each reading is compared with the reference delayed by the sensor's lag, and the "
            f"noise is subtracted. Errors below {resolutions} are lost in the noise, and those "
            "faster than a sensor count for less. Peaks keep some noise."
        )
        if estimated := listed("estimate_rms_error"):
            remarks.append(
                f"The observer's estimates are off the references by {estimated} RMS, but they "
                "are not independent evidence."
            )
    return remarks


def actuator_rows(plant: Plant, metrics: RunMetrics) -> Rows:
    """Returns the table of each actuator's travel and time at its limits."""
    rows = [
        [
            with_unit(name, plant.units[name].difference),
            span(plant.units[name], figures["travel"]),
            f"{figures['time_at_lower_limit']:.2f} s",
            f"{figures['time_at_upper_limit']:.2f} s",
        ]
        for name, figures in metrics["actuators"].items()
    ]
    return ["actuator", "total travel", "time at lower limit", "time at upper limit"], rows


def drive_figures(plant: Plant, metrics: RunMetrics) -> list[str]:
    """Returns a sentence on the travel of each drive that has a wear limit."""
    return [
        f"The {label(name)} moved {60 * rate:.2g} full strokes a minute."
        for name, rate in _stroke_rates(plant, metrics).items()
    ]


def _stroke_rates(plant: Plant, metrics: RunMetrics) -> dict[str, float]:
    """Returns the full strokes a second of each drive that has a wear limit."""
    seconds, travel = metrics["scenario_time"], metrics["drive_travel"]
    return {
        name: travel[name] / seconds for name in plant.travel_limits if name in travel and seconds
    }


def safety_figures(plant: Plant, metrics: RunMetrics) -> list[str]:
    """Returns a sentence for each margin's minimum, and for each total."""
    least = [
        f"Least {label(n)}{_BASIS_REMARKS[basis]}: {plant.units[n].format(metrics['least'][n], 3)}."
        for n, basis in metrics["least_basis"].items()
        if n in metrics["least"]
    ]
    totals = metrics["totals"].items()
    return least + [f"{label(n).capitalize()}: {plant.units[n].format(v, 3)}." for n, v in totals]


def warnings(metrics: RunMetrics) -> list[str]:
    """Returns everything that the reader should be warned of, with the faults first."""
    lines = [_fault_line(fault) for fault in metrics["faults"]]
    lines += _supervisor_warnings(metrics.get("warnings", []))
    lines += _progress_warnings(metrics)
    plant = get_plant(metrics["plant"])
    lines += [*_output_warnings(plant, metrics), *_harm_warnings(plant, metrics)]
    for name, figures in metrics["actuators"].items():
        for side in ("lower", "upper"):
            seconds = figures[f"time_at_{side}_limit"]
            if seconds > _NOTABLE_SATURATION * metrics["scenario_time"]:
                lines.append(f"{name} was saturated at its {side} limit for {seconds:.1f} s.")
    return lines


def _progress_warnings(metrics: RunMetrics) -> Iterator[str]:
    for gap in metrics.get("interruptions", []):
        yield f"The run was interrupted at {gap['from']:.0f} s, and went on at {gap['to']:.0f} s."
    reached = metrics.get("reached", metrics["scenario_time"])
    # A procedure's clock leaves out its waits, and would only confuse.
    where = "" if metrics.get("points") else f", {reached:.1f} s into the scenario"
    if metrics.get("is_running"):
        yield f"This was written while the run was going on{where}."
    elif not metrics["completed"] and metrics["actuators"]:
        yield f"The run ended early{where}."
    if (points := metrics.get("points")) and not metrics.get("is_running"):
        if points["recorded"] < points["planned"]:
            yield f"Only {points['recorded']} of {points['planned']} points were recorded."
        if points["flagged"]:
            yield f"{points['flagged']} of the {points['recorded']} points are flagged."
    if decimated_time := metrics.get("slow_rows_time"):
        yield (
            f"For {decimated_time:.0f} s the recording is decimated. The figures then miss peaks "
            "and travel, and cannot tell an error from a sensor's noise."
        )


def _fault_line(fault: FaultRecord) -> str:
    reaction = _STOP_SENTENCES.get(fault.get("stop"), "")
    line = f"FAULT at {fault['time']:.2f} s: {fault['cause']}.{reaction}"
    return with_code(line, fault.get("code", ""))


def _supervisor_warnings(notices: list[WarningRecord]) -> Iterator[str]:
    times: dict[tuple[str, str], list[float]] = {}
    for notice in notices:
        times.setdefault((notice["cause"], notice.get("code", "")), []).append(notice["time"])
    for (cause, code), (first, *later) in times.items():
        again = f" ({len(later) + 1} times, last at {later[-1]:.2f} s)" if later else ""
        yield with_code(f"Warning at {first:.2f} s{again}: {cause}.", code)


def _output_warnings(plant: Plant, metrics: RunMetrics) -> Iterator[str]:
    for name, figures in metrics["outputs"].items():
        unit = plant.units[name].difference
        if figures["disagreement"]:
            yield (
                f"The {label(name)} estimate disagrees with its sensor, by "
                f"{unit.format(figures['disagreement'], 2)} RMS in the worst half-minute. "
                "The controller acts on that estimate: check the sensor, then calibrate."
            )
        if not metrics["actuators"]:  # nothing shows that the output was being controlled
            continue
        error = figures["rms_error"] or 0.0
        resolution = figures["resolution"] or 0.0
        tolerance = metrics["bands"][name]
        if error > max(_NOTABLE_ERROR * tolerance, _NOTABLE_RESOLUTIONS * resolution):
            yield (
                f"The {label(name)} was off its reference by {unit.format(error, 2)} RMS, "
                f"and its tolerance is {unit.format(tolerance, 2)}."
            )


def _harm_warnings(plant: Plant, metrics: RunMetrics) -> Iterator[str]:
    for name, least in metrics["least"].items():
        if least < 0:
            yield f"The {label(name)} fell below zero."
        elif metrics["least_basis"][name] != "true" and least < plant.unsure_margins.get(name, 0):
            yield f"The {label(name)} came so near to zero that the sensors cannot vouch for it."
    for name, rate in _stroke_rates(plant, metrics).items():
        if rate > plant.travel_limits[name]:
            yield f"The {label(name)} moved {60 * rate:.0f} full strokes a minute, which wears it."
