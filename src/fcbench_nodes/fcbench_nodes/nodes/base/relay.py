"""Taking a user's own node into the cycle, in the place of one of ours.

Ours stays, as a relay. It publishes what the user's node says under the cycle's stamps, on a topic
that only the bench reads, and keeps the last word whenever the plant must be safe.
"""

import math
import time
from typing import TYPE_CHECKING

from fcbench_msgs.msg import Cycle
from rclpy.qos import qos_profile_sensor_data

from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.core.graph import CYCLE
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND, DRIVE, LOWER, UPPER, role_of
from fcbench_nodes.nodes import alarms
from fcbench_nodes.transport.codec import STREAM, Codec, message_class, stamp_of

if TYPE_CHECKING:
    from fcbench_nodes.nodes.base.block_node import BlockNode

_SETTLING = 1.5  # s from its publisher's appearing to the first cycle, for its own discovery
_REMINDER = 5.0  # s, after which the user is told what the bench waits for
_LONGEST_WAIT = 2  # cycles for an answer on hardware, after which the last one is held
_FIRST_WAIT = 0.3  # s for each answer in a simulation, until there has been one
_FIRST_SILENCE = 1.0  # s on hardware, for which the bench is still idle
_SLOWEST_SENSOR = 5.0  # s between samples
_MISSED_SAMPLES = 3.0
_OF_THE_STALL = 0.8  # so that the cause is named before the others miss their data


class Relay:
    def __init__(self, node: "BlockNode") -> None:
        self._node, self._topic = node, node.spec.publishes[0]
        self._signals = list(self._topic.fields.values())
        self._codec = Codec(self._topic, self._signals)
        self._slots = [node.block.outputs.index(signal) for signal in self._signals]
        self._is_sensor, self._is_real = node.spec.role == "sensor", node.scenario.on_hardware
        self._values: list[float] | None = None
        self._answered, self._newest = -1, -1  # cycles: its last, and the bench's
        self._is_in_step, self._is_lost = True, False
        self._heard, self._interval = math.inf, math.inf  # s
        self._asked: tuple[int, float] | None = None  # the cycle that waits, and since when
        self._created, self._found, self._has_reminded = time.monotonic(), math.inf, False

        # A sensor's driver often sends best effort, and a reader like that takes either kind.
        qos = qos_profile_sensor_data if self._is_sensor and self._is_real else STREAM
        kind, name = message_class(self._topic.type), self._topic.name
        self._answers = node.create_polled_subscription(kind, name, qos)
        self._cycles = node.listen_by_polling(Cycle, CYCLE.name)
        self.sources = [self._cycles, self._answers]
        node.repeat(0.05, self._look)

    def is_ready(self) -> bool:
        now, node = time.monotonic(), self._node
        is_there = self._answers.subscription.get_publisher_count() > 0
        if not is_there:
            self._found = math.inf
            if now > self._created + _REMINDER and not self._has_reminded:
                self._has_reminded = True
                node.get_logger().warning(f"waiting for {node.wanted_of_the_user(node.spec)}")
        self._found = min(self._found, now) if is_there else math.inf
        return now > self._found + _SETTLING

    def receive(self) -> None:
        """Takes what the bench's clock and the user's node have sent."""
        while (data := self._cycles.take()) is not None:
            self._newest = max(self._newest, stamp_of(data) // NANOSECONDS_PER_CYCLE)
        while (data := self._answers.take()) is not None:
            self._on_answer(data)

    def may_step(self, cycle: int) -> bool:
        """Whether its answer for this cycle has come, or is not to be waited for."""
        now = time.monotonic()
        if self._asked is None:
            self._heard = min(self._heard, now)
        if self._asked is None or self._asked[0] != cycle:
            self._asked = (cycle, now)
        if self._answered >= cycle or self._is_lost or not self._is_in_step:
            return True
        if self._is_real:
            return self._newest >= cycle + _LONGEST_WAIT
        # It may have let the first cycles pass, while it had not yet heard all that it reads.
        return self._values is None and now > self._asked[1] + _FIRST_WAIT

    def merged(self, ours: list[float]) -> list[float]:
        """The outputs of our own block, with the user's in their place unless safety forbids."""
        node, theirs = self._node, self._values
        if self._is_sensor and (theirs is None or self._is_lost):
            theirs = [math.nan] * len(self._slots)
        elif theirs is None or self._is_lost or self._is_ours():
            return ours
        elif not math.isfinite(sum(theirs)) and node.spec.role != "observer":
            self._lose("sent a value that is not a number")
            return ours
        if node.spec.role == "actuator":
            theirs = self._with_limits(theirs, [ours[slot] for slot in self._slots])
        for slot, value in zip(self._slots, theirs, strict=True):
            ours[slot] = value
        return ours

    def _is_ours(self) -> bool:
        """While the bench is idle or stopping after a fault, no user's node moves the plant."""
        node = self._node
        read = zip(node.block.inputs, node.inbox.values.tolist(), strict=True)
        if node.spec.role == "actuator":
            return any(math.isnan(value) for name, value in read if role_of(name) is COMMAND)
        return node.spec.role == "controller" and (
            node.is_off or dict(read)["phase"] == Phase.STOPPING
        )

    def _with_limits(self, theirs: list[float], ours: list[float]) -> list[float]:
        """A node that leaves its limits at zero has said nothing of its state but its drives."""
        roles = [role_of(signal) for signal in self._signals]
        applied, lower, upper = (roles.index(role) for role in (APPLIED, LOWER, UPPER))
        found = list(theirs)
        if found[lower] == found[upper]:
            for index in (lower, upper, *[applied] * (DRIVE in roles)):
                found[index] = ours[index]
        if DRIVE not in roles:
            found[applied] = min(max(found[applied], ours[lower]), ours[upper])
        return found

    def _on_answer(self, data: bytes) -> None:
        now, (cycle, rest) = time.monotonic(), divmod(stamp_of(data), NANOSECONDS_PER_CYCLE)
        if self._values is not None:
            self._interval = now - self._heard
        # Another topic of the cycle may reach the user's node before the cycle reaches us.
        is_recent = abs(cycle - self._newest) < 100 and self._newest >= 0
        self._is_in_step = (
            rest == 0
            and (is_recent or self._newest < 0)
            and (cycle > self._answered or not self._is_sensor)
        )
        if self._is_in_step:
            self._answered = max(self._answered, cycle)
        elif not self._is_sensor:
            self._is_in_step = True
            self._lose("stamps with a clock of its own; copy the header of what it answers")
            return
        self._values, self._heard = self._codec.decode(data)[1], now
        self._is_lost = self._is_lost and not math.isfinite(sum(self._values))

    def _look(self) -> None:
        if self._asked is None or self._is_lost:
            return
        waits = self._answered < self._asked[0] or not self._is_in_step
        since = self._heard
        if not self._is_real and self._is_in_step and self._values is not None:
            since = max(since, self._asked[1])  # a simulation may be slow, or wait for others
        if waits and time.monotonic() - since > (limit := self._silence_limit()):
            self._lose(f"has been silent for {limit:.2g} s")

    def _silence_limit(self) -> float:
        limit = _OF_THE_STALL * self._node.stall_time
        if self._is_sensor:
            return max(limit, min(_MISSED_SAMPLES * self._interval, _SLOWEST_SENSOR))
        return max(limit, _FIRST_SILENCE) if self._values is None else limit

    def _lose(self, how: str) -> None:
        node = self._node
        if not self._is_lost and self._asked is not None:
            self._is_lost = True
            node.raise_alarm(alarms.EXTERNAL_NODE_LOST, topic=self._topic.name, detail=how)
