"""Takes an external node into the control cycle, in the place of one of fcbench's own.

The built-in node keeps running, as a relay. It publishes the external node's values under the
cycle's stamps, on a topic that only the bench reads. Whenever the plant must be safe, it publishes
its own values in their place.
"""

import math
import time
from collections.abc import Callable

from fcbench_msgs.msg import Cycle
from rclpy.qos import qos_profile_sensor_data

from fcbench.core.block import NANOSECONDS_PER_CYCLE, Block
from fcbench.core.graph import CYCLE
from fcbench.core.graph import Node as GraphNode
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND, DRIVE, LOWER, UPPER, role_of
from fcbench.core.symbolic import Array
from fcbench_nodes.nodes import alarms
from fcbench_nodes.nodes.base.bench_node import BenchNode
from fcbench_nodes.transport.codec import STREAM, Codec, message_class, stamp_of

# The external node needs this long after its publisher has appeared to discover the bench's topics.
_DISCOVERY_TIME = 1.5  # s
_REMINDER_DELAY = 5.0  # s without a publisher, after which the user is told what is missing
_MAX_WAIT_CYCLES = 2  # for an answer on hardware, after which the previous answer is held
_FIRST_ANSWER_WAIT = 0.3  # s in each cycle of a simulation, until the first answer has come
_FIRST_ANSWER_TIMEOUT = 1.0  # s at least, since a bench on hardware is idle for that long anyway
_MISSED_SAMPLES = 3.0  # of a sensor at its own rate, after which it counts as lost
_MAX_SENSOR_SILENCE = 5.0  # s, however slow that rate is
# The relay's timeout is this share of the stall time, so that it names the cause before the other
# nodes trip on stale data.
_STALL_TIME_SHARE = 0.8
_MAX_STAMP_OFFSET = 100  # cycles; a stamp that is further from the bench's is from another clock
_SILENCE_CHECK_INTERVAL = 0.05  # s


