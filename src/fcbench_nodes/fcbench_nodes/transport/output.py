"""Keeps standard output and error from holding up the process, whatever their reader does.

A terminal that Ctrl-S has stopped, or a pipe that nobody reads, blocks whoever writes to it. ROS
logs from C with the interpreter locked, so that would stop every thread. The descriptors are
therefore led into pipes that are always read, and only a thread of its own waits for the reader.
"""

import atexit
import faulthandler
import io
import os
import select
import sys
from collections import deque
from contextlib import suppress
from threading import Condition, Thread
from typing import TextIO

_MAX_BACKLOG = 4 * 2**20  # bytes that wait for the reader, beyond which the oldest are dropped
_CHUNK_SIZE = 2**16  # bytes
_DROPPED_NOTICE = b"\n[some output was dropped here, because it was not read]\n"
_READER_TIMEOUT = 5.0  # s for which an ending process waits for a pipe that takes nothing

_FORWARDERS: list["_Forwarder"] = []


class _Forwarder:
    """Passes what is written to some descriptors on to the file that the first of them had."""

    def __init__(self, *descriptors: int) -> None:
        self.target = os.dup(descriptors[0])
        self._source, write_end = os.pipe()
        os.set_blocking(self._source, False)
        for descriptor in descriptors:
            os.dup2(write_end, descriptor)
        os.close(write_end)
        self.is_terminal = os.isatty(self.target)
        self._chunks: deque[bytes] = deque()
        self.backlog = 0  # bytes, with the chunk that is being written
        self._has_dropped = False
        self._changed = Condition()
        for work in (self._keep_reading, self._keep_writing):
            Thread(target=work, name="output", daemon=True).start()

    def flush(self, *, waits_for_a_terminal: bool) -> None:
        """Waits until all is written, or until the reader has taken nothing for the timeout."""
        timeout = None if self.is_terminal and waits_for_a_terminal else _READER_TIMEOUT
        with self._changed:
            self._read()
            while self.backlog and self._changed.wait(timeout):
                pass

    def _keep_reading(self) -> None:
        is_open = True
        while is_open:
            select.select([self._source], [], [])
            with self._changed:
                is_open = self._read()

    def _read(self) -> bool:
        """Empties the pipe. Returns whether anybody can still write to it."""
        with suppress(BlockingIOError):
            while chunk := os.read(self._source, _CHUNK_SIZE):
                self._chunks.append(chunk)
                self.backlog += len(chunk)
                while self.backlog > _MAX_BACKLOG:
                    self.backlog -= len(self._chunks.popleft())
                    self._has_dropped = True
                self._changed.notify_all()
            return False
        return True

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._chunks)
                chunk = self._chunks.popleft()
                notice = _DROPPED_NOTICE if self._has_dropped else b""
                self._has_dropped = False
            self._write(notice + chunk)
            with self._changed:
                self.backlog -= len(chunk)
                self._changed.notify_all()

    def _write(self, data: bytes) -> None:
        # A reader that has gone, as ``head`` does, is no reason to end a run.
        with suppress(OSError):
            while data:
                select.select([], [self.target], [])  # the reader may have made it non-blocking
                with suppress(BlockingIOError):
                    data = data[os.write(self.target, data) :]


class _TerminalStream(io.TextIOWrapper):
    """Is a pipe that leads to a terminal, and so says that it is one."""

    def isatty(self) -> bool:
        return True


def open_missing_descriptors() -> None:
    """Opens the null device in the place of any standard descriptor that is closed.

    Otherwise the next file to be opened would take that number, and receive the output.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def decouple_output() -> None:
    """Makes sure that nothing which this process or its children print can block or fail."""
    if _FORWARDERS:
        return
    open_missing_descriptors()
    _flush_streams()
    # One pipe for both keeps their lines in order.
    if os.path.sameopenfile(1, 2):
        _FORWARDERS.append(_Forwarder(1, 2))
    else:
        _FORWARDERS.extend([_Forwarder(1), _Forwarder(2)])
    sys.stdout = _stream(1, is_terminal=_FORWARDERS[0].is_terminal)
    sys.stderr = _stream(2, is_terminal=_FORWARDERS[-1].is_terminal)
    if _FORWARDERS[-1].is_terminal:
        os.environ.setdefault("RCUTILS_COLORIZED_OUTPUT", "1")
    atexit.register(flush_output)


def report_crashes_directly() -> None:
    """Has a crash's traceback bypass the pipe, since no thread is then left to forward it."""
    if _FORWARDERS:
        faulthandler.enable(_FORWARDERS[-1].target)


def is_output_held_up() -> bool:
    """Returns whether some output is still waiting for its reader."""
    return any(forwarder.backlog for forwarder in _FORWARDERS)


def flush_output(*, waits_for_a_terminal: bool = True) -> None:
    """Waits until all is written. A pipe that takes nothing for some seconds is given up."""
    _flush_streams()
    for forwarder in _FORWARDERS:
        forwarder.flush(waits_for_a_terminal=waits_for_a_terminal)


def _flush_streams() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()


def _stream(descriptor: int, *, is_terminal: bool) -> TextIO:
    kind = _TerminalStream if is_terminal else io.TextIOWrapper
    encoding = getattr(sys.stdout, "encoding", None)
    buffer = io.BufferedWriter(io.FileIO(descriptor, "w", closefd=False))
    return kind(buffer, encoding, errors="backslashreplace", line_buffering=True)
