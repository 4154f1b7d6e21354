"""Puts a user's own model of the plant in the place of the hardware."""

import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real

import numpy as np

from fcbench.core.block import Block
from fcbench.core.errors import InputError
from fcbench.core.graph import Graph
from fcbench.core.roles import is_of_the_link
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.loop.wiring import drive_signals

BenchFunction = Callable[[dict[str, float]], Mapping[str, float]]  # from the drives to the sensors


class ExternalBench(Block):
    """Calls a user's function once a cycle, in the place of the hardware interface.

    The function gets the drives of the cycle before, and the safe values until there are any.

    Args:
        bench: Takes the drives and returns the sensors' readings, both as dictionaries in SI.
        graph: The graph of a scenario for hardware.
        absent_sensors: The sensors that the function may leave out.
    """

    def __init__(
        self, bench: BenchFunction, graph: Graph, absent_sensors: Collection[str] = ()
    ) -> None:
        if not callable(bench):
            raise InputError("the bench must be a function from the drives to the sensors")
        drives = drive_signals(graph)
        self.inputs = tuple(drives.values())
        self.outputs = tuple(s for t in graph.nodes[0].publishes for s in t.fields.values())
        self._bench = bench
        self._drive_names = tuple(drives)
        self._sensor_names = tuple(s if is_of_the_link(s) else base_name(s) for s in self.outputs)
        self._optional = dict.fromkeys(absent_sensors, math.nan)
        self._optional |= dict.fromkeys(filter(is_of_the_link, self.outputs), 0.0)
        safe = _safe_values(graph)
        self._safe = [safe[signal] for signal in self.inputs]
        self._calls = 0

    def step(self, values: Array) -> Array:
        drives = values.tolist()
        if not math.isfinite(sum(drives)):
            drives = self._safe
        self._calls += 1
        sensors = self._bench(dict(zip(self._drive_names, drives, strict=True)))
        if not isinstance(sensors, Mapping):
            raise self._bad_result(f"a {type(sensors).__name__}")
        readings = [sensors.get(name, self._optional.get(name)) for name in self._sensor_names]
        for name, value in zip(self._sensor_names, readings, strict=True):
            if type(value) is not float and not isinstance(value, Real):
                raise self._bad_result(
                    f"{value!r} for '{name}'" if name in sensors else f"no '{name}'"
                )
        return np.array(readings, dtype=float)

    def _bad_result(self, returned: str) -> InputError:
        present = (name for name in self._sensor_names if name not in self._optional)
        needed = f"a dictionary with a number for each of {', '.join(present)}"
        return InputError(f"call {self._calls} of the bench returned {returned}; it needs {needed}")


def _safe_values(graph: Graph) -> dict[str, float]:
    """Returns the drive signals that the actuator nodes give when they have no command."""
    values: dict[str, float] = {}
    for block in (node.build() for node in graph.nodes if node.role == "actuator"):
        no_commands = np.array([0.0 if name == "time" else np.nan for name in block.inputs])
        values |= zip(block.outputs, block.step(no_commands).tolist(), strict=True)
    return values
