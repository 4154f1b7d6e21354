"""The report of a fit."""

from pathlib import Path

from fcbench.core.signals import SECOND, label
from fcbench.estimation.fitting import Calibration, by_signal, rms_errors
from fcbench.plants import Plant
from fcbench.reports.page import BLUE, GREY, ORANGE, Page, legend, panels
from fcbench.reports.tables import Rows, span, with_unit

_MOST_POINTS = 4000  # in a panel


def estimate_rows(calibration: Calibration) -> Rows:
    rows = [
        [
            e.name + ("" if e.unit == "1" else f", {e.unit}"),
            f"{e.before:.4g}",
            f"{e.value:.4g}",
            f"{e.interval[0]:.4g} to {e.interval[1]:.4g}",
            "" if e.is_determined else "undetermined",
        ]
        for e in calibration.estimates
    ]
    return ["parameter", "before", "fitted", "95 % interval", ""], rows


def error_rows(plant: Plant, calibration: Calibration) -> Rows:
    rows = []
    for name, errors in rms_errors(calibration):
        unit = plant.units[name].difference
        rows.append([with_unit(name, unit), *(span(unit, error) for error in errors.values())])
    return ["RMS error", "fitted data", "left out", "left out, before"], rows


def write_calibration(
    path: Path, plant: Plant, calibration: Calibration, sources: list[str]
) -> None:
    page = Page(f"{plant.title}: calibration")
    page.paragraph(f"From {', '.join(sources)}. Errors include the sensors' noise.")
    for note in calibration.notes:
        page.warning(note)
    page.table(*estimate_rows(calibration))
    page.table(*error_rows(plant, calibration))

    groups = by_signal(calibration)
    figure, axes = panels(len(groups), 2, height=max(2.0, 4 / len(groups)))
    across = {"time": SECOND, **plant.units}[calibration.across]
    for (signal, residual), (name, group) in zip(axes, groups.items(), strict=True):
        unit, count = plant.units[name], sum(len(each.trace.times) for each in group)
        thin, dots = (
            slice(None, None, 1 + count // _MOST_POINTS),
            {"markersize": 1.5 if count > 500 else 6},
        )
        for each in group:
            x, values, used = (
                across.show(each.trace.times[thin]),
                each.trace.values[thin],
                each.trace.used[thin],
            )
            signal.plot(x, unit.show(values), ".", color=GREY, label="measured", **dots)
            signal.plot(x, unit.show(each.after[thin]), color="black", linewidth=0.8, label="model")
            error = unit.difference.show(values - each.after[thin])
            residual.plot(x[used], error[used], ".", color=BLUE, label="fitted", **dots)
            residual.plot(x[~used], error[~used], ".", color=ORANGE, label="left out", **dots)
        signal.set_ylabel(with_unit(label(name), unit))
        residual.set_ylabel(with_unit("residual", unit.difference))
    for axis in axes[-1]:
        axis.set_xlabel(with_unit(calibration.across, across))
    legend(figure)
    page.figure(figure, "The model against the data, and the residuals")
    page.write(path)
