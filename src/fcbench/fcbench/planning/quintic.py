"""The shortest quintic that the actuators can follow exactly."""

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array, Kernel, column
from fcbench.physics.flatness import flat_input, flat_state
from fcbench.physics.lie import NormalForm
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values
from fcbench.planning.trajectory import quintic

SHORTEST, LONGEST = 20 * PERIOD, 3600.0


class QuinticPlanner:
    """Times a move by flatness: the reference implies the inputs, which must fit their limits.

    ``authority`` is the share of the room between a steady input and its limit that a move may
    use. The rest is left to feedback.
    """

    def __init__(self, envelope: Envelope, authority: float) -> None:
        self._envelope, self._authority = envelope, authority
        model = envelope.model
        self._outputs = envelope.trimmer.held
        form = NormalForm(model, self._outputs)
        reference = ca.SX.sym("reference", len(self._outputs), 3)
        degrees = list(enumerate(form.degrees.values()))
        coordinates = column(reference[row, k] for row, degree in degrees for k in range(degree))
        guess = ca.SX.sym("guess", len(model.states))
        x = flat_state(form, coordinates, guess, iterations=3)
        u = flat_input(form, x, column(reference[row, degree] for row, degree in degrees))
        value, lower, upper = (model.at(part, x, u) for part in model.limited())
        room = ca.fmin(value - lower, upper - value)
        self._follow = Kernel([ca.vec(reference), guess], [x, room])

    def duration(self, origin: Values, target: Values) -> float:
        """Seconds for the move between two set points that can be held."""
        start = self._envelope.trimmer.solve(origin)
        if start is None:
            return LONGEST
        begin, end = (np.array([point[n] for n in self._outputs]) for point in (origin, target))
        at_rest = self._room(start.x, begin, end, np.inf)
        # Where even a creeping move would break a limit, speed is not to blame.
        needed = np.where(at_rest > 0, (1 - self._authority) * at_rest, -np.inf)
        needed[:, np.abs(at_rest).max(axis=0) < 1e-9] = -np.inf
        too_short, enough = SHORTEST, LONGEST
        for _ in range(10):
            middle = (too_short * enough) ** 0.5
            if (self._room(start.x, begin, end, middle) >= needed).all():
                enough = middle
            else:
                too_short = middle
        return float(np.ceil(enough / PERIOD) * PERIOD)

    def _room(self, x: Array, begin: Array, end: Array, duration: float) -> Array:
        """The distance to the nearer limit along the move, by sample and limited variable."""
        blend = quintic(np.linspace(0, 1, 41)[1:-1], 1.0) / [[1], [duration], [duration**2]]
        rows = []
        for sample in blend.T:
            reference = np.outer(sample, end - begin)
            reference[0] += begin
            x, room = self._follow(reference.ravel(), x)
            rows.append(room.copy())
        return np.array(rows)
