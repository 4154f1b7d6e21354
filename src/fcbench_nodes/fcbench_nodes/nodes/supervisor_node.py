"""The supervisor, with its services, its watch on the other nodes and its diagnostics."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from fcbench_msgs.msg import BenchState, Event, Fault
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from fcbench.control.supervisor import Supervisor
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.errors import InputError
from fcbench.core.graph import CYCLE
from fcbench.core.phases import PAUSED, Order, Phase
from fcbench_nodes.nodes import causes, diagnostics
from fcbench_nodes.nodes.bench_node import CHANGE, HISTORY, HISTORY_QOS, STATE, WARNING, StallWatch
from fcbench_nodes.nodes.block_node import BlockNode
from fcbench_nodes.nodes.lifecycle import LifecycleManager
from fcbench_nodes.nodes.parameters import declare_fixed
from fcbench_nodes.transport.codec import STREAM, set_stamp

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_HEARD_FOR = 60 * CYCLES_PER_SECOND  # for which a warning of a single event counts as holding


class SupervisorNode(BlockNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._supervisor = supervisor = cast(Supervisor, self.block)
        supervisor.stay = declare_fixed(
            self, "stay", False, "Wait for good after a fault or a stop"
        )
        if cause := declare_fixed(self, "fault", "", "A fault that is latched from the start"):
            supervisor.trip(cause)
        managed = [node.name for node in self.graph.nodes if node.role in ("driver", "controller")]
        self._lifecycle = LifecycleManager(self, managed)
        self._reported = self._warned = 0  # faults and warnings that the other nodes know of
        self._echoes: list[str] = []  # its own faults, which have yet to come back to it
        self._heard: dict[str, int] = {}  # other nodes' warnings, and the cycle in which each ends
        self._state = self.await_readers(self.create_publisher(BenchState, STATE, _LATCHED))
        self._told: tuple[Any, ...] = ()
        self._tell_state()
        self.await_readers(self.warnings, [name])
        self.listen(Fault, WARNING, self._on_warning)
        self._history = self.create_publisher(Event, HISTORY, HISTORY_QOS)
        self.create_subscription(Fault, CHANGE, lambda m: self._keep(CHANGE, m.cause), STREAM)
        self._watch = StallWatch(self, self._on_stall, lambda: supervisor.settings.reset_time)
        self._diagnostics = diagnostics.Diagnostics(self, "state")
        self.listen(Fault, "fault", self._on_fault)
        self.repeat(diagnostics.INTERVAL, self._keep_house)
        services: dict[str, tuple[Callable[[], None], str]] = {
            "start": (partial(self._start, Order.RUN), "warming up"),
            "continue": (partial(self._start, Order.CONTINUE), "going on from where it was left"),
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
        if (beat := self.inbox.lanes[CYCLE.name]).went_back and self.cycle >= 0:
            beat.went_back = False
            self._trip("the clock was rewound")
        return has_stepped

    def step(self, cycle: int) -> None:
        super().step(cycle)
        self._report()

    def _trip(self, cause: str) -> None:
        self._supervisor.trip(cause, may_pass=causes.may_pass(cause))
        self._report()

    def _report(self) -> None:
        while self._reported < len(self._supervisor.faults):
            self._echoes.append(self._supervisor.faults[self._reported].cause)
            self.report_fault(self._echoes[-1])
            self._reported += 1
        for caution in self._supervisor.cautions[self._warned :]:
            self.warn(caution.cause)
            self._warned += 1
        self._tell_state()

    def _tell_state(self) -> None:
        supervisor = self._supervisor
        phase = Phase.STOPPING if supervisor.is_stopping else supervisor.state
        word = PAUSED if supervisor.is_paused else phase.name.lower()
        now = (
            word if self.cycle >= 0 else "starting",
            supervisor.latched.cause if supervisor.latched else "",
            (*supervisor.warnings, *self._heard),
        )
        if now != self._told:
            self._told = now
            message = BenchState(phase=now[0], fault=now[1], warnings=now[2])
            set_stamp(message.header.stamp, max(self.cycle, 0))
            self._state.publish(message)

    def _keep(self, kind: str, text: str) -> None:
        event = Event(kind=kind, text=text)
        set_stamp(event.header.stamp, max(self.cycle, 0))
        self._history.publish(event)

    def _on_fault(self, message: Fault) -> None:
        self._keep("fault", message.cause)
        if message.node == self.get_name() and message.cause in self._echoes:
            self._echoes.remove(message.cause)
        else:
            self._supervisor.trip(message.cause, may_pass=causes.may_pass(message.cause))
            if message.cause.startswith(causes.STALE):
                self._name_the_silent()
            self._reported = len(self._supervisor.faults)
            self._tell_state()

    def _name_the_silent(self) -> None:
        """The driver only misses its drives. The first node of the cycle that is behind is why."""
        lanes = self.inbox.lanes
        due = lanes[CYCLE.name].newest - self.stall_time * CYCLES_PER_SECOND / 2
        behind = {name for name, lane in lanes.items() if lane.newest + lane.every < due}
        for node in self.graph.nodes:
            if topics := behind & {topic.name for topic in node.publishes}:
                self.warn(f"the node {node.name} has fallen silent on {min(topics)}")
                return

    def _on_warning(self, message: Fault) -> None:
        self._keep(WARNING, message.cause)
        if message.cause not in {caution.cause for caution in self._supervisor.cautions}:
            self._heard[message.cause] = self.cycle + _HEARD_FOR
            self._tell_state()

    def _on_stall(self) -> None:
        if self._watch.is_expected:
            return
        if self.scenario.on_hardware and self._watch.own_pause > self.stall_time / 2:
            self._trip(f"{causes.STOOD_STILL} for {self._watch.idle_time:.2f} s")
        elif self.scenario.on_hardware:
            self._trip(f"{causes.STALE}: nothing on {self.inbox.laggard()} for {self.stall_time} s")
        else:
            self._trip(f"the clock has stood still for {self.stall_time:g} s")

    def _start(self, order: Order) -> None:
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

    def _keep_house(self) -> None:
        supervisor, lanes = self._supervisor, self.inbox.lanes
        if self.cycle < 0:
            return
        self._lifecycle.poll()
        self._heard = {cause: end for cause, end in self._heard.items() if end > self.cycle}
        idle = self._watch.idle_time
        newest = max(lane.newest for lane in lanes.values())
        waited = idle if idle > self.stall_time else 0
        ages = {
            f"age of {n} [ms]": round(1000 * ((newest - lane.newest) * PERIOD + waited))
            for n, lane in lanes.items()
        }
        values = {"state": supervisor.state.name.lower(), "faults": len(supervisor.faults), **ages}
        phase, _, warnings = self._told
        values |= {f"warning {number}": cause for number, cause in enumerate(warnings, start=1)}
        if supervisor.latched:
            self._diagnostics.publish(diagnostics.ERROR, supervisor.latched.cause, values)
        elif warnings:
            self._diagnostics.publish(diagnostics.WARNING, "; ".join(warnings), values)
        else:
            self._diagnostics.publish(diagnostics.OK, phase, values)
