"""Shows a run's progress and its results in the terminal."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from fcbench.analysis.figures import RunMetrics
from fcbench.core.signals import Unit, label, numbered_alike
from fcbench.plants import Plant
from fcbench.reports import tables


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Lets the run carry on when the pipe's reader has gone, as ``head`` does."""
        with suppress(SystemExit):
            super().on_broken_pipe()


# Users' names and paths are text, never markup.
console = _Console(markup=False, highlight=False, emoji=False)
if not console.is_terminal:
    console.width = 200  # a log has no margin to wrap at

_TERMINAL_REFRESH_PERIOD = 0.25  # s
_LOG_REFRESH_PERIOD = 5.0  # s; longer, because each refresh adds a line


def say(text: str, style: str | None = None) -> None:
    """Prints a text without breaking its lines, so that a path in it can be copied."""
    console.print(text, style=style, soft_wrap=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """Returns a table for the terminal, with every column but the first aligned to the right."""
    drawn = Table(*headings, box=box.SIMPLE_HEAD)
    for column in drawn.columns[1:]:
        column.justify = "right"
    for row in rows:
        drawn.add_row(*row)
    return drawn


class LiveView:
    """Shows progress and outputs: as a table that redraws on a terminal, and as lines in a log."""

    def __init__(self, plant: Plant, auxiliary: Mapping[str, Unit] | None = None) -> None:
        self._plant, self._auxiliary = plant, auxiliary or {}
        self._live = Live(console=console, auto_refresh=False, transient=True)
        self._period = _TERMINAL_REFRESH_PERIOD if console.is_terminal else _LOG_REFRESH_PERIOD
        self._next_refresh = time.monotonic() + self._period

    def __enter__(self) -> Self:
        if console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def update(
        self,
        phase: str,
        elapsed: float,
        duration: float,
        outputs: dict[str, tuple[float, float]],
        inputs: Mapping[str, float] | None = None,
        procedure: str = "",
    ) -> None:
        """Refreshes the view if that is due, and every output has an estimate.

        Args:
            phase: The name of the bench's phase.
            elapsed: The time on the scenario's clock, in seconds.
            duration: The scenario's length, in seconds.
            outputs: The reference and the estimate of each controlled output, in SI.
            inputs: The value of each auxiliary input, in SI.
            procedure: What the procedure is doing. It is shown instead of the times.
        """
        if time.monotonic() < self._next_refresh or any(
            math.isnan(pair[1]) for pair in outputs.values()
        ):
            return
        self._next_refresh = time.monotonic() + self._period
        status = f"{label(phase)}, " + (procedure or f"{elapsed:.0f} of {duration:.0f} s")
        units = self._plant.units
        rows = [[label(n), *(units[n].format(v) for v in pair)] for n, pair in outputs.items()]
        rows += [[name, "", shown] for name, shown in self._grouped(inputs or {})]
        if console.is_terminal:
            bar = ProgressBar(duration, elapsed, width=50)
            values = table(["output", "reference", "estimate"], rows)
            self._live.update(Group(status, bar, values), refresh=True)
        else:
            say(f"{status}: " + ", ".join(f"{name} {estimate}" for name, _, estimate in rows))

    def _grouped(self, inputs: Mapping[str, float]) -> Iterator[tuple[str, str]]:
        """Yields a title and a range of values for each group of inputs, such as cell voltages."""
        for (title, unit), names in numbered_alike({n: self._auxiliary[n] for n in inputs}).items():
            values = sorted(inputs[name] for name in names if not math.isnan(inputs[name]))
            shown = " to ".join(dict.fromkeys(map(unit.format, values[:1] + values[-1:])))
            unread = f"{len(names) - len(values)} unread" if len(values) < len(names) else ""
            yield label(title), ", ".join(filter(None, [shown, unread]))


def show_results(plant: Plant, metrics: RunMetrics, report: Path) -> None:
    """Prints a run's errors, margins and warnings, and where its report is."""
    headings, rows = tables.error_rows(plant, metrics)
    if rows:
        errors = table(headings, rows)
        errors.columns[0].no_wrap = True  # on a narrow terminal, the headings wrap instead
        console.print(errors)
        for remark in tables.error_method(plant, metrics):
            say(remark)
    simulated = ["These results are simulated."] if metrics["basis"] == "true" else []
    if remarks := tables.safety_figures(plant, metrics) + simulated:
        say(" ".join(remarks))
    for warning in tables.warnings(metrics):
        say(warning, "yellow")
    if (points := metrics.get("points")) and report.with_name("points.csv").is_file():
        say(f"{points['recorded']} points: {report.with_name('points.csv')}")
    say(f"Report: {report}")
