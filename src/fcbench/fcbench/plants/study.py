"""What a plant adds to the general analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fcbench.control.gains import Gains
from fcbench.core.model import Model
from fcbench.core.symbolic import Array
from fcbench.planning.envelope import Envelope


@dataclass(frozen=True)
class Curves:
    """A characteristic: lines of one signal against another, by label."""

    title: str
    across: str
    up: str
    lines: Mapping[str, tuple[Array, Array]]


@dataclass(frozen=True)
class Study:
    plane: tuple[str, str] | None = None  # two states in which to draw paths
    boundaries: Mapping[str, tuple[str, float]] = field(default_factory=dict)  # variable, level
    lyapunov_weights: Mapping[str, float] | None = None  # a published candidate
    gains: Mapping[str, Gains] | None = None  # of an exactly linearising controller
    measured: tuple[str, ...] = ()  # for the observability tests, if not the outputs
    lie_ranks: bool = False  # for a small input-affine model
    curves: Sequence[Curves] = ()
    other_models: Mapping[str, Model] = field(default_factory=dict)  # with the same inputs


def sweep(
    envelope: Envelope, held: Mapping[str, float], across: str, values: Array, up: str
) -> tuple[Array, Array]:
    """One signal at the equilibria along another, limits aside."""
    points = (envelope.trimmer.solve({**held, across: value}) for value in values)
    return values, np.array([point.values[up] if point else np.nan for point in points])
