"""Publishes a node's status, and the cycle's timing, on the topic ``diagnostics``."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from fcbench.core.block import PERIOD
from fcbench_nodes.nodes.base.bench_node import BenchNode
from fcbench_nodes.transport.codec import set_stamp

INTERVAL = 1.0  # s
_LATENCY_BINS = 1e-4 * np.arange(1, 2501)  # s, the upper edges of the latency histogram's bins
_DRIVES_TIMEOUT = 30  # cycles, after which drives that have not come count as an overrun
OK, WARNING, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """Publishes one named status of a node."""

    def __init__(self, node: BenchNode, title: str) -> None:
        self._node = node
        self._name = f"{node.get_fully_qualified_name()}: {title}"
        self._publisher = node.advertise(DiagnosticArray, "diagnostics")

    def publish(self, level: Any, summary: str, values: Mapping[str, object]) -> None:
        """Publishes the status with these values, unless the first cycle has yet to come."""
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
    """Measures the time between readings, and the latency from a reading to its drives.

    A cycle overruns if its drives take longer than one period. It is late if it begins more than
    one period after it was due.
    """

    def __init__(self, node: BenchNode) -> None:
        self._cycles = self._late_starts = self._overruns = self._reported_overruns = 0
        self._began_at: dict[int, float] = {}  # when each cycle began whose drives have yet to come
        self._last_began_at = np.nan
        self._periods: list[float] = []
        self._latencies: list[float] = []
        self._histogram = np.zeros(len(_LATENCY_BINS), int)  # of every latency since the start
        self._diagnostics = Diagnostics(node, "cycle")
        node.create_steady_timer(INTERVAL, self._publish)

    def read(self, cycle: int, now: float, *, is_late: bool = False) -> None:
        """Notes that a cycle's readings are published ``now``, in s on the monotonic clock."""
        self._periods.append(now - self._last_began_at)
        self._began_at[cycle] = self._last_began_at = now
        self._cycles += 1
        self._late_starts += is_late
        self._overruns += self._began_at.pop(cycle - _DRIVES_TIMEOUT, None) is not None

    def driven(self, cycle: int, now: float) -> None:
        """Notes that all of a cycle's drives have come ``now``, in s on the monotonic clock."""
        if (began := self._began_at.pop(cycle, None)) is not None:
            self._latencies.append(now - began)
            self._overruns += now - began > PERIOD

    def _publish(self) -> None:
        values: dict[str, object] = {"cycles": self._cycles, "overruns": self._overruns}
        values["late starts"] = self._late_starts
        values["real-time priority"] = os.sched_getparam(0).sched_priority
        for title, seconds in (("cycle time", self._periods[1:]), ("latency", self._latencies)):
            if seconds:
                values[f"{title}, mean [ms]"] = f"{1000 * sum(seconds) / len(seconds):.2f}"
                values[f"{title}, greatest [ms]"] = f"{1000 * max(seconds):.2f}"
        np.add.at(
            self._histogram,
            _LATENCY_BINS.searchsorted(self._latencies).clip(max=len(_LATENCY_BINS) - 1),
            1,
        )
        cumulative = self._histogram.cumsum()
        values["latency, 99th percentile [ms]"] = (
            f"{1000 * _LATENCY_BINS[cumulative.searchsorted(0.99 * cumulative[-1])]:.1f}"
        )
        new_overruns = self._overruns - self._reported_overruns
        self._reported_overruns = self._overruns
        self._diagnostics.publish(
            WARNING if new_overruns else OK,
            f"{new_overruns} overruns" if new_overruns else "on time",
            values,
        )
        self._periods, self._latencies = self._periods[-1:], []
