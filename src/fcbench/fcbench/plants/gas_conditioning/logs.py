"""Columns that follow from those of a log or a run."""

import casadi as ca
import numpy as np

from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE, RESTORED
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.control.set_points import with_vapour
from fcbench.plants.gas_conditioning.parameters import GasParameters


def complete_log(p: GasParameters, columns: dict[str, Array]) -> list[str]:
    """Add the outputs that a log states in other measures. Returns what was done."""
    saturation, notes = SATURATION_LINES[p.saturation].pressure, []

    def saturated(signal: str) -> Array:
        pressures: Array = saturation(ca.DM(columns[signal])).full()[:, 0]
        return pressures

    for role in (MEASURED, REFERENCE):
        temperature, pressure, humidity, flow, dew_point, gauge, dry = (
            role.of(name)
            for name in (
                "temperature",
                "pressure",
                "humidity",
                "mass_flow",
                "dew_point",
                "gauge_pressure",
                "dry_flow",
            )
        )
        if pressure not in columns and gauge in columns:
            columns[pressure] = columns[gauge] + p.ambient_pressure
        if humidity not in columns and {temperature, dew_point} <= columns.keys():
            columns[humidity] = saturated(dew_point) / saturated(temperature)
        if flow not in columns and dry in columns:
            if {temperature, pressure, humidity} <= columns.keys():
                vapour = columns[humidity] * saturated(temperature)
                columns[flow] = with_vapour(columns[dry], columns[pressure], vapour)
                notes.append(
                    f"the flow is of dry gas, and is kept as {dry}; {flow} adds the vapour"
                )
            else:
                columns[flow] = columns[dry]
                notes.append(
                    f"{flow} is dry gas only: the vapour needs temperature, pressure and humidity"
                )
    return notes


def dew_point_margin(p: GasParameters, table: Table) -> dict[str, Array]:
    """Where no simulator gives the true margin: that of the sensors, and that of the estimate."""
    line, margins = SATURATION_LINES[p.saturation], dict[str, Array]()
    sensed = RESTORED if RESTORED.of("humidity") in table else MEASURED
    for role, source in {MEASURED: sensed, ESTIMATE: ESTIMATE}.items():
        names = (source.of("temperature"), source.of("humidity"))
        if "dew_point_margin" not in table and all(name in table for name in names):
            temperature, humidity = ca.DM(table[names[0]]), table[names[1]]
            margin = temperature - line.dew_point(humidity * line.pressure(temperature))
            margins[role.of("dew_point_margin")] = np.where(
                np.isnan(humidity), np.nan, margin.full()[:, 0]
            )
    return margins
