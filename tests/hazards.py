"""Faults of the gas bench, with the cause that each must be given and the time that it may take."""

from dataclasses import dataclass, field, replace

import numpy as np

from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop
from fcbench.physics.faults import InjectedFault
from fcbench.planning.schedule import Step
from support import KG_H, on_steel, point

ONSET = 12.0  # s
POINTS = {
    "usual": point(70, 2, 60, 20),
    "high": point(80, 2.8, 85, 25),
    "low": point(50, 1.3, 40, 10),
    "steamy": point(90, 1.6, 70, 35),
}


@dataclass(frozen=True)
class Hazard:
    faults: list
    cause: str
    within: float  # s from the fault itself
    flow_factor: float = 1.0  # of a change of the flow, 2 s after the fault
    most_water: float = field(default=0.5, kw_only=True)  # g


def once(kind, target, size=0.0, lasting=np.inf):
    return [InjectedFault(kind, target, ONSET, lasting, size)]


def drift(target, total, seconds):
    times = ONSET + np.linspace(0, seconds, 40, endpoint=False)
    return [InjectedFault("bias", target, float(at), size=total / 40) for at in times]


def flicker(target, lasting, every):
    return [InjectedFault("dropout", target, ONSET + n * every, lasting) for n in range(25)]


HAZARDS = {
    "Steam lost": Hazard(once("lost_supply", "steam"), "steam supply is lost", 20),
    "Steam back after 8 s": Hazard(once("lost_supply", "steam", lasting=8), "steam", 20),
    "Air lost": Hazard(once("lost_supply", "air"), "air supply is lost", 0.4),
    "Humidity sensor 45 % low": Hazard(once("bias", "humidity", -0.45), "humidity sensor", 1),
    "Humidity sensor 15 % low": Hazard(once("bias", "humidity", -0.15), "humidity sensor", 20),
    "Humidity sensor drifts down, 0.5 % a second": Hazard(
        drift("humidity", -0.6, 120), "humidity sensor", 120
    ),
    "Humidity sensor drifts down, 0.1 % a second": Hazard(
        drift("humidity", -0.6, 600), "humidity sensor", 600
    ),
    "Temperature sensor 5 K low": Hazard(once("bias", "temperature", -5), "temperature sensor", 1),
    "Heater's sensor 100 K low": Hazard(once("bias", "hot_temperature", -100), "hot temp", 1),
    "Pressure sensor 0.8 bar low": Hazard(
        once("bias", "pressure", -0.8e5), "the pressure sensor", 2
    ),
    "Pressure sensor 0.2 bar high": Hazard(
        once("bias", "pressure", 0.2e5), "the pressure sensor", 2
    ),
    "Downstream sensor 0.2 bar low": Hazard(
        once("bias", "downstream_pressure", -0.2e5), "the downstream pressure sensor", 2
    ),
    "Pressure sensor NaN in one sample of ten": Hazard(
        flicker("pressure", 0.01, 0.1), "pressure sensor flickers", 2
    ),
    "Flow meter 15 kg/h high": Hazard(once("bias", "mass_flow", 15 * KG_H), "mass flow sensor", 20),
    "Flow meter 8 kg/h low": Hazard(once("bias", "mass_flow", -8 * KG_H), "mass flow sensor", 20),
    "Outlet stuck, flow cut to 30 %": Hazard(once("stuck", "valve_stroke"), "outlet", 12, 0.3),
    "Outlet stuck, flow raised by 30 %": Hazard(once("stuck", "valve_stroke"), "outlet", 12, 1.3),
}
STUCK_STEAM = Hazard(once("stuck", "steam_stroke"), "", 30, 0.3, most_water=np.inf)


def rehearse(hazard, model, start):
    """The run, and the supervisor as it was left."""
    flow = {"mass_flow": hazard.flow_factor * start["mass_flow"]}
    scenario = replace(
        on_steel(model, found="running"),
        start=start,
        steps=(Step(ONSET + 2, 4, flow),),
        duration=ONSET + hazard.within + 30,
        faults=tuple(hazard.faults),
    )
    loop = OfflineLoop(scenario)
    return Table.join(loop), loop.supervisor


def steepest_fall(run, since):
    """In bar a second, over any half second."""
    pressure = run["pressure"][run["time"] >= since]
    return (pressure[:-50] - pressure[50:]).max() / 0.5e5
