"""Records every topic of the bench, and makes the run folder's results from the bag."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fcbench_msgs.msg import Progress
from rcl_interfaces.msg import ParameterEvent
from rclpy.serialization import deserialize_message

from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.files.bag_writer import BagWriter
from fcbench.runs.folder import RunFolder
from fcbench.runs.repair import results_from_bag
from fcbench_nodes.bench_node import STATE, WARNING, BenchNode
from fcbench_nodes.codec import STREAM, cycle_of, message_class, stamp_of
from fcbench_nodes.definitions import full_definition
from fcbench_nodes.parameters import declare_fixed
from fcbench_nodes.runtime import interruptible
from fcbench_nodes.succession import Succession

_OCCASIONAL = {
    "progress": "fcbench_msgs/msg/Progress",
    "fault": "fcbench_msgs/msg/Fault",
    WARNING: "fcbench_msgs/msg/Fault",
    STATE: "fcbench_msgs/msg/BenchState",
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
_FLUSH_INTERVAL = 0.4  # s
_REPORT_EVERY = 50  # cycles
_IN_TIME = 3 * 10**9  # ns by which a topic may lead or trail the others


class RecorderNode(BenchNode):
    """Stores messages as they come off the wire, without decoding them."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        folder = declare_fixed(self, "folder", "", "The run folder, which must have no bag yet")
        if not folder or not Path(folder).is_dir() or Path(folder, "bag").exists():
            raise InputError(f"{name}: 'folder' must be a run folder without a bag, not '{folder}'")
        self._folder = RunFolder(Path(folder))
        self._bag = BagWriter(self._folder.bag)
        self._newest = {topic.name: -1 for topic in self.graph.topics.values() if topic.every == 1}
        self._next_report = 0
        self._last_cycle: int | None = None
        self._time = 0
        self._is_recording = True

        topics = {topic.name: topic.type for topic in self.graph.topics.values()}
        topics |= _OCCASIONAL
        if not self.scenario.on_hardware:
            topics["clock"] = "rosgraph_msgs/msg/Clock"
        for topic, type_name in topics.items():
            self.listen(message_class(type_name), topic, self._keeper(topic, type_name), raw=True)
        self._events = self._add_topic("/parameter_events", "rcl_interfaces/msg/ParameterEvent")
        self.create_subscription(
            ParameterEvent, "/parameter_events", self._keep_event, STREAM, raw=True
        )
        self.repeat(_FLUSH_INTERVAL, self._flush)

    def close(self) -> None:
        self._store(self._bag.close)
        if self._is_recording and min(self._newest.values()) >= 0:
            try:
                with interruptible():
                    self._store(results_from_bag, self._folder, self.scenario)
                self.get_logger().info(f"Report: {self._folder.report}")
            except KeyboardInterrupt:
                self.get_logger().warning(
                    f"the bag is whole; for the report, run: fcbench repair {self._folder.path}"
                )

    def _flush(self) -> None:
        self._store(self._bag.flush)
        if self.is_announced:
            # A sign of life, however slow the run.
            self.announce(max(0, min(self._newest.values())))

    def _store(self, action: Callable[..., Any], *arguments: Any) -> None:
        """A full disk ends the recording, and nothing else."""
        if self._is_recording:
            try:
                action(*arguments)
            except OSError as error:
                self._is_recording = False
                self._bag.abandon()
                self.get_logger().error(
                    f"recording stopped: {error.strerror}. The bench carries on. "
                    f"Make room, then run: fcbench repair {self._folder.path}"
                )

    def _add_topic(self, topic: str, type_name: str) -> int:
        name = self.resolve_topic_name(topic)
        return self._bag.add_topic(name, type_name, full_definition(type_name))

    def _keeper(self, topic: str, type_name: str) -> Callable[[bytes], None]:
        channel = self._add_topic(topic, type_name)
        cyclic = self.graph.topics.get(topic)
        succession = None if topic in _OCCASIONAL else Succession(cyclic.every if cyclic else 1)

        def keep(data: bytes) -> None:
            if not self.is_announced:
                return  # from another bench in this namespace, which makes ours give up
            stamp = stamp_of(data)
            if succession is None:
                # Anyone may send a fault, with any stamp. It is filed under the bench's time then.
                stamp = stamp if abs(stamp - self._time) < _IN_TIME else self._time or max(stamp, 0)
            elif succession.accepts(stamp):
                self._time = stamp
            else:
                return
            self._store(self._bag.write, channel, stamp, data)
            if topic in self._newest:
                self._newest[topic] = cycle = stamp // NANOSECONDS_PER_CYCLE
                if cycle >= self._next_report:
                    self._report()
            elif topic == "progress":
                self._watch_for_the_end(deserialize_message(data, Progress))

        return keep

    def _keep_event(self, data: bytes) -> None:
        """Retuning while running is part of the record. It is filed under the bench's time."""
        event = deserialize_message(data, ParameterEvent)
        ours = event.node.rpartition("/")[0] == self.get_namespace().rstrip("/")
        if ours and event.changed_parameters and self._time:
            self._store(self._bag.write, self._events, self._time, data)

    def _watch_for_the_end(self, progress: Progress) -> None:
        if progress.phase == Phase.FINISHED.name.lower() and self._last_cycle is None:
            self._next_report = self._last_cycle = cycle_of(progress.header.stamp)
            self._report()

    def _report(self) -> None:
        """Tell the outer node how far the recording is whole."""
        if (whole := min(self._newest.values())) >= self._next_report:
            self.announce(whole)
            self._next_report = whole + _REPORT_EVERY
