"""The bench's graph with nodes that compute nothing, each message served by rclpy's executor.

``empty_graph.py lock-step CYCLES`` runs all nodes in this process, and prints cycles a second.
``empty_graph.py node NAME`` runs one of them at 100 Hz, until it is killed.
"""

import gc
import sys
import time

from rclpy.node import Node

from fcbench.core.block import PERIOD
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench_nodes.transport.codec import STREAM, Codec, message_class
from fcbench_nodes.transport.runtime import Executor, exit_process, keep, signed, start_ros

GRAPH = build_graph(read_scenario("fc-dlc"))
SETTLING_TIME = 3.0  # s, for the readers to find a publisher that has found them


class Empty(Node):
    """Counts its messages, and sends fixed ones when a cycle's worth has come."""

    def __init__(self, spec, *, is_paced=False):
        super().__init__(spec.name)
        self._counts = dict.fromkeys(spec.subscribes, 0)
        self._late = {name: GRAPH.is_feedback(name, spec) for name in spec.subscribes}
        self._outlets = [
            (
                t.every,
                self.create_publisher(message_class(t.type), t.name, STREAM),
                Codec(t).encode(0, [0.0] * len(t.fields)),
            )
            for t in spec.publishes
        ]
        self._step, self._is_paced = spec.every, is_paced
        self.cycle = -self._step
        for name in spec.subscribes:
            kind = message_class(GRAPH.topics[name].type)
            self.create_subscription(
                kind, name, signed(lambda _, name=name: self._count(name)), STREAM, raw=True
            )

    def send(self):
        self.cycle += self._step
        for every, publisher, data in self._outlets:
            if self.cycle % every == 0:
                publisher.publish(data)

    def _count(self, name):
        self._counts[name] += GRAPH.topics[name].every
        due = self.cycle + self._step
        is_complete = all(count > due - self._late[t] for t, count in self._counts.items())
        if is_complete and not self._is_paced:
            self.send()


def empty_recorder():
    recorder = Node("recorder")
    for topic in GRAPH.topics.values():
        recorder.create_subscription(
            message_class(topic.type), topic.name, signed(lambda _: None), STREAM, raw=True
        )
    return recorder


def spin(nodes, until):
    executor = keep(Executor())
    for node in nodes:
        executor.add_node(node)
    gc.freeze()
    while not until():
        executor.spin_once(timeout_sec=0.05)


def lock_step(cycles):
    nodes, recorder = [Empty(spec) for spec in GRAPH.nodes], empty_recorder()
    time.sleep(1)
    began = time.perf_counter()
    nodes[0].send()
    spin([*nodes, recorder], lambda: nodes[0].cycle >= int(cycles))
    print(int(cycles) / (time.perf_counter() - began))


def one_node(name):
    is_hardware_interface = name == GRAPH.nodes[0].name
    node = (
        empty_recorder()
        if name == "recorder"
        else Empty(GRAPH.node(name), is_paced=is_hardware_interface)
    )
    if is_hardware_interface:
        readers = {t: 1 + sum(t in n.subscribes for n in GRAPH.nodes) for t in GRAPH.topics}
        while any(node.count_subscribers(topic) < count for topic, count in readers.items()):
            time.sleep(0.1)
        time.sleep(SETTLING_TIME)
        node.create_timer(PERIOD, node.send)
        print("running", flush=True)
    spin([node], lambda: False)


if __name__ == "__main__":
    start_ros()
    {"lock-step": lock_step, "node": one_node}[sys.argv[1]](sys.argv[2])
    exit_process(0)
