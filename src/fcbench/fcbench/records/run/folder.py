"""Names the files of a run folder, and marks the folder while it is being written."""

import json
import re
import time
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import IO

from fcbench.analysis.figures import RunMetrics
from fcbench.core.errors import InputError
from fcbench.documents.scenarios import write_scenario
from fcbench.plants.scenario import Scenario

_WRITER_TIMEOUT = 10.0  # s that the writers of a killed run may take to save their results and exit
_LOCK_POLL_INTERVAL = 0.1  # s


def claim_folder(path: Path | None, name: str) -> Path:
    """Returns an empty folder at ``path``, or without a path a new one under ``runs``.

    Raises:
        InputError: The folder is not empty, or cannot be made.
    """
    try:
        if path is not None:
            path.mkdir(parents=True, exist_ok=True)
            if any(path.iterdir()):
                raise InputError(f"{path}: the folder is not empty, and is never overwritten")
            return path
        stem = re.sub(r"[^\w\-]+", "_", name)[:80] + f"-{datetime.now():%Y%m%d-%H%M%S}"
        paths = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
        path = next(candidate for candidate in paths if not candidate.exists())
        path.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder ({error.strerror})") from None
    return path


class RunFolder:
    """Holds the paths of a run's files, which need not exist."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.scenario = path / "scenario.yaml"
        self.signals = path / "run.csv"
        self.metrics = path / "metrics.json"
        self.report = path / "report.html"
        self.points = path / "points.csv"
        self.bag = path / "bag"
        self.checkpoint = path / "tally.npz"
        self._marker = path / "unfinished"

    @classmethod
    def create(cls, path: Path | None, scenario: Scenario) -> "RunFolder":
        """Makes a run folder as ``claim_folder`` does, and writes the resolved scenario into it."""
        folder = cls(claim_folder(path, scenario.name))
        write_scenario(scenario, folder.scenario)
        return folder

    @property
    def is_closed(self) -> bool:
        """Returns whether the results were written to the end, whatever ended the run."""
        return self.report.exists() and not self._marker.exists()

    @property
    def is_complete(self) -> bool:
        """Returns whether the run reached its end or has no metrics, and so cannot be resumed."""
        return not self.metrics.is_file() or bool(self.read_metrics()["completed"])

    def next_part(self, scenario: Scenario) -> Path:
        """Writes the resolved scenario of the run's next part, and returns its path."""
        paths = (self.path / f"scenario-{number}.yaml" for number in count(2))
        path = next(path for path in paths if not path.exists())
        write_scenario(scenario, path)
        return path

    def begin_writing(self) -> IO[bytes]:
        """Marks the folder as unfinished, and returns a file that locks it while it is open."""
        lock = self._marker.open("ab")
        _lock(lock, exclusive=False)
        return lock

    def end_writing(self, lock: IO[bytes]) -> None:
        """Releases the lock from ``begin_writing``, and removes the mark."""
        lock.close()
        self._marker.unlink(missing_ok=True)

    def wait_for_writers(self) -> None:
        """Waits until no process writes here, and raises ``InputError`` if one goes on."""
        deadline = time.monotonic() + _WRITER_TIMEOUT
        with suppress(FileNotFoundError), self._marker.open("rb") as lock:
            while not _lock(lock, exclusive=True):
                if time.monotonic() > deadline:
                    raise InputError(f"{self.path}: this is still being recorded")
                time.sleep(_LOCK_POLL_INTERVAL)

    def write_metrics(self, metrics: RunMetrics) -> None:
        """Replaces ``metrics.json`` in one step, so that no reader sees half a file."""
        draft = self.metrics.with_suffix(".part")
        draft.write_text(json.dumps(metrics, indent=2) + "\n", encoding="utf-8")
        draft.replace(self.metrics)

    def read_metrics(self) -> RunMetrics:
        """Returns the content of ``metrics.json``."""
        metrics: RunMetrics = json.loads(self.metrics.read_text(encoding="utf-8"))
        return metrics


def _lock(file: IO[bytes], *, exclusive: bool) -> bool:
    """Returns False if another process holds the lock. Without file locks, it returns True."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True
