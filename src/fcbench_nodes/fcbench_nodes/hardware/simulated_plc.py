"""What a PLC does each scan, with a simulated plant behind it."""

import math

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.signals import base_name
from fcbench.physics.simulator import Simulator
from fcbench.plants.scenario import Scenario
from fcbench_nodes.hardware.config import Hardware
from fcbench_nodes.hardware.register_map import WATCHDOG_TIME, RegisterMap


class SimulatedPlc:
    """The outputs follow their registers only while enabled and while the heartbeat changes.

    Once tripped, the watchdog holds until a heartbeat comes with ``enable`` at zero, so that a
    controller which stalled cannot carry on as if nothing had happened.
    """

    def __init__(self, hardware: Hardware, scenario: Scenario) -> None:
        self._hardware, self.layout = hardware, RegisterMap(hardware)
        simulation = scenario.plant.simulation(scenario)
        self._plant = Simulator(simulation, scenario.seed, scenario.faults)
        outputs = self._plant.outputs
        self._truth = [outputs.index(name) for name in simulation.truth]
        self._sensed = {base_name(name): outputs.index(name) for name in simulation.sensors}
        self._safe = hardware.safe_values
        # The registers by table and address.
        self.words = {
            ("holding", at): 0 for at in (self.layout.enable.address, self.layout.heartbeat.address)
        }
        for name, register in self.layout.actuators.items():
            self._store(register.table, register.addresses, register.encode(self._safe[name]))
        drives = (f"{name}.drive" for name in self._safe)
        self.names = ("time", "safe", "heartbeat", *simulation.truth, *drives)
        self.tripped = False
        self.cycle = 0
        self._beat, self._beat_time = 0, -math.inf

    def scan(self, now: float) -> list[float]:
        """Advance one cycle at this monotonic time. Returns the values of ``names``."""
        layout, time = self.layout, self.cycle / CYCLES_PER_SECOND
        enabled, beat = (
            self.words["holding", r.address] for r in (layout.enable, layout.heartbeat)
        )
        if beat != self._beat:
            self._beat, self._beat_time = beat, now
            self.tripped = self.tripped and bool(enabled)
        elif enabled and now - self._beat_time > WATCHDOG_TIME:
            self.tripped = True
        is_safe = self.tripped or not enabled
        drives = self._safe if is_safe else self._commanded()

        values = {"time": time, **drives}
        results = self._plant.step(
            np.array([values[base_name(name)] for name in self._plant.inputs])
        )
        for name, register in layout.sensors.items():
            self._store(
                register.table, register.addresses, register.encode(results[self._sensed[name]])
            )
        self.words["input", layout.tripped.address] = int(self.tripped)
        self.cycle += 1
        return [time, is_safe, beat, *results[self._truth].tolist(), *drives.values()]

    def _commanded(self) -> dict[str, float]:
        drives = {}
        for name, register in self.layout.actuators.items():
            value, _ = register.decode([self.words["holding", at] for at in register.addresses])
            drives[name] = value if math.isfinite(value) else self._safe[name]
        return self._hardware.within_limits(drives)

    def _store(self, table: str, addresses: range, words: list[int]) -> None:
        self.words.update(zip(((table, address) for address in addresses), words, strict=True))
