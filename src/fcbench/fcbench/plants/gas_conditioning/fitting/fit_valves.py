"""Models a valve for the fit, from its recorded drive to its area."""

from collections.abc import Sequence
from functools import cache, lru_cache

import casadi as ca
import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from fcbench.control.table import ValveTable
from fcbench.core.block import PERIOD
from fcbench.core.native import compiled
from fcbench.core.roles import DRIVE
from fcbench.core.symbolic import Array, clip
from fcbench.estimation.fitting import Unknown, Values
from fcbench.estimation.records import Recurrence, Stretch

_KNOTS = 5  # at which a table's shape may be corrected
_STROKES = np.linspace(0, 1, 21).round(2)  # at which a fitted table has points, besides its own
_FINE = np.linspace(0, 1, 2001)
_DEFAULT_BACKLASH, _LEAST_BACKLASH, _MOST_BACKLASH = 0.003, 1e-4, 0.05
_SHUT = 0.01  # stroke below which a valve counts as shut
_DEFAULT_SPEED = 0.5  # strokes per second


@cache
def _motion() -> ca.Function:
    """Returns one cycle of a valve: a lag at a limited speed, and then the stem's backlash."""
    state, inputs = ca.SX.sym("state", 2), ca.SX.sym("given", 4)
    actuator, stem = ca.vertsplit(state)
    drive, lag, speed, backlash = ca.vertsplit(inputs)
    # A smooth limit, so that the fit finds the speed from either side.
    free_move = (drive - actuator) * (1 - ca.exp(-PERIOD / lag))
    moved = actuator + free_move / (1 + (free_move / (speed * PERIOD)) ** 4) ** 0.25
    next_state = ca.vertcat(moved, clip(stem, moved - backlash / 2, moved + backlash / 2))
    return compiled(ca.Function("motion", [state, inputs], [next_state, stem]))


class Stem:
    """Computes a stem's position in each cycle of a drive, for any lag, speed and backlash."""

    def __init__(self, drive: Array) -> None:
        self._drive, self._run = drive, Recurrence(_motion(), len(drive))
        self.positions = lru_cache(maxsize=4)(self._move)

    def _move(self, lag: float, speed: float, backlash: float) -> Array:
        positions: Array = self._run([self._drive[0]] * 2, [self._drive, lag, speed, backlash])[0]
        return positions


class Valve:
    """Holds the unknowns of one valve, and computes its area from trial values of them.

    Args:
        name: The name of its table among the parameters.
        table: The table from which the fit starts.
        lag: The name of its lag among the parameters.
        drive: The name of its drive.
        stretches: The usable parts of the recordings.
    """

    def __init__(
        self, name: str, table: ValveTable, lag: str, drive: str, stretches: Sequence[Stretch]
    ) -> None:
        self._name, self._table, self._lag = name, table, lag
        drives = [stretch.held(DRIVE.of(drive)) for stretch in stretches]
        self._stems, strokes = list(map(Stem, drives)), np.concatenate(drives)
        opened = strokes[strokes > _SHUT] if strokes.max() > _SHUT else strokes
        # Closer towards the seat, where one kind of curve differs most from another.
        least, most = np.sqrt(np.percentile(opened, [1, 99]))
        self._knots = np.linspace(least, most, _KNOTS) ** 2
        self._curve = _smooth_curve(table)

    @property
    def unknowns(self) -> list[Unknown]:
        """Returns the unknown scale, backlash and speed."""
        backlash = self._table.hysteresis or _DEFAULT_BACKLASH
        return [
            Unknown(f"{self._name} scale", 1.0, tolerance=0.03),
            Unknown(f"{self._name} hysteresis", backlash, spread=5, tolerance=0.15, step=0.01),
            Unknown(f"{self._name} speed", _DEFAULT_SPEED, spread=2, tolerance=None),
        ]

    @property
    def bends(self) -> list[Unknown]:
        """Returns the unknown corrections of the shape. That of the middle knot is the scale."""
        if np.ptp(self._knots) < 0.02:
            return []
        knots = np.delete(self._knots, _KNOTS // 2)
        return [Unknown(self._bend(knot), 1.0, 0.5, tolerance=0.05) for knot in knots]

    def areas(self, index: int, values: Values) -> Array:
        """Returns the area in each cycle of the stretch with this index, in m²."""
        speed, backlash = (abs(values[f"{self._name} {key}"]) for key in ("speed", "hysteresis"))
        return self._at(self._stems[index].positions(values[self._lag], speed, backlash), values)

    def fitted(self, values: Values, *, knows_backlash: bool) -> ValveTable:
        """Returns the fitted table. It keeps its old backlash unless the fit has determined one."""
        table = self._table
        is_new = np.abs(_STROKES[:, None] - table.stroke).min(axis=1) > 0.01
        is_inside = (table.stroke[0] < _STROKES) & (table.stroke[-1] > _STROKES)
        strokes = np.union1d(table.stroke, _STROKES[is_new & is_inside])
        areas = np.maximum.accumulate(self._at(strokes, values))
        # Never zero, which would leave the loop to assume its default backlash.
        backlash = np.clip(abs(values[f"{self._name} hysteresis"]), _LEAST_BACKLASH, _MOST_BACKLASH)
        return ValveTable(
            stroke=tuple(strokes.tolist()),
            value=tuple(float(f"{area:.6g}") for area in areas),
            hysteresis=round(float(backlash), 5) if knows_backlash else table.hysteresis,
        )

    def _bend(self, knot: float) -> str:
        return f"{self._name} at {knot:.1%}"

    def _at(self, strokes: Array, values: Values) -> Array:
        logarithms = np.log([values.get(self._bend(knot), 1.0) for knot in self._knots])
        bends = np.exp(np.interp(np.sqrt(_FINE), np.sqrt(self._knots), logarithms))
        return np.interp(strokes, _FINE, self._curve * bends * values[f"{self._name} scale"])


def _smooth_curve(table: ValveTable) -> Array:
    """Returns a smooth curve through the table's points: a spline, unless that is not monotonic."""
    strokes = np.clip(_FINE, table.stroke[0], table.stroke[-1])
    curve: Array = CubicSpline(table.stroke, table.value)(strokes)
    if (np.diff(curve) < -1e-9 * table.value[-1]).any():
        curve = PchipInterpolator(table.stroke, table.value)(strokes)
    return np.maximum(curve, 0)
