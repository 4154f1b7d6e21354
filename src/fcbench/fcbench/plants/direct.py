"""A plant whose inputs are driven as they are. It needs little more than its equations."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

from fcbench.control import plausibility
from fcbench.control.interlocks import Interlock, Protection, SupervisorSettings
from fcbench.control.logic import any_of
from fcbench.control.loops import DirectActuator, LoadActuator
from fcbench.control.ramp_down import RampDown
from fcbench.control.validity import NOISE_LEAP
from fcbench.core.block import PERIOD, Block, Cycle
from fcbench.core.errors import InputError, unknown
from fcbench.core.graph import Node
from fcbench.core.model import Model
from fcbench.core.roles import APPLIED, COMMAND, ESTIMATE, RAW
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Expression
from fcbench.core.table import Table
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.physics.equilibrium import Trimmer
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation
from fcbench.physics.stability import stably_stepped
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Planner, Schedule, Transition, Values
from fcbench.planning.sequencer import Routines
from fcbench.plants import topics
from fcbench.plants.plant import Method, Plant, Topics
from fcbench.plants.scenario import Scenario

if TYPE_CHECKING:
    from fcbench.estimation.fitting import Calibration

_NEAR_LIMIT = 0.01  # of an input's range


class _StepChanges:
    """A step without a time is made in one cycle, and left to the controller."""

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        return Transition(at, PERIOD, target)


class DirectPlant(Plant):
    nominal: Values  # every state, input and output, near some equilibrium
    limits: Mapping[str, tuple[float, float]]  # of every input and load
    safe: Values  # likewise
    sensor_noise: Values  # by what is measured: the standard deviation that the observer expects
    unfiltered: tuple[str, ...] = ()  # sensors that the observer leaves to the controllers
    sensor_ranges: Mapping[str, tuple[float, float]]
    uncertain: Values = {}  # parameters that a scenario may scale, and how far a random draw does
    fitted: tuple[str, ...] = ()  # the parameters that fcbench fit finds, unless it is told others
    unfitted: tuple[str, ...] = ()  # sensors that ``steady_model`` does not describe
    supervisor: SupervisorSettings = SupervisorSettings()
    filter: Settings = Settings()
    supplies: Mapping[str, Values] = {}
    innovation_limits: Values = {}  # by sensor: how far it may stay from its estimate
    rate_of_change_limits: Values = {}  # by sensor: its largest change between two samples
    bias_limits: Mapping[str, tuple[float, str]] = {}  # by estimated bias: its bound, and the cause
    ramp_time = 5.0  # s in which a warm-up brings the loads up, and an orderly stop down
    message_prefix = ""  # of its types in fcbench_msgs; without one, a general type serves

    @abstractmethod
    def model(self, name: str, parameters: Any) -> Model:
        """The plant's equations, with its inputs and loads as the model's inputs."""

    @abstractmethod
    def prior(self, scenario: Scenario, initial: Values) -> Prior:
        """What the Kalman filter assumes, given where the run is expected to begin."""

    def steady_model(self, name: str, parameters: Any) -> Model:
        """The model with any low-level loop closed, for equilibria and linear design."""
        return self.model(name, parameters)

    def estimated_model(self, scenario: Scenario) -> Model:
        """The controller's model, with constant states for whatever biases it estimates."""
        return self.model(scenario.model, scenario.parameters)

    def interlocks(self, cycle: Cycle, settings: Any) -> list[Interlock]:
        return []

    def at_rest(self, scenario: Scenario) -> dict[str, float]:
        """The states in which a cold start differs from the equilibrium at its set point."""
        return {}

    @property
    def sensed(self) -> tuple[str, ...]:
        return tuple(self.sensor_noise)

    def observers(self, scenario: Scenario) -> Mapping[str, Method]:
        return {"kalman": Method(self.filter, self._kalman)}

    def sensors(self, scenario: Scenario) -> Mapping[str, Sensor]:
        return {name: Sensor(self._noise(scenario).get(name, 0.0)) for name in self.sensed}

    def mismatches(self, model: str) -> Mapping[str, float]:
        return self.uncertain

    def planner(self, scenario: Scenario) -> Planner:
        return _StepChanges()

    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        model = self.steady_model(scenario.model, scenario.parameters.scaled(mismatch or {}))
        return Envelope(model, (*self.outputs, *self.loads), self.nominal)

    def start(self, scenario: Scenario, mismatch: Values | None = None) -> dict[str, float]:
        """Every variable where a run begins."""
        envelope, target = self.envelope(scenario, mismatch=mismatch), scenario.first_target
        point = envelope.equilibrium(target)
        held = {name: target[name] for name in envelope.nominal}
        for violation in envelope.violations(point):
            if violation.name in self.inputs:
                # An input at its limit takes the place of the output that it serves.
                del held[self.outputs[self.inputs.index(violation.name)]]
                held[violation.name] = violation.limit
        values = (Trimmer(envelope.model, list(held), point.values).solve(held) or point).values
        return values | {**self.at_rest(scenario), **self.safe} if scenario.cold_start else values

    def simulation(self, scenario: Scenario) -> Simulation:
        model = self.model(scenario.model, scenario.parameters.scaled(scenario.mismatch))
        start = self.start(scenario, scenario.mismatch)
        return Simulation(
            stably_stepped(model, self._extremes(scenario, start), self.limits),
            start,
            {name: APPLIED.of(name) for name in model.inputs},
            {RAW.of(name): sensor for name, sensor in self.sensors(scenario).items()},
            self._truth(),
            supplies=self.supplies,
        )

    def topics(self, scenario: Scenario) -> Topics:
        states = self.estimated_model(scenario).states
        estimated = dict.fromkeys([*self.outputs, *self.shown, *states])
        signals: dict[str, Sequence[str]] = {
            "truth": list(self._truth()),
            "reference": topics.reference_signals(self.references),
            "estimate": [ESTIMATE.of(name) for name in estimated],
            "command": [COMMAND.of(name) for name in self.inputs],
        }
        named = {
            kind: topics.flat_topic(kind, self.message_prefix, names)
            for kind, names in signals.items()
        }
        raw = [
            topics.sensor_topic(name, topics.sensor_kind(self.units[name])) for name in self.sensed
        ]
        return Topics(
            named["truth"], raw, [], named["reference"], named["estimate"], named["command"]
        )

    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        nodes = []
        for name in (*self.inputs, *self.loads):
            arguments = (name, self.limits[name], self.safe[name])
            build = (
                partial(DirectActuator, *arguments)
                if name in self.inputs
                else partial(LoadActuator, *arguments, self.inputs)
            )
            reads = ("command",) if name in self.inputs else ("command", "reference")
            drive = topics.drive_topic(name, "DirectDrive", name, [])
            nodes.append(Node(f"{name}_actuator", "actuator", reads, (drive,), build))
        return nodes

    def protection(self, scenario: Scenario) -> Protection:
        noisy = frozenset(name for name, noise in self._noise(scenario).items() if noise > 0)
        sensors = self.sensors(scenario)
        return Protection(
            self.supervisor,
            self.sensor_ranges,
            noisy,
            self.outputs,
            lambda cycle, settings: [
                *self.interlocks(cycle, settings),
                *self._plausibility(scenario, cycle, settings),
            ],
            tuple(f"drive/{name}" for name in self.limits if name not in self.loads),
            redundant_estimates=partial(self._redundant_estimates, scenario),
            rate_of_change_limits={
                name: most + NOISE_LEAP * sensors[name].noise
                for name, most in self.rate_of_change_limits.items()
            },
        )

    def routines(self, scenario: Scenario) -> Routines:
        """Warm-up brings the loads up, and an orderly stop down. A shutdown just takes them off."""
        off = {name: self.safe[name] for name in self.loads}

        def warm_up(present: Values, target: Values) -> Schedule:
            unloaded = {**target, **off}
            return Schedule(unloaded, (Transition(0, self.ramp_time, target),), self.ramp_time)

        def stop(present: Values) -> list[Transition]:
            return [Transition(0, self.ramp_time, {**present, **off})]

        return Routines(warm_up, lambda present: [], awaited=self.outputs[:1], stop=stop)

    def calibrate(
        self, scenario: Scenario, tables: Sequence[Table], *, stack: bool
    ) -> "Calibration":
        if stack:
            raise InputError(f"--stack does not apply to {self.name}")
        if not self.fitted:
            raise InputError(f"{self.name} names no parameters to fit; choose some with --vary")
        return self.fit_parameters(scenario, tables, self.fitted)

    def fit_parameters(
        self, scenario: Scenario, tables: Sequence[Table], names: Sequence[str]
    ) -> "Calibration":
        from fcbench.estimation.identification import Subject, identify  # SciPy loads slowly

        numbers = [name for name, value in scenario.parameters if isinstance(value, float)]
        for name in (name for name in names if name not in numbers):
            raise InputError(unknown("parameter", name, numbers))
        assumed = {name: self.defaults.get(name, self.safe[name]) for name in self.loads}
        build = partial(self.steady_model, scenario.model)
        subject = Subject(build, scenario.parameters, self.nominal, assumed, self.unfitted)
        return identify(subject, list(dict.fromkeys(names)), tables)

    def stop_controller(self, scenario: Scenario) -> Callable[[], Block]:
        return partial(RampDown, {name: self.safe[name] for name in self.inputs}, self.ramp_time)

    def _extremes(self, scenario: Scenario, start: Values) -> list[Values]:
        """Where the plant may be at its stiffest: at rest under each corner of its drives."""
        model = self.steady_model(scenario.model, scenario.parameters.scaled(scenario.mismatch))
        trimmer = Trimmer(model, list(model.inputs), self.nominal)
        corners = product(*(self.limits[name] for name in model.inputs))
        drives = [self.safe, *(dict(zip(model.inputs, each, strict=True)) for each in corners)]
        rests = (trimmer.solve(each, is_quick=True) for each in drives)
        sound = (rest.values for rest in rests if rest and model.admits(rest.values))
        return [start, *({**start, **values} for values in sound)]

    def _plausibility(
        self, scenario: Scenario, cycle: Cycle, settings: SupervisorSettings
    ) -> Iterator[Interlock]:
        sensors, tolerances = self.sensors(scenario), self.tolerances_of(scenario)
        for bias, (limit, cause) in self.bias_limits.items():
            yield from plausibility.implausible(cycle, bias, limit, cause, settings)
        for name, limit in self.innovation_limits.items():
            limit += sensors[name].noise
            yield from plausibility.innovation(cycle, name, sensors[name], limit, settings)
        for output, name in zip(self.outputs, self.inputs, strict=False):
            lower, upper = self.limits[name]
            share = (cycle.read(APPLIED.of(name)) - lower) / (upper - lower)
            is_low, is_high = share < _NEAR_LIMIT, share > 1 - _NEAR_LIMIT
            is_excused = is_low if name in self.soft_floors else 0
            served = plausibility.Served(
                output,
                name,
                tolerances[output],
                sensors.get(output),
                any_of(is_low, is_high),
                is_excused,
            )
            yield from plausibility.following(cycle, served, settings)

    def _redundant_estimates(
        self, scenario: Scenario, cycle: Cycle
    ) -> dict[str, tuple[Expression, float]]:
        tolerances = self.tolerances_of(scenario)
        outputs = (name for name in self.outputs if name in self.sensed)
        estimated = {
            n: (cycle.read(ESTIMATE.of(n)), gap) for n, gap in self.innovation_limits.items()
        }
        return estimated | {
            n: plausibility.reference_as_estimate(cycle, n, tolerances[n]) for n in outputs
        }

    def _noise(self, scenario: Scenario) -> Values:
        return self.sensor_noise if scenario.on_hardware else scenario.noise

    def _truth(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys([*self.outputs, *self.inputs, *self.loads, *self.sensed, *self.shown])
        )

    def _kalman(self, scenario: Scenario, settings: Settings) -> KalmanFilter:
        model = self.estimated_model(scenario)
        prior = self.prior(scenario, dict.fromkeys(model.states, 0.0) | self.start(scenario))
        sensors = {
            n: Sensor(max(noise, scenario.noise.get(n, 0.0)))
            for n, noise in self.sensor_noise.items()
            if n not in self.unfiltered
        }
        estimated = (*self.outputs, *self.shown)
        return KalmanFilter(
            model, estimated, sensors, prior, settings, behind_a_bus=scenario.on_hardware
        )
