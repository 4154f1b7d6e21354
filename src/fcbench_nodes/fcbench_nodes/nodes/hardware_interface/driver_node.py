"""Holds the node that connects the control cycle to real hardware, in the simulator's place."""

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

_WARNING_HOLD_OFF = 10.0  # s for which a channel must be sound before it is warned of again
_NO_DRIVES_TIMEOUT = 10.0  # s without drives, after which the run ends
# The node's inputs are the supervisor's state and command, and then the drives.
_STATE_SLOT, _COMMAND_SLOT, _FIRST_DRIVE_SLOT = 0, 1, 2


class _SignalNames(Block):
    """Names the signals that the driver node reads and publishes, and computes nothing."""

    def __init__(self, inputs: list[str], outputs: list[str]) -> None:
        self.inputs, self.outputs = tuple(inputs), tuple(outputs)

    def step(self, values: Array) -> Array:
        raise NotImplementedError("the device takes the step")


class DriverNode(LifecycleNodeMixin, HardwareInterfaceNode):
    """Publishes the newest readings every 10 ms, and hands each cycle's drives to the bus.

    It writes the drives only while all of these hold, and otherwise the safe values: the supervisor
    is driving the plant, this node's lifecycle state is active, and this node has not tripped.
    After a trip it stays safe until the supervisor has latched the fault and later drives the plant
    again, which takes a reset and a start, or an automatic restart.

    Attributes that end in ``_at`` are points in time, in s on the monotonic clock.
    """

    def __init__(self, name: str, **options: Any) -> None:
        HardwareInterfaceNode.__init__(self, name, **options)
        LifecycleNodeMixin.__init__(self)
        self._bus = Bus(self._hardware)  # it takes threads and connections only once it is opened
        self.executor_interval = PERIOD / 2  # another node's fault is heard within a cycle
        self._is_active = False  # whether its lifecycle state is active
        self._is_tripped = False  # true from a trip until the supervisor has latched the fault
        self._driven_cycle = -1  # the last cycle whose drives have all come
        self._lost_links: set[Link] = set()
        self._last_problem_at: dict[str, float] = {}  # when each channel last had a problem
        self._paused_at = -math.inf  # when this process last resumed after a notable pause
        self._late_share = 0.0  # the share of recent cycles that began late
        names = [device.name for device in self._hardware.devices]
        self._diagnostics = {name: diagnostics.Diagnostics(self, name) for name in names}
        self._slow_count = dict.fromkeys(names, 0)  # slow exchanges in a row, checked once a second
        self._ros_time = 0  # ns, the last reading of /clock
        self._ros_time_changed_at = 0.0

    def make_block(self) -> Block:
        """Reads the hardware file, and checks that it has the channels that the scenario needs."""
        path = Path(declare_fixed(self, "hardware", "", "The hardware file"))
        folder = declare_fixed(self, "hardware_folder", "", "Where its relative paths start")
        self._hardware: Hardware = read_hardware(path, Path(folder) if folder else None)
        outputs = [signal for topic in self.spec.publishes for signal in topic.fields.values()]
        self._reading_names = [s if is_of_the_link(s) else base_name(s) for s in outputs]
        drives = drive_signals(self.graph)
        sensed = {name for name in self._reading_names if not is_of_the_link(name)}
        external = {name.removesuffix("_sensor") for name in self.scenario.without}
        absent = {
            *self.scenario.bench_config.absent_sensors,
            *(external - self._hardware.sensors.keys()),
        }
        expected = (sensed - absent, set(drives))
        if expected != (set(self._hardware.sensors), set(self._hardware.actuators)):
            raise InputError(f"{path} has other channels than the 'bench' of the scenario")
        return _SignalNames(
            ["state", "order", *(drives[name] for name in self._hardware.actuators)], outputs
        )

    def on_configure(self, state: Any) -> Any:
        """Opens the links to the devices."""
        try:
            self._bus.open(is_first=not self.is_running)
        except LinkError as error:
            self.exit_with_error(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        """Allows the drives to be written."""
        self._is_active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        """Trips, since an inactive driver may not move the plant."""
        if self._is_active:
            self._is_active = False
            self._trip(alarms.NODE_DEACTIVATED, role="driver")
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        """Deactivates the node and cleans it up."""
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def on_cleanup(self, state: Any) -> Any:
        """Leaves the devices safe, and free for another master."""
        self._bus.close()
        self._bus, self._lost_links = Bus(self._hardware), set()
        return TransitionCallbackReturn.SUCCESS

    def close(self) -> None:
        """Makes the outputs safe and closes the links, before it tells the other nodes."""
        self._bus.close()
        super().close()

    def begin(self) -> None:
        """Schedules the first cycle for the next whole second of the wall clock."""
        super().begin()
        # Cycles count from the epoch, and start on a whole second so that slow topics line up.
        now = time.time()
        self._first_cycle = max((int(now) + 1) * CYCLES_PER_SECOND, self.scenario.first_cycle)
        self._next_cycle, self._driven_cycle = self._first_cycle, self._first_cycle - 1
        # A resumed run waits out the gap between its parts, so that its stamps are the clock's.
        wait = self._first_cycle / CYCLES_PER_SECOND - now
        if wait > LEAST_GAP + 1:  # the clock has been set back, and the record must go on anyway
            wait %= 1
        self._first_cycle_at = self.wake_time = self._ros_time_changed_at = time.monotonic() + wait
        self.create_steady_timer(diagnostics.INTERVAL, self._publish_device_diagnostics)

    def on_fault(self, message: Fault) -> None:
        """Makes the outputs safe at once if a node other than the supervisor reports a fault."""
        super().on_fault(message)
        # The supervisor's own fault may call for an orderly stop, so its status decides there.
        if self.is_running and not self._is_fault_latched and message.node != "supervisor":
            self._is_tripped = True
            self._bus.make_safe()

    def advance(self) -> bool:
        self._forward_drives()
        if (now := time.monotonic()) < self.wake_time:
            return False
        self._begin_cycle(now)
        self.wake_time = self._first_cycle_at + (self._next_cycle - self._first_cycle) * PERIOD
        return True

    def _forward_drives(self) -> None:
        """Sends the newest complete cycle's drives to the bus, or else the safe values."""
        complete_cycle = self.inbox.newest_complete()
        if complete_cycle <= self._driven_cycle:
            return
        self._driven_cycle = complete_cycle
        # The drives are feedback, and so the inbox files them under the next cycle.
        self.inbox.take(complete_cycle + 1)
        drives = self.inbox.values[_FIRST_DRIVE_SLOT:].tolist()
        if self._is_fault_latched:
            self._is_tripped = False  # from here on, the supervisor's latch holds it
        if self._is_driving and self._is_active and not self._is_tripped:
            if not math.isfinite(sum(drives)):
                self._trip(alarms.INVALID_DRIVE)
                return
            drives_by_name = dict(zip(self._hardware.actuators, drives, strict=True))
            self._bus.drive(drives_by_name)
        else:
            self._bus.make_safe()
        self.timing.driven(complete_cycle, time.monotonic())

    @property
    def _is_driving(self) -> bool:
        """Returns whether the supervisor drives the plant, which includes an orderly stop."""
        inputs = self.inbox.values
        return inputs[_STATE_SLOT] in ACTIVE or inputs[_COMMAND_SLOT] == SupervisorCommand.STOP

    @property
    def _is_fault_latched(self) -> bool:
        """Returns whether the supervisor holds the plant safe because of a fault."""
        return self.inbox.values[_STATE_SLOT] == Phase.FAULT and not self._is_driving

    def _begin_cycle(self, now: float) -> None:
        """Checks the timing and the links, and publishes the readings of each cycle that is due."""
        clock_cycle = self._first_cycle + int((now - self._first_cycle_at) / PERIOD)
        due_cycle = max(clock_cycle, self._next_cycle)
        drives_age = (due_cycle - self._driven_cycle) * PERIOD
        if (pause := (due_cycle - self._next_cycle) * PERIOD) > alarms.NOTABLE_PAUSE:
            self._paused_at = now
        weight = min((due_cycle - self._next_cycle + 1) * PERIOD, 1)  # averages over about a second
        self._late_share += weight * (float(due_cycle > self._next_cycle) - self._late_share)
        if pause > self.stall_time:
            self._trip(alarms.COMPUTER_STALLED, detail=f" for {pause:.2f} s")
            # Only the cycles since the last whole second are made up, so that slow topics line up.
            self._next_cycle = max(self._next_cycle, due_cycle - due_cycle % CYCLES_PER_SECOND)
        elif drives_age > self.stall_time:
            alarm, detail = self._diagnose_missing_drives(now)
            self._trip(alarm, detail=detail)
            self._bus.make_safe()
        elif not self._bus.is_safe and (self._is_tripped or not self._is_driving):
            self._bus.make_safe()  # going safe takes several calls, since the permits go first
        if drives_age > _NO_DRIVES_TIMEOUT:
            self.exit_with_error("the control nodes do not answer", Exit.FAULT)
        self._check_clock(now)
        for link in self._bus.links:
            self._check_link(link, now)
        readings = self._bus.readings(now)
        values = [readings.get(name, math.nan) for name in self._reading_names]
        # Missed cycles are made up for, because the blocks count time in cycles.
        for cycle in range(self._next_cycle, due_cycle + 1):
            self.timing.read(cycle, now, is_late=cycle < due_cycle)
            self.cycle = cycle
            self.publish(cycle, values)
        self._next_cycle = due_cycle + 1

    def _diagnose_missing_drives(self, now: float) -> tuple[Alarm, str]:
        """Returns the alarm and its detail for drives that are ``stall_time`` overdue."""
        if self._paused_at > now - self.stall_time:
            return alarms.COMPUTER_STALLED, f", and the drives are {self.stall_time} s late"
        if self._late_share > alarms.OVERLOAD_SHARE:
            return alarms.STALE_DATA, "the computer is overloaded, and the cycle falls behind"
        queues = self.inbox.queues
        late_topics = [
            name for name, queue in queues.items() if queue.newest <= self._driven_cycle + 1
        ]
        detail = f"nothing on {', '.join(late_topics)}"
        # If all the actuators are late together, a node before them is the cause.
        if len(late_topics) >= len(queues) - 1 > 1:
            detail = "no drives from the control nodes"
        return alarms.STALE_DATA, f"{detail} for {self.stall_time} s"

    def _diagnose_lost_link(self, link: Link, now: float) -> tuple[Alarm, str]:
        """Returns the alarm and its detail for a lost link, which may be the computer's fault."""
        silent_since = now - link.silence(now)
        if self._paused_at > silent_since:
            return alarms.COMPUTER_STALLED, f", and {link.device.name} was not served in time"
        if link.failed > silent_since:
            return alarms.LINK_LOST, link.trouble
        return alarms.LINK_LOST, f"{link.title}: it is too slow to answer"

    def _check_link(self, link: Link, now: float) -> None:
        """Raises the alarms of one link, and logs the problems of its channels."""
        name, reading = link.device.name, link.reading
        if link.is_lost(now) and (link.device.is_essential or link not in self._lost_links):
            alarm, detail = self._diagnose_lost_link(link, now)
            if link.device.is_essential:
                self._trip(alarm, detail=detail)
            else:
                self.warn(alarm.message.format(detail=detail), alarm.code)
            self._lost_links.add(link)
        elif link in self._lost_links and not link.is_lost(now):
            self._lost_links.remove(link)
            self.get_logger().warning(f"{name} answers again")
        if self._is_driving and link.is_starved:
            self._trip(alarms.COMPUTER_STALLED, detail=f", and {name} was made safe")
        if self._is_driving and reading.watchdog_tripped:
            self._trip(alarms.PLC_WATCHDOG, device=name)
        for channel, problem in reading.problems.items():
            if now > self._last_problem_at.get(channel, -math.inf) + _WARNING_HOLD_OFF:
                self.get_logger().warning(f"{channel}: {problem}")
            self._last_problem_at[channel] = now

    def _publish_device_diagnostics(self) -> None:
        now, units = time.monotonic(), self.scenario.units
        max_exchange_time = self.scenario.plant.exchange_times[1]
        for link in self._bus.links:
            publisher = self._diagnostics[device := link.device.name]
            values: dict[str, object] = {
                "age of the reading [ms]": round(1000 * min(now - link.sampled, 1e6)),
                "read and write [ms]": f"{1000 * link.exchange_time:.1f}",
                "retries": link.retries,
                "last failure": link.trouble,
            }
            inputs = (name for name, each in link.device.sensors.items() if each.is_auxiliary)
            values |= {name: units[name].format(link.reading.sensors[name]) for name in inputs}
            if link in self._lost_links:
                publisher.publish(diagnostics.ERROR, "lost", values)
            else:
                publisher.publish(diagnostics.OK, "answering" if link.is_open else "closed", values)
            exchange_time = max(link.exchange_time, link.device.period)
            is_slow = (
                link.device.is_in_the_loop
                and exchange_time > max_exchange_time
                and link not in self._lost_links
            )
            self._slow_count[device] = self._slow_count[device] + 1 if is_slow else 0
            if self._slow_count[device] == alarms.SLOW_EXCHANGES:
                self.raise_alarm(
                    alarms.LINK_SLOW,
                    device=link.title,
                    taken=1000 * exchange_time,
                    needed=1000 * max_exchange_time,
                )

    def _check_clock(self, now: float) -> None:
        """Trips if ``use_sim_time`` is set and /clock is missing, paused or rewound.

        The driver's own timing never depends on /clock.
        """
        if not self.get_clock().ros_time_is_active:
            self._ros_time, self._ros_time_changed_at = 0, now
            return
        nanoseconds = self.get_clock().now().nanoseconds
        if nanoseconds < self._ros_time - NANOSECONDS_PER_CYCLE:
            self._trip(alarms.CLOCK_REWOUND, clock="/clock")
        if nanoseconds != self._ros_time:
            self._ros_time, self._ros_time_changed_at = nanoseconds, now
        elif now - self._ros_time_changed_at > self.stall_time:
            detail = "/clock is paused" if nanoseconds else "/clock is missing"
            self._trip(alarms.CLOCK_STOPPED, detail=detail)

    def _trip(self, alarm: Alarm, **details: object) -> None:
        """Makes the outputs safe and then raises the alarm, unless it has tripped already."""
        if self.is_running and not self._is_tripped and not self._is_fault_latched:
            self._is_tripped = self.has_faulted = True
            self._bus.make_safe()
            self.raise_alarm(alarm, **details)
