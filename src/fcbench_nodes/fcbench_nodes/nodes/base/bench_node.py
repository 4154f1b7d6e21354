"""Holds the base class of the bench's nodes, and the watchdog for a cycle that stops."""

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
from fcbench_nodes.recording.constants import RECORDER
from fcbench_nodes.transport.codec import STREAM, set_stamp
from fcbench_nodes.transport.faults import fault_message
from fcbench_nodes.transport.polling import PolledSubscription, PollingNode
from fcbench_nodes.transport.runtime import signed

# These are the names of the topics that lie outside the control cycle.
GOODBYE = "goodbye"  # the hardware interface has ended in order
WARNING = "warning"
CHANGE = "change"  # someone has changed a set point or a parameter
STATE = "state"
ALARMS = "alarms"
HISTORY = "history"
HISTORY_QOS = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PRESENCE = QoSProfile(depth=32, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SIMULATED_STALL_TIME = 5.0  # s; it is long because a simulation waits, and may be slowed down
_WAITING_WARNING_DELAY = 30.0  # s, after which a node says what it is still waiting for
_MATCH_CHECK_INTERVAL = 0.1  # s
_WATCHDOG_INTERVAL = 0.05  # s, a small part of any stall time


class BenchNode(PollingNode):
    """Gives a node the scenario, the graph, its part in the start-up, and a way to raise alarms.

    The node announces itself on the topic ``presence`` once DDS has matched it with all its peers.
    The first cycle waits for every announcement, so that no first message is lost.
    """

    def __init__(self, name: str, **options: Any) -> None:
        # Each service lengthens discovery in every process, and nothing here calls this one.
        no_type_service = Parameter("start_type_description_service", value=False)
        overrides = [no_type_service, *options.pop("parameter_overrides", ())]
        super().__init__(name, parameter_overrides=overrides, **options)
        self.exit_code: int | None = None  # set when this node wants its process to end
        self.scenario_file = declare_fixed(self, "scenario", "", "Scenario file or built-in name")
        if not self.scenario_file:
            raise InputError(f"{name}: the parameter 'scenario' is needed")
        self.is_recorded = declare_fixed(self, "recorded", False, "Whether a recorder takes part")
        self.scenario, self.graph, self.digest = load_scenario(self.scenario_file)
        on_hardware, bench_config = self.scenario.on_hardware, self.scenario.bench_config
        self.stall_time = bench_config.stall_time if on_hardware else _SIMULATED_STALL_TIME
        self.cycle = -1  # the last cycle that it has handled
        self.is_announced = False
        self.on_ready: Callable[[], None] = lambda: None  # called once every peer is matched
        self._required_subscribers: list[tuple[Any, set[str]]] = []
        self._required_sources: list[Any] = []
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._presence_publisher = self.create_publisher(Presence, "presence", PRESENCE)
        self._fault_publisher = self.advertise(
            Fault, "fault", ["supervisor", self.graph.nodes[0].name]
        )
        self.warnings = self.create_publisher(Fault, WARNING, STREAM)
        self._change_publisher: Any = None
        self._warn_of_waiting_at = time.monotonic() + _WAITING_WARNING_DELAY
        self._match_timer = self.create_steady_timer(_MATCH_CHECK_INTERVAL, self._check_matches)
        self._peer_watch = PeerWatch(self)

    def close(self) -> None:
        """Finishes whatever must outlive the run, before the process ends."""

    def is_ready(self) -> bool:
        """Returns whether the node is ready for the first cycle, apart from finding its peers."""
        return True

    def bench_topic(self, topic: str) -> str:
        """Returns the name under which the bench reads a topic, which differs if it is relayed."""
        return wire(self.scenario, self.graph, topic)

    def describe_external_node(self, node: GraphNode) -> str:
        """Returns in words what an external node must publish to take the place of this one."""
        topic = node.publishes[0]
        name = self.resolve_topic_name(topic.name)
        return f"a node of your own that publishes {topic.type} on {name}, as the {node.name}"

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """Returns a timer with this period in s, which runs whatever becomes of /clock."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def advertise(self, message_type: Any, topic: str, readers: Iterable[str] = ()) -> Any:
        """Returns a new publisher. The bench does not begin before ``readers`` subscribe to it."""
        return self.require_subscribers(self.create_publisher(message_type, topic, STREAM), readers)

    def require_subscribers(self, publisher: Any, readers: Iterable[str] = ()) -> Any:
        """Keeps the bench from beginning until these nodes, and any recorder, have subscribed."""
        self._required_subscribers.append(
            (publisher, {*readers, *([RECORDER] if self.is_recorded else [])})
        )
        return publisher

    def listen(
        self, message_type: Any, topic: str, callback: Callable[[Any], None], *, raw: bool = False
    ) -> None:
        """Subscribes with a callback. The bench does not begin before the topic has a publisher."""
        self._required_sources.append(
            self.create_subscription(message_type, topic, signed(callback), STREAM, raw=raw)
        )

    def listen_by_polling(self, message_type: Any, topic: str) -> PolledSubscription:
        """Returns a polled subscription. The bench does not begin before it has a publisher."""
        polled = self.create_polled_subscription(message_type, topic, STREAM)
        self._required_sources.append(polled.subscription)
        return polled

    def announce(self, cycle: int = 0) -> None:
        """Publishes that this node is ready, and has handled every cycle up to this one."""
        message = Presence(node=self.get_name(), scenario_digest=self.digest)
        set_stamp(message.header.stamp, cycle)
        self._presence_publisher.publish(message)
        self.is_announced = True

    def raise_alarm(self, alarm: Alarm, **details: object) -> None:
        """Reports a fault or a warning, as the record's level says, with ``details`` in it."""
        report = self.warn if alarm.level == Level.WARNING else self.report_fault
        report(alarm.message.format(**details), alarm.code)

    def report_fault(self, cause: str, code: str = "") -> None:
        """Tells the user, the supervisor and the record of a fault."""
        self.get_logger().error(with_code(cause, code))
        self._fault_publisher.publish(self._stamped_message(cause, code))

    def warn(self, cause: str, code: str = "") -> None:
        """Tells the user, the supervisor and the record of a warning. The run goes on."""
        self.get_logger().warning(with_code(cause, code))
        if self.cycle >= 0:
            self.warnings.publish(self._stamped_message(cause, code))

    def advertise_changes(self) -> None:
        """Creates the publisher that ``note_change`` needs."""
        self._change_publisher = self.advertise(Fault, CHANGE)

    def note_change(self, text: str) -> None:
        """Puts a change that someone has made to the bench into the record."""
        self._change_publisher.publish(self._stamped_message(text))

    def _stamped_message(self, cause: str, code: str = "") -> Fault:
        message = fault_message(self.get_name(), cause, code)
        set_stamp(message.header.stamp, max(self.cycle, 0))
        return message

    def exit_with_error(self, cause: str, code: int = Exit.FAILED) -> None:
        """Logs the cause and asks for the process to end with this code. The first call counts."""
        if self.exit_code is None:
            self.get_logger().error(cause)
            self.exit_code = code

    def _check_matches(self) -> None:
        missing_peer = self._first_missing_peer()
        if not missing_peer and self.is_ready():
            self._match_timer.cancel()
            self.on_ready()
            self.announce()
        elif (
            time.monotonic() > self._warn_of_waiting_at
            and self.get_name() not in self.scenario.without
        ):
            self._warn_of_waiting_at = math.inf
            self.get_logger().warning(f"still waiting for {missing_peer or 'the managed nodes'}")

    def _first_missing_peer(self) -> str:
        """Returns in words the first peer that is not matched yet, or an empty text."""
        for source in self._required_sources:
            if not source.get_publisher_count():
                return f"a publisher of {source.topic_name}"
        for publisher, readers in self._required_subscribers:
            endpoints = self.get_subscriptions_info_by_topic(publisher.topic_name)
            missing = readers - {endpoint.node_name for endpoint in endpoints}
            if missing or publisher.get_subscription_count() < len(readers):
                return f"{', '.join(sorted(missing)) or 'a reader'} on {publisher.topic_name}"
        return ""


class CycleWatchdog:
    """Notices when a node that has begun gets no more cycles.

    Args:
        node: The node to watch.
        on_stall: Is called once for each stall, when no cycle has come for ``stall_time``.
        end_after: Returns the further time in s after which the node ends, if no cycle comes.
    """

    def __init__(
        self,
        node: BenchNode,
        on_stall: Callable[[], None] = lambda: None,
        end_after: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._node, self._on_stall, self._end_after = node, on_stall, end_after
        self._cycle = -1
        self._cycle_changed_at = time.monotonic()  # when the node's cycle last changed
        self._has_reported = False
        self._checked_at = time.monotonic()
        self.own_pause = 0.0  # s between the last two checks, which is long if this process paused
        self.is_stall_expected = False  # true once the hardware interface has ended in order
        node.create_steady_timer(_WATCHDOG_INTERVAL, self._check)
        node.listen(Empty, GOODBYE, lambda _: setattr(self, "is_stall_expected", True))

    @property
    def idle_time(self) -> float:
        """Returns the time in s since the node's last cycle."""
        return time.monotonic() - self._cycle_changed_at

    def _check(self) -> None:
        self.own_pause, self._checked_at = time.monotonic() - self._checked_at, time.monotonic()
        if self._node.cycle != self._cycle:
            self._cycle, self._cycle_changed_at, self._has_reported = (
                self._node.cycle,
                time.monotonic(),
                False,
            )
        elif self._cycle >= 0 and self.idle_time > self._node.stall_time and not self._has_reported:
            self._has_reported = True
            self._on_stall()
        elif self._has_reported and self.idle_time > self._node.stall_time + self._end_after():
            self._node.exit_with_error("the cycle does not resume", Exit.FAULT)
