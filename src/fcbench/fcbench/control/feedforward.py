"""Controls a plant by its inverse model alone (flatness-based feedforward)."""

from collections.abc import Mapping

from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.roles import COMMAND
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Named, column, named
from fcbench.physics.flatness import flat_input, follow_reference, read_reference
from fcbench.physics.lie import NormalForm


def reference_input(cycle: Cycle, form: NormalForm, initial: Mapping[str, float]) -> Named:
    """Returns the inputs, by name, with which the model follows this cycle's reference."""
    x = follow_reference(cycle, form, initial)
    highest = column(read_reference(cycle, name, degree) for name, degree in form.degrees.items())
    return named(form.model.inputs, flat_input(form, x, highest))


class Feedforward(SymbolicBlock):
    """Commands the inverse model's inputs, without feedback.

    It uses no measurement, so its errors show how wrong the model is.

    Args:
        form: The normal form of the controller's model.
        initial: Every state in SI, near the one that the first reference implies.
    """

    def __init__(self, form: NormalForm, initial: Mapping[str, float]) -> None:
        self._form, self._initial_state = form, initial
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        for name, value in reference_input(cycle, self._form, self._initial_state).items():
            cycle.write(COMMAND.of(name), value)
