"""What every node of the bench has: the scenario, the graph, and a part in the start-up."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from fcbench_msgs.msg import Fault, Presence
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty

from fcbench.core.alarms import Alarm, with_code
from fcbench.core.errors import Exit, InputError
from fcbench.core.graph import Node as GraphNode
from fcbench.core.phases import Level
from fcbench.loop.wiring import wire
from fcbench_nodes.nodes.base.blocks import load_scenario
from fcbench_nodes.nodes.base.parameters import declare_fixed
from fcbench_nodes.nodes.base.peers import PeerWatch
from fcbench_nodes.transport.codec import STREAM, set_stamp
from fcbench_nodes.transport.faults import fault_message
from fcbench_nodes.transport.polling import PolledSubscription, PollingNode
from fcbench_nodes.transport.runtime import signed

RECORDER = "recorder"
GOODBYE, WARNING, CHANGE, STATE = "goodbye", "warning", "change", "state"
ALARMS = "alarms"
HISTORY, HISTORY_QOS = "history", QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PRESENCE = QoSProfile(depth=32, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SIMULATED_STALL = 5.0  # s: a simulation waits for its nodes, and may be slowed down
_PATIENCE = 30.0  # s, after which a node says what it is waiting for


class BenchNode(PollingNode):
    """Announces itself once every peer is matched, so that no first sample is lost."""

    def __init__(self, name: str, **options: Any) -> None:
        # Each service lengthens discovery in every process, and nothing here calls this one.
        unwanted = Parameter("start_type_description_service", value=False)
        overrides = [unwanted, *options.pop("parameter_overrides", ())]
        super().__init__(name, parameter_overrides=overrides, **options)
        self.exit_code: int | None = None  # set when this node wants its process to end
        self.scenario_file = declare_fixed(self, "scenario", "", "Scenario file or built-in name")
        if not self.scenario_file:
            raise InputError(f"{name}: the parameter 'scenario' is needed")
        self.is_recorded = declare_fixed(self, "recorded", False, "Whether a recorder takes part")
        self.scenario, self.graph, self.digest = load_scenario(self.scenario_file)
        is_real = self.scenario.on_hardware
        self.stall_time = self.scenario.bench_config.stall_time if is_real else _SIMULATED_STALL
        self.cycle = -1  # the last one handled
        self.is_announced = False
        self.on_ready: Callable[[], None] = lambda: None  # called once every peer is matched
        self._readers: list[tuple[Any, set[str]]] = []
        self._sources: list[Any] = []
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._presence = self.create_publisher(Presence, "presence", PRESENCE)
        self._faults = self.advertise(Fault, "fault", ["supervisor", self.graph.nodes[0].name])
        self.warnings = self.create_publisher(Fault, WARNING, STREAM)
        self._changes: Any = None
        self._patience = time.monotonic() + _PATIENCE
        self._matching = self.repeat(0.1, self._check_matches)
        self._peers = PeerWatch(self)

    def close(self) -> None:
        """Finish what must outlive the run."""

    def is_ready(self) -> bool:
        """Anything that must be done, besides matching, before the bench may begin."""
        return True

    def wire(self, topic: str) -> str:
        return wire(self.scenario, self.graph, topic)

    def wanted_of_the_user(self, node: GraphNode) -> str:
        topic = node.publishes[0]
        name = self.resolve_topic_name(topic.name)
        return f"a node of your own that publishes {topic.type} on {name}, as the {node.name}"

    def repeat(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that runs whatever becomes of /clock."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def advertise(self, message_type: Any, topic: str, readers: Iterable[str] = ()) -> Any:
        return self.await_readers(self.create_publisher(message_type, topic, STREAM), readers)

    def await_readers(self, publisher: Any, readers: Iterable[str] = ()) -> Any:
        """The bench does not begin before these, and any recorder, read what it sends."""
        self._readers.append((publisher, {*readers, *([RECORDER] if self.is_recorded else [])}))
        return publisher

    def listen(
        self, message_type: Any, topic: str, callback: Callable[[Any], None], *, raw: bool = False
    ) -> None:
        self._sources.append(
            self.create_subscription(message_type, topic, signed(callback), STREAM, raw=raw)
        )

    def listen_by_polling(self, message_type: Any, topic: str) -> PolledSubscription:
        """The bench does not begin before this topic has a publisher."""
        polled = self.create_polled_subscription(message_type, topic, STREAM)
        self._sources.append(polled.subscription)
        return polled

    def announce(self, cycle: int = 0) -> None:
        message = Presence(node=self.get_name(), scenario_digest=self.digest)
        set_stamp(message.header.stamp, cycle)
        self._presence.publish(message)
        self.is_announced = True

    def raise_alarm(self, alarm: Alarm, **details: object) -> None:
        """Reports a fault or a warning, as the record's level says, with ``details`` in it."""
        report = self.warn if alarm.level == Level.WARNING else self.report_fault
        report(alarm.message.format(**details), alarm.code)

    def report_fault(self, cause: str, code: str = "") -> None:
        """Tells the user, the supervisor and the record of a fault."""
        self.get_logger().error(with_code(cause, code))
        self._faults.publish(self._stamped(cause, code))

    def warn(self, cause: str, code: str = "") -> None:
        """Tells the user, the supervisor and the record of a warning. The run goes on."""
        self.get_logger().warning(with_code(cause, code))
        if self.cycle >= 0:
            self.warnings.publish(self._stamped(cause, code))

    def tell_of_changes(self) -> None:
        """Makes ready for ``note_change``."""
        self._changes = self.advertise(Fault, CHANGE)

    def note_change(self, text: str) -> None:
        """For the record: someone has changed the bench."""
        self._changes.publish(self._stamped(text))

    def _stamped(self, cause: str, code: str = "") -> Fault:
        message = fault_message(self.get_name(), cause, code)
        set_stamp(message.header.stamp, max(self.cycle, 0))
        return message

    def give_up(self, cause: str, code: int = Exit.FAILED) -> None:
        if self.exit_code is None:
            self.get_logger().error(cause)
            self.exit_code = code

    def _check_matches(self) -> None:
        waiting = self._unmatched()
        if not waiting and self.is_ready():
            self._matching.cancel()
            self.on_ready()
            self.announce()
        elif time.monotonic() > self._patience and self.get_name() not in self.scenario.without:
            self._patience = math.inf
            self.get_logger().warning(f"still waiting for {waiting or 'the managed nodes'}")

    def _unmatched(self) -> str:
        for source in self._sources:
            if not source.get_publisher_count():
                return f"a publisher of {source.topic_name}"
        for publisher, readers in self._readers:
            found = self.get_subscriptions_info_by_topic(publisher.topic_name)
            missing = readers - {endpoint.node_name for endpoint in found}
            if missing or publisher.get_subscription_count() < len(readers):
                return f"{', '.join(sorted(missing)) or 'a reader'} on {publisher.topic_name}"
        return ""


