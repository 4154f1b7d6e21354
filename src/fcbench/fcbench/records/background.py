"""Writing a long run's results in a second process, while the first goes on simulating."""

import multiprocessing
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from pkgutil import resolve_name

from fcbench.analysis.figures import RunMetrics
from fcbench.core.errors import InputError
from fcbench.core.phases import Caution, Fault
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.records.folder import RunFolder
from fcbench.records.results import write_results

_MOST_WAITING = 60  # tables


def write_in_background(
    folder: RunFolder,
    drawing: str,
    tables: Iterable[Table],
    faults: Sequence[Fault],
    cautions: Sequence[Caution] = (),
) -> RunMetrics:
    """Like ``write_results``. ``drawing`` names the function for the report, as ``module:name``,
    so that only the second process loads it."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_write, args=(folder.path, drawing, theirs), daemon=True)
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
    metrics: RunMetrics = outcome
    return metrics


def _write(path: Path, drawing: str, connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    folder, faults, cautions = RunFolder(path), list[Fault](), list[Caution]()
    scenario = read_scenario(folder.scenario)
    draw = resolve_name(drawing)
    connection.send("ready")

    def received() -> Iterator[Table]:
        with suppress(EOFError, ConnectionError):
            while item := connection.recv():
                table, faults[:], cautions[:] = item
                yield table

    outcome: object
    try:
        outcome = write_results(folder, scenario, draw, received(), faults, cautions)
    except (OSError, InputError) as error:
        outcome = error
    with suppress(OSError):
        connection.send(outcome)
