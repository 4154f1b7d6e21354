"""Figures for ``/diagnostics``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from fcbench_nodes.bench_node import BenchNode
from fcbench_nodes.codec import set_stamp

INTERVAL = 1.0  # s
OK, WARNING, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    def __init__(self, node: BenchNode, title: str) -> None:
        self._node = node
        self._name = f"{node.get_fully_qualified_name()}: {title}"
        self._publisher = node.advertise(DiagnosticArray, "diagnostics")

    def publish(self, level: Any, summary: str, values: Mapping[str, object]) -> None:
        if self._node.cycle < 0:
            return
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        plant = self._node.scenario.plant.name
        status = DiagnosticStatus(
            level=level, name=self._name, message=summary, hardware_id=plant, values=pairs
        )
        message = DiagnosticArray(status=[status])
        set_stamp(message.header.stamp, self._node.cycle)
        self._publisher.publish(message)


class CycleTiming:
    """The time between readings, and from a reading to its drives."""

    def __init__(self, node: BenchNode) -> None:
        self.cycles = self.overruns = self._reported_overruns = 0
        self._began: dict[int, float] = {}
        self._last = np.nan
        self._periods: list[float] = []
        self._latencies: list[float] = []
        self._diagnostics = Diagnostics(node, "cycle")
        node.repeat(INTERVAL, self._publish)

    def read(self, cycle: int, now: float, *, overrun: bool) -> None:
        self._periods.append(now - self._last)
        self._began[cycle] = self._last = now
        self._began.pop(cycle - 100, None)
        self.cycles += 1
        self.overruns += overrun

    def driven(self, cycle: int, now: float) -> None:
        if (began := self._began.pop(cycle, None)) is not None:
            self._latencies.append(now - began)

    def _publish(self) -> None:
        values: dict[str, object] = {"cycles": self.cycles, "overruns": self.overruns}
        for title, seconds in (("cycle time", self._periods[1:]), ("latency", self._latencies)):
            if seconds:
                values[f"{title}, mean [ms]"] = f"{1000 * np.mean(seconds):.2f}"
                values[f"{title}, greatest [ms]"] = f"{1000 * max(seconds):.2f}"
        new, self._reported_overruns = self.overruns - self._reported_overruns, self.overruns
        self._diagnostics.publish(
            WARNING if new else OK, f"{new} overruns" if new else "on time", values
        )
        self._periods, self._latencies = self._periods[-1:], []
