"""Reads and writes the faults that a scenario injects into the simulated plant."""

import math
from dataclasses import replace
from typing import Any

from fcbench.core.signals import base_name
from fcbench.documents.document import Entry
from fcbench.documents.set_points import read_time
from fcbench.physics.faults import KINDS, SENSOR_FAULTS, InjectedFault
from fcbench.plants import Plant
from fcbench.plants.scenario import Scenario
from fcbench.sheets.units import format_quantity


def read_faults(scenario: Scenario, entry: Entry) -> tuple[InjectedFault, ...]:
    """Reads the ``faults`` key, and checks each target against the simulation's signals."""
    if not entry.items():
        return ()
    plant = scenario.plant
    # Any feasible start will do: only the names in the simulation are needed.
    nominal = replace(
        scenario, start=plant.envelope(scenario).nominal, load_cycle=None, steps=(), mismatch={}
    )
    simulation = plant.simulation(nominal)
    targets = dict.fromkeys(
        SENSOR_FAULTS, ("sensor", [base_name(name) for name in simulation.sensors])
    )
    targets["stuck"] = ("drive", list(simulation.drives))
    targets["lost_supply"] = ("supply", list(simulation.supplies))

    faults = []
    for item in entry.items():
        keys = item.mapping(["at", "for", "by", *KINDS], required=["at"])
        kinds = [kind for kind in KINDS if kind in keys]
        if len(kinds) != 1:
            item.fail(f"a fault is one of {', '.join(KINDS)}")
        (kind,) = kinds
        target = keys[kind].choice(*targets[kind])
        if ("by" in keys) != (kind == "bias"):
            item.fail("a bias, and only a bias, says 'by' how much")
        size = keys["by"].quantity(plant.units[target].si, difference=True) if "by" in keys else 0.0
        duration = read_time(keys["for"]) if "for" in keys else math.inf
        faults.append(
            InjectedFault(kind, target, read_time(keys["at"], or_zero=True), duration, size)
        )
    return tuple(faults)


def write_fault(plant: Plant, fault: InjectedFault) -> dict[str, Any]:
    """Returns one item of the ``faults`` key, in SI."""
    written = {"at": format_quantity(fault.at, "s"), fault.kind: fault.target}
    if math.isfinite(fault.duration):
        written["for"] = format_quantity(fault.duration, "s")
    if fault.kind == "bias":
        written["by"] = format_quantity(fault.size, plant.units[fault.target].si)
    return written
