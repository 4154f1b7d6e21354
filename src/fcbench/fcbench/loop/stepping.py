"""Steps a graph's blocks in order, without ROS."""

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

_ROWS_PER_TABLE = 1000


class GraphRunner:
    """Runs a graph as it is iterated over, and yields its signals as tables of up to 10 s.

    Between two tables, a block may be inspected or changed.

    Args:
        graph: The nodes to run.
        given: Blocks to use in the place of those that the nodes would build, by node name.
        first_cycle: The number of the first cycle.
        plain: Whether to step every block from Python in every cycle, without tapes. That gives the
            same numbers more slowly, and lets one block's ``step`` reach into another block.

    Attributes:
        blocks: Each node's block, by node name.
        sequencer: The sequencer's block.
        supervisor: The supervisor's block, which holds the run's faults and warnings.
    """

    def __init__(
        self, graph: Graph, given: Mapping[str, Block], first_cycle: int = 0, *, plain: bool = False
    ) -> None:
        self.graph = graph
        self._first_cycle = first_cycle
        self._is_plain = plain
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
        signals = np.full(len(names), np.nan)
        rows = np.empty((_ROWS_PER_TABLE, len(names)))
        self.placed_blocks = []
        start = 1  # after the time
        for node, block in zip(self.graph.nodes, blocks, strict=True):
            reads = np.array([names.index(name) for name in block.inputs], dtype=np.intp)
            writes = signals[start : start + len(block.outputs)]
            self.placed_blocks.append(PlacedBlock(block, node.every, reads, writes))
            start += len(block.outputs)
        play = partial(self._step_each, signals, rows)
        if not self._is_plain and native_run():
            play = partial(Player(self.placed_blocks, signals, rows).play, is_over=self._is_over)

        # Like a bag, the tables hold only what is published, in the order of the topics.
        published_columns = [
            names.index(name) for name in dict.fromkeys(self.graph.signals) if name in names
        ]
        published_names = tuple(names[index] for index in published_columns)
        cycle = self._first_cycle
        while not self._is_over():
            count = play(cycle)
            cycle += count
            yield Table(published_names, rows[:count].take(published_columns, axis=1))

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
