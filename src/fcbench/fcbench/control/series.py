"""Combines several blocks into one controller."""

from collections.abc import Hashable

import numpy as np

from fcbench.core.block import Block
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape


def _joint_tape_key(blocks: list[Block]) -> Hashable:
    keys = tuple(block.tape_key() for block in blocks)
    return None if None in keys else keys


class ObserverBasedController(Block):
    """Steps an observer, and then a controller that reads the observer's outputs.

    Args:
        observer: The block that is stepped first. Its outputs are not published, and take the place
            of any signals of the same names.
        controller: The block that gives the outputs, and that gets any new settings.
    """

    def __init__(self, observer: Block, controller: Block) -> None:
        self._observer, self._controller = observer, controller
        external = (name for name in controller.inputs if name not in observer.outputs)
        self.inputs = tuple(dict.fromkeys([*observer.inputs, *external]))
        self.outputs = controller.outputs
        available = (*observer.outputs, *self.inputs)
        self._controller_inputs = np.array([available.index(name) for name in controller.inputs])

    def step(self, values: Array) -> Array:
        estimates = self._observer.step(values[: len(self._observer.inputs)])
        return self._controller.step(np.concatenate([estimates, values])[self._controller_inputs])

    def tape_key(self) -> Hashable:
        return _joint_tape_key([self._observer, self._controller])

    def trace(self, tape: Tape, places: Places) -> Places:
        estimates = self._observer.trace(tape, places[: len(self._observer.inputs)])
        return self._controller.trace(
            tape, np.concatenate([estimates, places])[self._controller_inputs]
        )

    def reset(self) -> None:
        self._observer.reset()
        self._controller.reset()

    def retune(self, section: str, settings: Settings) -> None:
        self._controller.retune(section, settings)


class Parallel(Block):
    """Steps several controllers that share their settings, and command different inputs."""

    def __init__(self, *blocks: Block) -> None:
        self.inputs = tuple(dict.fromkeys(name for block in blocks for name in block.inputs))
        self.outputs = tuple(name for block in blocks for name in block.outputs)
        self._parts = [(b, np.array([self.inputs.index(n) for n in b.inputs])) for b in blocks]

    def step(self, values: Array) -> Array:
        return np.concatenate([block.step(values[reads]) for block, reads in self._parts])

    def tape_key(self) -> Hashable:
        return _joint_tape_key([block for block, _ in self._parts])

    def trace(self, tape: Tape, places: Places) -> Places:
        return np.concatenate([block.trace(tape, places[reads]) for block, reads in self._parts])

    def reset(self) -> None:
        for block, _ in self._parts:
            block.reset()

    def retune(self, section: str, settings: Settings) -> None:
        for block, _ in self._parts:
            block.retune(section, settings)
