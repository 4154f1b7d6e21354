"""The hardware in the simulator's place. When in doubt, it writes the safe values."""

import math
import time
from pathlib import Path
from typing import Any

from fcbench_msgs.msg import Fault
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from fcbench.core.alarms import Alarm
from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE, PERIOD, Block
from fcbench.core.errors import Exit, InputError
from fcbench.core.phases import ACTIVE, Phase, SupervisorCommand
from fcbench.core.roles import is_of_the_link
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.loop.wiring import drive_signals
from fcbench.records.bag.timeline import LEAST_GAP
from fcbench_nodes.hardware.bus import Bus
from fcbench_nodes.hardware.config import Hardware, read_hardware
from fcbench_nodes.hardware.driver import LinkError
from fcbench_nodes.hardware.link import Link
from fcbench_nodes.nodes import alarms
from fcbench_nodes.nodes.base import diagnostics
from fcbench_nodes.nodes.base.parameters import declare_fixed
from fcbench_nodes.nodes.hardware_interface.interface_node import HardwareInterfaceNode

_REMARK_INTERVAL = 10.0  # s for which a channel must be sound before it is remarked on again
_HOPELESS = 10.0  # s without drives, after which the run ends


class _Signals(Block):
    """Only names what the node exchanges with the graph."""

    def __init__(self, inputs: list[str], outputs: list[str]) -> None:
        self.inputs, self.outputs = tuple(inputs), tuple(outputs)

    def step(self, values: Array) -> Array:
        raise NotImplementedError("the device takes the step")


