"""The closed loop without ROS: the graph's blocks, stepped in order."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from fcbench.control.supervisor import Supervisor
from fcbench.core.block import CYCLES_PER_SECOND, Block
from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.planning.schedule import Schedule
from fcbench.planning.sequencer import Sequencer
from fcbench.plants.scenario import Scenario
from fcbench.runs.own_bench import Bench, OwnBench
from fcbench.runs.wiring import build_graph

_CHUNK = 1000  # cycles


class OfflineLoop:
    """Iterating runs the scenario, and yields its signals a few seconds at a time.

    With a ``bench``, the scenario is one for hardware, and that function stands in for it.
    """

    def __init__(
        self, scenario: Scenario, schedule: Schedule | None = None, bench: Bench | None = None
    ) -> None:
        self.graph = build_graph(replace(scenario, on_hardware=bench is not None), schedule)
        self._first_cycle = scenario.first_cycle
        outer, *others = self.graph.nodes
        self.blocks: dict[str, Block] = {
            outer.name: self.graph.instantiate(outer)
            if bench is None
            else OwnBench(bench, self.graph, scenario.fittings.without),
            **{node.name: self.graph.instantiate(node) for node in others},
        }
        self.sequencer = cast(Sequencer, self.blocks["sequencer"])
        self.supervisor = cast(Supervisor, self.blocks["supervisor"])

    def __iter__(self) -> Iterator[Table]:
        blocks = self.blocks.values()
        names = ("time", *(name for block in blocks for name in block.outputs))
        # One array holds every signal, and each block writes to a slice of it.
        signals = np.full(len(names), np.nan)
        stages, start = [], 1
        for node, block in zip(self.graph.nodes, blocks, strict=True):
            reads = np.array([names.index(name) for name in block.inputs])
            stages.append((node.every, block.step, reads, signals[start:][: len(block.outputs)]))
            start += len(block.outputs)

        # Like a bag, the tables hold only what is published, in the order of the topics.
        kept = [names.index(name) for name in dict.fromkeys(self.graph.signals) if name in names]
        published = tuple(names[index] for index in kept)
        rows, cycle = np.empty((_CHUNK, len(names))), 0
        while self.sequencer.phase != Phase.FINISHED:
            signals[0] = (number := self._first_cycle + cycle) / CYCLES_PER_SECOND
            for every, step, reads, writes in stages:
                if number % every == 0:
                    writes[:] = step(signals[reads])
            rows[cycle % _CHUNK] = signals
            cycle += 1
            if cycle % _CHUNK == 0:
                yield Table(published, rows[:, kept])
        if cycle % _CHUNK:
            yield Table(published, rows[: cycle % _CHUNK, kept])


def simulate(scenario: Scenario) -> Table:
    """Run a scenario and keep every signal in memory."""
    return Table.join(OfflineLoop(scenario))
