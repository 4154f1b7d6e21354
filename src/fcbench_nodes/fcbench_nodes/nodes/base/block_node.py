"""Holds the node that steps one block of the graph, such as a sensor or the observer."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from fcbench.core.block import CYCLES_PER_SECOND, Block
from fcbench.core.errors import InputError, unknown
from fcbench_nodes.nodes import alarms
from fcbench_nodes.nodes.base.bench_node import BenchNode
from fcbench_nodes.nodes.base.blocks import take_block
from fcbench_nodes.nodes.base.parameters import Tuning
from fcbench_nodes.nodes.base.relay import Relay
from fcbench_nodes.transport.codec import Codec, message_class
from fcbench_nodes.transport.inbox import Inbox, TopicQueue
from fcbench_nodes.transport.polling import PolledSubscription

_OUT_OF_ORDER_WARNING_INTERVAL = 10 * CYCLES_PER_SECOND  # cycles between warnings about one topic


class BlockNode(BenchNode):
    """Steps its block as soon as a cycle's inputs have arrived, and publishes the outputs.

    No timer paces it. The node's name says which block of the graph it runs.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        names = [node.name for node in self.graph.nodes]
        if name not in names:
            raise InputError(unknown("node", name, names))
        self.spec = self.graph.node(name)
        self.block = self.make_block()
        self.early_changes: list[str] = []  # those made before the first cycle
        if self.spec.tuning or self.spec.role == "sequencer":
            self.advertise_changes()
        warn = partial(self.warn, code=alarms.PROTECTION_CHANGED.code)
        self.tuning = Tuning(self, self.spec.tuning, self.block.retune, warn, self.note_change)

        inputs, outputs = self.block.inputs, self.block.outputs
        self._time_slot = inputs.index("time") if "time" in inputs else None
        self._next_warning_cycle: dict[str, int] = {}  # by topic
        subscribed = (topic for topic in self.graph.topics if topic in self.spec.subscribes)
        self.inbox = Inbox({topic: self._subscribe(topic) for topic in subscribed}, len(inputs))
        self._output_topics = []  # what ``publish`` needs for each topic, looked up once for speed
        for topic in self.spec.publishes:
            readers = [node.name for node in self.graph.nodes if topic.name in node.subscribes]
            publisher = self.advertise(
                message_class(topic.type), self.bench_topic(topic.name), readers
            )
            slots = [outputs.index(signal) for signal in topic.fields.values()]
            self._output_topics.append(
                (topic.every, publisher.handle.publish_raw, Codec(topic), slots)
            )
        self._relay: Relay | None = None
        if name in self.scenario.without:
            self._relay = Relay(self, self.spec, self.block, self.inbox.values, lambda: self.is_off)

    @property
    def is_off(self) -> bool:
        """Returns whether this is a controller that has been told to command nothing."""
        return False

    def is_ready(self) -> bool:
        return self._relay is None or self._relay.is_ready()

    def note_change(self, text: str) -> None:
        if self.cycle >= 0:
            super().note_change(text)
        else:
            self.early_changes.append(text)

    def make_block(self) -> Block:
        """Returns the block that this node steps."""
        return take_block(self.scenario_file, self.spec.name)

    def has_duplicate_publisher(self, topics: Iterable[str]) -> bool:
        """Returns whether any of these topics has more than one publisher."""
        names = (self.resolve_topic_name(self.bench_topic(topic)) for topic in topics)
        return any(self.count_publishers(name) > 1 for name in names)

    def refuse_to_join(self) -> None:
        """Ends this node, because another bench is already running in its namespace."""
        namespace = self.get_namespace()
        self.exit_with_error(
            f"{self.get_name()} refused: a bench is already running in the namespace {namespace}"
        )

    def poll(self) -> bool:
        if self._relay:
            self._relay.receive()
        if self.cycle < 0 and not self._may_join():
            return False
        has_stepped = False
        while (cycle := self.inbox.next_cycle()) is not None:
            if self._relay and not self._relay.may_step(cycle):
                break
            self.step(cycle)
            has_stepped = True
        return has_stepped

    def awaited(self) -> list[PolledSubscription]:
        missing = [self.inbox.missing.source] if self.inbox.missing else []
        return missing + self._relay.sources if self._relay else missing

    def drain(self) -> None:
        self.inbox.drain()

    def _may_join(self) -> bool:
        """Returns whether the node may take its first step, and ends it if another bench runs.

        Its own bench begins only after every node has announced itself. A cyclic message before
        that, or a second publisher of its topics, must therefore belong to another bench.
        """
        published = (topic.name for topic in self.spec.publishes)
        if self.inbox.has_heard_anything() and (
            not self.is_announced or self.has_duplicate_publisher(published)
        ):
            self.refuse_to_join()
        return self.exit_code is None

    def step(self, cycle: int) -> None:
        """Steps the block with this cycle's inputs, and publishes its outputs."""
        self.inbox.take(cycle)
        if self._time_slot is not None:
            self.inbox.values[self._time_slot] = cycle / CYCLES_PER_SECOND
        self.cycle = cycle
        outputs = self.block.step(self.inbox.values).tolist()
        self.publish(cycle, self._relay.merge_outputs(outputs) if self._relay else outputs)
        while self.early_changes:
            self.note_change(f"before the run, {self.early_changes.pop(0)}")

    def publish(self, cycle: int, outputs: list[float]) -> None:
        """Publishes the block's outputs on each topic that is due in this cycle."""
        for every, publish, codec, slots in self._output_topics:
            if cycle % every == 0:
                publish(codec.encode(cycle, [outputs[slot] for slot in slots]))

    def _subscribe(self, name: str) -> TopicQueue:
        topic, inputs = self.graph.topics[name], self.block.inputs
        signals = [signal for signal in topic.fields.values() if signal in inputs]
        delay = int(self.graph.is_feedback(name, self.spec))
        return TopicQueue(
            self.listen_by_polling(message_class(topic.type), self.bench_topic(name)),
            Codec(topic, signals),
            [inputs.index(signal) for signal in signals],
            every=topic.every,
            delay=delay,
            # Hardware does not wait for the nodes, so there they take the newest feedback.
            awaited=not (delay and self.scenario.on_hardware),
            on_out_of_order=partial(self._warn_of_out_of_order, name),
        )

    def _warn_of_out_of_order(self, topic: str) -> None:
        if self.cycle >= self._next_warning_cycle.get(topic, 0):
            self._next_warning_cycle[topic] = self.cycle + _OUT_OF_ORDER_WARNING_INTERVAL
            self.raise_alarm(alarms.OUT_OF_ORDER_MESSAGE, topic=topic)
