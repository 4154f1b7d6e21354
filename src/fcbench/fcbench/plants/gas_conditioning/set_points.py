"""Set points: the ways to state one, those of a load cycle, and those of a cold start."""

from fcbench.core.signals import KG_PER_HOUR
from fcbench.physics.water import SATURATION_LINES
from fcbench.planning.schedule import Schedule, Step, Transition, Values
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.scenario import LoadCycle

AIR_PER_CHARGE = 3.57e-7  # kg of dry air per coulomb and cell, at a stoichiometry of one

_WARM_UP_FLOW = 20 * KG_PER_HOUR  # heats quickly, yet within the element's power
_WARM_UP_PRESSURE = 1.5e5
_WARM_UP_RATE = 0.3  # K/s


def to_outputs(parameters: GasParameters, stated: Values) -> dict[str, float]:
    """Temperature, absolute pressure, relative humidity and total flow."""
    saturation = SATURATION_LINES[parameters.saturation].pressure
    temperature = stated["temperature"]
    if "gauge_pressure" in stated:
        pressure = stated["gauge_pressure"] + parameters.ambient_pressure
    else:
        pressure = stated["pressure"]

    if "dew_point" in stated:
        humidity = saturation(stated["dew_point"]) / saturation(temperature)
    elif "cell_humidity" in stated:
        in_cell = stated["cell_humidity"] * saturation(stated["cell_temperature"])
        humidity = in_cell / saturation(temperature)
    else:
        humidity = stated["humidity"]

    if "dry_flow" in stated:
        vapour = humidity * saturation(temperature)
        # Where vapour would be nearly all there is, a huge flow makes the envelope refuse.
        air = max(pressure - vapour, 1e-3 * pressure)
        flow = stated["dry_flow"] * (1 + vapour / air * AIR.gas_constant / STEAM.gas_constant)
    else:
        flow = stated["mass_flow"]
    return dict(zip(OUTPUTS, map(float, (temperature, pressure, humidity, flow)), strict=True))


def air_demand(cycle: LoadCycle) -> list[Step]:
    steps = []
    for time, current in zip(cycle.times, cycle.currents, strict=True):
        supplied = max(current, cycle.minimum_load * cycle.full_current)
        values = {"dry_flow": AIR_PER_CHARGE * cycle.stoichiometry * cycle.cells * supplied}
        if cycle.pressure is not None:
            idle, full = cycle.pressure
            values["pressure"] = idle + (full - idle) * current / cycle.full_current
        steps.append(Step(time, cycle.over, values, f"{cycle.source} at {current:.4g} A"))
    return steps


def warm_up(cold: Values, target: Values) -> Schedule:
    """Flow first, then heat, and steam only once the bench is warm: nothing can condense."""
    start = {name: cold[name] for name in OUTPUTS}
    flowing = start | {"pressure": _WARM_UP_PRESSURE, "mass_flow": _WARM_UP_FLOW}
    warm = flowing | {"temperature": target["temperature"]}
    heating = max(1.0, abs(warm["temperature"] - cold["temperature"]) / _WARM_UP_RATE)
    stages = (
        Transition(0, 5.0, flowing),
        Transition(0, heating, warm),
        Transition(0, 20.0, target),
    )
    return Schedule(start, stages, sum(stage.duration for stage in stages))
