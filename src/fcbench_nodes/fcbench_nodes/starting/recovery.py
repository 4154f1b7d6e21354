"""Decides what follows when a running bench loses a process, for ``fcbench up`` and launch."""

import time
from dataclasses import replace

from fcbench.core.errors import Exit, InputError
from fcbench.records.resuming import part_after_loss
from fcbench.reports import draw_run
from fcbench_nodes.starting.bringup import BenchDescription
from fcbench_nodes.starting.compiling import build_blocks
from fcbench_nodes.starting.composition import NodeDescription, ProcessDescription

# A process that dies more often than this will die again, and each try adds a part to the record.
_MAX_LOSSES = 5
_LOSS_WINDOW = 600.0  # s


def could_not_start(code: int) -> bool:
    """Returns whether an exit code says that the process could not start.

    No fault is reported for such a process, since it may have been refused by another bench that is
    running.
    """
    return code in (Exit.FAILED, Exit.BAD_INPUT)


def describe_loss(process: ProcessDescription, code: int) -> str:
    """Returns the fault's cause, from the code with which the process ended."""
    if code == Exit.FAULT:
        return f"{process.title} ended after a fault"
    if code > 0 and code != Exit.INTERRUPTED:
        return f"{process.title} ended with code {code}"
    return f"{process.title} was ended" + (f" by signal {-code}" if code < 0 else "")


class Recovery:
    """Resumes a bench that is to stay up. It comes up idle, and the loss is its latched fault."""

    def __init__(self) -> None:
        self._loss_times: list[float] = []  # s on the monotonic clock

    def next_bench(self, bench: BenchDescription, loss: str) -> BenchDescription:
        """Returns the bench to start next, once all processes of the last one have ended.

        Raises:
            InputError: If the run cannot go on.
        """
        try:
            return self._next_bench(bench, loss)
        except (InputError, OSError) as error:
            raise InputError(f"{loss}, and the bench cannot come up again: {error}") from None

    def _next_bench(self, bench: BenchDescription, loss: str) -> BenchDescription:
        now = time.monotonic()
        self._loss_times = [*(then for then in self._loss_times if then > now - _LOSS_WINDOW), now]
        if len(self._loss_times) > _MAX_LOSSES:
            raise InputError(f"it has done so {_MAX_LOSSES} times in {_LOSS_WINDOW:.0f} s")
        if bench.spans_hosts:
            raise InputError("it spans several hosts")
        if bench.folder is None:
            raise InputError("it keeps no record to go on from")
        part, changes = part_after_loss(bench.folder, draw_run)
        if part.first_cycle <= bench.scenario.first_cycle:
            raise InputError("it had not begun")
        resolved = str(bench.folder.next_part(part).resolve())
        fault = f"the bench was started again, because {loss}. It will continue as written"
        if changes:
            fault += f", without these changes: {'; '.join(changes)}"

        def updated(node: NodeDescription) -> NodeDescription:
            latched = {"fault": fault} if node.role == "supervisor" else {}
            return replace(node, parameters={**node.parameters, "scenario": resolved, **latched})

        nodes = tuple(map(updated, bench.nodes))
        build_blocks(nodes)
        return replace(bench, scenario=part, nodes=nodes)
