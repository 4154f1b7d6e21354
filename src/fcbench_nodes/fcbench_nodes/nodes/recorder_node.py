"""Records every topic of the bench, and has the run folder's results made as it goes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fcbench_msgs.msg import Fault, Progress
from rcl_interfaces.msg import ParameterEvent
from rclpy.serialization import deserialize_message

from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.records.bag_writer import BagWriter
from fcbench.records.folder import RunFolder
from fcbench.records.repair import finish_results
from fcbench.reports import draw_run
from fcbench_nodes.nodes.bench_node import CHANGE, STATE, WARNING, BenchNode
from fcbench_nodes.nodes.parameters import declare_fixed
from fcbench_nodes.recording.results_process import Alarm, ResultsProcess
from fcbench_nodes.recording.slow_bag import SlowBag
from fcbench_nodes.transport.codec import STREAM, cycle_of, message_class, stamp_of
from fcbench_nodes.transport.definitions import full_definition
from fcbench_nodes.transport.runtime import interruptible
from fcbench_nodes.transport.succession import Succession

_OCCASIONAL = {
    "progress": "fcbench_msgs/msg/Progress",
    "fault": "fcbench_msgs/msg/Fault",
    WARNING: "fcbench_msgs/msg/Fault",
    CHANGE: "fcbench_msgs/msg/Fault",
    STATE: "fcbench_msgs/msg/BenchState",
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
_FLUSH_INTERVAL = 0.4  # s
_FLUSHES_PER_FILE = {False: 1500, True: 4500}  # at full rate, and with slow rows
_SUMMARIES_EVERY = 10 * 10**9  # ns, of which slow rows keep one second
_REPORT_EVERY = 50  # cycles
_IN_TIME = 3 * 10**9  # ns by which a topic may lead or trail the others


class RecorderNode(BenchNode):
    """Stores messages as they come off the wire, without decoding them."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        folder = declare_fixed(self, "folder", "", "The run folder")
        is_taken = Path(folder, "bag").exists() and not self.scenario.first_cycle
        if not folder or not Path(folder).is_dir() or is_taken:
            raise InputError(f"{name}: 'folder' must be a run folder without a bag, not '{folder}'")
        self._folder = RunFolder(Path(folder))
        self._lock, slow = self._folder.begin_writing(), self.scenario.recording
        self._bag = BagWriter(
            self._folder.bag, _FLUSHES_PER_FILE[bool(slow)], is_thinned=bool(slow)
        )
        self._slow = slow and SlowBag(slow, self._write)
        self._results: ResultsProcess | None = None
        self._has_results = True
        self._batch: list[tuple[str, bytes]] = []
        self._alarms: list[Alarm] = []
        self._early: list[Callable[[], None]] = []  # what came before the bench's first cycle
        self._newest = {topic.name: -1 for topic in self.graph.topics.values() if topic.every == 1}
        self._next_report = 0
        self._last_cycle: int | None = None
        self._first = self._time = -1
        self._is_recording = True

        topics = {topic.name: topic.type for topic in self.graph.topics.values()}
        topics |= _OCCASIONAL
        if not self.scenario.on_hardware:
            topics["clock"] = "rosgraph_msgs/msg/Clock"
        for topic, type_name in topics.items():
            keep = self._keeper(topic, type_name)
            self.listen(message_class(type_name), self.wire(topic), keep, raw=True)
        self._events = self._add_topic("/parameter_events", "rcl_interfaces/msg/ParameterEvent")
        self.create_subscription(
            ParameterEvent, "/parameter_events", self._keep_event, STREAM, raw=True
        )
        self.repeat(_FLUSH_INTERVAL, self._flush)

    def close(self) -> None:
        if self._slow:
            self._slow.close(self._time)
        self._pass_on(self._store(self._bag.close))
        if not self._is_recording:
            return
        if self._results is None:
            self._folder.end_writing(self._lock)
            return
        try:
            with interruptible():
                if not self._results.finish():
                    self._store(finish_results, self._folder, self.scenario, draw_run)
            if self._is_recording:
                self.get_logger().info(f"Report: {self._folder.report}")
        except KeyboardInterrupt:
            self._results.kill()
            self.get_logger().warning(
                f"the bag is whole; for the report, run: fcbench repair {self._folder.path}"
            )

    def _flush(self) -> None:
        self._pass_on(self._store(self._bag.flush))
        if self.is_announced:
            # A sign of life, however slow the run.
            self.announce(max(0, min(self._newest.values())))

    def _pass_on(self, closed: Path | None) -> None:
        if self._is_recording and min(self._newest.values()) >= 0:
            self._results = self._results or ResultsProcess(self._folder, self.scenario_file)
            self._results.send(self._batch, self._alarms, closed if self._slow else None)
            if self._has_results and not self._results.is_working:
                self._has_results = False
                self.get_logger().warning("the results will be made from the bag, after the run")
        if self._results or not self._is_recording:
            self._batch, self._alarms = [], []

    def _write(self, channel: int, stamp: int, data: bytes) -> None:
        self._store(self._bag.write, channel, stamp, data)

    def _store(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """A full disk ends the recording, and nothing else."""
        try:
            return action(*arguments) if self._is_recording else None
        except OSError as error:
            self._is_recording = False
            self._bag.abandon()
            if self._results:
                self._results.kill()
            self.get_logger().error(
                f"recording stopped: {error.strerror}. The bench carries on. "
                f"Make room, then run: fcbench repair {self._folder.path}"
            )
            return None

    def _add_topic(self, topic: str, type_name: str) -> int:
        name = self.resolve_topic_name(topic)
        return self._bag.add_topic(name, type_name, full_definition(type_name))

    def _keeper(self, topic: str, type_name: str) -> Callable[[bytes], None]:
        channel = self._add_topic(topic, type_name)
        if topic in _OCCASIONAL:
            return partial(self._keep_occasional, topic, channel)
        cyclic = self.graph.topics.get(topic)
        every, has_signals = (cyclic.every, bool(cyclic.fields)) if cyclic else (1, False)
        succession = Succession(every)

        def keep(data: bytes) -> None:
            # Before the announcement it is from another bench, which makes ours give up.
            if not self.is_announced or not succession.accepts(stamp := stamp_of(data)):
                return
            self._time = stamp
            if self._first < 0:
                self._first = stamp
                for keep_early in self._early:
                    keep_early()
            if self._slow:
                self._slow.offer(channel, stamp, data, every)
            else:
                self._write(channel, stamp, data)
            if has_signals:
                self._batch.append((topic, data))
            if topic in self._newest:
                self._newest[topic] = cycle = stamp // NANOSECONDS_PER_CYCLE
                if cycle >= self._next_report:
                    self._report()

        return keep

    def _keep_occasional(self, topic: str, channel: int, data: bytes) -> None:
        if self._first < 0:
            if self.is_announced:
                self._early.append(partial(self._keep_occasional, topic, channel, data))
            return
        # Anyone may send a fault, with any stamp. It is filed under the bench's time then.
        stamp = stamp_of(data)
        stamp = max(stamp if abs(stamp - self._time) < _IN_TIME else self._time, self._first)
        is_summary = topic in ("progress", "diagnostics")
        if not (self._slow and is_summary) or stamp % _SUMMARIES_EVERY < 10**9:
            self._write(channel, stamp, data)
        if topic == "progress":
            self._watch_for_the_end(deserialize_message(data, Progress))
        elif topic in ("fault", WARNING, CHANGE):
            self._alarms.append((stamp, deserialize_message(data, Fault).cause, topic))
            if self._slow:
                self._slow.keep_around(stamp)

    def _keep_event(self, data: bytes) -> None:
        """Retuning while running is part of the record. It is filed under the bench's time."""
        event = deserialize_message(data, ParameterEvent)
        ours = event.node.rpartition("/")[0] == self.get_namespace().rstrip("/")
        if ours and event.changed_parameters and self._first >= 0:
            self._write(self._events, self._time, data)

    def _watch_for_the_end(self, progress: Progress) -> None:
        if progress.phase == Phase.FINISHED.name.lower() and self._last_cycle is None:
            self._next_report = self._last_cycle = cycle_of(progress.header.stamp)
            self._report()

    def _report(self) -> None:
        """Tell the outer node how far the recording is whole."""
        if (whole := min(self._newest.values())) >= self._next_report:
            self.announce(whole)
            self._next_report = whole + _REPORT_EVERY
