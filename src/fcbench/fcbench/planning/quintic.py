"""Finds the shortest quintic move that the actuators can follow exactly."""

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array, Kernel, column
from fcbench.physics.flatness import flat_input, flat_state
from fcbench.physics.lie import NormalForm
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values
from fcbench.planning.trajectory import quintic

SHORTEST, LONGEST = 20 * PERIOD, 3600.0  # s, the range in which a duration is sought
_BISECTIONS = 10  # on a logarithmic scale, which finds the duration to 1 %


class QuinticPlanner:
    """Times a move by flatness: the reference implies the inputs, which must fit their limits.

    Args:
        envelope: The model and its equilibria.
        authority: The share, from 0 to 1, of the margin between a steady input and its limit that a
            move may use. The rest is left to feedback.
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
        margin = ca.fmin(value - lower, upper - value)
        self._inverse_model = Kernel([ca.vec(reference), guess], [x, margin])

    def duration(self, origin: Values, target: Values) -> float:
        """Returns the seconds that a move takes between two set points that can be held."""
        start = self._envelope.trimmer.solve(origin)
        if start is None:
            return LONGEST
        begin, end = (np.array([point[n] for n in self._outputs]) for point in (origin, target))
        margins_at_rest = self._margins(start.x, begin, end, np.inf)
        # Where even a creeping move would break a limit, speed is not to blame.
        required_margins = np.where(
            margins_at_rest > 0, (1 - self._authority) * margins_at_rest, -np.inf
        )
        required_margins[:, np.abs(margins_at_rest).max(axis=0) < 1e-9] = -np.inf
        too_short, long_enough = SHORTEST, LONGEST
        for _ in range(_BISECTIONS):
            middle = (too_short * long_enough) ** 0.5
            if (self._margins(start.x, begin, end, middle) >= required_margins).all():
                long_enough = middle
            else:
                too_short = middle
        return float(np.ceil(long_enough / PERIOD) * PERIOD)

    def _margins(self, x: Array, begin: Array, end: Array, duration: float) -> Array:
        """Returns the distance to the nearer limit, for each sample and limited variable."""
        blend = quintic(np.linspace(0, 1, 41)[1:-1], 1.0) / [[1], [duration], [duration**2]]
        rows = []
        for sample in blend.T:
            reference = np.outer(sample, end - begin)
            reference[0] += begin
            x, margin = self._inverse_model(reference.ravel(), x)
            rows.append(margin.copy())
        return np.array(rows)