class CycleWatchdog:
    """Calls back, once, when a node that has begun stops getting cycles.

    If they stay away for the further seconds that ``end_after`` returns, the node ends.
    """

    def __init__(
        self,
        node: BenchNode,
        on_stall: Callable[[], None] = lambda: None,
        end_after: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._node, self._on_stall, self._end_after = node, on_stall, end_after
        self._cycle, self._since, self._reported = -1, time.monotonic(), False
        self._looked = time.monotonic()
        self.own_pause = 0.0  # s for which this process itself did not run, before the last look
        self.is_expected = False  # once the outer node has ended in order
        node.repeat(0.05, self._look)
        node.listen(Empty, GOODBYE, lambda _: setattr(self, "is_expected", True))

    @property
    def idle_time(self) -> float:
        return time.monotonic() - self._since

    def _look(self) -> None:
        self.own_pause, self._looked = time.monotonic() - self._looked, time.monotonic()
        if self._node.cycle != self._cycle:
            self._cycle, self._since, self._reported = self._node.cycle, time.monotonic(), False
        elif self._cycle >= 0 and self.idle_time > self._node.stall_time and not self._reported:
            self._reported = True
            self._on_stall()
        elif self._reported and self.idle_time > self._node.stall_time + self._end_after():
            self._node.give_up("the cycle does not resume", Exit.FAULT)
