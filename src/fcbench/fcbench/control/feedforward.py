"""The inverse model alone."""

from collections.abc import Mapping

from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.roles import COMMAND
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Named, column, named
from fcbench.physics.flatness import flat_input, follow_reference, read_reference
from fcbench.physics.lie import NormalForm


def reference_input(cycle: Cycle, form: NormalForm, initial: Mapping[str, float]) -> Named:
    """The inputs with which the model would follow this cycle's reference."""
    x = follow_reference(cycle, form, initial)
    highest = column(read_reference(cycle, name, degree) for name, degree in form.degrees.items())
    return named(form.model.inputs, flat_input(form, x, highest))


class Feedforward(SymbolicBlock):
    """Uses no measurement, so its errors show how wrong the parameters are."""

    def __init__(self, form: NormalForm, initial: Mapping[str, float]) -> None:
        self._form, self._start = form, initial
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        for name, value in reference_input(cycle, self._form, self._start).items():
            cycle.write(COMMAND.of(name), value)
