"""Writing a long run's results in a second process, while the first goes on simulating."""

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
from fcbench.records.run.results import write_results

_MOST_WAITING = 30  # tables of about 1 MB, enough for the time in which the writer loads Bokeh

_Message = tuple[Table, list[Fault], list[Notice]] | None  # None ends the run


def write_in_background(
    folder: RunFolder,
    drawing: str,
    tables: Iterable[Table],
    faults: Sequence[Fault],
    notices: Sequence[Notice] = (),
) -> RunMetrics:
    """Like ``write_results``. ``drawing`` names the function for the report, as ``module:name``,
    so that only the second process loads it."""
    # A fork has the libraries loaded, for which a new interpreter would need most of a second.
    # Windows cannot fork, and macOS cannot do it safely.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_write, args=(folder, drawing, theirs, ours), daemon=True)
    # What exists by now lasts to the end. Collections would only go through it, in both processes.
    gc.freeze()
    process.start()
    theirs.close()
    # A pipe holds less than a table, so sending waits for the writer. A thread does the waiting.
    waiting = Queue[_Message](_MOST_WAITING)
    sender = Thread(target=_send, args=(waiting, ours), daemon=True)
    sender.start()
    try:
        try:
            for table in tables:
                waiting.put((table, list(faults), list(notices)))
                if ours.poll():  # the writer has failed, and says why below
                    break
        finally:
            waiting.put(None)
            sender.join()
        outcome = ours.recv()
    finally:
        ours.close()
        process.join()
    if isinstance(outcome, Exception):
        raise outcome
    metrics: RunMetrics = outcome
    return metrics


def _send(waiting: Queue[_Message], connection: Connection) -> None:
    """Empties the queue up to its end, also where the writer has failed and takes no more."""
    while True:
        message = waiting.get()
        with suppress(ConnectionError):
            connection.send(message)
        if message is None:
            return


def _write(folder: RunFolder, drawing: str, connection: Connection, other_end: Connection) -> None:
    other_end.close()  # or the pipe would stay open after the first process was killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faults, notices = list[Fault](), list[Notice]()
    scenario = read_scenario(folder.scenario)
    draw = resolve_name(drawing)

    def received() -> Iterator[Table]:
        with suppress(EOFError, OSError):  # a killed sender may leave half a table
            while item := connection.recv():
                table, faults[:], notices[:] = item
                yield table

    outcome: object
    try:
        outcome = write_results(folder, scenario, draw, received(), faults, notices)
    except (OSError, InputError) as error:
        outcome = error
    with suppress(OSError):
        connection.send(outcome)
