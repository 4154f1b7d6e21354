"""Records every topic of the bench, and has the run folder's results made as it goes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from fcbench_msgs.msg import Fault, Progress
from rcl_interfaces.msg import ParameterEvent
from rclpy.serialization import deserialize_message

from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.core.errors import InputError
from fcbench.core.graph import Topic
from fcbench.core.phases import Phase
from fcbench.records.bag.writer import BagWriter
from fcbench.records.repair import finish_results
from fcbench.records.run.folder import RunFolder
from fcbench.reports import draw_run
from fcbench_nodes.nodes.base.bench_node import ALARMS, CHANGE, STATE, WARNING, BenchNode
from fcbench_nodes.nodes.base.parameters import declare_fixed
from fcbench_nodes.recording.bag_thread import BagThread
from fcbench_nodes.recording.constants import FLUSH_INTERVAL
from fcbench_nodes.recording.decimated_bag import DecimatedBag
from fcbench_nodes.recording.results_process import ResultsProcess, StampedAlarm
from fcbench_nodes.transport.codec import STREAM, Codec, cycle_of, message_class, stamp_of
from fcbench_nodes.transport.definitions import full_definition
from fcbench_nodes.transport.faults import code_of
from fcbench_nodes.transport.polling import PolledSubscription
from fcbench_nodes.transport.runtime import interruptible
from fcbench_nodes.transport.sequence_check import SequenceCheck

_OCCASIONAL_TOPICS = {
    "progress": "fcbench_msgs/msg/Progress",
    "fault": "fcbench_msgs/msg/Fault",
    WARNING: "fcbench_msgs/msg/Fault",
    CHANGE: "fcbench_msgs/msg/Fault",
    STATE: "fcbench_msgs/msg/BenchState",
    ALARMS: "fcbench_msgs/msg/ActiveAlarms",
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
_CLOCK = Topic("clock", "rosgraph_msgs/msg/Clock", {})
_FLUSHES_PER_FILE = {False: 1500, True: 4500}  # 10 min at full rate, and 30 min with decimation
_SUMMARY_INTERVAL = 10 * 10**9  # ns, of which a decimated bag keeps one second of the summaries
_REPORT_INTERVAL = 50  # cycles between reports of how far the recording is complete
_MAX_STAMP_OFFSET = 3 * 10**9  # ns from the bench's time, beyond which a stamp is implausible


@dataclass(frozen=True)
class _CyclicTopic:
    name: str
    source: PolledSubscription
    channel: int  # in the bag
    every: int  # cycles from one message to the next
    has_signals: bool
    sequence_check: SequenceCheck


class RecorderNode(BenchNode):
    """Stores the bench's messages in the bag as they come off the wire, without decoding them.

    No cyclic message wakes it. It takes them in batches, whenever its process serves the executor.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        folder = declare_fixed(self, "folder", "", "The run folder")
        is_taken = Path(folder, "bag").exists() and not self.scenario.first_cycle
        if not folder or not Path(folder).is_dir() or is_taken:
            raise InputError(f"{name}: 'folder' must be a run folder without a bag, not '{folder}'")
        self._folder = RunFolder(Path(folder))
        self._lock = self._folder.begin_writing()
        decimation = self.scenario.recording
        is_decimated = bool(decimation)
        bag = BagWriter(self._folder.bag, _FLUSHES_PER_FILE[is_decimated], is_thinned=is_decimated)
        self._results: ResultsProcess | None = None
        self._is_results_process_alive = True
        self._batch: list[tuple[str, bytes]] = []
        self._alarms: list[StampedAlarm] = []
        self._early_messages: list[
            Callable[[], None]
        ] = []  # what came before the bench's first cycle
        self._newest_cycles = {
            topic.name: -1 for topic in self.graph.topics.values() if topic.every == 1
        }
        self._next_report_cycle = 0
        self._last_cycle: int | None = None
        self._first_stamp = self._newest_stamp = -1  # ns, of the cyclic messages
        self._is_recording = True

        def add_topic(topic: str, type_name: str) -> int:
            name = self.resolve_topic_name(topic)
            return bag.add_topic(name, type_name, full_definition(type_name))

        cyclic = [*self.graph.topics.values(), *([] if self.scenario.on_hardware else [_CLOCK])]
        self._cyclic_topics = [
            _CyclicTopic(
                topic.name,
                self.listen_by_polling(message_class(topic.type), self.bench_topic(topic.name)),
                add_topic(topic.name, topic.type),
                topic.every,
                bool(topic.fields),
                SequenceCheck(topic.every),
            )
            for topic in cyclic
        ]
        for topic, type_name in _OCCASIONAL_TOPICS.items():
            record = partial(self._record_occasional, topic, add_topic(topic, type_name))
            self.listen(message_class(type_name), topic, record, raw=True)
        self._parameter_channel = add_topic(
            "/parameter_events", "rcl_interfaces/msg/ParameterEvent"
        )
        self.create_subscription(
            ParameterEvent, "/parameter_events", self._record_parameter_event, STREAM, raw=True
        )
        self._bag = BagThread(bag)
        self._decimated_bag = decimation and DecimatedBag(decimation, self._bag.write)
        self.create_steady_timer(FLUSH_INTERVAL, self._flush)

    def drain(self) -> None:
        """Takes every cyclic message that has come, and records those that are in sequence."""
        taken = []
        for topic in self._cyclic_topics:
            while (data := topic.source.take()) is not None:
                # A message before the announcement is from another bench, and this one will end.
                if self.is_announced and topic.sequence_check.accepts(stamp := stamp_of(data)):
                    taken.append((stamp, topic, data))
        if taken:
            self._record_cyclic(sorted(taken, key=itemgetter(0)))

    def close(self) -> None:
        """Completes the bag, and waits for the results and the report."""
        self.drain()
        if self._decimated_bag:
            self._decimated_bag.close(self._newest_stamp)
        self._bag.close()
        self._send_to_results()
        if not self._is_recording:
            return
        if self._results is None:
            self._folder.end_writing(self._lock)
            return
        try:
            with interruptible():
                if not self._results.finish():
                    finish_results(self._folder, self.scenario, draw_run)
            self.get_logger().info(f"Report: {self._folder.report}")
        except OSError as error:
            self._stop_recording(error)
        except KeyboardInterrupt:
            self._results.kill()
            self.get_logger().warning(
                f"the bag is whole; for the report, run: fcbench repair {self._folder.path}"
            )

    def _flush(self) -> None:
        self._bag.flush()
        self._send_to_results()
        if self.is_announced:
            # The hardware interface needs a sign of life, however slow the run is.
            self.announce(max(0, min(self._newest_cycles.values())))

    def _send_to_results(self) -> None:
        if self._bag.error and self._is_recording:
            self._stop_recording(self._bag.error)
        closed = [self._bag.closed_files.popleft() for _ in range(len(self._bag.closed_files))]
        if self._is_recording and min(self._newest_cycles.values()) >= 0:
            self._results = self._results or self._start_results()
            self._results.send(self._batch, self._alarms, closed if self._decimated_bag else [])
            if self._is_results_process_alive and not self._results.is_working:
                self._is_results_process_alive = False
                self.get_logger().warning("the results will be made from the bag, after the run")
        if self._results or not self._is_recording:
            self._batch, self._alarms = [], []

    def _start_results(self) -> ResultsProcess:
        topics = (topic for topic in self.graph.topics.values() if topic.fields)
        decoders = {topic.name: Codec(topic, topic.fields.values()) for topic in topics}
        return ResultsProcess(self._folder, self.scenario_file, decoders)

    def _stop_recording(self, error: OSError) -> None:
        """Ends the recording, as after a full disk, and lets the bench carry on."""
        self._is_recording = False
        if self._results:
            self._results.kill()
        self.get_logger().error(
            f"recording stopped: {error.strerror}. The bench carries on. "
            f"Make room, then run: fcbench repair {self._folder.path}"
        )

    def _record_cyclic(self, messages: list[tuple[int, _CyclicTopic, bytes]]) -> None:
        """Records messages of the control cycle, which must be in the order of their stamps."""
        if self._first_stamp < 0:
            self._first_stamp = self._newest_stamp = messages[0][0]
            for record_early in self._early_messages:
                record_early()
        for stamp, topic, data in messages:
            if self._decimated_bag:
                self._decimated_bag.offer(topic.channel, stamp, data, topic.every)
            else:
                self._bag.write(topic.channel, stamp, data)
            if topic.has_signals:
                self._batch.append((topic.name, data))
            if topic.name in self._newest_cycles:
                self._newest_cycles[topic.name] = stamp // NANOSECONDS_PER_CYCLE
        self._newest_stamp = messages[-1][0]
        self._report_recorded_cycle()

    def _record_occasional(self, topic: str, channel: int, data: bytes) -> None:
        if self._first_stamp < 0:
            if self.is_announced:
                self._early_messages.append(partial(self._record_occasional, topic, channel, data))
            return
        # Any node may send a fault, with any stamp. An implausible one gets the bench's time.
        stamp = stamp_of(data)
        stamp = max(
            stamp if abs(stamp - self._newest_stamp) < _MAX_STAMP_OFFSET else self._newest_stamp,
            self._first_stamp,
        )
        is_summary = topic in ("progress", "diagnostics")
        if not (self._decimated_bag and is_summary) or stamp % _SUMMARY_INTERVAL < 10**9:
            self._bag.write(channel, stamp, data)
        if topic == "progress":
            self._watch_for_the_end(deserialize_message(data, Progress))
        elif topic in ("fault", WARNING, CHANGE):
            message = deserialize_message(data, Fault)
            self._alarms.append((stamp, topic, message.cause, code_of(message)))
            if self._decimated_bag:
                self._decimated_bag.keep_around(stamp)

    def _record_parameter_event(self, data: bytes) -> None:
        """Records a parameter change on one of this bench's nodes, under the bench's time."""
        event = deserialize_message(data, ParameterEvent)
        is_of_this_bench = event.node.rpartition("/")[0] == self.get_namespace().rstrip("/")
        if is_of_this_bench and event.changed_parameters and self._first_stamp >= 0:
            self._bag.write(self._parameter_channel, self._newest_stamp, data)

    def _watch_for_the_end(self, progress: Progress) -> None:
        if progress.phase == Phase.FINISHED.name.lower() and self._last_cycle is None:
            self._next_report_cycle = self._last_cycle = cycle_of(progress.header.stamp)
            self._report_recorded_cycle()

    def _report_recorded_cycle(self) -> None:
        """Tells the hardware interface up to which cycle the recording is complete."""
        if (complete_cycle := min(self._newest_cycles.values())) >= self._next_report_cycle:
            self.announce(complete_cycle)
            self._next_report_cycle = complete_cycle + _REPORT_INTERVAL
