"""References as sums of smooth moves."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array

# From the seconds since a move began: the change so far, its rate and its acceleration.
Shape = Callable[[Array], Array]
_LEAST_REMAINDER = 2.0  # s


def quintic(elapsed: Array, duration: float) -> Array:
    """Rises from 0 to 1 with zero slope and curvature at both ends. Rows are derivatives."""
    s = np.clip(elapsed / duration, 0, 1)
    return np.array(
        [
            s**3 * (10 - 15 * s + 6 * s**2),
            30 * s**2 * (1 - s) ** 2 / duration,
            60 * s * (1 - s) * (1 - 2 * s) / duration**2,
        ]
    )


@dataclass(frozen=True)
class SampledShape:
    """A move's change, rate and acceleration at each control cycle."""

    samples: Array

    def __call__(self, elapsed: Array) -> Array:
        cycles = np.arange(-1, self.samples.shape[1])
        # Rounding keeps a start between two cycles from smearing the switches of a fast plan.
        wanted = np.floor(elapsed / PERIOD + 1e-6)
        return np.array([np.interp(wanted, cycles, np.append(0, row)) for row in self.samples])


@dataclass(frozen=True)
class _Move:
    start: float
    duration: float
    origin: float
    target: float
    interrupts: bool
    shape: Shape | None

    @property
    def end(self) -> float:
        return self.start + self.duration

    def apply(self, path: Array, times: Array) -> Array:
        elapsed = times - self.start
        if self.shape is not None:
            return path + self.shape(elapsed)
        s, rate, acceleration = blend = quintic(elapsed, self.duration)
        if not self.interrupts:
            return path + (self.target - self.origin) * blend
        gap = self.target - path[0]
        return np.array(
            [
                path[0] + s * gap,
                (1 - s) * path[1] + rate * gap,
                (1 - s) * path[2] - 2 * rate * path[1] + acceleration * gap,
            ]
        )


class Trajectory:
    """A reference for each signal, with two continuous derivatives.

    Moves may overlap. One that outlasts its predecessor adds to it, and one that ends sooner
    fades it out. Either way a quintic never leaves the range of the set points involved.
    """

    def __init__(self, start: Mapping[str, float]) -> None:
        self._start = dict(start)
        self._moves: dict[str, list[_Move]] = {name: [] for name in start}

    @property
    def target(self) -> dict[str, float]:
        """Where the references come to rest."""
        return {
            name: moves[-1].target if moves else self._start[name]
            for name, moves in self._moves.items()
        }

    @property
    def end(self) -> float:
        """When the references come to rest."""
        return max((moves[-1].end for moves in self._moves.values() if moves), default=0.0)

    def move(
        self,
        start: float,
        duration: float,
        target: Mapping[str, float],
        shapes: Mapping[str, Shape] | None = None,
    ) -> None:
        """Append a move, no earlier than the last. Without a shape it is a quintic."""
        origin = self.target
        for name, value in target.items():
            moves, shape = self._moves[name], (shapes or {}).get(name)
            if value != origin[name] or shape is not None:
                interrupts = bool(moves) and moves[-1].end > start + duration
                moves.append(_Move(start, duration, origin[name], value, interrupts, shape))

    def copy(self) -> "Trajectory":
        twin = copy(self)
        twin._moves = {name: list(moves) for name, moves in self._moves.items()}
        return twin

    def until(self, time: float) -> "Trajectory":
        """With only the moves that are under way then."""
        twin = Trajectory({})
        for name in self._moves:
            twin._start[name], twin._moves[name] = self._during(name, time)
        return twin

    def begun(self, time: float) -> dict[str, float]:
        """Where the moves that have begun by then lead."""
        return self.until(time).target

    def taken_up(self, time: float, values: Mapping[str, float]) -> "Trajectory":
        """From rest at these values: what is left of the moves under way, and the later ones."""
        twin, begun = Trajectory(values), self.until(time)
        for name, target in begun.target.items():
            end = max((move.end for move in begun._moves[name]), default=time)
            twin.move(time, max(end - time, _LEAST_REMAINDER), {name: target})
            moves = self._moves[name]
            twin._moves[name] += moves[bisect_right(moves, time, key=lambda move: move.start) :]
        return twin

    def rest_before(self, time: float, reach: float) -> float:
        """The last moment up to ``time`` with no move under way, if that is within ``reach``."""
        moment = time
        while moment >= time - reach:
            under_way = [m.start for name in self._moves for m in self._during(name, moment)[1]]
            if (earliest := min(under_way, default=moment)) >= moment:
                return moment
            moment = earliest
        return time

    def drop_after(self, time: float) -> None:
        """Forget the moves that have not begun by then."""
        for moves in self._moves.values():
            del moves[bisect_right(moves, time, key=lambda move: move.start) :]

    def sample(self, times: Array) -> Array:
        """Values at rising times, indexed by derivative, signal and time."""
        return np.stack([self._sample(name, times) for name in self._moves], axis=1)

    def at(self, time: float) -> dict[str, float]:
        return dict(zip(self._moves, self.sample(np.array([time]))[0, :, 0].tolist(), strict=True))

    def _during(self, name: str, *times: float) -> tuple[float, list[_Move]]:
        """The value that finished moves have left, and the moves that act between these times."""
        moves = self._moves[name]
        first = last = bisect_right(moves, times[-1], key=lambda move: move.start)
        # A finished move makes all earlier ones irrelevant.
        while first > 0 and moves[first - 1].end > times[0]:
            first -= 1
        return moves[first - 1].target if first else self._start[name], moves[first:last]

    def _sample(self, name: str, times: Array) -> Array:
        path = np.zeros((3, len(times)))
        path[0], moves = self._during(name, times[0], times[-1])
        for move in moves:
            path = move.apply(path, times)
            path[:, times >= move.end] = np.array([[move.target], [0], [0]])
        return path
