"""Defines ``DirectPlant``, the base of a plant that needs little more than its equations."""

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

_NEAR_LIMIT = 0.01  # share of an input's range within which it counts as saturated


class _StepChanges:
    """Makes a step without a duration in one cycle, and leaves the rest to the controller."""

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        return Transition(at, PERIOD, target)


class DirectPlant(Plant):
    """Describes a plant whose commands go to its actuators as they are, without low-level loops.

    From the plant's equations it builds the simulation, a Kalman filter, the actuator nodes, the
    topics, the checks of the sensors, a warm-up, an orderly stop and the fit to recordings.

    A subclass gives the attributes that have no default, here and in ``Plant``, and the methods
    ``model``, ``prior`` and ``controllers``. Inputs and outputs are paired in their order: the
    first input is the one that chiefly serves the first output. All numbers are in SI.
    """

    # ---- 1. Equations ----

    nominal: Values
    """A value near some equilibrium for every state, input and output, from which to search."""

    @abstractmethod
    def model(self, name: str, parameters: Any) -> Model:
        """Returns the plant's equations, in operations that CasADi can differentiate.

        Args:
            name: One of ``models``.
            parameters: Parameters of the type of those in ``parameter_sets``.

        Returns:
            A model whose inputs are the plant's inputs and loads. Its states and outputs must
            include ``outputs``, ``shown`` and every measured signal.
        """

    def steady_model(self, name: str, parameters: Any) -> Model:
        """Returns the model that serves for equilibria, linear design and fits.

        Args:
            name: One of ``models``.
            parameters: Parameters of the type of those in ``parameter_sets``.

        Returns:
            The model with any loop closed that the subclass adds to ``actuators``. By default it
            is ``model``.
        """
        return self.model(name, parameters)

    # ---- 2. Actuators ----

    limits: Mapping[str, tuple[float, float]]
    """The lowest and the highest value of every input and load."""

    safe: Values
    """The value of every input and load while the plant is idle, and after a trip.

    These values must clear every interlock, or a fault could never be reset.
    """

    ramp_time: float = 5.0
    """The time in which a warm-up raises the loads, and an orderly stop reaches ``safe``, in s."""

    message_prefix: str = ""
    """The prefix of the plant's own message types in ``fcbench_msgs``, such as ``Coolant``.

    Without one the topics use the general type ``Values``, and nothing has to be compiled.
    """

    # ---- 3. Sensors and observer ----

    sensor_noise: Values
    """The standard deviation of each sensor's noise. Its keys say which signals are measured."""

    unfiltered: tuple[str, ...] = ()
    """The sensors that the Kalman filter does not use. Controllers can still read them."""

    filter: Settings = Settings()
    """The default settings of the Kalman filter, which the functions of ``prior`` are given."""

    @abstractmethod
    def prior(self, scenario: Scenario, initial: Values) -> Prior:
        """Returns what the Kalman filter assumes before its first measurement.

        Args:
            scenario: Supplies the parameters, and says whether the start is cold.
            initial: Every variable where the run is expected to begin, with any biases at zero.

        Returns:
            The initial estimate, its standard deviations, and the process noise.
        """

    def estimated_model(self, scenario: Scenario) -> Model:
        """Returns the model that the Kalman filter uses.

        Args:
            scenario: Supplies the model's name and the parameters.

        Returns:
            The model with a constant state for each estimated bias. By default it is ``model``.
        """
        return self.model(scenario.model, scenario.parameters)

    # ---- 4. Protection ----

    sensor_ranges: Mapping[str, tuple[float, float]]
    """The lowest and the highest reading of each sensor. Beyond them it counts as broken."""

    innovation_limits: Values = {}
    """How far each sensor's reading may stay from its estimate, in the sensor's SI unit.

    One standard deviation of the noise is added. A sensor that is left out has no such check.
    """

    rate_of_change_limits: Values = {}
    """The largest change of each sensor's reading between two samples, in the sensor's SI unit.

    An allowance for the noise is added. A sensor that is left out has no such check.
    """

    bias_limits: Mapping[str, tuple[float, str]] = {}
    """The largest magnitude of each estimated bias, and the likely cause for the alarm to name."""

    supervisor: SupervisorSettings = SupervisorSettings()
    """The default settings of the supervisor. A subclass of them adds the plant's thresholds."""

    def interlocks(self, cycle: Cycle, settings: Any) -> list[Interlock]:
        """Returns the plant's own interlocks, besides the checks that every plant gets.

        It is called to build the supervisor's equations, and not in each cycle, so the signals are
        CasADi expressions.

        Args:
            cycle: Reads the signals, as in ``cycle.read("temperature.measured")``.
            settings: The fields of ``supervisor``, with the scenario's tuning applied.

        Returns:
            The interlocks. By default there are none.
        """
        return []

    # ---- 5. Simulated plant ----

    uncertain: Values = {}
    """The parameters that a scenario may scale, each with how far a random draw may scale it.

    With 0.2 the factor is uniform between 0.8 and 1.2. ``mismatches`` returns this for any model.
    """

    supplies: Mapping[str, Values] = {}
    """The supplies whose loss can be injected, each with the values that its inputs then have."""

    def at_rest(self, scenario: Scenario) -> dict[str, float]:
        """Returns the states in which a cold start differs from the equilibrium at the start.

        Args:
            scenario: Supplies the parameters and the first set point.

        Returns:
            The values of those states, by name. By default there are none.
        """
        return {}

    def start(self, scenario: Scenario, mismatch: Values | None = None) -> dict[str, float]:
        """Returns every variable of the plant where a run begins.

        Args:
            scenario: Supplies the parameters and the first set point.
            mismatch: Factors on the parameters, to get the start of the simulated plant.

        Returns:
            The equilibrium at the first set point, with an input at its limit if it would have to
            exceed that. For a cold start, ``at_rest`` and ``safe`` replace their parts of it.
        """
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

    # ---- 6. Calibration ----

    fitted: tuple[str, ...] = ()
    """The parameters that ``fcbench fit`` finds, unless ``--vary`` names others."""

    unfitted: tuple[str, ...] = ()
    """The sensors that a fit leaves out, because ``steady_model`` does not describe them."""

    # ---- The members of Plant that follow from those above ----

    @property
    def sensed(self) -> tuple[str, ...]:
        """Returns the signals that have a sensor node, which are the keys of ``sensor_noise``."""
        return tuple(self.sensor_noise)

    def observers(self, scenario: Scenario) -> Mapping[str, Method]:
        """Returns the one observer, ``kalman``: a Kalman filter on ``estimated_model``."""
        return {"kalman": Method(self.filter, self._kalman)}

    def sensors(self, scenario: Scenario) -> Mapping[str, Sensor]:
        """Returns sensors without lag, whose noise is the scenario's, or ``sensor_noise``.

        The latter applies on hardware.
        """
        return {name: Sensor(self._noise(scenario).get(name, 0.0)) for name in self.sensed}

    def mismatches(self, model: str) -> Mapping[str, float]:
        """Returns ``uncertain``, whatever the model."""
        return self.uncertain

    def planner(self, scenario: Scenario) -> Planner:
        """Returns a planner that makes a step without a duration in one cycle."""
        return _StepChanges()

    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        """Returns the equilibria of ``steady_model``, with the outputs and the loads held."""
        model = self.steady_model(scenario.model, scenario.parameters.scaled(mismatch or {}))
        return Envelope(model, (*self.outputs, *self.loads), self.nominal)

    def simulation(self, scenario: Scenario) -> Simulation:
        """Returns ``model`` with the scenario's mismatch, at a step that keeps it stable."""
        model = self.model(scenario.model, scenario.parameters.scaled(scenario.mismatch))
        start = self.start(scenario, scenario.mismatch)
        return Simulation(
            stably_stepped(model, self._stiffest_points(scenario, start), self.limits),
            start,
            {name: APPLIED.of(name) for name in model.inputs},
            {RAW.of(name): sensor for name, sensor in self.sensors(scenario).items()},
            self._true_signals(),
            supplies=self.supplies,
        )

    def topics(self, scenario: Scenario) -> Topics:
        """Returns a topic for each sensor, and one each for truth, reference, estimate, command."""
        states = self.estimated_model(scenario).states
        estimated = dict.fromkeys([*self.outputs, *self.shown, *states])
        signals: dict[str, Sequence[str]] = {
            "truth": list(self._true_signals()),
            "reference": topics.reference_signals(self.references),
            "estimate": [ESTIMATE.of(name) for name in estimated],
            "command": [COMMAND.of(name) for name in self.inputs],
        }
        by_kind = {
            kind: topics.flat_topic(kind, self.message_prefix, names)
            for kind, names in signals.items()
        }
        raw = [
            topics.sensor_topic(name, topics.sensor_kind(self.units[name])) for name in self.sensed
        ]
        return Topics(
            truth=by_kind["truth"],
            raw=raw,
            direct=[],
            reference=by_kind["reference"],
            estimate=by_kind["estimate"],
            command=by_kind["command"],
        )

    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        """Returns a node for each input and load, which applies it within ``limits``."""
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
        """Returns ``interlocks``, and the checks of the sensors, the tracking and the biases."""
        noisy = frozenset(name for name, noise in self._noise(scenario).items() if noise > 0)
        sensors = self.sensors(scenario)
        return Protection(
            self.supervisor,
            self.sensor_ranges,
            noisy,
            self.outputs,
            lambda cycle, settings: [
                *self.interlocks(cycle, settings),
                *self._plausibility_checks(scenario, cycle, settings),
            ],
            tuple(f"drive/{name}" for name in self.limits if name not in self.loads),
            redundant_estimates=partial(self._redundant_estimates, scenario),
            rate_of_change_limits={
                name: limit + NOISE_LEAP * sensors[name].noise
                for name, limit in self.rate_of_change_limits.items()
            },
        )

    def routines(self, scenario: Scenario) -> Routines:
        """Returns a warm-up that ramps the loads up, and an orderly stop that ramps them down.

        The warm-up waits for the first output only. The shutdown has no stages, so the plant goes
        straight to ``safe``.
        """
        safe_loads = {name: self.safe[name] for name in self.loads}

        def warm_up(present: Values, target: Values) -> Schedule:
            unloaded = {**target, **safe_loads}
            return Schedule(unloaded, (Transition(0, self.ramp_time, target),), self.ramp_time)

        def stop(present: Values) -> list[Transition]:
            return [Transition(0, self.ramp_time, {**present, **safe_loads})]

        return Routines(warm_up, lambda present: [], awaited=self.outputs[:1], stop=stop)

    def calibrate(
        self, scenario: Scenario, tables: Sequence[Table], *, stack: bool
    ) -> "Calibration":
        """Fits the parameters in ``fitted``. It refuses ``stack``."""
        if stack:
            raise InputError(f"--stack does not apply to {self.name}")
        if not self.fitted:
            raise InputError(f"{self.name} names no parameters to fit; choose some with --vary")
        return self.fit_parameters(scenario, tables, self.fitted)

    def fit_parameters(
        self, scenario: Scenario, tables: Sequence[Table], names: Sequence[str]
    ) -> "Calibration":
        """Fits the named parameters, by simulating ``steady_model`` with the recorded inputs."""
        from fcbench.estimation.identification import Subject, identify  # SciPy loads slowly

        numeric = [name for name, value in scenario.parameters if isinstance(value, float)]
        for name in names:
            if name not in numeric:
                raise InputError(unknown("parameter", name, numeric))
        default_loads = {name: self.defaults.get(name, self.safe[name]) for name in self.loads}
        build = partial(self.steady_model, scenario.model)
        subject = Subject(build, scenario.parameters, self.nominal, default_loads, self.unfitted)
        return identify(subject, list(dict.fromkeys(names)), tables)

    def stop_controller(self, scenario: Scenario) -> Callable[[], Block]:
        """Returns what builds a ramp of every input to ``safe`` within ``ramp_time``."""
        return partial(RampDown, {name: self.safe[name] for name in self.inputs}, self.ramp_time)

    def _stiffest_points(self, scenario: Scenario, start: Values) -> list[Values]:
        """Returns where the plant may be stiffest: the start, and at rest under extreme drives."""
        model = self.steady_model(scenario.model, scenario.parameters.scaled(scenario.mismatch))
        trimmer = Trimmer(model, list(model.inputs), self.nominal)
        corners = product(*(self.limits[name] for name in model.inputs))
        drives = [self.safe, *(dict(zip(model.inputs, each, strict=True)) for each in corners)]
        equilibria = (trimmer.solve(each, is_quick=True) for each in drives)
        admissible = (point.values for point in equilibria if point and model.admits(point.values))
        return [start, *({**start, **values} for values in admissible)]

    def _plausibility_checks(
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
            name: (cycle.read(ESTIMATE.of(name)), limit)
            for name, limit in self.innovation_limits.items()
        }
        return estimated | {
            n: plausibility.reference_as_estimate(cycle, n, tolerances[n]) for n in outputs
        }

    def _noise(self, scenario: Scenario) -> Values:
        return self.sensor_noise if scenario.on_hardware else scenario.noise

    def _true_signals(self) -> tuple[str, ...]:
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
