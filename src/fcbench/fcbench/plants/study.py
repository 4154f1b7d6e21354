"""What a plant adds to the general analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fcbench.control.gains import Gains
from fcbench.core.symbolic import Array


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
    curves: Sequence[Curves] = ()
