"""Describes what a plant adds to the analyses of ``fcbench analyze``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fcbench.control.gains import Gains
from fcbench.core.model import Model
from fcbench.core.symbolic import Array
from fcbench.planning.envelope import Envelope


@dataclass(frozen=True)
class Curves:
    """Holds a characteristic: lines of one signal against another.

    Attributes:
        title: The title of the figure.
        across: The signal on the horizontal axis.
        up: The signal on the vertical axis.
        lines: The horizontal and the vertical values of each line in SI, by its label.
    """

    title: str
    across: str
    up: str
    lines: Mapping[str, tuple[Array, Array]]


@dataclass(frozen=True)
class Study:
    """Holds what a plant adds to the general analyses. Every field is optional.

    Attributes:
        plane: The two states of a phase portrait.
        boundaries: The lines to draw in it, by label: each is a variable and its level.
        lyapunov_weights: The weight of each state in a candidate Lyapunov function.
        gains: The gains of an exactly linearising controller by output, for a robustness bound.
        measured: The measured signals for the observability tests, if not the outputs.
        lie_ranks: Whether to test ranks by Lie derivatives, which suits a small input-affine model.
        curves: The characteristics to draw.
        other_models: Models with the same inputs to compare with, by name.
    """

    plane: tuple[str, str] | None = None
    boundaries: Mapping[str, tuple[str, float]] = field(default_factory=dict)
    lyapunov_weights: Mapping[str, float] | None = None
    gains: Mapping[str, Gains] | None = None
    measured: tuple[str, ...] = ()
    lie_ranks: bool = False
    curves: Sequence[Curves] = ()
    other_models: Mapping[str, Model] = field(default_factory=dict)


def sweep(
    envelope: Envelope, held: Mapping[str, float], across: str, values: Array, up: str
) -> tuple[Array, Array]:
    """Returns one signal against another along a line of equilibria, whatever the limits.

    Args:
        envelope: Solves for the equilibria.
        held: The values that stay the same along the line, in SI.
        across: The signal that is varied.
        values: Its values, in SI.
        up: The signal that is returned.

    Returns:
        ``values``, and ``up`` at each of them. It is NaN where there is no equilibrium.
    """
    points = (envelope.trimmer.solve({**held, across: value}) for value in values)
    return values, np.array([point.values[up] if point else np.nan for point in points])
