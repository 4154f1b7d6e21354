"""Writes a long run's results in a second process, while the first goes on simulating."""

import gc
import multiprocessing
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from queue import Queue
from threading import Thread
from typing import Any

from fcbench.analysis.figures import RunMetrics
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Notice
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import Batch, write_batches

_QUEUE_LENGTH = 30  # tables of about 1 MB, enough for the time in which the writer loads Bokeh

_Message = Batch | None  # None ends the run


def write_in_background(
    folder: RunFolder,
    drawing: str,
    tables: Iterable[Table],
    faults: Sequence[Fault],
    notices: Sequence[Notice] = (),
) -> RunMetrics:
    """Does what ``write_results`` does, in a second process.

    ``drawing`` names the function that writes the report, as ``module:name``, so that only the
    second process has to import it.
    """
    # A fork has the libraries loaded, for which a new interpreter would need most of a second.
    # Windows cannot fork, and macOS cannot do it safely.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    sender_end, writer_end = context.Pipe()
    process = context.Process(
        target=_write, args=(folder, drawing, writer_end, sender_end), daemon=True
    )
    # The objects that exist here last to the end, so neither process needs to scan them again.
    gc.freeze()
    process.start()
    writer_end.close()
    # A pipe holds less than a table, so sending waits for the writer. A thread does the waiting.
    queue = Queue[_Message](_QUEUE_LENGTH)
    sender = Thread(target=_send, args=(queue, sender_end), daemon=True)
    sender.start()
    try:
        try:
            for table in tables:
                queue.put(Batch(table, list(faults), list(notices)))
                if sender_end.poll():  # the writer has failed, and says why below
                    break
        finally:
            queue.put(None)
            sender.join()
        outcome = sender_end.recv()
    finally:
        sender_end.close()
        process.join()
    if isinstance(outcome, Exception):
        raise outcome
    metrics: RunMetrics = outcome
    return metrics


def _send(queue: Queue[_Message], connection: Connection) -> None:
    """Sends the queue's messages up to the last, and discards them if the writer has failed."""
    while True:
        message = queue.get()
        with suppress(ConnectionError):
            connection.send(message)
        if message is None:
            return


def _write(folder: RunFolder, drawing: str, connection: Connection, other_end: Connection) -> None:
    """Runs in the second process, and sends back the metrics or the error."""
    other_end.close()  # or the pipe would stay open after the first process was killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    scenario = read_scenario(folder.scenario)
    draw = resolve_name(drawing)
    outcome: object
    try:
        outcome = write_batches(folder, scenario, draw, _receive(connection))
    except (OSError, InputError) as error:
        outcome = error
    with suppress(OSError):
        connection.send(outcome)


def _receive(connection: Connection) -> Iterator[Batch]:
    with suppress(EOFError, OSError):  # a killed sender may leave half a table
        while (batch := connection.recv()) is not None:
            yield batch
