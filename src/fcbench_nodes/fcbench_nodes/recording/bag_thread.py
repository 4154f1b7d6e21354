"""Writes the bag from a thread of its own, so that a slow disk never holds up the cycle."""

import errno
from collections import deque
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from fcbench.records.bag.writer import BagWriter
from fcbench_nodes.recording.constants import MAX_BACKLOG

Message = tuple[int, int, bytes]  # its channel, its stamp in ns and its wire form


class BagThread:
    """Takes over a bag that has all its topics. After an ``error`` it writes nothing more."""

    def __init__(self, bag: BagWriter) -> None:
        self.error: OSError | None = None
        self.closed_files: deque[Path] = deque()  # for the owner to take
        self._bag, self._batch = bag, list[Message]()
        self._batches = SimpleQueue[list[Message] | None]()
        self._thread = Thread(target=self._run, name="bag", daemon=True)
        self._thread.start()

    def write(self, channel: int, stamp: int, data: bytes) -> None:
        """Adds a message to the batch that the next ``flush`` hands over."""
        self._batch.append((channel, stamp, data))

    def flush(self) -> None:
        """Hands the messages so far to the thread, which writes them through to the file."""
        if self._batches.qsize() > MAX_BACKLOG:
            self.error = self.error or OSError(errno.ETIMEDOUT, "The disk does not keep up")
        if self.error is None:
            self._batches.put(self._batch)
        self._batch = []

    def close(self) -> None:
        """Waits until everything is written and the bag is whole."""
        self.flush()
        self._batches.put(None)
        if self.error is None:
            self._thread.join()

    def _run(self) -> None:
        try:
            while (batch := self._batches.get()) is not None:
                for message in batch:
                    self._bag.write(*message)
                self._note_closed_file(self._bag.flush())
            self._note_closed_file(self._bag.close())
        except OSError as error:
            self._bag.abandon()
            self.error = error

    def _note_closed_file(self, closed: Path | None) -> None:
        if closed:
            self.closed_files.append(closed)
