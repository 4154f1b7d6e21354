"""Plans near time-optimal transitions, and checks them on the model before they are used."""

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

# How much of each tolerance a plan may use, the rest being left to feedback. The second is for a
# plan that left its tolerance between two grid points.
_TOLERANCE_SHARES = (0.85, 0.5)
_MAX_DURATION = 600.0  # s of quintic, beyond which a sampled plan is not worth its memory
_LIMIT_TOLERANCE = 1e-4  # share of its range by which a plan may pass a limit between grid points


class OptimalPlanner:
    """Plans minimum-time moves, which use the tolerances of the outputs that hold still.

    It falls back on the shortest quintic when the plant is not at rest, when the optimiser fails or
    is no faster, or when the plan breaks a tolerance or a limit between its grid points.

    Args:
        envelope: The model and its equilibria.
        tolerances: The tolerance of each output, in SI.
        authority: The share, from 0 to 1, of the margin to each limit at rest that a move may use.
        shortest: The shortest move to plan, in seconds.
        minimum_duration: Takes a move's origin and target, and returns a duration or zero.
            It is in seconds. A move that has one is a quintic of at least that length.
    """

    def __init__(
        self,
        envelope: Envelope,
        tolerances: Mapping[str, float],
        authority: float,
        shortest: float,
        minimum_duration: Callable[[Values, Values], float] = lambda origin, target: 0.0,
    ) -> None:
        self._minimum_duration = minimum_duration
        self._envelope = envelope
        self._tolerances = tolerances
        self._authority = authority
        self._shortest = shortest
        self._quintics = QuinticPlanner(envelope, authority)

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        """Returns the fastest transition that it finds, as ``Planner.plan`` describes."""
        minimum_duration = self._minimum_duration(origin, target)
        seconds = max(self._quintics.duration(origin, target), self._shortest, minimum_duration)
        fallback = Transition(at, seconds, target)
        begin, end = (self._envelope.trimmer.solve(point) for point in (origin, target))
        is_worth_optimising = self._shortest < fallback.duration < _MAX_DURATION
        if minimum_duration or not (from_rest and begin and end and is_worth_optimising):
            return fallback
        for share in _TOLERANCE_SHARES:
            inputs = self._problem.solve(begin, end, fallback.duration / 2, share)
            if inputs is None or inputs.settling_time >= fallback.duration:
                break
            if transition := self._as_transition(at, inputs, begin, target):
                return transition
        return fallback

    @cached_property
    def _problem(self) -> MinimumTime:
        return MinimumTime(self._envelope.model, self._tolerances, self._authority, self._shortest)

    @cached_property
    def _cycle(self) -> ca.Function:
        """Returns one cycle of the model: the next state, the references and least margin."""
        model = self._envelope.model
        form = NormalForm(model, list(self._tolerances))
        rows = [[*chain, form.highest[i], 0][:3] for i, chain in enumerate(form.chains.values())]
        value, lower, upper = model.limited()
        margin = ca.mmin(ca.fmin(value - lower, upper - value) / (upper - lower))
        results = [advance(model, model.x, model.u, PERIOD), column(map(column, rows)), margin]
        return ca.Function("cycle", [model.x, model.u], results)

    def _as_transition(
        self, at: float, plan: InputPlan, begin: Equilibrium, target: Values
    ) -> Transition | None:
        """Returns the references that the plan gives, or None if it fails a check.

        The plan is simulated at the control rate, so that the controller can reproduce it exactly.
        """
        inputs = plan.per_cycle()
        times = PERIOD * np.arange(inputs.shape[1])
        _, references, margin = self._cycle.mapaccum(len(times))(begin.x, inputs)
        references = references.full().reshape(len(self._tolerances), 3, -1)
        fade = quintic(times - (times[-1] - TAIL / 2), TAIL / 2)
        shapes = {}
        settling_time = 0.0
        for (name, tolerance), samples in zip(self._tolerances.items(), references, strict=True):
            low, high = sorted([begin.values[name], target[name]])
            if not low - tolerance <= samples[0].min() <= samples[0].max() <= high + tolerance:
                return None
            outside = np.flatnonzero(np.abs(samples[0] - target[name]) > tolerance)
            settling_time = max(settling_time, PERIOD * (outside[-1] + 1) if len(outside) else 0.0)
            samples = samples + (target[name] - samples[0, -1]) * fade
            samples[0] -= begin.values[name]
            shapes[name] = SampledShape(samples)
        if (
            float(ca.mmin(margin)) < -_LIMIT_TOLERANCE
            or settling_time > plan.settling_time + TAIL / 2
        ):
            return None
        return Transition(at, float(times[-1]), target, shapes, settling_time)
