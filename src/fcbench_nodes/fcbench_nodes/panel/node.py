"""Holds the panel's node, which samples the bench's topics and sends an operator's commands."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from fcbench_msgs.msg import ActiveAlarms, BenchState, Event, Progress
from fcbench_msgs.srv import SetPoint
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from fcbench.core.alarms import with_code
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.graph import LINK, Topic
from fcbench.core.roles import RAW, TRUE, role_of
from fcbench.core.signals import COMMON_UNITS
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph, wire
from fcbench.plants.scenario import Scenario
from fcbench_nodes.nodes.base.bench_node import ALARMS, HISTORY, HISTORY_QOS, STATE
from fcbench_nodes.transport.codec import Codec, cycle_of, message_class

COMMANDS = ("start", "pause", "continue", "skip", "stop", "reset")
STALE_AFTER = 2.0  # s
KEPT_ROWS = 600
_SAMPLE_INTERVAL = 0.2  # s
_REPLY_TIMEOUT = 120.0  # s, for which the planner may work
# The bench never waits for such a reader, and sends it nothing twice.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

Answer = Callable[[bool, str], None]  # whether it was done, and the bench's words


@dataclass(frozen=True)
class HistoryEntry:
    """Holds one fault, warning or change of the bench's history."""

    time: float  # s, on the bench's clock
    kind: str
    text: str


