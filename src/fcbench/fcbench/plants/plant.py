"""Defines the interface between fcbench and a plant: ``Plant``, and the ``Scenario`` it is given.

The two share a module because each is defined in terms of the other. A scenario holds its plant,
and a plant builds the parts of its control loop from a scenario.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcbench.control.interlocks import Protection
from fcbench.control.restart import RestartSettings
from fcbench.core.block import PERIOD, Block
from fcbench.core.errors import InputError
from fcbench.core.graph import Node, Topic
from fcbench.core.roles import Signal
from fcbench.core.settings import Settings
from fcbench.core.signals import Unit
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.faults import InjectedFault
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation
from fcbench.planning.envelope import Envelope
from fcbench.planning.procedure import Procedure
from fcbench.planning.schedule import Planner, Step, Values
from fcbench.planning.sequencer import Routines
from fcbench.plants.bench_config import BenchConfig, LocalController
from fcbench.plants.decimation import Decimation
from fcbench.plants.load_cycle import LoadCycle
from fcbench.plants.study import Study

if TYPE_CHECKING:  # it imports SciPy, which loads slowly
    from fcbench.estimation.fitting import Calibration


@dataclass(frozen=True)
class Method:
    """Describes a controller or an observer that a scenario can choose by name.

    Attributes:
        settings: Its default settings.
        build: Returns its block. It is given the scenario, and the settings with the scenario's
            ``tuning`` applied.
        warm_up_controller: The name of the controller that runs the warm-up, if this one could
            not bring the plant to the start itself.
    """

    settings: Settings
    build: Callable[[Scenario, Any], Block]
    warm_up_controller: str = ""


@dataclass(frozen=True)
class Topics:
    """Holds a plant's topics, except those of the drives, which each actuator node states.

    Attributes:
        truth: The true values of a simulated plant.
        raw: The readings that each pass through a sensor node.
        direct: The measurements that have no sensor node, and that the low-level loops read.
        reference: The references, from the sequencer.
        estimate: The estimates, from the observer.
        command: The commands, from the controller.
        observed: Those of ``direct`` that the observer reads too.
        auxiliary_estimates: Any other topics from the observer to the controller.
    """

    truth: Topic
    raw: Sequence[Topic]
    direct: Sequence[Topic]
    reference: Topic
    estimate: Topic
    command: Topic
    observed: Sequence[Topic] = ()
    auxiliary_estimates: Sequence[Topic] = ()


class Plant(ABC):
    """Describes one kind of plant to fcbench, and builds the parts of its control loop.

    Register a subclass under the entry point ``fcbench.plants``. Derive it from ``DirectPlant``
    unless the plant has low-level loops or a planner of its own. A subclass must give every
    attribute that has no default, and every abstract method.

    A plant holds no state of a run. Each node's process asks it for that node's part, so the same
    scenario must always give the same parts. All numbers are in SI, with temperatures in K.

    Only the members under "Simulated plant", ``describe`` and ``envelope(simulated=True)`` may
    look at what is simulated. The rest is the control side, which knows the plant only by
    ``scenario.parameters``.

    The members are grouped by purpose:

    1. Identity, models and parameters
    2. Signals
    3. Set points
    4. Control loop
    5. Protection, warm-up and shutdown
    6. Hardware
    7. Simulated plant
    8. Reports and analyses
    9. Logs and calibration

    Some facts can be declared as a constant, or computed by a method whose default returns that
    constant: ``ranges`` and ``ranges_of``, ``tolerances`` and ``tolerances_of``. A plant declares
    the constant, and overrides the method only if the values depend on the scenario. Code that
    uses a plant calls the method.
    """

    # ---- 1. Identity, models and parameters ----

    name: str
    """The name by which a scenario chooses the plant. It is also that of the entry point."""

    title: str
    """The plant's name as reports show it."""

    usual_scenario: str
    """The built-in scenario that is used when a command is given only the plant."""

    models: tuple[str, ...]
    """The names of the models that can be simulated. The first is the default."""

    parameter_sets: Mapping[str, Settings]
    """The built-in sets of parameters, by name. The first is the default."""

    options: Settings = Settings()
    """The scenario keys that only this plant has, with their defaults. By default it has none."""

    method_options: tuple[str, ...] = ()
    """The names of the ``options`` that choose how the plant is controlled.

    A replay under another scenario takes these from that scenario, with its controller.
    """

    def options_of_version(self, version: int) -> Mapping[str, Any]:
        """Returns the options under which a run that was stored in an earlier format repeats.

        Args:
            version: The format version of the stored scenario.

        Returns:
            The values that replace the defaults in ``options``. By default there are none.
        """
        return {}

    # ---- 2. Signals ----

    units: Mapping[str, Unit]
    """The SI unit and the displayed unit of every signal, by its name without a role."""

    inputs: tuple[str, ...]
    """The signals that the controller commands."""

    outputs: tuple[str, ...]
    """The signals that the controller makes follow a reference."""

    loads: tuple[str, ...] = ()
    """The signals that the scenario imposes on the plant, such as a stack's current."""

    also_referenced: tuple[str, ...] = ()
    """Any other signals that have a reference, which ``targets`` derives from the set point."""

    @property
    def references(self) -> tuple[str, ...]:
        """Returns the signals that have a reference: outputs, loads and ``also_referenced``."""
        return (*self.outputs, *self.loads, *self.also_referenced)

    @property
    def sensed(self) -> tuple[str, ...]:
        """Returns the signals that have a sensor node. By default they are the outputs."""
        return self.outputs

    def sensors(self, scenario: Scenario) -> Mapping[str, Sensor]:
        """Returns what the control side knows of the sensors that have a node.

        Args:
            scenario: Supplies the parameters and the noise.

        Returns:
            The noise, lag, dead time and rate of each sensor, by its name in ``sensed``. By
            default nothing is known.
        """
        return {}

    # ---- 3. Set points ----

    ranges: Mapping[str, tuple[float, float]]
    """The lowest and the highest value of every quantity that a set point may name."""

    tolerances: Mapping[str, float]
    """The largest error at which each output counts as being on its reference."""

    defaults: Values = {}
    """The values that ``targets`` takes for the quantities that a set point leaves out."""

    alternatives: Mapping[str, str] = {}
    """Other ways to state an output, such as ``{"dew_point": "humidity"}``.

    A set point may name a key instead of its output, and ``targets`` must convert it.
    """

    soft_floors: tuple[str, ...] = ()
    """The inputs of which a surplus does no harm, such as a pump's speed.

    A set point is accepted even if it needs less of such an input than its lower limit.
    """

    @property
    def set_point_names(self) -> tuple[str, ...]:
        """Returns the quantities that a set point may name, which are the keys of ``ranges``."""
        return tuple(self.ranges)

    def ranges_of(self, scenario: Scenario) -> Mapping[str, tuple[float, float]]:
        """Returns the lowest and the highest value of every quantity that a set point may name.

        Args:
            scenario: Supplies the parameters, which may state the size of the plant.

        Returns:
            A range for each key of ``ranges``. By default it is ``ranges`` itself.
        """
        return self.ranges

    def range_advice(self, name: str) -> str:
        """Returns what a user can do about a set point that is outside its range.

        Args:
            name: The quantity that is out of range.

        Returns:
            A phrase that the error message shows in brackets. By default it is empty.
        """
        return ""

    def tolerances_of(self, scenario: Scenario) -> Mapping[str, float]:
        """Returns the largest error at which each output counts as being on its reference.

        Args:
            scenario: Supplies the parameters, which may state the size of the plant.

        Returns:
            A tolerance for each output. By default it is ``tolerances``. ``Scenario.tolerances``
            applies the scenario's own key ``tolerance`` on top of these.
        """
        return self.tolerances

    def measure(self, name: str, unit: str) -> str:
        """Returns the quantity that a value really states, given the unit it is written in.

        A pressure that is written in barg, for example, may state ``gauge_pressure``.

        Args:
            name: The quantity that the user named.
            unit: The kind of the unit, such as ``"gauge"``, or ``"normal"`` for a flow in
                normal litres.

        Returns:
            ``name``, which is the default, or one of its ``alternatives``.
        """
        return name

    def targets(self, scenario: Scenario, set_point: Values) -> dict[str, float]:
        """Returns the references for a set point, however that is stated.

        Args:
            scenario: Supplies the parameters.
            set_point: The values that the user has stated, by their names in ``ranges``.

        Returns:
            A value for each of ``references``. By default it is the stated value, or else the one
            in ``defaults``.

        Raises:
            KeyError: The set point lacks a quantity. The error's argument is its name.
        """
        stated = {**self.defaults, **set_point}
        return {name: stated[name] for name in self.references}

    def load_steps(self, cycle: LoadCycle) -> list[Step]:
        """Returns the changes of set point that a load cycle asks of this plant.

        Args:
            cycle: The stack's current over time.

        Returns:
            The steps in order of time. The first, at time zero, is part of the start.

        Raises:
            ValueError: The plant takes no load cycle, which is the default.
        """
        raise ValueError(f"{self.name} takes no load cycle")

    @abstractmethod
    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        """Returns the plant's equilibria and their limits, against which set points are checked.

        Args:
            scenario: Supplies the model and the parameters.
            simulated: Asks for the envelope of the simulated plant, and not for that of the
                controller's model.
            mismatch: Factors on the simulated parameters that ``mismatches`` names.
        """

    @abstractmethod
    def planner(self, scenario: Scenario) -> Planner:
        """Returns the planner that chooses the duration of a step whose ``over`` is ``fastest``.

        Args:
            scenario: Supplies the parameters and the tolerances.
        """

    # ---- 4. Control loop ----

    @abstractmethod
    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        """Returns the controllers that a scenario can choose.

        A controller's block reads ``name.reference``, and ``name.estimate`` or ``name.measured``.
        It writes ``name.command`` for every input.

        Args:
            scenario: Supplies the model and the parameters, on which default gains may depend.
                Its ``controller`` and ``observer`` may still be empty.

        Returns:
            The controllers by name, with the default first.
        """

    @abstractmethod
    def observers(self, scenario: Scenario) -> Mapping[str, Method]:
        """Returns the observers that a scenario can choose.

        An observer's block reads ``name.measured`` and ``name.applied``, and writes
        ``name.estimate``.

        Args:
            scenario: Supplies the model and the parameters, on which default settings may depend.
                Its ``controller`` and ``observer`` may still be empty.

        Returns:
            The observers by name, with the default first.
        """

    @abstractmethod
    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        """Returns a node for each actuator, which limits its command and turns it into drives.

        A command of NaN means that the bench is idle, and must give the safe drives.

        Args:
            scenario: Supplies the parameters, the tuning and the bench's configuration.
        """

    @abstractmethod
    def topics(self, scenario: Scenario) -> Topics:
        """Returns which signals travel together on each topic, and in which type of message.

        Args:
            scenario: Supplies the model and the bench's configuration.
        """

    # ---- 5. Protection, warm-up and shutdown ----

    @abstractmethod
    def protection(self, scenario: Scenario) -> Protection:
        """Returns what the supervisor watches: sensor ranges, interlocks and their settings.

        Args:
            scenario: Supplies the parameters and the bench's configuration.
        """

    @abstractmethod
    def routines(self, scenario: Scenario) -> Routines:
        """Returns what makes the references of a warm-up, a shutdown and an orderly stop.

        Args:
            scenario: Supplies the parameters and the options.
        """

    def stop_controller(self, scenario: Scenario) -> Callable[[], Block] | None:
        """Returns what builds the block that commands the plant during an orderly stop.

        Args:
            scenario: Supplies the parameters.

        Returns:
            A function without arguments, whose block writes ``name.command`` for every input.
            None, which is the default, leaves the stop to the scenario's controller.
        """
        return None

    # ---- 6. Hardware ----

    hardware_model: str
    """The one of ``models`` that has a real plant's drives and sensors, for runs on hardware."""

    local_controllers: Mapping[str, LocalController] = {}
    """The inputs that a device with its own control loop may take as its set point."""

    switches: tuple[str, ...] = ()
    """The drives that are only ever on or off."""

    exchange_times: tuple[float, float] = (0.03, 0.05)
    """Two times for a fieldbus to read and write once, in s.

    Up to the first, the control hardly suffers. Beyond the second, the plant cannot be run.
    """

    def has_hardware_signals(self, model: str) -> bool:
        """Returns whether a model has real drives and sensors, so that a simulated PLC can run it.

        Args:
            model: One of ``models``.

        Returns:
            By default, whether it is ``hardware_model``.
        """
        return model == self.hardware_model

    def set_point_ranges(self, scenario: Scenario) -> Mapping[str, tuple[float, float]]:
        """Returns the range of the set points that are sent to each local controller.

        The ranges of a scenario's set points are those of ``ranges_of``.

        Args:
            scenario: Says in ``bench_config`` which local controllers the bench has.

        Returns:
            The lowest and the highest value, by input. By default there are none.
        """
        return {}

    # ---- 7. Simulated plant ----

    @abstractmethod
    def simulation(self, scenario: Scenario) -> Simulation:
        """Returns the simulated plant, with its sensors and its initial state.

        Args:
            scenario: Supplies the model, the noise, the mismatch and the start.
        """

    @abstractmethod
    def mismatches(self, model: str) -> Mapping[str, float]:
        """Returns the simulated parameters that a scenario's ``mismatch`` may scale.

        Args:
            model: One of ``models``.

        Returns:
            For each parameter, how far a random draw may scale it. With 0.2 the factor is uniform
            between 0.8 and 1.2, and with zero only a scenario scales it.
        """

    def data_sheet(self, scenario: Scenario) -> Settings | None:
        """Returns the parameters that the maker of the simulated plant would state for it.

        They are the controller's parameters, unless the user gives others.

        Args:
            scenario: Supplies the model and the seed.

        Returns:
            The parameters. None, which is the default, keeps the first of ``parameter_sets``.
        """
        return None

    def sensor_offsets(self, scenario: Scenario) -> Values:
        """Returns what the simulated sensors add to the true outputs.

        Only the assessment of a run may use these, and never the control side.

        Args:
            scenario: Supplies the model and the seed.

        Returns:
            The offset of each output's sensor. By default there are none.
        """
        return {}

    def is_found_idle(self, scenario: Scenario) -> bool:
        """Returns whether the simulated plant begins idle even without ``cold_start``.

        Args:
            scenario: Supplies the model and the options.

        Returns:
            True if the run needs a warm-up. By default the plant begins at the scenario's start.
        """
        return False

    air_signals: Mapping[str, str] = {}
    """For an air supply that a bench can emulate: its signal for each of that bench's outputs."""

    # ---- 8. Reports and analyses ----

    shown: tuple[str, ...] = ()
    """The signals that the report and the panel show besides inputs, outputs and loads."""

    schematic: Path | None = None
    """An SVG drawing for the panel, in which ``$name`` stands for that signal's reading."""

    margins: tuple[str, ...] = ()
    """The signals that must stay above zero. A run's metrics have the least value of each."""

    unsure_margins: Values = {}
    """For each of ``margins``, the value below which the sensors cannot tell it from zero."""

    totals: tuple[str, ...] = ()
    """The true signals that add up harm over a run, such as the mass of condensate."""

    travel_limits: Values = {}
    """The mean travel above which a drive wears, in full strokes per second.

    The report warns of a drive that exceeds it, and ``fcbench tune`` penalises such travel.
    """

    def derive(self, scenario: Scenario, table: Table) -> dict[str, Array]:
        """Returns columns that follow from those of a run or a log, such as a measured margin.

        Args:
            scenario: Supplies the parameters.
            table: The recorded signals. A run without true values also has each sensor as
                ``name.restored``, which is smoothed and has the sensor's lag undone.

        Returns:
            The new columns by name, each as long as the table. By default there are none.
        """
        return {}

    def describe(self, scenario: Scenario, equilibrium: Values) -> dict[str, float]:
        """Returns the signals that ``fcbench trim`` shows of an equilibrium.

        Args:
            scenario: Supplies the model and the parameters.
            equilibrium: Every variable of the envelope's model.

        Returns:
            The values by name. By default they are those that have an entry in ``units``.
        """
        return {name: value for name, value in equilibrium.items() if name in self.units}

    def study(self, scenario: Scenario) -> Study:
        """Returns what ``fcbench analyze`` adds for this plant. By default it adds nothing.

        Args:
            scenario: Supplies the model, the parameters and the tuning.
        """
        return Study()

    # ---- 9. Logs and calibration ----

    def complete_log(self, scenario: Scenario, columns: dict[str, Array]) -> list[str]:
        """Adds to an imported log the outputs that it states only as one of their alternatives.

        Args:
            scenario: Supplies the parameters.
            columns: The log's columns by signal, such as ``dew_point.measured``. The new columns
                are added in place. By default none is added.

        Returns:
            Notes that tell the user what was done.
        """
        return []

    def calibrate(self, scenario: Scenario, tables: Sequence[Table], *, stack: bool) -> Calibration:
        """Fits the parameters that the plant chooses to recordings, for ``fcbench fit``.

        Args:
            scenario: Supplies the parameters from which the fit starts.
            tables: The drives and measurements of each recording.
            stack: Whether a stack was mounted during the recordings.

        Returns:
            The fitted parameters, their confidence intervals, and the model against the data.

        Raises:
            InputError: The plant cannot be fitted, which is the default, or not to these data.
        """
        raise InputError(f"fcbench cannot fit {self.name} to recordings")

    def fit_parameters(
        self, scenario: Scenario, tables: Sequence[Table], names: Sequence[str]
    ) -> Calibration:
        """Fits the parameters that the user chooses to recordings, for ``fcbench fit --vary``.

        Args:
            scenario: Supplies the parameters from which the fit starts.
            tables: The drives and measurements of each recording.
            names: The parameters to fit. The others keep their values.

        Returns:
            The fitted parameters, their confidence intervals, and the model against the data.

        Raises:
            InputError: The plant offers no such choice, which is the default, or a name is unknown.
        """
        raise InputError(f"--vary does not apply to {self.name}, whose fit chooses for itself")

    def fit_blower_map(self, scenario: Scenario, points: Mapping[str, Array]) -> Calibration:
        """Fits the parameters of a blower to the points of its measured map.

        Args:
            scenario: Supplies the parameters from which the fit starts.
            points: The columns ``blower_speed`` in rad/s, ``manifold_pressure`` in Pa absolute,
                ``air_flow`` in kg/s and, if the map has it, ``blower_efficiency`` from 0 to 1.

        Returns:
            The fitted parameters, their confidence intervals, and the model against the data.

        Raises:
            InputError: The plant has no blower, which is the default, or the points do not suffice.
        """
        raise InputError(f"{self.name} has no blower map to fit")

    def fit_polarisation(
        self, scenario: Scenario, current_density: Array, voltage: Array
    ) -> Calibration:
        """Fits the parameters of the voltage model to a polarisation curve.

        Args:
            scenario: Supplies the parameters from which the fit starts.
            current_density: The current density at each point, in A/m².
            voltage: The voltage of one cell at each point, in V.

        Returns:
            The fitted parameters, their confidence intervals, and the model against the data.

        Raises:
            InputError: The plant has no such model, which is the default, or too few points.
        """
        raise InputError(
            f"{self.name} has no voltage model to fit; convert a log with fcbench import"
        )


