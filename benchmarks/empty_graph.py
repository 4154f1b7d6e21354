"""The bench's graph in lock-step with callbacks that compute nothing. Prints cycles a second."""

import sys
import time

from rclpy.node import Node

from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench_nodes.transport.codec import STREAM, Codec, message_class
from fcbench_nodes.transport.runtime import leave, signed, spin, start_ros


class Empty(Node):
    """Counts its messages, and sends fixed ones when a cycle's worth has come."""

    def __init__(self, graph, spec):
        super().__init__(spec.name)
        self._graph, self._spec = graph, spec
        self._counts = dict.fromkeys(spec.subscribes, 0)
        self._late = {name: graph.is_feedback(name, spec) for name in spec.subscribes}
        self._outlets = [
            (
                t.every,
                self.create_publisher(message_class(t.type), t.name, STREAM),
                Codec(t).encode(0, [0.0] * len(t.fields)),
            )
            for t in spec.publishes
        ]
        self._step = spec.every
        self.cycle = -self._step
        for name in spec.subscribes:
            kind = message_class(graph.topics[name].type)
            self.create_subscription(
                kind, name, signed(lambda _, name=name: self._count(name)), STREAM, raw=True
            )

    def send(self):
        self.cycle += self._step
        for every, publisher, data in self._outlets:
            if self.cycle % every == 0:
                publisher.publish(data)

    def _count(self, name):
        self._counts[name] += self._graph.topics[name].every
        due = self.cycle + self._step
        if all(count > due - self._late[topic] for topic, count in self._counts.items()):
            self.send()


if __name__ == "__main__":
    graph, cycles = build_graph(read_scenario("fc-dlc")), int(sys.argv[1])
    start_ros()
    nodes, recorder = [Empty(graph, spec) for spec in graph.nodes], Node("recorder")
    for topic in graph.topics.values():
        recorder.create_subscription(
            message_class(topic.type), topic.name, signed(lambda _: None), STREAM, raw=True
        )
    time.sleep(1)
    began = time.perf_counter()
    nodes[0].send()
    spin([*nodes, recorder], lambda: nodes[0].cycle >= cycles)
    print(cycles / (time.perf_counter() - began))
    leave(0)
