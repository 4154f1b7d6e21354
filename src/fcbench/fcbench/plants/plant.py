"""What a plant must provide for the runner, the nodes and the commands to work with it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcbench.control.interlocks import Protection
from fcbench.core.block import Block
from fcbench.core.errors import InputError
from fcbench.core.graph import Node, Topic
from fcbench.core.settings import Settings
from fcbench.core.signals import Unit
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Planner, Step, Values
from fcbench.planning.sequencer import Routines
from fcbench.plants.bench_config import LocalController
from fcbench.plants.study import Study

if TYPE_CHECKING:
    from fcbench.estimation.fitting import Calibration
    from fcbench.plants.scenario import LoadCycle, Scenario


@dataclass(frozen=True)
class Method:
    """A controller or an observer, with its default settings.

    ``build`` gets the scenario, and those settings with its ``tuning`` applied.
    """

    settings: Settings
    build: Callable[[Scenario, Any], Block]
    warm_up_controller: str = (
        ""  # the controller for a warm-up, which this one's feedback could not finish
    )


@dataclass(frozen=True)
class Topics:
    truth: Topic
    raw: Sequence[Topic]  # each goes through a sensor node
    direct: Sequence[Topic]  # measurements that only the low-level loops read
    reference: Topic
    estimate: Topic
    command: Topic
    observed: Sequence[Topic] = ()  # those of ``direct`` that the observer reads too
    auxiliary_estimates: Sequence[Topic] = ()  # from the observer, for the controller


class Plant(ABC):
    """Everything that fcbench knows of one kind of plant.

    A subclass is registered under the entry point ``fcbench.plants``. It declares its signals as
    class attributes, and builds the parts of its loop from a scenario. It holds no state of a run:
    each node's process asks it for that node's part, so the same scenario must give the same parts.
    All numbers are in SI.

    Only ``simulation``, ``sensor_offsets`` and ``envelope(simulated=True)`` may look at what is
    simulated. The rest is the control side, and takes ``scenario.parameters`` for the truth.

    Derive from ``DirectPlant`` unless the plant has low-level loops or a planner of its own.
    """

    name: str  # as a scenario says it
    title: str  # for reports
    usual_scenario: str  # the built-in one that stands for the plant
    models: tuple[str, ...]  # the first is the default, here and in the mappings below
    hardware_model: str  # the one with the signals of a real plant
    parameter_sets: Mapping[str, Settings]  # built in, by name
    options: Settings = Settings()  # further scenario keys, with their defaults
    method_options: tuple[str, ...] = ()  # those among them that choose how it is controlled
    units: Mapping[str, Unit]  # of every signal, by its name without a role
    inputs: tuple[str, ...]  # what the controller commands
    outputs: tuple[str, ...]  # what follows a reference
    loads: tuple[str, ...] = ()  # what the scenario imposes, such as a current
    also_referenced: tuple[str, ...] = ()  # further references, which follow from the set point
    shown: tuple[str, ...] = ()  # further signals for the report
    schematic: Path | None = None  # an SVG for the panel, where $name stands for that reading
    defaults: Values = {}  # for what a set point leaves out
    # Inputs that may rest on their lower limit at a set point, since more of them does no harm.
    soft_floors: tuple[str, ...] = ()
    # Of an air supply that a bench can emulate: its signal for each of the bench's outputs.
    air_signals: Mapping[str, str] = {}
    tolerances: Mapping[str, float]  # the error of each output that counts as none
    ranges: Mapping[str, tuple[float, float]]  # of everything that a set point may name
    # Other ways to state an output: the first name replaces the second.
    alternatives: Mapping[str, str] = {}
    margins: tuple[str, ...] = ()  # true signals that must stay above zero
    totals: tuple[str, ...] = ()  # true signals that accumulate harm
    unsure_margins: Values = {}  # below which sensors cannot tell a margin from none
    travel_limits: Values = {}  # strokes per second that a drive should not exceed on average
    local_controllers: Mapping[
        str, LocalController
    ] = {}  # the inputs that a device may take as its set point
    switches: tuple[str, ...] = ()  # the drives that are only ever on or off
    # Seconds for a fieldbus to read and write once: up to which it hardly shows, and at most.
    exchange_times: tuple[float, float] = (0.03, 0.05)

    @property
    def references(self) -> tuple[str, ...]:
        """All that the sequencer publishes a course of."""
        return (*self.outputs, *self.loads, *self.also_referenced)

    @property
    def sensed(self) -> tuple[str, ...]:
        """The signals that have a sensor node."""
        return self.outputs

    def ranges_of(self, scenario: Scenario) -> Mapping[str, tuple[float, float]]:
        """``ranges``, for a plant of the size that the scenario's parameters state."""
        return self.ranges

    def set_point_ranges(self, scenario: Scenario) -> Mapping[str, tuple[float, float]]:
        """What may be asked of each device that has its own loop."""
        return {}

    def range_advice(self, name: str) -> str:
        """What a user can do about a set point that is outside its range."""
        return ""

    def tolerances_of(self, scenario: Scenario) -> Mapping[str, float]:
        """``tolerances``, likewise."""
        return self.tolerances

    def sensors(self, scenario: Scenario) -> Mapping[str, Sensor]:
        """What the control side knows of the sensors that have a node."""
        return {}

    def sensor_offsets(self, scenario: Scenario) -> Values:
        """What the simulated sensors add to the true outputs. Only reports may ask."""
        return {}

    def data_sheet(self, scenario: Scenario) -> Settings | None:
        """The parameters that come with the simulated plant, if it is not the usual one."""
        return None

    def has_hardware_signals(self, model: str) -> bool:
        """Whether a simulated model can stand behind a PLC."""
        return model == self.hardware_model

    def is_found_idle(self, scenario: Scenario) -> bool:
        """Whether the simulated plant needs a warm-up even without ``cold_start``."""
        return False

    def options_of_version(self, version: int) -> Mapping[str, Any]:
        """The options under which a run that was stored in an earlier format repeats."""
        return {}

    @abstractmethod
    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        """By name, with the default first.

        Each block reads ``name.reference`` and ``name.estimate`` or ``name.measured``, and writes
        ``name.command`` for every input.
        """

    @abstractmethod
    def observers(self, scenario: Scenario) -> Mapping[str, Method]:
        """By name, with the default first.

        Each block reads ``name.measured`` and ``name.applied``, and writes ``name.estimate``.
        """

    @abstractmethod
    def topics(self, scenario: Scenario) -> Topics:
        """Which signals travel together, and in which message. Actuators state their own."""

    @abstractmethod
    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        """A node for each actuator, which limits its command and makes the drives of it.

        A command of NaN means that the bench is idle, and must give the safe drives.
        """

    @abstractmethod
    def simulation(self, scenario: Scenario) -> Simulation:
        """The plant that stands in for hardware, with its sensors and the scenario's mismatch."""

    @abstractmethod
    def mismatches(self, model: str) -> Mapping[str, float]:
        """The simulated parameters that a scenario may scale, and how far a random draw does."""

    @abstractmethod
    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        """The equilibria and their limits, against which set points are checked.

        Args:
            scenario: Supplies the model and the parameters.
            simulated: Of the simulated plant, and not of the controller's model.
            mismatch: Factors on the values that ``mismatches`` names.
        """

    @abstractmethod
    def planner(self, scenario: Scenario) -> Planner:
        """What times a step whose ``over`` is ``fastest``."""

    def study(self, scenario: Scenario) -> Study:
        """What ``fcbench analyze`` adds for this plant."""
        return Study()

    def targets(self, scenario: Scenario, set_point: Values) -> dict[str, float]:
        """The references for a set point, however it is stated."""
        stated = {**self.defaults, **set_point}
        return {name: stated[name] for name in self.references}

    def measure(self, name: str, unit: str) -> str:
        """The key that a value really states, given the unit in which it is written."""
        return name

    def load_steps(self, cycle: LoadCycle) -> list[Step]:
        """What a load cycle asks of this plant. The first step, at time zero, is the start."""
        raise ValueError(f"{self.name} takes no load cycle")

    @abstractmethod
    def protection(self, scenario: Scenario) -> Protection:
        """What the supervisor watches: the sensors' ranges, the interlocks and their settings."""

    @abstractmethod
    def routines(self, scenario: Scenario) -> Routines:
        """The references of a warm-up, a shutdown and an orderly stop."""

    def stop_controller(self, scenario: Scenario) -> Callable[[], Block] | None:
        """Builds what commands the plant during the routines' ``stop``, if not its controller."""
        return None

    def derive(self, scenario: Scenario, table: Table) -> dict[str, Array]:
        """Further columns for a run or a log, such as a margin that only a simulator knows.

        A run without true values also has each sensor as ``name.restored``: smoothed, and with
        its lag undone.
        """
        return {}

    def complete_log(self, scenario: Scenario, columns: dict[str, Array]) -> list[str]:
        """Add the outputs that an imported log states in other measures. Returns notes."""
        return []

    def calibrate(self, scenario: Scenario, tables: Sequence[Table], *, stack: bool) -> Calibration:
        """Parameters that explain these recordings. ``stack`` says that one was mounted."""
        raise InputError(f"fcbench cannot fit {self.name} to recordings")

    def fit_parameters(
        self, scenario: Scenario, tables: Sequence[Table], names: Sequence[str]
    ) -> Calibration:
        """``calibrate``, for the parameters that the user has chosen."""
        raise InputError(f"--vary does not apply to {self.name}, whose fit chooses for itself")

    def fit_blower_map(self, scenario: Scenario, points: Mapping[str, Array]) -> Calibration:
        """Parameters that explain a blower's speeds, flows, pressures and efficiencies."""
        raise InputError(f"{self.name} has no blower map to fit")

    def fit_polarisation(
        self, scenario: Scenario, current_density: Array, voltage: Array
    ) -> Calibration:
        """Parameters that explain one cell's voltages, at these current densities."""
        raise InputError(
            f"{self.name} has no voltage model to fit; convert a log with fcbench import"
        )

    def describe(self, scenario: Scenario, equilibrium: Values) -> dict[str, float]:
        """The signals worth showing of an equilibrium."""
        return {name: value for name, value in equilibrium.items() if name in self.units}
