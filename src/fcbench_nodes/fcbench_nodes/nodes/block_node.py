"""A node that steps one block of the graph: a sensor, the observer, an actuator."""

from collections.abc import Iterable
from typing import Any

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE, Block
from fcbench.core.errors import InputError, unknown
from fcbench_nodes.nodes.bench_node import BenchNode
from fcbench_nodes.nodes.parameters import Tuning
from fcbench_nodes.nodes.relay import Relay
from fcbench_nodes.transport.codec import Codec, message_class, stamp_of
from fcbench_nodes.transport.inbox import Inbox, Lane
from fcbench_nodes.transport.succession import Succession

_STRAYS_TOLD_EVERY = 10 * CYCLES_PER_SECOND


class BlockNode(BenchNode):
    """Has no timer: it acts as soon as a cycle's inputs are there."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        names = [node.name for node in self.graph.nodes]
        if name not in names:
            raise InputError(unknown("node", name, names))
        self.spec = self.graph.node(name)
        self.block = self.make_block()
        self.early_changes: list[str] = []  # those made before the first cycle
        if self.spec.tuning or self.spec.role == "sequencer":
            self.tell_of_changes()
        self.tuning = Tuning(self, self.spec.tuning, self.block.retune, self.warn, self.note_change)

        inputs, outputs = self.block.inputs, self.block.outputs
        self._time_slot = inputs.index("time") if "time" in inputs else None
        self._quiet_until: dict[str, int] = {}  # by topic
        self.inbox = Inbox(
            {topic: self._subscribe(topic) for topic in self.spec.subscribes}, len(inputs)
        )
        self._outlets = []
        for topic in self.spec.publishes:
            readers = [node.name for node in self.graph.nodes if topic.name in node.subscribes]
            publisher = self.advertise(message_class(topic.type), self.wire(topic.name), readers)
            slots = [outputs.index(signal) for signal in topic.fields.values()]
            self._outlets.append((topic.every, publisher, Codec(topic), slots))
        self._relay = Relay(self) if name in self.scenario.without else None

    @property
    def is_off(self) -> bool:
        """Whether a controller has been told to command nothing."""
        return False

    def is_ready(self) -> bool:
        return self._relay is None or self._relay.is_ready()

    def note_change(self, text: str) -> None:
        super().note_change(text) if self.cycle >= 0 else self.early_changes.append(text)

    def make_block(self) -> Block:
        return self.graph.instantiate(self.spec)

    def has_rival(self, topics: Iterable[str]) -> bool:
        wires = (self.resolve_topic_name(self.wire(topic)) for topic in topics)
        return any(self.count_publishers(wire) > 1 for wire in wires)

    def refuse_to_join(self) -> None:
        where = self.get_namespace()
        self.give_up(
            f"{self.get_name()} refused: a bench is already running in the namespace {where}"
        )

    def on_arrival(self) -> None:
        # The bench begins only after every node has announced itself.
        own = (topic.name for topic in self.spec.publishes)
        if self.cycle < 0 and (self.exit_code or not self.is_announced or self.has_rival(own)):
            self.refuse_to_join()
            return
        while (cycle := self.inbox.next_cycle()) is not None:
            if self._relay and not self._relay.may_step(cycle):
                return
            self.step(cycle)

    def step(self, cycle: int) -> None:
        self.inbox.take(cycle)
        if self._time_slot is not None:
            self.inbox.values[self._time_slot] = cycle / CYCLES_PER_SECOND
        self.cycle = cycle
        outputs = self.block.step(self.inbox.values).tolist()
        self.publish(cycle, self._relay.merged(outputs) if self._relay else outputs)
        while self.early_changes:
            self.note_change(f"before the run, {self.early_changes.pop(0)}")

    def publish(self, cycle: int, outputs: list[float]) -> None:
        for every, publisher, codec, slots in self._outlets:
            if cycle % every == 0:
                publisher.publish(codec.encode(cycle, [outputs[slot] for slot in slots]))

    def _subscribe(self, name: str) -> Lane:
        topic, inputs = self.graph.topics[name], self.block.inputs
        signals = [signal for signal in topic.fields.values() if signal in inputs]
        delay = int(self.graph.is_feedback(name, self.spec))
        # Hardware does not wait for the nodes, so there they take the newest feedback.
        awaited = not (delay and self.scenario.on_hardware)
        lane = Lane([inputs.index(signal) for signal in signals], topic.every, delay, awaited)
        codec, succession = Codec(topic, signals), Succession(topic.every)

        def receive(data: bytes) -> None:
            if not succession.accepts(stamp := stamp_of(data)):
                lane.went_back |= stamp <= lane.newest * NANOSECONDS_PER_CYCLE
                return
            lane.put(*codec.decode(data))
            self.on_arrival()
            if succession.strays and self.cycle >= self._quiet_until.get(name, 0):
                self._quiet_until[name] = self.cycle + _STRAYS_TOLD_EVERY
                self.warn(f"a stray message on {name} was ignored: its stamp is out of turn")

        self.listen(message_class(topic.type), self.wire(name), receive, raw=True)
        return lane
