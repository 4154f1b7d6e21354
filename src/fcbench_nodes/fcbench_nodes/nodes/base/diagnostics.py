"""Figures for ``/diagnostics``."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from fcbench.core.block import PERIOD
from fcbench_nodes.nodes.base.bench_node import BenchNode
from fcbench_nodes.transport.codec import set_stamp

INTERVAL = 1.0  # s
_EDGES = 1e-4 * np.arange(1, 2501)  # s
_GIVEN_UP = 30  # cycles, after which drives that have not come count as an overrun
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
    """The time between readings, and the latency from a reading to its drives.

    A cycle overruns if its drives take longer than one period. It is late if it begins more than
    one period after it was due.
    """

    def __init__(self, node: BenchNode) -> None:
        self._cycles = self._late = self._overruns = self._reported_overruns = 0
        self._began: dict[int, float] = {}
        self._last = np.nan
        self._periods: list[float] = []
        self._latencies: list[float] = []
        self._histogram = np.zeros(len(_EDGES), int)  # of every latency since the start
        self._diagnostics = Diagnostics(node, "cycle")
        node.repeat(INTERVAL, self._publish)

    def read(self, cycle: int, now: float, *, is_late: bool = False) -> None:
        self._periods.append(now - self._last)
        self._began[cycle] = self._last = now
        self._cycles += 1
        self._late += is_late
        self._overruns += self._began.pop(cycle - _GIVEN_UP, None) is not None

    def driven(self, cycle: int, now: float) -> None:
        if (began := self._began.pop(cycle, None)) is not None:
            self._latencies.append(now - began)
            self._overruns += now - began > PERIOD

    def _publish(self) -> None:
        values: dict[str, object] = {"cycles": self._cycles, "overruns": self._overruns}
        values["late starts"] = self._late
        values["real-time priority"] = os.sched_getparam(0).sched_priority
        for title, seconds in (("cycle time", self._periods[1:]), ("latency", self._latencies)):
            if seconds:
                values[f"{title}, mean [ms]"] = f"{1000 * sum(seconds) / len(seconds):.2f}"
                values[f"{title}, greatest [ms]"] = f"{1000 * max(seconds):.2f}"
        np.add.at(
            self._histogram, _EDGES.searchsorted(self._latencies).clip(max=len(_EDGES) - 1), 1
        )
        counts = self._histogram.cumsum()
        values["latency, 99th percentile [ms]"] = (
            f"{1000 * _EDGES[counts.searchsorted(0.99 * counts[-1])]:.1f}"
        )
        new, self._reported_overruns = self._overruns - self._reported_overruns, self._overruns
        self._diagnostics.publish(
            WARNING if new else OK, f"{new} overruns" if new else "on time", values
        )
        self._periods, self._latencies = self._periods[-1:], []
