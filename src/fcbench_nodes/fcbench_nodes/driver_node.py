"""The hardware in the simulator's place. When in doubt, it writes the safe values."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np
from fcbench_msgs.msg import Fault
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE, PERIOD, Block
from fcbench.core.errors import Exit
from fcbench.core.phases import ACTIVE, Order, Phase
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.runs.wiring import drive_signals
from fcbench_nodes.hardware.config import Hardware, read_hardware
from fcbench_nodes.hardware.driver import LinkError, Reading
from fcbench_nodes.outer_node import OuterNode
from fcbench_nodes.parameters import declare_fixed

_RETRY_INTERVAL = 1.0  # s between attempts to reach a lost device
_HOPELESS = 10.0  # s without drives, after which the run ends


class _Signals(Block):
    """Only names what the node exchanges with the graph."""

    def __init__(self, inputs: list[str], outputs: list[str]) -> None:
        self.inputs, self.outputs = tuple(inputs), tuple(outputs)

    def step(self, values: Array) -> Array:
        raise NotImplementedError("the device takes the step")


class DriverNode(LifecycleNodeMixin, OuterNode):
    """Reads on a steady timer, and writes as soon as the drives of a cycle are all there.

    After any trouble it stays safe until the supervisor has latched the fault and been reset.
    """

    def __init__(self, name: str, **options: Any) -> None:
        OuterNode.__init__(self, name, **options)
        LifecycleNodeMixin.__init__(self)
        self._driver = self._hardware.driver_class(self._hardware)
        self._is_active = self._is_tripped = self._has_written = False
        self._retry_at: float | None = None  # set while the link is down
        self._driven = -1  # the last cycle whose drives have all come
        self._problems: dict[str, str] = {}
        self._ros_time, self._ros_time_changed = 0, 0.0

    def make_block(self) -> Block:
        self._hardware: Hardware = read_hardware(
            Path(declare_fixed(self, "hardware", "", "The hardware file"))
        )
        outputs = [signal for topic in self.spec.publishes for signal in topic.fields.values()]
        self._channels = [base_name(signal) for signal in outputs]
        drives = drive_signals(self.graph)
        return _Signals(
            ["state", "order", *(drives[name] for name in self._hardware.actuators)], outputs
        )

    def on_configure(self, state: Any) -> Any:
        try:
            self._driver.read()
            if not self.is_running and self._driver.is_driven_by_another():
                raise LinkError("another controller is already driving this PLC")
        except LinkError as error:
            if not self.is_running:
                self.give_up(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        self._is_active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        if self._is_active:
            self._is_active = False
            self._trip("the driver was deactivated")
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        return self.on_deactivate(state)

    def close(self) -> None:
        if self._has_written:
            self._retry_at = None
            self._write_safe()
        self._driver.close()
        super().close()

    def begin(self) -> None:
        super().begin()
        # Cycles count from the epoch, and start on a whole second so that slow topics line up.
        seconds, fraction = divmod(time.time(), 1)
        self._first = (int(seconds) + 1) * CYCLES_PER_SECOND
        self._next, self._driven = self._first, self._first - 1
        self._zero = time.monotonic() + 1 - fraction
        self._waiting = self.repeat(max(self._zero - time.monotonic(), 1e-3), self._start_ticking)

    def on_fault(self, message: Fault) -> None:
        super().on_fault(message)
        # The supervisor's own faults may be orderly stops, and its status says which.
        if self.is_running and not self._is_latched and message.node != "supervisor":
            self._is_tripped = True
            self._write_safe()

    def advance(self) -> None:
        complete = self.inbox.oldest_newest()
        if complete <= self._driven:
            return
        self._driven = complete
        self.inbox.take(complete + 1)
        drives = self.inbox.values[2:].tolist()
        if self._is_latched:
            self._is_tripped = False  # from here on, the supervisor's latch holds it
        if self._is_driving and self._is_active and not self._is_tripped:
            if not math.isfinite(sum(drives)):
                self._trip("an actuator node sent a drive that is not a number")
                return
            named = dict(zip(self._hardware.actuators, drives, strict=True))
            self._write(self._hardware.within_limits(named), enabled=True)
        else:
            self._write_safe()
        self.timing.driven(complete, time.monotonic())

    @property
    def _is_driving(self) -> bool:
        return self.inbox.values[0] in ACTIVE or self.inbox.values[1] == Order.STOP

    @property
    def _is_latched(self) -> bool:
        """Whether the supervisor holds the plant safe for a fault."""
        return self.inbox.values[0] == Phase.FAULT and not self._is_driving

    def _start_ticking(self) -> None:
        self._waiting.cancel()
        self._zero = self._ros_time_changed = time.monotonic()
        self.repeat(PERIOD, self._tick)
        self._tick()

    def _tick(self) -> None:
        now = time.monotonic()
        due = self._first + round((now - self._zero) / PERIOD)
        if due < self._next:
            return
        behind = (due - self._driven) * PERIOD
        if (due - self._next) * PERIOD > self.stall_time:
            self._trip(f"the driver stood still for {(due - self._next) * PERIOD:.2f} s")
            self._next = max(self._next, due - due % CYCLES_PER_SECOND)
        elif behind > self.stall_time:
            self._trip(f"nothing on {self.inbox.laggard()} for {self.stall_time} s")
            self._write_safe()
        if behind > _HOPELESS:
            self.give_up("the control nodes do not answer", Exit.FAULT)
        self._check_clock(now)
        values = self._read()
        # Missed cycles are made up for, because the blocks count time in cycles.
        for cycle in range(self._next, due + 1):
            self.timing.read(cycle, now)
            self.cycle = cycle
            self.publish(cycle, values)
        self._next = due + 1

    def _read(self) -> list[float]:
        try:
            if self._retry_at is not None and time.monotonic() < self._retry_at:
                return [np.nan] * len(self._channels)
            reading = self._hardware.screen(self._driver.read())
        except LinkError as error:
            self._lose_link(error)
            return [np.nan] * len(self._channels)
        if self._retry_at is not None:
            self._retry_at = None
            self.get_logger().warning("the PLC answers again; reset the fault to go on")
        self._remark_on(reading)
        return [reading.sensors[name] for name in self._channels]

    def _remark_on(self, reading: Reading) -> None:
        for name in reading.problems.keys() - self._problems.keys():
            self.get_logger().warning(f"{name}: {reading.problems[name]}")
        self._problems = reading.problems
        if reading.watchdog_tripped and self._is_driving:
            self._trip("the PLC's watchdog tripped")

    def _check_clock(self, now: float) -> None:
        """The driver never needs /clock. If it is told to follow one, that clock must run."""
        if not self.get_clock().ros_time_is_active:
            self._ros_time, self._ros_time_changed = 0, now
            return
        nanoseconds = self.get_clock().now().nanoseconds
        if nanoseconds < self._ros_time - NANOSECONDS_PER_CYCLE:
            self._trip("/clock was rewound")
        if nanoseconds != self._ros_time:
            self._ros_time, self._ros_time_changed = nanoseconds, now
        elif now - self._ros_time_changed > self.stall_time:
            self._trip("/clock is paused" if nanoseconds else "/clock is missing")

    def _trip(self, cause: str) -> None:
        if self.is_running and not self._is_tripped and not self._is_latched:
            self._is_tripped = self.has_faulted = True
            self._write_safe()
            self.report_fault(cause)

    def _write_safe(self) -> None:
        self._write(self._hardware.safe_values, enabled=False)

    def _write(self, drives: dict[str, float], *, enabled: bool) -> None:
        if self._retry_at is None:
            try:
                self._has_written = True
                self._driver.write(drives, enabled=enabled)
            except LinkError as error:
                self._lose_link(error)

    def _lose_link(self, error: LinkError) -> None:
        self._retry_at = time.monotonic() + _RETRY_INTERVAL
        self._trip(f"lost {error}")