class DriverNode(LifecycleNodeMixin, HardwareInterfaceNode):
    """Publishes the newest readings at a steady rate, and hands each cycle's drives to the bus.

    After any trouble it stays safe until the supervisor has latched the fault and been reset.
    """

    def __init__(self, name: str, **options: Any) -> None:
        HardwareInterfaceNode.__init__(self, name, **options)
        LifecycleNodeMixin.__init__(self)
        self._bus = Bus(self._hardware)  # it takes threads and connections only once it is opened
        self.executor_interval = PERIOD / 2  # another node's fault is heard within a cycle
        self._is_active = self._is_tripped = False
        self._driven = -1  # the last cycle whose drives have all come
        self._lost: set[Link] = set()
        self._remarked: dict[str, float] = {}  # when each channel last had a problem
        self._paused_at, self._made_up = -math.inf, 0.0  # the share of recent cycles that were late
        names = [device.name for device in self._hardware.devices]
        self._told = {name: diagnostics.Diagnostics(self, name) for name in names}
        self._slow_for = dict.fromkeys(names, 0)
        self._ros_time, self._ros_time_changed = 0, 0.0

    def make_block(self) -> Block:
        path = Path(declare_fixed(self, "hardware", "", "The hardware file"))
        folder = declare_fixed(self, "hardware_folder", "", "Where its relative paths start")
        self._hardware: Hardware = read_hardware(path, Path(folder) if folder else None)
        outputs = [signal for topic in self.spec.publishes for signal in topic.fields.values()]
        self._channels = [s if is_of_the_link(s) else base_name(s) for s in outputs]
        drives = drive_signals(self.graph)
        sensed = {name for name in self._channels if not is_of_the_link(name)}
        spared = {name.removesuffix("_sensor") for name in self.scenario.without}
        absent = {
            *self.scenario.bench_config.absent_sensors,
            *(spared - self._hardware.sensors.keys()),
        }
        own = (sensed - absent, set(drives))
        if own != (set(self._hardware.sensors), set(self._hardware.actuators)):
            raise InputError(f"{path} has other channels than the 'bench' of the scenario")
        return _Signals(
            ["state", "order", *(drives[name] for name in self._hardware.actuators)], outputs
        )

    def on_configure(self, state: Any) -> Any:
        try:
            self._bus.open(is_first=not self.is_running)
        except LinkError as error:
            self.give_up(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        self._is_active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        if self._is_active:
            self._is_active = False
            self._trip(alarms.NODE_DEACTIVATED, role="driver")
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def on_cleanup(self, state: Any) -> Any:
        """The devices are left safe, and free for another master."""
        self._bus.close()
        self._bus, self._lost = Bus(self._hardware), set()
        return TransitionCallbackReturn.SUCCESS

    def close(self) -> None:
        self._bus.close()
        super().close()

    def begin(self) -> None:
        super().begin()
        # Cycles count from the epoch, and start on a whole second so that slow topics line up.
        now = time.time()
        self._first = max((int(now) + 1) * CYCLES_PER_SECOND, self.scenario.first_cycle)
        self._next, self._driven = self._first, self._first - 1
        # A resumed run waits out the gap between its parts, so that its stamps are the clock's.
        wait = self._first / CYCLES_PER_SECOND - now
        if wait > LEAST_GAP + 1:  # the clock has been set back, and the record must go on anyway
            wait %= 1
        self._zero = self.wake_time = self._ros_time_changed = time.monotonic() + wait
        self.repeat(diagnostics.INTERVAL, self._tell_of_devices)

    def on_fault(self, message: Fault) -> None:
        super().on_fault(message)
        # The supervisor's own faults may be orderly stops, and its status says which.
        if self.is_running and not self._is_latched and message.node != "supervisor":
            self._is_tripped = True
            self._bus.make_safe()

    def advance(self) -> bool:
        self._pass_on_drives()
        if (now := time.monotonic()) < self.wake_time:
            return False
        self._tick(now)
        self.wake_time = self._zero + (self._next - self._first) * PERIOD
        return True

    def _pass_on_drives(self) -> None:
        complete = self.inbox.newest_complete()
        if complete <= self._driven:
            return
        self._driven = complete
        self.inbox.take(complete + 1)
        drives = self.inbox.values[2:].tolist()
        if self._is_latched:
            self._is_tripped = False  # from here on, the supervisor's latch holds it
        if self._is_driving and self._is_active and not self._is_tripped:
            if not math.isfinite(sum(drives)):
                self._trip(alarms.INVALID_DRIVE)
                return
            named = dict(zip(self._hardware.actuators, drives, strict=True))
            self._bus.drive(named)
        else:
            self._bus.make_safe()
        self.timing.driven(complete, time.monotonic())

    @property
    def _is_driving(self) -> bool:
        return self.inbox.values[0] in ACTIVE or self.inbox.values[1] == SupervisorCommand.STOP

    @property
    def _is_latched(self) -> bool:
        """Whether the supervisor holds the plant safe for a fault."""
        return self.inbox.values[0] == Phase.FAULT and not self._is_driving

    def _tick(self, now: float) -> None:
        due = max(self._first + int((now - self._zero) / PERIOD), self._next)
        behind = (due - self._driven) * PERIOD
        if (pause := (due - self._next) * PERIOD) > alarms.NOTABLE_PAUSE:
            self._paused_at = now
        weight = min((due - self._next + 1) * PERIOD, 1)  # averages over about a second
        self._made_up += weight * (float(due > self._next) - self._made_up)
        if pause > self.stall_time:
            self._trip(alarms.COMPUTER_STALLED, detail=f" for {pause:.2f} s")
            self._next = max(self._next, due - due % CYCLES_PER_SECOND)
        elif behind > self.stall_time:
            alarm, detail = self._why_no_drives(now)
            self._trip(alarm, detail=detail)
            self._bus.make_safe()
        elif not self._bus.is_safe and (self._is_tripped or not self._is_driving):
            self._bus.make_safe()
        if behind > _HOPELESS:
            self.give_up("the control nodes do not answer", Exit.FAULT)
        self._check_clock(now)
        for link in self._bus.links:
            self._watch(link, now)
        readings = self._bus.readings(now)
        values = [readings.get(name, math.nan) for name in self._channels]
        # Missed cycles are made up for, because the blocks count time in cycles.
        for cycle in range(self._next, due + 1):
            self.timing.read(cycle, now, is_late=cycle < due)
            self.cycle = cycle
            self.publish(cycle, values)
        self._next = due + 1

    def _why_no_drives(self, now: float) -> tuple[Alarm, str]:
        if self._paused_at > now - self.stall_time:
            return alarms.COMPUTER_STALLED, f", and the drives are {self.stall_time} s late"
        if self._made_up > alarms.OVERLOAD_SHARE:
            return alarms.STALE_DATA, "the computer is overloaded, and the cycle falls behind"
        queues = self.inbox.queues
        late = [name for name, queue in queues.items() if queue.newest <= self._driven + 1]
        missed = f"nothing on {', '.join(late)}"
        if len(late) >= len(queues) - 1 > 1:  # then a node before the actuators is the cause
            missed = "no drives from the control nodes"
        return alarms.STALE_DATA, f"{missed} for {self.stall_time} s"

    def _why_lost(self, link: Link, now: float) -> tuple[Alarm, str]:
        silent_since = now - link.silence(now)
        if self._paused_at > silent_since:
            return alarms.COMPUTER_STALLED, f", and {link.device.name} was not served in time"
        if link.failed > silent_since:
            return alarms.LINK_LOST, link.trouble
        return alarms.LINK_LOST, f"{link.title}: it is too slow to answer"

    def _watch(self, link: Link, now: float) -> None:
        name, reading = link.device.name, link.reading
        if link.is_lost(now) and (link.device.is_essential or link not in self._lost):
            alarm, detail = self._why_lost(link, now)
            if link.device.is_essential:
                self._trip(alarm, detail=detail)
            else:
                self.warn(alarm.message.format(detail=detail), alarm.code)
            self._lost.add(link)
        elif link in self._lost and not link.is_lost(now):
            self._lost.remove(link)
            self.get_logger().warning(f"{name} answers again")
        if self._is_driving and link.is_starved:
            self._trip(alarms.COMPUTER_STALLED, detail=f", and {name} was made safe")
        if self._is_driving and reading.watchdog_tripped:
            self._trip(alarms.PLC_WATCHDOG, device=name)
        for channel, problem in reading.problems.items():
            if now > self._remarked.get(channel, -math.inf) + _REMARK_INTERVAL:
                self.get_logger().warning(f"{channel}: {problem}")
            self._remarked[channel] = now

    def _tell_of_devices(self) -> None:
        now, units = time.monotonic(), self.scenario.units
        slowest = self.scenario.plant.exchange_times[1]
        for link in self._bus.links:
            told = self._told[device := link.device.name]
            values: dict[str, object] = {
                "age of the reading [ms]": round(1000 * min(now - link.sampled, 1e6)),
                "read and write [ms]": f"{1000 * link.exchange_time:.1f}",
                "retries": link.retries,
                "last failure": link.trouble,
            }
            inputs = (name for name, each in link.device.sensors.items() if each.is_auxiliary)
            values |= {name: units[name].format(link.reading.sensors[name]) for name in inputs}
            if link in self._lost:
                told.publish(diagnostics.ERROR, "lost", values)
            else:
                told.publish(diagnostics.OK, "answering" if link.is_open else "closed", values)
            pace = max(link.exchange_time, link.device.period)
            is_slow = link.device.is_in_the_loop and pace > slowest and link not in self._lost
            self._slow_for[device] = self._slow_for[device] + 1 if is_slow else 0
            if self._slow_for[device] == alarms.SLOW_EXCHANGES:
                self.raise_alarm(
                    alarms.LINK_SLOW, device=link.title, taken=1000 * pace, needed=1000 * slowest
                )

    def _check_clock(self, now: float) -> None:
        """The driver never needs /clock. If it is told to follow one, that clock must run."""
        if not self.get_clock().ros_time_is_active:
            self._ros_time, self._ros_time_changed = 0, now
            return
        nanoseconds = self.get_clock().now().nanoseconds
        if nanoseconds < self._ros_time - NANOSECONDS_PER_CYCLE:
            self._trip(alarms.CLOCK_REWOUND, clock="/clock")
        if nanoseconds != self._ros_time:
            self._ros_time, self._ros_time_changed = nanoseconds, now
        elif now - self._ros_time_changed > self.stall_time:
            detail = "/clock is paused" if nanoseconds else "/clock is missing"
            self._trip(alarms.CLOCK_STOPPED, detail=detail)

    def _trip(self, alarm: Alarm, **details: object) -> None:
        if self.is_running and not self._is_tripped and not self._is_latched:
            self._is_tripped = self.has_faulted = True
            self._bus.make_safe()
            self.raise_alarm(alarm, **details)