class Relay:
    """Receives an external node's answers, watches it for silence, and merges in its values.

    An answer is a message that carries the stamp of a cycle. A sensor may instead stamp with its
    own clock, and its last value is then held. Points in time are in s on the monotonic clock.

    Args:
        node: The built-in node that acts as the relay.
        spec: That node's entry in the graph. Its first topic is the one that is replaced.
        block: That node's block, which is still stepped in every cycle.
        inputs: The array that holds the block's present inputs.
        is_controller_off: Returns whether the built-in controller has been told to command nothing.
    """

    def __init__(
        self,
        node: BenchNode,
        spec: GraphNode,
        block: Block,
        inputs: Array,
        is_controller_off: Callable[[], bool],
    ) -> None:
        self._node, self._spec, self._block, self._inputs = node, spec, block, inputs
        self._is_controller_off = is_controller_off
        self._topic = spec.publishes[0]
        self._signals = list(self._topic.fields.values())
        self._codec = Codec(self._topic, self._signals)
        self._slots = [block.outputs.index(signal) for signal in self._signals]
        self._is_sensor = spec.role == "sensor"
        self._on_hardware = node.scenario.on_hardware
        self._external_values: list[float] | None = None  # of the external node's last message
        self._answered_cycle = -1  # the newest cycle that the external node has answered
        self._bench_cycle = -1  # the newest cycle that the bench has begun
        self._is_synchronous = True  # false for a sensor that stamps with its own clock
        self._is_lost = False
        # Until the first message has come, this is when one was first needed.
        self._last_answer_at = math.inf
        self._answer_interval = math.inf  # s between its last two messages
        self._pending: tuple[int, float] | None = None  # the cycle that awaits it, and since when
        self._created_at = time.monotonic()
        self._publisher_found_at = math.inf  # when its publisher appeared
        self._has_reminded = False

        # A sensor's driver often publishes best effort. A best-effort reader matches either kind.
        qos = qos_profile_sensor_data if self._is_sensor and self._on_hardware else STREAM
        message_type = message_class(self._topic.type)
        self._answers = node.create_polled_subscription(message_type, self._topic.name, qos)
        self._cycles = node.listen_by_polling(Cycle, CYCLE.name)
        self.sources = [self._cycles, self._answers]
        node.create_steady_timer(_SILENCE_CHECK_INTERVAL, self._check_silence)

    def is_ready(self) -> bool:
        """Returns whether the external node is there, and has had time to discover the bench."""
        now, node = time.monotonic(), self._node
        has_publisher = self._answers.subscription.get_publisher_count() > 0
        if not has_publisher:
            self._publisher_found_at = math.inf
            if now > self._created_at + _REMINDER_DELAY and not self._has_reminded:
                self._has_reminded = True
                node.get_logger().warning(f"waiting for {node.describe_external_node(self._spec)}")
        self._publisher_found_at = min(self._publisher_found_at, now) if has_publisher else math.inf
        return now > self._publisher_found_at + _DISCOVERY_TIME

    def receive(self) -> None:
        """Takes the bench's new cycles and the external node's new messages."""
        while (data := self._cycles.take()) is not None:
            self._bench_cycle = max(self._bench_cycle, stamp_of(data) // NANOSECONDS_PER_CYCLE)
        while (data := self._answers.take()) is not None:
            self._on_answer(data)

    def may_step(self, cycle: int) -> bool:
        """Returns whether the answer for this cycle has come, or is not to be waited for."""
        now = time.monotonic()
        if self._pending is None:
            self._last_answer_at = min(self._last_answer_at, now)
        if self._pending is None or self._pending[0] != cycle:
            self._pending = (cycle, now)
        if self._answered_cycle >= cycle or self._is_lost or not self._is_synchronous:
            return True
        if self._on_hardware:
            return self._bench_cycle >= cycle + _MAX_WAIT_CYCLES
        # A simulation waits for every answer but the first. The external node may let the first
        # cycles pass, until it has received each of the topics that it reads.
        return self._external_values is None and now > self._pending[1] + _FIRST_ANSWER_WAIT

    def merge_outputs(self, outputs: list[float]) -> list[float]:
        """Returns the built-in block's outputs, with the external node's values in their place.

        A sensor that is lost, or has sent nothing yet, reads NaN. For any other node the built-in
        outputs stand in those cases, and also whenever the plant must be safe.
        """
        role, external = self._spec.role, self._external_values
        if self._is_sensor and (external is None or self._is_lost):
            external = [math.nan] * len(self._slots)
        elif external is None or self._is_lost or self._must_override():
            return outputs
        elif not math.isfinite(sum(external)) and role != "observer":
            self._declare_lost("sent a value that is not a number")
            return outputs
        if role == "actuator":
            external = self._apply_limits(external, [outputs[slot] for slot in self._slots])
        for slot, value in zip(self._slots, external, strict=True):
            outputs[slot] = value
        return outputs

    def _must_override(self) -> bool:
        """Returns whether the bench is idle or in an orderly stop, when only fcbench may drive."""
        role = self._spec.role
        inputs = zip(self._block.inputs, self._inputs.tolist(), strict=True)
        if role == "actuator":  # a command that is NaN asks for the safe value
            return any(math.isnan(value) for name, value in inputs if role_of(name) is COMMAND)
        return role == "controller" and (
            self._is_controller_off() or dict(inputs)["phase"] == Phase.STOPPING
        )

    def _apply_limits(self, external: list[float], built_in: list[float]) -> list[float]:
        """Returns an external actuator's values, completed and limited by the built-in one's.

        Equal limits mean that the node has left them at zero, and so has reported none.
        """
        roles = [role_of(signal) for signal in self._signals]
        applied, lower, upper = (roles.index(role) for role in (APPLIED, LOWER, UPPER))
        limited = list(external)
        if limited[lower] == limited[upper]:
            for index in (lower, upper, applied) if DRIVE in roles else (lower, upper):
                limited[index] = built_in[index]
        if DRIVE not in roles:  # then the applied value is what goes to the plant
            limited[applied] = min(max(limited[applied], built_in[lower]), built_in[upper])
        return limited

    def _on_answer(self, data: bytes) -> None:
        """Stores a message's values, and checks whether its stamp is that of a cycle."""
        now = time.monotonic()
        cycle, remainder = divmod(stamp_of(data), NANOSECONDS_PER_CYCLE)
        if self._external_values is not None:
            self._answer_interval = now - self._last_answer_at
        # An answer may be ahead, if another topic of its cycle reached the external node before
        # the topic ``cycle`` reached the relay.
        is_recent = abs(cycle - self._bench_cycle) < _MAX_STAMP_OFFSET and self._bench_cycle >= 0
        self._is_synchronous = (
            remainder == 0
            and (is_recent or self._bench_cycle < 0)
            and (cycle > self._answered_cycle or not self._is_sensor)
        )
        if self._is_synchronous:
            self._answered_cycle = max(self._answered_cycle, cycle)
        elif not self._is_sensor:
            self._is_synchronous = True
            self._declare_lost("stamps with a clock of its own; copy the header of what it answers")
            return
        self._external_values, self._last_answer_at = self._codec.decode(data)[1], now
        # A lost node is taken back with its first finite answer. The fault stays latched.
        self._is_lost = self._is_lost and not math.isfinite(sum(self._external_values))

    def _check_silence(self) -> None:
        """Declares the external node lost if an answer that is needed is overdue."""
        if self._pending is None or self._is_lost:
            return
        is_waiting = self._answered_cycle < self._pending[0] or not self._is_synchronous
        silent_since = self._last_answer_at
        if not self._on_hardware and self._is_synchronous and self._external_values is not None:
            # A simulation may be slow, or wait for other nodes, so only the present wait counts.
            silent_since = max(silent_since, self._pending[1])
        if is_waiting and time.monotonic() - silent_since > (timeout := self._silence_timeout()):
            self._declare_lost(f"has been silent for {timeout:.2g} s")

    def _silence_timeout(self) -> float:
        """Returns the time in s for which the external node may be silent."""
        timeout = _STALL_TIME_SHARE * self._node.stall_time
        if self._is_sensor:
            return max(timeout, min(_MISSED_SAMPLES * self._answer_interval, _MAX_SENSOR_SILENCE))
        return max(timeout, _FIRST_ANSWER_TIMEOUT) if self._external_values is None else timeout

    def _declare_lost(self, cause: str) -> None:
        """Raises the alarm, once, unless the bench has not yet needed an answer."""
        if not self._is_lost and self._pending is not None:
            self._is_lost = True
            self._node.raise_alarm(alarms.EXTERNAL_NODE_LOST, topic=self._topic.name, detail=cause)
