"""Near time-optimal transitions, checked on the model before they are used."""

from collections.abc import Callable, Mapping
from functools import cached_property

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import column
from fcbench.physics.equilibrium import Equilibrium
from fcbench.physics.integration import advance
from fcbench.physics.lie import NormalForm
from fcbench.planning.collocation import TAIL, InputPlan, MinimumTime
from fcbench.planning.envelope import Envelope
from fcbench.planning.quintic import QuinticPlanner
from fcbench.planning.schedule import Transition, Values
from fcbench.planning.trajectory import SampledShape, quintic

# How much of each band a plan may use, the rest being left to feedback. The second is for a
# plan that left its band between two grid points.
_TOLERANCE_SHARES = (0.85, 0.5)
_LONGEST = 600.0  # s of quintic, beyond which a sampled plan is not worth its memory


class OptimalPlanner:
    """Uses the bands of the outputs that hold still to move the others sooner.

    It falls back on the shortest quintic when the plant is not at rest, when the optimiser
    fails or is no faster, or when the plan breaks a band or a limit between its grid points.
    A move for which ``notice`` names a time is a quintic that takes at least that long.
    """

    def __init__(
        self,
        envelope: Envelope,
        tolerances: Mapping[str, float],
        authority: float,
        shortest: float,
        notice: Callable[[Values, Values], float] = lambda origin, target: 0.0,
    ) -> None:
        self._caution = notice
        self._envelope, self._tolerances = envelope, tolerances
        self._authority, self._shortest = authority, shortest
        self._quintics = QuinticPlanner(envelope, authority)

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        slowed = self._caution(origin, target)
        seconds = max(self._quintics.duration(origin, target), self._shortest, slowed)
        plain = Transition(at, seconds, target)
        begin, end = (self._envelope.trimmer.solve(point) for point in (origin, target))
        if slowed or not (
            from_rest and begin and end and self._shortest < plain.duration < _LONGEST
        ):
            return plain
        for share in _TOLERANCE_SHARES:
            inputs = self._problem.solve(begin, end, plain.duration / 2, share)
            if inputs is None or inputs.settling_time >= plain.duration:
                break
            if transition := self._as_transition(at, inputs, begin, target):
                return transition
        return plain

    @cached_property
    def _problem(self) -> MinimumTime:
        return MinimumTime(self._envelope.model, self._tolerances, self._authority, self._shortest)

    @cached_property
    def _cycle(self) -> ca.Function:
        """One cycle of the model: the next state, the references it implies, and its room."""
        model = self._envelope.model
        form = NormalForm(model, list(self._tolerances))
        rows = [[*chain, form.highest[i], 0][:3] for i, chain in enumerate(form.chains.values())]
        value, lower, upper = model.limited()
        room = ca.mmin(ca.fmin(value - lower, upper - value) / (upper - lower))
        results = [advance(model, model.x, model.u, PERIOD), column(map(column, rows)), room]
        return ca.Function("cycle", [model.x, model.u], results)

    def _as_transition(
        self, at: float, plan: InputPlan, begin: Equilibrium, target: Values
    ) -> Transition | None:
        """Run the plan at the control rate, so that the controller reproduces it exactly."""
        inputs = plan.per_cycle()
        times = PERIOD * np.arange(inputs.shape[1])
        _, references, room = self._cycle.mapaccum(len(times))(begin.x, inputs)
        references = references.full().reshape(len(self._tolerances), 3, -1)
        fade = quintic(times - (times[-1] - TAIL / 2), TAIL / 2)
        shapes, settled = {}, 0.0
        for (name, tolerance), samples in zip(self._tolerances.items(), references, strict=True):
            low, high = sorted([begin.values[name], target[name]])
            if not low - tolerance <= samples[0].min() <= samples[0].max() <= high + tolerance:
                return None
            outside = np.flatnonzero(np.abs(samples[0] - target[name]) > tolerance)
            settled = max(settled, PERIOD * (outside[-1] + 1) if len(outside) else 0.0)
            samples = samples + (target[name] - samples[0, -1]) * fade
            samples[0] -= begin.values[name]
            shapes[name] = SampledShape(samples)
        if float(ca.mmin(room)) < -1e-4 or settled > plan.settling_time + TAIL / 2:
            return None
        return Transition(at, float(times[-1]), target, shapes, settled)
