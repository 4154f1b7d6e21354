"""A graph's blocks, stepped in order without ROS."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import cast

import numpy as np

from fcbench.control.supervisor import Supervisor
from fcbench.core.block import CYCLES_PER_SECOND, Block
from fcbench.core.graph import Graph
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.loop.player import PlacedBlock, Player, native_run
from fcbench.physics.simulator import SIMULATION_DIVERGED, Simulator
from fcbench.planning.sequencer import Sequencer

_CHUNK = 1000  # cycles


class Loop:
    """Iterating runs the graph, and yields its signals a few seconds at a time.

    Between two tables a block may be looked at or changed. ``plain`` steps every block from Python
    in every cycle, which gives the same numbers, and lets one block's step reach into another.
    """

    def __init__(
        self, graph: Graph, given: Mapping[str, Block], first_cycle: int = 0, *, plain: bool = False
    ) -> None:
        self.graph, self._first_cycle, self._is_plain = graph, first_cycle, plain
        self.blocks = {n.name: given.get(n.name) or graph.instantiate(n) for n in graph.nodes}
        self.sequencer = cast(Sequencer, self.blocks["sequencer"])
        self.supervisor = cast(Supervisor, self.blocks["supervisor"])
        self.placed_blocks: list[PlacedBlock] = []
        if isinstance(hardware_interface := self.blocks[graph.nodes[0].name], Simulator):
            hardware_interface.on_divergence = partial(
                self.supervisor.trip, code=SIMULATION_DIVERGED.code
            )

    def __iter__(self) -> Iterator[Table]:
        blocks = self.blocks.values()
        names = ("time", *(name for block in blocks for name in block.outputs))
        # One array holds every signal, and each block writes to a slice of it.
        signals, rows = np.full(len(names), np.nan), np.empty((_CHUNK, len(names)))
        self.placed_blocks, start = [], 1
        for node, block in zip(self.graph.nodes, blocks, strict=True):
            reads = np.array([names.index(name) for name in block.inputs], dtype=np.intp)
            self.placed_blocks.append(
                PlacedBlock(block, node.every, reads, signals[start:][: len(block.outputs)])
            )
            start += len(block.outputs)
        play = partial(self._step_each, signals, rows)
        if not self._is_plain and native_run():
            play = partial(Player(self.placed_blocks, signals, rows).play, is_over=self._is_over)

        # Like a bag, the tables hold only what is published, in the order of the topics.
        kept = [names.index(name) for name in dict.fromkeys(self.graph.signals) if name in names]
        published, cycle = tuple(names[index] for index in kept), self._first_cycle
        while not self._is_over():
            cycle += (count := play(cycle))
            yield Table(published, rows[:count].take(kept, axis=1))

    def _is_over(self) -> bool:
        return self.sequencer.phase is Phase.FINISHED

    def _step_each(self, signals: Array, rows: Array, first: int) -> int:
        placed_blocks = [
            (each.every, each.block.step, each.reads, each.writes) for each in self.placed_blocks
        ]
        for count, cycle in enumerate(range(first, first + len(rows)), start=1):
            signals[0] = cycle / CYCLES_PER_SECOND
            for every, step, reads, writes in placed_blocks:
                if cycle % every == 0:
                    writes[:] = step(signals[reads])
            rows[count - 1] = signals
            if self._is_over():
                break
        return count
