"""A fieldbus in simulated time, for ``simulate(bench=...)``."""

from dataclasses import replace

import numpy as np

from fcbench.core.signals import base_name
from fcbench.physics.simulator import Simulator


class SimulatedBench:
    """A scenario's own plant as a function. ``log`` holds its true outputs."""

    def __init__(self, scenario):
        simulation = scenario.plant.simulation(replace(scenario, on_hardware=True))
        self._plant, self.log = Simulator(simulation, scenario.seed), []
        index = self._plant.outputs.index
        self._sensors = {base_name(name): index(name) for name in simulation.sensors}
        self._truth = [index(name) for name in scenario.plant.outputs]

    def __call__(self, drives):
        values = {**drives, "time": len(self.log) / 100}
        results = self._plant.step(np.array([values[base_name(n)] for n in self._plant.inputs]))
        self.log.append(results[self._truth])
        return {name: results.item(index) for name, index in self._sensors.items()}


class Outages:
    """Every two seconds, neither drives nor readings get through for some ``cycles``."""

    def __init__(self, bench, cycles):
        self._bench, self._cycles, self._count = bench, cycles, 0

    def __call__(self, drives):
        self._count += 1
        if self._count > self._cycles and self._count % 199 < self._cycles:
            self._bench(self._drives)
        else:
            self._drives, self._sensors = drives, self._bench(drives)
        return self._sensors


class SlowBus:
    """Writes and reads take turns, ``cycles`` each. At its worst: a write acts when it is answered,
    and a read is sampled when it is asked."""

    def __init__(self, bench, cycles, *, tells_ages=True):
        self._bench, self._cycles, self._count = bench, cycles, 0
        self._age = tells_ages * (2 * cycles - 0.5) / 100
        self._sent = self._acting = self._sampled = self._read = None

    def __call__(self, drives):
        step, self._count = self._count % (2 * self._cycles), self._count + 1
        if step == 0:
            self._sent, self._read = drives, self._sampled
        if step == self._cycles or self._acting is None:
            self._acting = self._sent
        sensors = self._bench(self._acting)
        if step == self._cycles or self._sampled is None:
            self._sampled = sensors
        ages = {f"{name}.age": self._age for name in sensors} | {"link.delay": 2 * self._age}
        return (self._read or self._sampled) | ages
