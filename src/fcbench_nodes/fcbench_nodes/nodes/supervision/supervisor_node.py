"""Holds the supervisor node, with the operator's services and the bench's state topics."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from fcbench_msgs.msg import ActiveAlarm, ActiveAlarms, BenchState, Event, Fault
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from fcbench.control.supervisor import Supervisor
from fcbench.core.alarms import Alarm
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.errors import InputError
from fcbench.core.graph import CYCLE
from fcbench.core.phases import PAUSED, Phase, SupervisorCommand
from fcbench_nodes.nodes import alarms
from fcbench_nodes.nodes.base import diagnostics
from fcbench_nodes.nodes.base.bench_node import (
    ALARMS,
    CHANGE,
    HISTORY,
    HISTORY_QOS,
    STATE,
    WARNING,
    CycleWatchdog,
)
from fcbench_nodes.nodes.base.block_node import BlockNode
from fcbench_nodes.nodes.base.parameters import declare_fixed
from fcbench_nodes.nodes.supervision.lifecycle import LifecycleManager
from fcbench_nodes.transport.codec import STREAM, set_stamp
from fcbench_nodes.transport.faults import code_of

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A warning of a single event has no end of its own, so it counts as active for this many cycles.
_EVENT_WARNING_CYCLES = 60 * CYCLES_PER_SECOND
# If this process itself was paused for this share of the stall time, the computer is the cause.
_OWN_PAUSE_SHARE = 0.5


class SupervisorNode(BlockNode):
    """Runs the supervisor block, and adds what only exists with ROS.

    The block checks the interlocks and latches faults. This node also trips it on a fault from any
    other node, on a cycle that stalls, and on a clock that goes back. It offers the services
    ``start``, ``continue``, ``pause``, ``stop`` and ``reset``, keeps the driver and the controller
    active, and publishes the topics ``state``, ``alarms`` and ``history``.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._supervisor = supervisor = cast(Supervisor, self.block)
        supervisor.stay = declare_fixed(
            self, "stay", False, "Stay up after a fault or a stop, and wait for the operator"
        )
        if cause := declare_fixed(self, "fault", "", "A fault that is latched from the start"):
            supervisor.trip(cause, code=alarms.PROCESS_LOST.code)
        managed = [node.name for node in self.graph.nodes if node.role in ("driver", "controller")]
        self._lifecycle = LifecycleManager(self, managed)
        self._published_faults = 0  # how many of the block's faults the other nodes know of
        self._published_warnings = 0  # how many of its warnings they know of
        # It also receives the faults that it publishes, and must not trip on them a second time.
        self._own_faults_in_transit: list[str] = []
        # These are the warnings of single events, by cause and code, and the cycle that ends each.
        self._event_warnings: dict[tuple[str, str], int] = {}
        self._remedies = {interlock.code: interlock.remedy for interlock in supervisor.checks}
        self._alarms_publisher = self.require_subscribers(
            self.create_publisher(ActiveAlarms, ALARMS, _LATCHED)
        )
        self._state_publisher = self.require_subscribers(
            self.create_publisher(BenchState, STATE, _LATCHED)
        )
        self._published_state: tuple[Any, ...] = ()  # the phase, the fault and the warnings
        self._publish_state()
        self.require_subscribers(self.warnings, [name])
        self.listen(Fault, WARNING, self._on_warning)
        self._history_publisher = self.create_publisher(Event, HISTORY, HISTORY_QOS)
        self.create_subscription(
            Fault, CHANGE, lambda m: self._add_to_history(CHANGE, m.cause), STREAM
        )
        self._watchdog = CycleWatchdog(self, self._on_stall, lambda: supervisor.settings.reset_time)
        self._diagnostics = diagnostics.Diagnostics(self, "state")
        self.listen(Fault, "fault", self._on_fault)
        self.create_steady_timer(diagnostics.INTERVAL, self._housekeeping)
        services: dict[str, tuple[Callable[[], None], str]] = {
            "start": (partial(self._start, SupervisorCommand.RUN), "warming up"),
            "continue": (
                partial(self._start, SupervisorCommand.CONTINUE),
                "going on from where it was left",
            ),
            "pause": (self._pause, "paused; the plant stays under control"),
            "stop": (supervisor.stop, "stopping"),
            "reset": (self._reset, "the fault is cleared; the bench is idle until it is started"),
        }
        for service, (action, answer) in services.items():
            self.create_service(Trigger, service, partial(self._serve, action, answer))

    def is_ready(self) -> bool:
        """Returns whether the driver and the controller are active, and asks them to be if not."""
        # A supervisor that was refused must not manage the nodes of the bench that is running.
        return self.exit_code is None and self._lifecycle.poll()

    def poll(self) -> bool:
        """Steps through the cycles that have come, and trips if the cycle's stamp went back."""
        has_stepped = super().poll()
        if (cycle_queue := self.inbox.queues[CYCLE.name]).has_gone_back and self.cycle >= 0:
            cycle_queue.has_gone_back = False
            self._trip(alarms.CLOCK_REWOUND, clock="the clock")
        return has_stepped

    def step(self, cycle: int) -> None:
        super().step(cycle)
        self._publish_new_alarms()

    def _trip(self, alarm: Alarm, **details: object) -> None:
        """Latches a fault that this node has found outside the block's step."""
        cause = alarm.message.format(**details)
        self._supervisor.trip(cause, may_pass=alarm.is_transient, code=alarm.code)
        self._publish_new_alarms()

    def _publish_new_alarms(self) -> None:
        """Publishes the block's faults and warnings that are new, and then the state."""
        while self._published_faults < len(self._supervisor.faults):
            fault = self._supervisor.faults[self._published_faults]
            self._own_faults_in_transit.append(fault.cause)
            self.report_fault(fault.cause, fault.code)
            self._published_faults += 1
        for notice in self._supervisor.notices[self._published_warnings :]:
            self.warn(notice.cause, notice.code)
            self._published_warnings += 1
        self._publish_state()

    def _publish_state(self) -> None:
        """Publishes the topics ``alarms`` and ``state``, if anything in them has changed."""
        supervisor, fault = self._supervisor, self._supervisor.latched
        phase = Phase.STOPPING if supervisor.is_stopping else supervisor.state
        phase_name = PAUSED if supervisor.is_paused else phase.name.lower()
        phase_name = phase_name if self.cycle >= 0 else "starting"
        warnings = [(warning.cause, warning.code) for warning in supervisor.active_warnings]
        warnings += self._event_warnings
        if (phase_name, fault, warnings) == self._published_state:
            return
        self._published_state = (phase_name, fault, warnings)
        causes = [cause for cause, _ in warnings]
        state = BenchState(phase=phase_name, fault=fault.cause if fault else "", warnings=causes)
        faults = [self._alarm_message(fault.cause, fault.code, is_fault=True)] if fault else []
        active = ActiveAlarms(alarms=[*faults, *(self._alarm_message(*each) for each in warnings)])
        for publisher, message in (
            (self._alarms_publisher, active),
            (self._state_publisher, state),
        ):
            set_stamp(message.header.stamp, max(self.cycle, 0))
            publisher.publish(message)

    def _alarm_message(self, cause: str, code: str, *, is_fault: bool = False) -> ActiveAlarm:
        record = alarms.find_alarm(code)
        remedy = record.remedy if record else self._remedies.get(code, "")
        return ActiveAlarm(code=code, is_fault=is_fault, cause=cause, remedy=remedy)

    def _add_to_history(self, kind: str, text: str, code: str = "") -> None:
        event = Event(kind=kind, text=text)
        event.header.frame_id = code
        set_stamp(event.header.stamp, max(self.cycle, 0))
        self._history_publisher.publish(event)

    def _on_fault(self, message: Fault) -> None:
        """Adds a fault to the history, and latches it unless this node has sent it itself."""
        code = code_of(message)
        self._add_to_history("fault", message.cause, code)
        if message.node == self.get_name() and message.cause in self._own_faults_in_transit:
            self._own_faults_in_transit.remove(message.cause)
            return
        record = alarms.find_alarm(code)
        is_transient = record is not None and record.is_transient
        self._supervisor.trip(message.cause, may_pass=is_transient, code=code)
        if record is alarms.STALE_DATA:
            self._warn_of_silent_node()
        self._published_faults = len(self._supervisor.faults)  # its sender has published it already
        self._publish_state()

    def _warn_of_silent_node(self) -> None:
        """Names the cause of stale data: the first node of the cycle whose topic is behind.

        The driver cannot name it, because all that it sees is that its drives are missing.
        """
        queues = self.inbox.queues
        oldest_sound_cycle = (
            queues[CYCLE.name].newest - self.stall_time * CYCLES_PER_SECOND * alarms.SILENT_SHARE
        )
        late_topics = {
            name
            for name, queue in queues.items()
            if queue.newest + queue.every < oldest_sound_cycle
        }
        for node in self.graph.nodes:
            if topics := late_topics & {topic.name for topic in node.publishes}:
                self.raise_alarm(alarms.NODE_SILENT, node=node.name, topic=min(topics))
                return

    def _on_warning(self, message: Fault) -> None:
        code = code_of(message)
        self._add_to_history(WARNING, message.cause, code)
        if message.cause not in {notice.cause for notice in self._supervisor.notices}:
            self._event_warnings[message.cause, code] = self.cycle + _EVENT_WARNING_CYCLES
            self._publish_state()

    def _on_stall(self) -> None:
        """Trips because no cycle has been completed for ``stall_time``, with the likely cause."""
        if self._watchdog.is_stall_expected:
            return
        if not self.scenario.on_hardware:
            detail = f"the clock has stood still for {self.stall_time:g} s"
            self._trip(alarms.CLOCK_STOPPED, detail=detail)
        elif self._watchdog.own_pause > self.stall_time * _OWN_PAUSE_SHARE:
            self._trip(alarms.COMPUTER_STALLED, detail=f" for {self._watchdog.idle_time:.2f} s")
        else:
            detail = f"nothing on {self.inbox.slowest_topic()} for {self.stall_time} s"
            self._trip(alarms.STALE_DATA, detail=detail)

    def _start(self, command: SupervisorCommand) -> None:
        if self._supervisor.latched is None and not self._lifecycle.poll():
            raise InputError("the driver or the controller is not active yet")
        was_paused = self._supervisor.is_paused
        self._supervisor.start(command)
        if was_paused:
            self.note_change("the pause was ended")

    def _pause(self) -> None:
        self._supervisor.pause()
        self.note_change("the scenario was paused")

    def _reset(self) -> None:
        # The nodes are activated first. A driver that was cleaned up gives no readings, and the
        # supervisor refuses a reset without them.
        self._lifecycle.ask_again()
        self._lifecycle.poll()
        self._supervisor.clear()
        self.note_change("the fault was reset")

    def _serve(self, action: Callable[[], None], answer: str, request: Any, response: Any) -> Any:
        """Answers a service call with ``answer``, or with the reason why ``action`` is refused."""
        try:
            action()
            response.success, response.message = True, answer
        except InputError as error:
            response.message = str(error)
        return response

    def _housekeeping(self) -> None:
        """Polls the managed nodes, lets old warnings expire, and publishes the diagnostics."""
        supervisor, queues = self._supervisor, self.inbox.queues
        if self.cycle < 0:
            return
        self._lifecycle.poll()
        self._event_warnings = {
            warning: end for warning, end in self._event_warnings.items() if end > self.cycle
        }
        idle_time = self._watchdog.idle_time
        newest_cycle = max(queue.newest for queue in queues.values())
        stalled_for = idle_time if idle_time > self.stall_time else 0
        ages = {
            f"age of {topic} [ms]": round(
                1000 * ((newest_cycle - queue.newest) * PERIOD + stalled_for)
            )
            for topic, queue in queues.items()
        }
        values = {"state": supervisor.state.name.lower(), "faults": len(supervisor.faults), **ages}
        phase, _, coded_warnings = self._published_state
        warnings = [cause for cause, _ in coded_warnings]
        values |= {f"warning {number}": cause for number, cause in enumerate(warnings, start=1)}
        if supervisor.latched:
            values["code"] = supervisor.latched.code
            self._diagnostics.publish(diagnostics.ERROR, supervisor.latched.cause, values)
        elif warnings:
            self._diagnostics.publish(diagnostics.WARNING, "; ".join(warnings), values)
        else:
            self._diagnostics.publish(diagnostics.OK, phase, values)
