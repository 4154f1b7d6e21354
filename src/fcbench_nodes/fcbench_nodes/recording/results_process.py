"""Makes a run's results in a second process, so that the control cycle never waits for that."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

from fcbench.core.errors import Exit, InputError
from fcbench.core.phases import Fault
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench.records.bag.files import compress
from fcbench.records.bag.reader import alarm_time, file_alarm
from fcbench.records.bag.timeline import Stream, Timeline
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import Results, until_finished
from fcbench.reports import draw_run
from fcbench_nodes.recording.constants import MAX_BACKLOG
from fcbench_nodes.transport.priority import lower_priority
from fcbench_nodes.transport.wire_form import Decoder

StampedAlarm = tuple[int, str, str, str]  # stamp, topic (fault, warning or change), cause and code


class ResultsProcess:
    """Starts the process that makes the results, and feeds it the recorder's messages.

    If the recorder is killed, that process saves what it has and ends.

    Args:
        folder: The run folder.
        scenario_file: The scenario that the bench runs.
        decoders: What reads each topic's signals, so that the process need not load ROS.
    """

    def __init__(
        self, folder: RunFolder, scenario_file: str, decoders: Mapping[str, Decoder]
    ) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = [str(theirs.fileno()), str(folder.path), scenario_file]
            # In a group of its own, Ctrl-C does not reach it while it is still loading.
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, *arguments],
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        lower_priority(self._process.pid)
        self._connection, self._queue = Connection(ours.detach()), SimpleQueue[Any]()
        self._queue.put({topic: (each.count, each.positions) for topic, each in decoders.items()})
        Thread(target=self._forward, daemon=True).start()

    @property
    def is_working(self) -> bool:
        """Returns whether the process is still running."""
        return self._process.poll() is None

    def send(
        self, messages: list[tuple[str, bytes]], alarms: list[StampedAlarm], closed: list[Path]
    ) -> None:
        """Queues a batch, or ends the process if it has fallen too far behind.

        ``closed`` holds the files of the bag that are ready to be compressed.
        """
        if self._queue.qsize() > MAX_BACKLOG:
            self.kill()
        elif self.is_working:
            self._queue.put((messages, alarms, closed))

    def finish(self) -> bool:
        """Waits for the process to write the report, and returns whether it has."""
        self._queue.put(None)
        return self._process.wait() == 0

    def kill(self) -> None:
        """Ends the process at once."""
        self._process.kill()
        self._process.wait()

    def _forward(self) -> None:
        with suppress(OSError):
            while True:
                self._connection.send(self._queue.get())


class _ResultsWriter:
    """Runs in the second process, and turns the batches into the run folder's results."""

    def __init__(self, folder: RunFolder, scenario_file: str, connection: Connection) -> None:
        scenario = read_scenario(scenario_file)
        self._connection, self._results = connection, Results(folder, scenario, draw_run)
        topics = build_graph(scenario).topics
        self._readers = {
            name: (Stream(topics[name]), Decoder(count, positions).decode)
            for name, (count, positions) in connection.recv().items()
        }
        streams = [stream for stream, _ in self._readers.values()]
        self._timeline = Timeline(streams, self._results.origin)
        self._alarms: list[StampedAlarm] = []
        self._is_orphaned = False

    def run(self) -> None:
        for table in until_finished(self._tables()):
            self._file_alarms()
            self._results.add(table)
        self._file_alarms()
        if self._is_orphaned:
            self._results.break_off()
        else:
            self._results.close()

    def _tables(self) -> Iterator[Table]:
        try:
            while batch := self._connection.recv():
                messages, alarms, closed = batch
                self._alarms += alarms
                read = ((self._readers[topic], data) for topic, data in messages)
                yield from self._timeline.add(
                    (stream, decode(data)) for (stream, decode), data in read
                )
                for file in closed:
                    with suppress(OSError):  # the file is as good as it was, only larger
                        compress(file)
        except (EOFError, ConnectionError):
            self._is_orphaned = True
        yield from self._timeline.close()

    def _file_alarms(self) -> None:
        if (origin := self._timeline.origin) is not None:
            self._results.note_origin(origin)
            faults, notices = self._results.faults, self._results.notices
            for stamp, topic, cause, code in self._alarms:
                file_alarm(faults, notices, topic, Fault(alarm_time(stamp, origin), cause, code))
            self._alarms.clear()


def _main(descriptor: str, folder: str, scenario_file: str) -> None:
    # It ends when its owner says so or is gone, whoever else is told to end.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    try:
        _ResultsWriter(RunFolder(Path(folder)), scenario_file, Connection(int(descriptor))).run()
    except (InputError, OSError, EOFError) as error:
        print(f"the results cannot be written: {error}", file=sys.stderr, flush=True)
        os._exit(Exit.FAILED)


if __name__ == "__main__":
    _main(*sys.argv[1:])
