"""What every node of the bench has: the scenario, the graph, and a part in the start-up."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from fcbench_msgs.msg import Presence
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from fcbench.core.errors import InputError
from fcbench.core.graph import Graph
from fcbench.files.scenarios import read_scenario
from fcbench.plants.scenario import Scenario
from fcbench.runs.wiring import build_graph
from fcbench_nodes.codec import STREAM, set_stamp
from fcbench_nodes.parameters import declare_fixed

RECORDER = "recorder"
PRESENCE = QoSProfile(depth=32, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@cache
def _load(name: str) -> tuple[Scenario, Graph]:
    scenario = read_scenario(name)
    return scenario, build_graph(scenario)


class BenchNode(Node):
    """Announces itself once every peer is matched, so that no first sample is lost."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.exit_code: int | None = None  # set when this node wants the run to end
        self.scenario_file = declare_fixed(self, "scenario", "", "Scenario file or built-in name")
        if not self.scenario_file:
            raise InputError(f"{name}: the parameter 'scenario' is needed")
        self.is_recorded = declare_fixed(self, "recorded", False, "Whether a recorder takes part")
        self.scenario, self.graph = _load(self.scenario_file)
        self._readers: list[tuple[Any, set[str]]] = []
        self._sources: list[Any] = []
        self._presence = self.create_publisher(Presence, "presence", PRESENCE)
        self._matching = self.create_timer(0.1, self._check_matches)

    def close(self) -> None:
        """Finish what must outlive the run."""

    def advertise(self, message_type: Any, topic: str, readers: Iterable[str] = ()) -> Any:
        publisher = self.create_publisher(message_type, topic, STREAM)
        self._readers.append((publisher, {*readers, *([RECORDER] if self.is_recorded else [])}))
        return publisher

    def listen(
        self, message_type: Any, topic: str, callback: Callable[[Any], None], *, raw: bool = False
    ) -> None:
        self._sources.append(
            self.create_subscription(message_type, topic, callback, STREAM, raw=raw)
        )

    def announce(self, cycle: int = 0) -> None:
        message = Presence(node=self.get_name())
        set_stamp(message.header.stamp, cycle)
        self._presence.publish(message)

    def _check_matches(self) -> None:
        if not all(source.get_publisher_count() for source in self._sources):
            return
        for publisher, readers in self._readers:
            found = self.get_subscriptions_info_by_topic(publisher.topic_name)
            names = {endpoint.node_name for endpoint in found}
            if readers - names or publisher.get_subscription_count() < len(readers):
                return
        self._matching.cancel()
        self.announce()
