"""Applies the model analyses to a scenario's plant, at its first set point."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from fcbench.analysis import linear, reach
from fcbench.analysis.geometry import Geometry
from fcbench.analysis.lyapunov import check_lyapunov
from fcbench.analysis.responses import linear_response, step_response
from fcbench.analysis.robustness import robustness_bound
from fcbench.core.block import PERIOD
from fcbench.core.model import Model
from fcbench.core.table import Table
from fcbench.loop.schedule import plan_schedule
from fcbench.physics.equilibrium import Equilibrium, Trimmer
from fcbench.physics.lie import NormalForm
from fcbench.plants.scenario import Scenario

VERSION = 1  # of analysis.json
STEP_SHARE = 0.1  # of an input's typical size
_LONGEST_TRAJECTORY = 600.0  # s over which the robustness bound is taken
ZERO_POLE = 1e-9  # 1/s; a slower pole is an integrator, and sets no time scale
_MODE_SHARE = 0.2  # of a mode's unit direction, above which a state is named as part of it
_LYAPUNOV_SAMPLES = 1000  # set points, of which those that can be held are tested


class Findings:
    """Analyses the controller's model of a plant. Each result is computed on first use."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.plant = scenario, scenario.plant
        self.envelope = self.plant.envelope(scenario)
        self.model = self.envelope.model
        self.study = self.plant.study(scenario)
        self.point = self.envelope.equilibrium(scenario.first_target)
        self.ranges = {name: scenario.ranges[name] for name in self.envelope.nominal}
        self.form = NormalForm(self.model, self.plant.outputs, self.plant.inputs)
        self.system = linear.state_space(
            self.model, self.point, self.plant.inputs, self.plant.outputs
        )

    @cached_property
    def responses(self) -> dict[str, Table]:
        """Returns the open-loop response to a step of each input."""
        return self._responses(step_response, self.model, self.point)

    @cached_property
    def other_model_responses(self) -> dict[str, dict[str, Table]]:
        """Returns the step responses of the linearisation and of the plant's other models.

        Each other model starts from its own equilibrium at the same inputs.
        """
        responses = {"linear": self._responses(linear_response, self.model, self.point)}
        for name, (model, rest) in self._other_models.items():
            responses[name] = self._responses(step_response, model, rest)
        return responses

    @cached_property
    def _other_models(self) -> dict[str, tuple[Model, Equilibrium]]:
        inputs = dict(zip(self.model.inputs, self.point.u, strict=True))
        guess = {**getattr(self.plant, "nominal", {}), **self.point.values}
        equilibria = {
            name: (model, Trimmer(model, list(inputs), guess).solve(inputs))
            for name, model in self.study.other_models.items()
        }
        return {name: (model, rest) for name, (model, rest) in equilibria.items() if rest}

    def _responses(
        self, respond: Callable[..., Table], model: Model, point: Equilibrium
    ) -> dict[str, Table]:
        rates = np.abs(self.system.poles().real)
        rates = rates[rates > ZERO_POLE]
        # From well before the fastest mode acts until the slowest has settled.
        times = np.geomspace(0.05 / rates.max(), 5 / rates.min(), 300).tolist()
        return {
            name: respond(model, point, name, STEP_SHARE * size, times)
            for name, size in self.model.inputs.items()
        }

    def equilibrium_of(self, model: str) -> Equilibrium:
        """Returns the equilibrium from which the named model's step responses start."""
        return self._other_models[model][1] if model in self._other_models else self.point

    def model_differences(self) -> dict[str, dict[str, dict[str, float]]]:
        """Returns how far each other model is from the controller's, by model and output.

        ``at_rest`` is the offset between their equilibria. ``after_a_step`` is the largest
        difference between their step responses, without that offset.
        """

        def differences(model: str, output: str) -> dict[str, float]:
            offset = self.equilibrium_of(model).values[output] - self.point.values[output]
            pairs = (
                (self.other_model_responses[model][n], self.responses[n]) for n in self.responses
            )
            gaps = [np.abs(a[output][: len(b)] - offset - b[output][: len(a)]) for a, b in pairs]
            return {"at_rest": offset, "after_a_step": float(np.nanmax(np.concatenate(gaps)))}

        return {
            model: {output: differences(model, output) for output in self.plant.outputs}
            for model in self.other_model_responses
        }

    @cached_property
    def figures(self) -> dict[str, Any]:
        """Returns the content of ``analysis.json``, as plain data in SI."""
        in_si, scaled = linear.conditioning(self.form, self.point, self.plant.inputs)
        poles = sorted(self.system.poles(), key=lambda pole: pole.real)
        return {
            "version": VERSION,
            "plant": self.plant.name,
            "set_point": self.scenario.first_target,
            "relative_degrees": self.form.degrees,
            "states": len(self.model.states),
            "condition_number": {"si": in_si, "scaled": scaled},
            "eigenvalues": [[float(pole.real), float(pole.imag)] for pole in poles],
            "hautus_margins": self._hautus(),
            "hidden_modes": self._hidden_modes(),
            "model_differences": self.model_differences(),
            "static_relative_gains": linear.relative_gains(
                np.atleast_2d(self.system.dcgain())
            ).tolist(),
            "lie_ranks": self._lie_ranks() if self.study.lie_ranks else None,
            "envelope": reach.shares(self.envelope, self.ranges),
            "lyapunov": self._lyapunov(),
            "robustness": self.robustness(),
        }

    @property
    def _measured_signals(self) -> tuple[str, ...]:
        return self.study.measured or self.plant.outputs

    def _lie_ranks(self) -> dict[str, int]:
        geometry = Geometry(self.model)
        choices = [*([name] for name in self.model.inputs), self.plant.inputs]
        ranks = {
            f"controllability by {' and '.join(c)}": geometry.controllability_rank(self.point, c)
            for c in choices
        }
        return ranks | {
            f"observability from {n}": geometry.observability_rank(self.point, n)
            for n in self._measured_signals
        }

    def _hautus(self) -> dict[str, float]:
        scale = self.model.state_scale
        a, b, c, _ = linear.linearise(
            self.model, self.point, self.plant.inputs, self._measured_signals
        )
        a = a * scale / scale[:, None]
        return {
            "controllability": linear.hautus_margin(a, b / scale[:, None]),
            "observability": linear.hautus_margin(a.T, (c * scale).T),
        }

    def _hidden_modes(self) -> list[dict[str, Any]]:
        scale, names = self.model.state_scale, np.array(list(self.model.states))
        a, _, c, _ = linear.linearise(
            self.model, self.point, self.plant.inputs, self._measured_signals
        )
        return [
            {"eigenvalue": [pole.real, pole.imag], "states": names[shares > _MODE_SHARE].tolist()}
            for pole, shares in linear.hidden_modes(a * scale / scale[:, None], c * scale)
        ]

    def _lyapunov(self) -> dict[str, Any]:
        points = (
            p for p in reach.spread_over(self.ranges, _LYAPUNOV_SAMPLES) if self.envelope.holds(p)
        )
        others = [self.envelope.equilibrium(point) for point in points]
        candidates = {"linearisation": None, "published": self.study.lyapunov_weights}
        return {
            name: asdict(check_lyapunov(self.model, self.point, others, weights))
            for name, weights in candidates.items()
            if others and (weights or name == "linearisation")
        }

    def robustness(self) -> dict[str, Any] | None:
        """Returns the robustness bound under the scenario's mismatch, if the plant states gains."""
        scenario, gains = self.scenario, self.study.gains
        if gains is None:
            return None
        # With nothing wrong there is nothing to bound, so the first uncertain parameter doubles.
        mismatch = scenario.mismatch or {next(iter(self.plant.mismatches(scenario.model))): 2.0}
        actual = self.plant.envelope(scenario, simulated=True, mismatch=mismatch)
        schedule = plan_schedule(scenario)
        times = np.arange(0, min(schedule.duration, _LONGEST_TRAJECTORY), PERIOD)
        bound = robustness_bound(
            self.form,
            NormalForm(actual.model, self.plant.outputs),
            (self.point.x, actual.equilibrium(schedule.start).x),
            gains,
            scenario.tolerances,
            schedule.trajectory().sample(times),
        )
        figures = {
            key: value if np.isfinite(value) else None for key, value in asdict(bound).items()
        }
        return {"mismatch": dict(mismatch), **figures}
