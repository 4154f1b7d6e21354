"""Records every topic of the bench, and makes the run folder's results from the bag."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fcbench_msgs.msg import Progress
from rcl_interfaces.msg import ParameterEvent
from rclpy.serialization import deserialize_message

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench.core.errors import InputError
from fcbench.files.bag_writer import BagWriter
from fcbench.files.bags import read_bag
from fcbench.planning.sequencer import Phase
from fcbench.runs.folder import RunFolder
from fcbench_nodes.bench_node import BenchNode
from fcbench_nodes.codec import STREAM, cycle_of, message_class, stamp_of
from fcbench_nodes.definitions import full_definition
from fcbench_nodes.parameters import declare_fixed

_FLUSH_INTERVAL = 0.4  # s
_REPORT_EVERY = CYCLES_PER_SECOND // 2  # cycles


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

        topics = {topic.name: topic.type for topic in self.graph.topics.values()}
        topics |= {"clock": "rosgraph_msgs/msg/Clock", "progress": "fcbench_msgs/msg/Progress"}
        for topic, type_name in topics.items():
            self.listen(message_class(type_name), topic, self._keeper(topic, type_name), raw=True)
        self._events = self._add_topic("/parameter_events", "rcl_interfaces/msg/ParameterEvent")
        self.create_subscription(
            ParameterEvent, "/parameter_events", self._keep_event, STREAM, raw=True
        )
        self.create_timer(_FLUSH_INTERVAL, self._bag.flush)

    def close(self) -> None:
        self._bag.close()
        if min(self._newest.values()) >= 0:
            self._folder.write_results(self.scenario, read_bag(self._folder.bag, self.graph))
            self.get_logger().info(f"Report: {self._folder.report}")

    def _add_topic(self, topic: str, type_name: str) -> int:
        name = self.resolve_topic_name(topic)
        return self._bag.add_topic(name, type_name, full_definition(type_name))

    def _keeper(self, topic: str, type_name: str) -> Callable[[bytes], None]:
        channel = self._add_topic(topic, type_name)

        def keep(data: bytes) -> None:
            self._time = stamp_of(data)
            self._bag.write(channel, self._time, data)
            if topic in self._newest:
                self._newest[topic] = cycle = self._time // NANOSECONDS_PER_CYCLE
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
            self._bag.write(self._events, self._time, data)

    def _watch_for_the_end(self, progress: Progress) -> None:
        if progress.phase == Phase.FINISHED.name.lower() and self._last_cycle is None:
            self._next_report = self._last_cycle = cycle_of(progress.header.stamp)
            self._report()

    def _report(self) -> None:
        """Tell the outer node how far the recording is whole."""
        if (whole := min(self._newest.values())) >= self._next_report:
            self.announce(whole)
            self._next_report = whole + _REPORT_EVERY
