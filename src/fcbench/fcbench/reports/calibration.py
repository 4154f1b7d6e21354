"""Writes the report of ``fcbench fit``."""

from pathlib import Path

from fcbench.core.signals import SECOND, label
from fcbench.estimation.fitting import Calibration, by_signal, rms_errors
from fcbench.plants import Plant
from fcbench.reports.page import BLUE, GREY, ORANGE, Page, legend, panels
from fcbench.reports.tables import Rows, span, with_unit

_MAX_POINTS = 4000  # in a panel
_MANY_POINTS = 500  # above which the markers are drawn small


def estimate_rows(calibration: Calibration) -> Rows:
    """Returns the table of the fitted parameters and their confidence intervals."""
    rows = [
        [
            estimate.name + ("" if estimate.unit == "1" else f", {estimate.unit}"),
            f"{estimate.before:.4g}",
            f"{estimate.value:.4g}",
            f"{estimate.interval[0]:.4g} to {estimate.interval[1]:.4g}",
            "" if estimate.is_determined else "undetermined",
        ]
        for estimate in calibration.estimates
    ]
    return ["parameter", "initial value", "fitted value", "95 % confidence interval", ""], rows


def error_rows(plant: Plant, calibration: Calibration) -> Rows:
    """Returns the table of the model's RMS errors, on the fitted data and on those left out."""
    rows = []
    for name, errors in rms_errors(calibration):
        unit = plant.units[name].difference
        rows.append([with_unit(name, unit), *(span(unit, error) for error in errors.values())])
    return ["RMS error", "fitted data", "left-out data", "left-out data, before the fit"], rows


def write_calibration(
    path: Path, plant: Plant, calibration: Calibration, sources: list[str]
) -> None:
    """Writes a fit's tables as an HTML page, with plots of the data and the residuals."""
    page = Page(f"{plant.title}: calibration")
    page.paragraph(f"From {', '.join(sources)}. Errors include the sensors' noise.")
    for note in calibration.notes:
        page.warning(note)
    page.table(*estimate_rows(calibration))
    page.table(*error_rows(plant, calibration))

    groups = by_signal(calibration)
    figure, axes = panels(len(groups), 2, height=max(2.0, 4 / len(groups)))
    x_unit = {"time": SECOND, **plant.units}[calibration.across]
    for (signal, residual), (name, group) in zip(axes, groups.items(), strict=True):
        unit, count = plant.units[name], sum(len(each.trace.times) for each in group)
        plotted = slice(None, None, 1 + count // _MAX_POINTS)
        dots = {"markersize": 1.5 if count > _MANY_POINTS else 6}
        for each in group:
            x = x_unit.show(each.trace.times[plotted])
            values = each.trace.values[plotted]
            is_fitted = each.trace.used[plotted]
            signal.plot(x, unit.show(values), ".", color=GREY, label="measured", **dots)
            signal.plot(
                x, unit.show(each.after[plotted]), color="black", linewidth=0.8, label="model"
            )
            error = unit.difference.show(values - each.after[plotted])
            residual.plot(x[is_fitted], error[is_fitted], ".", color=BLUE, label="fitted", **dots)
            residual.plot(
                x[~is_fitted], error[~is_fitted], ".", color=ORANGE, label="left out", **dots
            )
        signal.set_ylabel(with_unit(label(name), unit))
        residual.set_ylabel(with_unit("residual", unit.difference))
    for axis in axes[-1]:
        axis.set_xlabel(with_unit(calibration.across, x_unit))
    legend(figure)
    page.figure(figure, "The model against the data, and the residuals")
    page.write(path)
