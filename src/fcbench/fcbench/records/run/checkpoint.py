"""Reads and writes ``tally.npz``, from which a run's results can be continued.

The file is a NumPy archive. Its array ``state`` holds JSON, ``waiting`` holds the rows that the
decimator had not yet released, and the others belong to the summary. Files of earlier releases
must stay readable, so the stored keys never change.
"""

import json
import os
import zipfile
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Notice
from fcbench.core.table import Table
from fcbench.plants.scenario import Scenario
from fcbench.records.run.summary import Summary

_VERSION = 2  # in version 1, faults and notices have no alarm code


class Checkpoint:
    """Holds the state of a run's results at one moment, as read from its file.

    Raises:
        InputError: The file is damaged, or comes from a later release.
    """

    def __init__(self, path: Path) -> None:
        try:
            with np.load(path, allow_pickle=False) as stored:
                self.arrays = dict(stored)
            self.state: dict[str, Any] = json.loads(self.arrays["state"].tobytes())
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path}: damaged; remove it, and run fcbench repair") from None
        if self.state["version"] > _VERSION:
            raise InputError(f"{path}: this needs a newer fcbench")

    @property
    def origin(self) -> int | None:
        """Returns the cycle from which the record's time counts, if the run has a bag."""
        origin: int | None = self.state["origin"]
        return origin

    @property
    def table_bytes(self) -> int:
        """Returns the size that ``run.csv`` had at that moment."""
        size: int = self.state["table_bytes"]
        return size

    def waiting_rows(self) -> Table:
        """Returns the rows that belong in ``run.csv`` and had not yet been written."""
        return Table(tuple(self.state["columns"]), self.arrays["waiting"])

    def summary(self, scenario: Scenario) -> Summary:
        """Returns the running statistics, with the faults and notices up to that moment."""
        summary = Summary(scenario)
        summary.restore(self.state["summary"], self.arrays)
        summary.faults = [Fault(*fields) for fields in self.state["faults"]]
        summary.notices = [Notice(*fields) for fields in self.state["cautions"]]
        return summary


def write_checkpoint(
    path: Path, summary: Summary, waiting_rows: Table, *, origin: int | None, table_bytes: int
) -> None:
    """Replaces the file in one step, so that a power cut leaves the old one or the new one.

    Each argument is what the member of ``Checkpoint`` with the same name returns.
    """
    summary_state, arrays = summary.checkpoint()
    state = {
        "version": _VERSION,
        "origin": origin,
        "table_bytes": table_bytes,
        "columns": waiting_rows.names,
        "faults": list(map(astuple, summary.faults)),
        "cautions": list(map(astuple, summary.notices)),
        "summary": summary_state,
    }
    arrays |= {"state": np.frombuffer(json.dumps(state).encode(), np.uint8)}
    draft = path.with_suffix(".part")
    with draft.open("wb") as stream:
        np.savez(stream, allow_pickle=False, waiting=waiting_rows.rows, **arrays)
        stream.flush()
        os.fsync(stream.fileno())
    draft.replace(path)