@dataclass(frozen=True)
class Scenario:
    """Holds what a run is to do: the plant, how it is controlled, and its set points.

    Most fields are the scenario file's keys of the same name. All numbers are in SI.

    Attributes:
        plant: The kind of plant.
        model: The one of the plant's ``models`` that is simulated.
        parameters: What the control side believes of the plant.
        options: The values of the keys that only this plant has.
        name: The name that reports show.
        source: Where the user wrote the start, for error messages.
        controller: The name of one of the plant's controllers.
        observer: The name of one of the plant's observers.
        seed: The seed of the simulated noise, and of a simulated plant that is drawn at random.
        duration: The length of the run without warm-up and shutdown, in s. None lets it follow from
            the set points.
        cold_start: Whether the plant begins cold and idle, and is warmed up to ``start``.
        shutdown: Whether the run ends with the plant's shutdown routine.
        interlocks: Whether the interlocks act.
        on_hardware: Whether the plant is a real one.
        faults: The faults that are injected into the simulated plant.
        start: The first set point, as the user stated it. ``Plant.targets`` makes references of it.
        steps: The later changes of set point, each with only the values that it states.
        load_cycle: A stack's current over time, from which the plant derives more steps.
        noise: The standard deviation of each simulated sensor's noise, where it is stated.
        mismatch: Factors on the simulated plant's parameters, unknown to the control side.
        tolerance: The tolerances that replace the plant's own, by output.
        tuning: The settings that replace the defaults, by section, such as ``kalman``.
        bench_config: What this bench has besides the plant's usual signals: the key ``bench``.
        without: The nodes that are not started on ROS 2, because external nodes replace them.
        recording: The decimation of the recording. None records every cycle.
        restart: How the run restarts by itself after a fault. With None it does not.
        begin_at: The time in the scenario at which the run takes it up, in s.
        first_cycle: The least number of the first cycle, if the recording has earlier parts.
        procedure: A test procedure, which takes the place of ``steps`` and ``load_cycle``.
    """

    plant: Plant
    model: str
    parameters: Settings
    options: Settings
    name: str = "scenario"
    source: str = field(default="", compare=False)  # where the user wrote the start
    controller: str = ""
    observer: str = ""
    seed: int = 0
    duration: float | None = None
    cold_start: bool = False
    shutdown: bool = False
    interlocks: bool = True
    on_hardware: bool = False
    faults: tuple[InjectedFault, ...] = ()
    start: Values = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    load_cycle: LoadCycle | None = None
    noise: Values = field(default_factory=dict)
    mismatch: Values = field(default_factory=dict)
    tolerance: Values = field(default_factory=dict)
    tuning: Mapping[str, Settings] = field(default_factory=dict)
    bench_config: BenchConfig = field(default_factory=BenchConfig)
    without: tuple[str, ...] = ()
    recording: Decimation | None = None
    restart: RestartSettings | None = None
    begin_at: float = 0.0
    first_cycle: int = 0
    procedure: Procedure | None = None

    @classmethod
    def of(cls, plant: Plant, model: str | None = None) -> Scenario:
        """Returns a scenario without set points, in which everything has the plant's default.

        Args:
            plant: The kind of plant.
            model: One of its ``models``, if not the first.
        """
        parameters = next(iter(plant.parameter_sets.values()))
        bare = cls(plant, model or plant.models[0], parameters, plant.options)
        controller = next(iter(plant.controllers(bare)))
        observer = next(iter(plant.observers(bare)))
        return replace(bare, controller=controller, observer=observer)

    @property
    def tolerances(self) -> dict[str, float]:
        """Returns each output's tolerance: the scenario's if it has one, or else the plant's."""
        return {**self.plant.tolerances_of(self), **self.tolerance}

    @property
    def units(self) -> dict[str, Unit]:
        """Returns the units of the plant's signals, and of this bench's auxiliary ones."""
        return {**self.plant.units, **self.bench_config.units}

    def signal(self, text: str) -> Signal:
        """Returns the signal of a column such as ``pressure.measured``, with its unit."""
        return Signal(text).among(self.units)

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """Returns the range of every quantity that a set point may name."""
        return self.plant.ranges_of(self)

    @property
    def warms_up(self) -> bool:
        """Returns whether the run begins idle, and must first bring the plant to ``start``."""
        return self.cold_start or self.begin_at > 0 or self.plant.is_found_idle(self)

    @property
    def stated_length(self) -> float:
        """Returns the duration in s, or else what is known of it before any move is planned."""
        if self.procedure:
            *_, (_, last) = self.procedure.lay_out()
            return last.end * PERIOD + self.procedure.least_time_at_gates
        load_cycle_end = self.load_cycle.duration if self.load_cycle else 0.0
        step_ends = [step.at + (step.over or 0) for step in self.steps]
        return self.duration or max([load_cycle_end, *step_ends])

    @cached_property
    def changes(self) -> tuple[Step, ...]:
        """Returns the start, and then every step and load change in order of time.

        A procedure's times only give the order, since its moves have yet to be planned.
        """
        if self.procedure:
            steps = (step for steps, _ in self.procedure.lay_out() for step in steps)
            return (Step(0.0, None, self.start, self.source), *steps)
        first, *loads = self.plant.load_steps(self.load_cycle) if self.load_cycle else [None]
        start = Step(0.0, None, {**self.start, **(first.values if first else {})}, self.source)
        later = (step for step in (*loads, *self.steps) if step is not None)
        return (start, *sorted(later, key=lambda step: step.at))

    def set_points(self) -> Iterator[tuple[Step, Values]]:
        """Yields each change within the run, with the whole set point that is stated after it."""
        scripted: dict[str, float] = {}
        overridden: dict[str, float] = {}  # by an operator, whose values take precedence
        alternatives = self.plant.alternatives

        def excluding(values: Values, names: Iterable[str]) -> dict[str, float]:
            replaced = {alternatives.get(name, name) for name in names}
            return {n: v for n, v in values.items() if alternatives.get(n, n) not in replaced}

        for change in self.changes:
            if self.duration is not None and change.at >= self.duration:
                return
            if change.releases is None:
                scripted = excluding(scripted, change.values) | dict(change.values)
            else:
                overridden = excluding(overridden, [*change.values, *change.releases]) | dict(
                    change.values
                )
            yield change, excluding(scripted, overridden) | overridden

    @cached_property
    def first_target(self) -> dict[str, float]:
        """Returns the references at the start."""
        return self.plant.targets(self, self.changes[0].values)

    def for_hardware(self) -> Scenario:
        """Returns the same scenario for a real plant, with warm-up, interlocks and shutdown."""
        real = replace(self, model=self.plant.hardware_model, faults=(), mismatch={}, noise={})
        return replace(real, on_hardware=True, cold_start=True, shutdown=True, interlocks=True)

    def settings(self, section: str, default: Settings) -> Settings:
        """Returns the settings of a section of ``tuning``, or the default if there is none."""
        return self.tuning.get(section, default)
