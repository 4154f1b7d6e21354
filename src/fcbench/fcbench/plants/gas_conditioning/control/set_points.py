"""Converts set points to outputs, and makes those of a load cycle, a warm-up and a shutdown."""

from typing import Any

import numpy as np

from fcbench.physics.water import SATURATION_LINES
from fcbench.planning.schedule import Schedule, Step, Transition, Values, Wait
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.scenario import LoadCycle

AIR_PER_CHARGE = 3.57e-7  # kg of dry air per coulomb and cell, at a stoichiometry of one

_WARM_UP_PRESSURE = 1.5e5  # Pa
_WARM_UP_RATE = 0.3  # K/s
_FIRST_PRESSURE = 0.1e5  # Pa above ambient
_FIRST_FLOW = 0.4  # share of ``dry_flow``
_CLOSING_TIME = 5.0  # s for the outlet, which a vented bench has wide open
_PRESSURISING_TIME = 8.0  # s
_FIRST_HUMIDITY = 0.25  # still dry if the steam valve passes three times what its table says
_DRYING_TIMEOUT = 150.0  # s
_WETTING_STAGE = 10.0  # s
_LAST_REST = 20.0  # s, in which the observer learns the bench where the scenario begins
_SHUTDOWN_RAMP = 5.0  # s, first for the steam and then for the pressure
_SHUTDOWN_PRESSURE = 1.15e5  # Pa
SHUTDOWN_DRYING_TIME = 15.0  # s, some twenty changes of the air in the chamber


def to_outputs(parameters: GasParameters, stated: Values) -> dict[str, float]:
    """Returns a set point as temperature, absolute pressure, relative humidity and total flow."""
    saturation = SATURATION_LINES[parameters.saturation].pressure
    temperature = stated["temperature"]
    if "gauge_pressure" in stated:
        pressure = stated["gauge_pressure"] + parameters.ambient_pressure
    else:
        pressure = stated["pressure"]

    if "dew_point" in stated:
        humidity = saturation(stated["dew_point"]) / saturation(temperature)
    elif "cell_humidity" in stated:
        vapour_pressure = stated["cell_humidity"] * saturation(stated["cell_temperature"])
        humidity = vapour_pressure / saturation(temperature)
    else:
        humidity = stated["humidity"]

    if "dry_flow" in stated:
        flow = with_vapour(stated["dry_flow"], pressure, humidity * saturation(temperature))
    elif "flow_share" in stated:
        flow = stated["flow_share"] * parameters.gas_flow_limit
    else:
        flow = stated["mass_flow"]
    return dict(zip(OUTPUTS, map(float, (temperature, pressure, humidity, flow)), strict=True))


def with_vapour(dry_flow: Any, pressure: Any, vapour_pressure: Any) -> Any:
    """Returns the mass flow of humid air, given that of its dry part and the pressures in Pa."""
    # Where vapour would be nearly all there is, a huge flow makes the envelope refuse.
    air_pressure = np.maximum(pressure - vapour_pressure, 1e-3 * pressure)
    return dry_flow * (1 + vapour_pressure / air_pressure * AIR.gas_constant / STEAM.gas_constant)


def air_demand(cycle: LoadCycle) -> list[Step]:
    """Returns the steps of dry flow, and perhaps of pressure, that a load cycle asks for."""
    steps = []
    for time, current in zip(cycle.times, cycle.currents, strict=True):
        supplied_current = max(current, cycle.minimum_load * cycle.full_current)
        values = {"dry_flow": AIR_PER_CHARGE * cycle.stoichiometry * cycle.cells * supplied_current}
        if cycle.pressure is not None:
            idle_pressure, full_pressure = cycle.pressure
            values["pressure"] = (
                idle_pressure + (full_pressure - idle_pressure) * current / cycle.full_current
            )
        steps.append(
            Step(time, cycle.over, values, f"{cycle.source} at {current:.4g} A", is_load=True)
        )
    return steps


def dry_flow(p: GasParameters) -> float:
    """Returns the air flow of warm-up and shutdown: high, but within the heater's power."""
    rise = min(p.gas_temperature_limit - p.ambient_temperature, 100.0)
    return min(p.gas_flow_limit / 2, 0.8 * p.heater_power / (AIR.heat_capacity * rise))


def warm_up(p: GasParameters, present: Values, target: Values) -> Schedule:
    """Returns the warm-up: flow, then heat, and steam only once nothing can condense.

    The steam comes in stages, each confirmed by the probe, since its valve may be uncalibrated.
    """
    # Some air flows from the first moment: behind a shut outlet any leak would build pressure.
    start = {
        "temperature": present["temperature"],
        "pressure": max(present["pressure"], p.ambient_pressure + _FIRST_PRESSURE),
        "humidity": 0.0,
        "mass_flow": _FIRST_FLOW * dry_flow(p),
    }
    pressure = min(_WARM_UP_PRESSURE, p.highest_pressure)
    flowing = start | {"pressure": pressure, "mass_flow": dry_flow(p)}
    warm = flowing | {"temperature": target["temperature"]}
    heating_time = max(1.0, abs(warm["temperature"] - start["temperature"]) / _WARM_UP_RATE)
    damp = {**target, "humidity": min(target["humidity"], _FIRST_HUMIDITY)}
    nearly_there = {**target, "humidity": (damp["humidity"] + 2 * target["humidity"]) / 3}
    stages = (
        Transition(0, _CLOSING_TIME, start, awaits=Wait(())),
        Transition(
            0, _PRESSURISING_TIME, flowing, awaits=Wait(("pressure", "mass_flow"), slack=2.0)
        ),
        Transition(0, heating_time, warm, awaits=Wait(("temperature",))),
        # Water that lies in the bench would pass for steam. Damp supply air never gets this dry.
        Transition(0, 1.0, warm, awaits=Wait(("humidity",), slack=3.0, timeout=_DRYING_TIMEOUT)),
        Transition(
            0, _WETTING_STAGE, damp, awaits=Wait(("pressure", "humidity", "mass_flow"), slack=1.5)
        ),
        Transition(0, _WETTING_STAGE, nearly_there, awaits=Wait(("humidity",), slack=1.5)),
        Transition(0, _WETTING_STAGE, target, awaits=Wait(())),
        Transition(0, _LAST_REST, target),
    )
    return Schedule(start, stages, sum(stage.duration for stage in stages))


def shutdown(p: GasParameters, present: Values) -> list[Transition]:
    """Returns the shutdown: steam off, then the pressure down, then dry air for a while."""
    dry = {**present, "humidity": 0.0}
    venting = dry | {"pressure": _SHUTDOWN_PRESSURE, "mass_flow": dry_flow(p)}
    return [
        Transition(0, _SHUTDOWN_RAMP, dry),
        Transition(0, _SHUTDOWN_RAMP, venting),
        Transition(0, SHUTDOWN_DRYING_TIME, venting),
    ]
