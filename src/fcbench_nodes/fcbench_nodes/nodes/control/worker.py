"""Plans in a second process, so that the control cycle never waits for the planner."""

import signal
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from fcbench.core.errors import InputError
from fcbench_nodes.transport.priority import lower_priority

Reply = Callable[[Any, str], None]  # called with the result, or with None and why there is none


class Worker:
    """Runs jobs in a process that starts with the first job, and ends whenever its owner does."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: deque[Reply] = deque()

    @property
    def is_busy(self) -> bool:
        """Returns whether a job is still to be answered."""
        return bool(self._replies)

    def submit(self, job: Callable[[], Any], reply: Reply) -> None:
        """Sends a picklable job. A later ``poll`` calls ``reply`` with its result."""
        if self._process is None:
            ours, theirs = socket.socketpair()
            with theirs:
                command = [sys.executable, "-m", __name__, str(theirs.fileno())]
                self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()])
            lower_priority(self._process.pid)
            self._connection = Connection(ours.detach())
        self._replies.append(reply)
        try:
            self._connection.send(job)
        except OSError:
            self._abandon()

    def poll(self) -> None:
        """Passes on the results that have come, without waiting for any."""
        try:
            while self._replies and self._connection.poll():
                answer = self._connection.recv()
                self._replies.popleft()(*answer)
        except (EOFError, OSError):
            self._abandon()

    def close(self) -> None:
        """Ends the process."""
        if self._process is not None:
            self._connection.close()
            self._process.kill()
            self._process.wait()
            self._process = None

    def _abandon(self) -> None:
        self.close()
        while self._replies:
            self._replies.popleft()(None, "the planner stopped unexpectedly")


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        while True:
            job = connection.recv()
            try:
                connection.send((job(), ""))
            except InputError as error:
                connection.send((None, str(error)))
    except (EOFError, OSError):
        return


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