class PanelNode(Node):
    """Keeps the bench's recent values, state and history for the panel's pages.

    Nothing happens in it between two calls of ``poll``. A node that ``follows_restarts`` was
    started with its bench and ends with it. To that node, a new supervisor means the same run,
    brought up again after a loss.
    """

    def __init__(self, namespace: str, *, follows_restarts: bool = False) -> None:
        super().__init__("panel", namespace=namespace, start_parameter_services=False)
        self.state, self.progress = BenchState(phase="starting"), Progress()
        self.alarms: list[Any] = []  # the ActiveAlarm messages that stand
        self.history: deque[HistoryEntry] = deque(maxlen=HISTORY_QOS.depth)
        self.rows: deque[dict[str, float]] = deque(maxlen=KEPT_ROWS)
        self.row_count = 0  # how many rows there have been
        self._values: dict[str, tuple[float, float]] = {}  # each signal's, and when it came
        self._cycle = -1
        self._last_heard_at = -math.inf  # when the supervisor's status last came
        self._next_sample_at = 0.0
        self._pending_requests: list[
            tuple[Any, Answer, float]
        ] = []  # each future, callback and deadline
        self._command_clients = {name: self.create_client(Trigger, name) for name in COMMANDS}
        self._set_point_client = self.create_client(SetPoint, "set_point")
        self._parameter_client = self.create_client(GetParameters, "sequencer/get_parameters")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)
        self._follows_restarts = follows_restarts
        self.is_outdated = False  # another run has taken the place of the one that it shows

    @property
    def silence(self) -> float:
        """Returns the time in s since the bench was last heard."""
        return time.monotonic() - self._last_heard_at

    @property
    def values(self) -> dict[str, float]:
        """Returns the newest value of each signal, or NaN for one that is behind the others."""
        since = self._last_heard_at - STALE_AFTER
        return {n: value if at >= since else math.nan for n, (value, at) in self._values.items()}

    def find_scenario_file(self, gives_up: Callable[[], bool]) -> str | None:
        """Asks the running bench for its scenario file. Returns None once ``gives_up`` says so."""
        while not gives_up():
            if self._parameter_client.wait_for_service(0.2):
                asked = self._parameter_client.call_async(GetParameters.Request(names=["scenario"]))
                self._executor.spin_until_future_complete(asked, 2.0)
                if asked.done() and asked.result().values:
                    return str(asked.result().values[0].string_value)
        return None

    def watch(self, scenario_file: str) -> Scenario:
        """Reads the bench's scenario, subscribes to its topics, and returns the scenario."""
        self.scenario = scenario = read_scenario(scenario_file)
        graph = build_graph(scenario)
        for topic in graph.topics.values():
            signals = [
                s for s in topic.fields.values() if s in COMMON_UNITS or role_of(s) is not TRUE
            ]
            if signals and topic.name != LINK and role_of(signals[0]) is not RAW:
                self._sample(topic, wire(scenario, graph, topic.name), signals)
        self.create_subscription(Progress, "progress", partial(setattr, self, "progress"), _NEWEST)
        self.create_subscription(BenchState, STATE, self._on_state, _LATCHED)
        self.create_subscription(ActiveAlarms, ALARMS, self._on_alarms, _LATCHED)
        self.create_subscription(Event, HISTORY, self._on_event, HISTORY_QOS)
        return scenario

    def poll(self) -> None:
        """Handles the messages and replies that have come, and adds a row if one is due."""
        # One wait finds all that is ready, and each further turn handles one of those.
        for _ in range(sum(1 for _ in self.subscriptions) + len(self._pending_requests)):
            self._executor.spin_once(timeout_sec=0)
        now = time.monotonic()
        for request in list(self._pending_requests):
            future, answer, deadline = request
            if future.done() or now > deadline:
                self._pending_requests.remove(request)
                _deliver_reply(future, answer)
        bench_time = self._cycle / CYCLES_PER_SECOND
        if (
            now >= self._next_sample_at
            and self._cycle >= 0
            and not (self.rows and self.rows[-1]["time"] >= bench_time)
        ):
            self._next_sample_at = now + _SAMPLE_INTERVAL
            self.row_count += 1
            self.rows.append(self._with_margins({"time": bench_time, **self.values}))

    def send_command(self, name: str, answer: Answer) -> None:
        """Sends one of the ``COMMANDS``, and has ``answer`` called with the outcome."""
        self._call(self._command_clients[name], Trigger.Request(), answer)

    def change_set_point(self, values: list[str], over: float, answer: Answer) -> None:
        """Asks for a move over ``over`` s, and has ``answer`` called with the outcome."""
        self._call(self._set_point_client, SetPoint.Request(values=values, over=over), answer)

    def _call(self, client: Any, request: Any, answer: Answer) -> None:
        if self.is_outdated and client is not self._command_clients["stop"]:
            answer(False, "this panel belongs to an earlier run")
        elif client.service_is_ready():
            self._pending_requests.append(
                (client.call_async(request), answer, time.monotonic() + _REPLY_TIMEOUT)
            )
        else:
            answer(False, "the bench does not answer")

    def _sample(self, topic: Topic, name: str, signals: list[str]) -> None:
        codec = Codec(topic, signals)

        def store(data: bytes) -> None:
            cycle, values = codec.decode(data)
            if self.is_outdated:
                return
            now = time.monotonic()
            self._values.update(
                (signal, (v, now)) for signal, v in zip(signals, values, strict=True)
            )
            if topic.name == "status":
                self._cycle, self._last_heard_at = cycle, now

        self.create_subscription(message_class(topic.type), name, store, _NEWEST, raw=True)

    def _with_margins(self, row: dict[str, float]) -> dict[str, float]:
        table = Table(tuple(row), np.array([list(row.values())]))
        try:
            derived = self.scenario.plant.derive(self.scenario, table)
        except KeyError:  # a topic has yet to come
            return row
        return row | {name: float(values[0]) for name, values in derived.items()}

    def _on_state(self, state: BenchState) -> None:
        # Only a new supervisor goes back to this phase.
        is_new = state.phase == "starting" and self.state.phase != "starting"
        self.is_outdated |= is_new and not self._follows_restarts
        if not self.is_outdated:
            self.state = state

    def _on_alarms(self, active: ActiveAlarms) -> None:
        if not self.is_outdated:
            self.alarms = list(active.alarms)

    def _on_event(self, event: Event) -> None:
        if not self.is_outdated:
            bench_time = cycle_of(event.header.stamp) / CYCLES_PER_SECOND
            text = with_code(event.text, event.header.frame_id)
            self.history.append(HistoryEntry(bench_time, event.kind, text))


def _deliver_reply(future: Any, answer: Answer) -> None:
    if not future.done():
        future.cancel()
        answer(False, "the bench did not answer")
    else:
        reply = future.result()
        answer(getattr(reply, "success", None) or getattr(reply, "accepted", False), reply.message)
