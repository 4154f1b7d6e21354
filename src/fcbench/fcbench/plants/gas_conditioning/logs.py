"""Derives columns from those of a log or a run."""

import casadi as ca
import numpy as np

from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE, RESTORED
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.control.set_points import with_vapour
from fcbench.plants.gas_conditioning.parameters import GasParameters


def complete_log(p: GasParameters, columns: dict[str, Array]) -> list[str]:
    """Adds the outputs that a log states only as an alternative, and returns notes on that."""
    saturation, notes = SATURATION_LINES[p.saturation].pressure, []

    def saturated(signal: str) -> Array:
        pressures: Array = saturation(ca.DM(columns[signal])).full()[:, 0]
        return pressures

    for role in (MEASURED, REFERENCE):
        temperature, pressure = role.of("temperature"), role.of("pressure")
        humidity, dew_point = role.of("humidity"), role.of("dew_point")
        flow, dry_flow = role.of("mass_flow"), role.of("dry_flow")
        gauge_pressure = role.of("gauge_pressure")
        if pressure not in columns and gauge_pressure in columns:
            columns[pressure] = columns[gauge_pressure] + p.ambient_pressure
        if humidity not in columns and {temperature, dew_point} <= columns.keys():
            columns[humidity] = saturated(dew_point) / saturated(temperature)
        if flow not in columns and dry_flow in columns:
            if {temperature, pressure, humidity} <= columns.keys():
                vapour_pressure = columns[humidity] * saturated(temperature)
                columns[flow] = with_vapour(columns[dry_flow], columns[pressure], vapour_pressure)
                notes.append(
                    f"the flow is of dry gas, and is kept as {dry_flow}; {flow} adds the vapour"
                )
            else:
                columns[flow] = columns[dry_flow]
                notes.append(
                    f"{flow} is dry gas only: the vapour needs temperature, pressure and humidity"
                )
    return notes


def dew_point_margin(p: GasParameters, table: Table) -> dict[str, Array]:
    """Returns the measured and the estimated dew-point margin, if the true one is not there."""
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
