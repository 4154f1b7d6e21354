"""Builds references as sums of smooth moves."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array

# Takes the seconds since a move began, and returns the change so far, its rate and acceleration.
Shape = Callable[[Array], Array]
_MIN_RESUME_TIME = 2.0  # s for what is left of a move that is resumed, so that it is no step


def quintic(elapsed: Array, duration: float) -> Array:
    """Returns the quintic that rises from 0 to 1 in ``duration`` seconds (minimum-jerk profile).

    Its slope and curvature are zero at both ends. The three rows are its value, rate and
    acceleration at each ``elapsed`` time.
    """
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
    """Holds a ``Shape`` as three rows: each cycle's change, rate and acceleration."""

    samples: Array

    def __call__(self, elapsed: Array) -> Array:
        cycles = np.arange(-1, self.samples.shape[1])
        # Rounding keeps a start between two cycles from smearing the switches of a fast plan.
        elapsed_cycles = np.floor(elapsed / PERIOD + 1e-6)
        return np.array(
            [np.interp(elapsed_cycles, cycles, np.append(0, row)) for row in self.samples]
        )


@dataclass(frozen=True)
class _Move:
    """Moves one reference. One that ``interrupts`` ends before the last one, and fades it out."""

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
        """Returns the path with this move added. Its rows are the value and two derivatives."""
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
    """Holds a reference for each signal over time. Quintic moves have two continuous derivatives.

    Moves may overlap. One that outlasts its predecessor adds to it, and one that ends sooner fades
    it out. Either way, a quintic never leaves the range of the set points involved. Times are in
    seconds.

    Args:
        start: The value of each reference before its first move, in SI.
    """

    def __init__(self, start: Mapping[str, float]) -> None:
        self._start = dict(start)
        self._moves: dict[str, list[_Move]] = {name: [] for name in start}

    @property
    def target(self) -> dict[str, float]:
        """Returns the values at which the references come to rest."""
        return {
            name: moves[-1].target if moves else self._start[name]
            for name, moves in self._moves.items()
        }

    @property
    def end(self) -> float:
        """Returns the time at which the references come to rest."""
        return max((moves[-1].end for moves in self._moves.values() if moves), default=0.0)

    def move(
        self,
        start: float,
        duration: float,
        target: Mapping[str, float],
        shapes: Mapping[str, Shape] | None = None,
    ) -> None:
        """Appends a move, which must not start before the last one does.

        Args:
            start: When it begins, in seconds.
            duration: How many seconds it takes.
            target: The new value in SI of each reference that it moves.
            shapes: The course of any reference that is not to follow a quintic.
        """
        origin = self.target
        for name, value in target.items():
            moves, shape = self._moves[name], (shapes or {}).get(name)
            if value != origin[name] or shape is not None:
                interrupts = bool(moves) and moves[-1].end > start + duration
                moves.append(_Move(start, duration, origin[name], value, interrupts, shape))

    def copy(self) -> "Trajectory":
        """Returns a copy whose moves can be changed without affecting this one."""
        duplicate = copy(self)
        duplicate._moves = {name: list(moves) for name, moves in self._moves.items()}
        return duplicate

    def until(self, time: float) -> "Trajectory":
        """Returns a trajectory that has only the moves which are under way at this time."""
        truncated = Trajectory({})
        for name in self._moves:
            truncated._start[name], truncated._moves[name] = self._during(name, time)
        return truncated

    def begun(self, time: float) -> dict[str, float]:
        """Returns the values to which the moves that have begun by this time lead."""
        return self.until(time).target

    def taken_up(self, time: float, values: Mapping[str, float]) -> "Trajectory":
        """Returns a trajectory that resumes at this time, from rest at these values.

        It has a quintic for what is left of the moves under way, and then the later moves.
        """
        resumed = Trajectory(values)
        begun = self.until(time)
        for name, target in begun.target.items():
            end = max((move.end for move in begun._moves[name]), default=time)
            resumed.move(time, max(end - time, _MIN_RESUME_TIME), {name: target})
            moves = self._moves[name]
            resumed._moves[name] += moves[bisect_right(moves, time, key=lambda move: move.start) :]
        return resumed

    def rest_before(self, time: float, reach: float) -> float:
        """Returns the last moment up to ``time`` at which no move is under way.

        If there is none within ``reach`` seconds before it, the result is ``time`` itself.
        """
        moment = time
        while moment >= time - reach:
            under_way = [m.start for name in self._moves for m in self._during(name, moment)[1]]
            if (earliest := min(under_way, default=moment)) >= moment:
                return moment
            moment = earliest
        return time

    def drop_after(self, time: float) -> None:
        """Removes the moves that have not begun by this time."""
        for moves in self._moves.values():
            del moves[bisect_right(moves, time, key=lambda move: move.start) :]

    def sample(self, times: Array) -> Array:
        """Returns the references at rising times, indexed by derivative, signal and time."""
        return np.stack([self._sample(name, times) for name in self._moves], axis=1)

    def at(self, time: float) -> dict[str, float]:
        """Returns the value of each reference at this time."""
        return dict(zip(self._moves, self.sample(np.array([time]))[0, :, 0].tolist(), strict=True))

    def _during(self, name: str, *times: float) -> tuple[float, list[_Move]]:
        """Returns the value that finished moves have left, and the moves between these times."""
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
