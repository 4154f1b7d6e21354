"""Writing a long run's results in a second process, while the first goes on simulating."""

import multiprocessing
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from fcbench.core.errors import InputError
from fcbench.core.phases import Caution, Fault
from fcbench.core.table import Table
from fcbench.files.scenarios import read_scenario
from fcbench.runs.folder import RunFolder
from fcbench.runs.results import write_results

_MOST_WAITING = 60  # tables


def write_in_background(
    folder: RunFolder,
    tables: Iterable[Table],
    faults: Sequence[Fault],
    cautions: Sequence[Caution] = (),
) -> dict[str, Any]:
    """Like ``write_results``."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_write, args=(folder.path, theirs), daemon=True)
    process.start()
    theirs.close()
    waiting: list[tuple[Table, list[Fault], list[Caution]]] = []
    try:
        with suppress(ConnectionError):  # the writer has failed, and says why below
            for table in tables:
                waiting.append((table, list(faults), list(cautions)))
                # Until the writer has loaded its libraries, sending would only wait for it.
                if ours.poll() or len(waiting) > _MOST_WAITING:
                    while waiting:
                        ours.send(waiting.pop(0))
            for item in (*waiting, None):
                ours.send(item)
        ours.recv()
        outcome = ours.recv()
    finally:
        ours.close()
        process.join()
    if isinstance(outcome, Exception):
        raise outcome
    metrics: dict[str, Any] = outcome
    return metrics


def _write(path: Path, connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    folder, faults, cautions = RunFolder(path), list[Fault](), list[Caution]()
    scenario = read_scenario(folder.scenario)
    import_module("fcbench.reports.run")
    connection.send("ready")

    def received() -> Iterator[Table]:
        with suppress(EOFError, ConnectionError):
            while item := connection.recv():
                table, faults[:], cautions[:] = item
                yield table

    outcome: object
    try:
        outcome = write_results(folder, scenario, received(), faults, cautions)
    except (OSError, InputError) as error:
        outcome = error
    with suppress(OSError):
        connection.send(outcome)
