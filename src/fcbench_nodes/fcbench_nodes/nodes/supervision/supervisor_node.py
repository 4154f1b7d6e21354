"""The supervisor, with its services, its watch on the other nodes and its diagnostics."""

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
_HEARD_FOR = 60 * CYCLES_PER_SECOND  # for which a warning of a single event counts as holding
_OWN_PAUSE_SHARE = 0.5  # of a stall, from which this process's own pause is named as its cause


class SupervisorNode(BlockNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._supervisor = supervisor = cast(Supervisor, self.block)
        supervisor.stay = declare_fixed(
            self, "stay", False, "Wait for good after a fault or a stop"
        )
        if cause := declare_fixed(self, "fault", "", "A fault that is latched from the start"):
            supervisor.trip(cause, code=alarms.PROCESS_LOST.code)
        managed = [node.name for node in self.graph.nodes if node.role in ("driver", "controller")]
        self._lifecycle = LifecycleManager(self, managed)
        self._reported = self._warned = 0  # faults and warnings that the other nodes know of
        self._echoes: list[str] = []  # its own faults, which have yet to come back to it
        # These are the warnings of single events, by cause and code, and the cycle that ends each.
        self._event_warnings: dict[tuple[str, str], int] = {}
        self._remedies = {interlock.code: interlock.remedy for interlock in supervisor.checks}
        self._alarms = self.await_readers(self.create_publisher(ActiveAlarms, ALARMS, _LATCHED))
        self._state = self.await_readers(self.create_publisher(BenchState, STATE, _LATCHED))
        self._told: tuple[Any, ...] = ()
        self._tell_state()
        self.await_readers(self.warnings, [name])
        self.listen(Fault, WARNING, self._on_warning)
        self._history = self.create_publisher(Event, HISTORY, HISTORY_QOS)
        self.create_subscription(Fault, CHANGE, lambda m: self._keep(CHANGE, m.cause), STREAM)
        self._watch = CycleWatchdog(self, self._on_stall, lambda: supervisor.settings.reset_time)
        self._diagnostics = diagnostics.Diagnostics(self, "state")
        self.listen(Fault, "fault", self._on_fault)
        self.repeat(diagnostics.INTERVAL, self._housekeeping)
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
        # A supervisor that was refused must not manage the nodes of the bench that is running.
        return self.exit_code is None and self._lifecycle.poll()

    def poll(self) -> bool:
        has_stepped = super().poll()
        if (beat := self.inbox.queues[CYCLE.name]).went_back and self.cycle >= 0:
            beat.went_back = False
            self._trip(alarms.CLOCK_REWOUND, clock="the clock")
        return has_stepped

    def step(self, cycle: int) -> None:
        super().step(cycle)
        self._report()

    def _trip(self, alarm: Alarm, **details: object) -> None:
        cause = alarm.message.format(**details)
        self._supervisor.trip(cause, may_pass=alarm.is_transient, code=alarm.code)
        self._report()

    def _report(self) -> None:
        while self._reported < len(self._supervisor.faults):
            fault = self._supervisor.faults[self._reported]
            self._echoes.append(fault.cause)
            self.report_fault(fault.cause, fault.code)
            self._reported += 1
        for notice in self._supervisor.notices[self._warned :]:
            self.warn(notice.cause, notice.code)
            self._warned += 1
        self._tell_state()

    def _tell_state(self) -> None:
        supervisor, fault = self._supervisor, self._supervisor.latched
        phase = Phase.STOPPING if supervisor.is_stopping else supervisor.state
        word = PAUSED if supervisor.is_paused else phase.name.lower()
        word = word if self.cycle >= 0 else "starting"
        warnings = [(warning.cause, warning.code) for warning in supervisor.active_warnings]
        warnings += self._event_warnings
        if (word, fault, warnings) == self._told:
            return
        self._told = (word, fault, warnings)
        causes = [cause for cause, _ in warnings]
        state = BenchState(phase=word, fault=fault.cause if fault else "", warnings=causes)
        faults = [self._described(fault.cause, fault.code, is_fault=True)] if fault else []
        active = ActiveAlarms(alarms=[*faults, *(self._described(*each) for each in warnings)])
        for publisher, message in ((self._alarms, active), (self._state, state)):
            set_stamp(message.header.stamp, max(self.cycle, 0))
            publisher.publish(message)

    def _described(self, cause: str, code: str, *, is_fault: bool = False) -> ActiveAlarm:
        record = alarms.find_alarm(code)
        remedy = record.remedy if record else self._remedies.get(code, "")
        return ActiveAlarm(code=code, is_fault=is_fault, cause=cause, remedy=remedy)

    def _keep(self, kind: str, text: str, code: str = "") -> None:
        event = Event(kind=kind, text=text)
        event.header.frame_id = code
        set_stamp(event.header.stamp, max(self.cycle, 0))
        self._history.publish(event)

    def _on_fault(self, message: Fault) -> None:
        code = code_of(message)
        self._keep("fault", message.cause, code)
        if message.node == self.get_name() and message.cause in self._echoes:
            self._echoes.remove(message.cause)
            return
        record = alarms.find_alarm(code)
        is_transient = record is not None and record.is_transient
        self._supervisor.trip(message.cause, may_pass=is_transient, code=code)
        if record is alarms.STALE_DATA:
            self._name_the_silent()
        self._reported = len(self._supervisor.faults)
        self._tell_state()

    def _name_the_silent(self) -> None:
        """The driver only misses its drives. The first node of the cycle that is behind is why."""
        queues = self.inbox.queues
        due = queues[CYCLE.name].newest - self.stall_time * CYCLES_PER_SECOND * alarms.SILENT_SHARE
        behind = {name for name, queue in queues.items() if queue.newest + queue.every < due}
        for node in self.graph.nodes:
            if topics := behind & {topic.name for topic in node.publishes}:
                self.raise_alarm(alarms.NODE_SILENT, node=node.name, topic=min(topics))
                return

    def _on_warning(self, message: Fault) -> None:
        code = code_of(message)
        self._keep(WARNING, message.cause, code)
        if message.cause not in {notice.cause for notice in self._supervisor.notices}:
            self._event_warnings[message.cause, code] = self.cycle + _HEARD_FOR
            self._tell_state()

    def _on_stall(self) -> None:
        if self._watch.is_expected:
            return
        if not self.scenario.on_hardware:
            detail = f"the clock has stood still for {self.stall_time:g} s"
            self._trip(alarms.CLOCK_STOPPED, detail=detail)
        elif self._watch.own_pause > self.stall_time * _OWN_PAUSE_SHARE:
            self._trip(alarms.COMPUTER_STALLED, detail=f" for {self._watch.idle_time:.2f} s")
        else:
            detail = f"nothing on {self.inbox.slowest_topic()} for {self.stall_time} s"
            self._trip(alarms.STALE_DATA, detail=detail)

    def _start(self, order: SupervisorCommand) -> None:
        if self._supervisor.latched is None and not self._lifecycle.poll():
            raise InputError("the driver or the controller is not active yet")
        was_paused = self._supervisor.is_paused
        self._supervisor.start(order)
        if was_paused:
            self.note_change("the pause was ended")

    def _pause(self) -> None:
        self._supervisor.pause()
        self.note_change("the scenario was paused")

    def _reset(self) -> None:
        # First, since a driver that was cleaned up gives no readings, and so bars the reset.
        self._lifecycle.ask_again()
        self._lifecycle.poll()
        self._supervisor.clear()
        self.note_change("the fault was reset")

    def _serve(self, action: Callable[[], None], answer: str, request: Any, response: Any) -> Any:
        try:
            action()
            response.success, response.message = True, answer
        except InputError as error:
            response.message = str(error)
        return response

    def _housekeeping(self) -> None:
        supervisor, queues = self._supervisor, self.inbox.queues
        if self.cycle < 0:
            return
        self._lifecycle.poll()
        self._event_warnings = {
            warning: end for warning, end in self._event_warnings.items() if end > self.cycle
        }
        idle = self._watch.idle_time
        newest = max(queue.newest for queue in queues.values())
        waited = idle if idle > self.stall_time else 0
        ages = {
            f"age of {n} [ms]": round(1000 * ((newest - queue.newest) * PERIOD + waited))
            for n, queue in queues.items()
        }
        values = {"state": supervisor.state.name.lower(), "faults": len(supervisor.faults), **ages}
        phase, _, coded_warnings = self._told
        warnings = [cause for cause, _ in coded_warnings]
        values |= {f"warning {number}": cause for number, cause in enumerate(warnings, start=1)}
        if supervisor.latched:
            values["code"] = supervisor.latched.code
            self._diagnostics.publish(diagnostics.ERROR, supervisor.latched.cause, values)
        elif warnings:
            self._diagnostics.publish(diagnostics.WARNING, "; ".join(warnings), values)
        else:
            self._diagnostics.publish(diagnostics.OK, phase, values)
