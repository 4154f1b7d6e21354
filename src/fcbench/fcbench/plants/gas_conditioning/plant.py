"""Presents the gas-conditioning bench to fcbench as a ``Plant``."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcbench.control.gains import gains_of
from fcbench.control.interlocks import Protection
from fcbench.core.block import Block
from fcbench.core.graph import Node
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Planner, Step, Values
from fcbench.planning.sequencer import Routines
from fcbench.plants.gas_conditioning import logs, signals, wiring
from fcbench.plants.gas_conditioning.choices import options_of, parameters_of
from fcbench.plants.gas_conditioning.control import set_points
from fcbench.plants.gas_conditioning.control.controllers import PAIRING, controllers
from fcbench.plants.gas_conditioning.control.observers import observers
from fcbench.plants.gas_conditioning.local_controllers import LOCAL_CONTROLLERS
from fcbench.plants.gas_conditioning.models import bounds, nominal_model
from fcbench.plants.gas_conditioning.parameters import PARAMETER_SETS, GasOptions
from fcbench.plants.gas_conditioning.simulated import simulation
from fcbench.plants.gas_conditioning.simulated.steel import simulation as steel
from fcbench.plants.gas_conditioning.simulated.steel.benches import BENCHES
from fcbench.plants.gas_conditioning.supervision import stopping
from fcbench.plants.gas_conditioning.supervision.protection import protection
from fcbench.plants.plant import Method, Plant, Topics
from fcbench.plants.scenario import LoadCycle, Scenario
from fcbench.plants.study import Study

if TYPE_CHECKING:
    from fcbench.estimation.fitting import Calibration


def _simulated(model: str) -> Any:
    """Returns the module that simulates a model."""
    return steel if model in BENCHES else simulation


class GasConditioning(Plant):
    """Conditions air to a temperature, a pressure, a relative humidity and a mass flow.

    The inputs are virtual: the flow and temperature of the air, the flow of steam and the area of
    the outlet. Four low-level loops turn them into drives.
    """

    name = "gas_conditioning"
    title = "Gas conditioning"
    usual_scenario = "benchmark"
    schematic = Path(__file__).with_name("schematic.svg")
    models = ("design", "rig", *BENCHES)
    hardware_model = "rig"
    parameter_sets = PARAMETER_SETS
    options = GasOptions()
    method_options = ("structure",)
    units = signals.UNITS
    inputs = signals.INPUTS
    outputs = signals.OUTPUTS
    tolerances = signals.TOLERANCES
    ranges = signals.RANGES
    alternatives = signals.ALTERNATIVES
    margins = ("dew_point_margin",)
    totals = ("condensate",)
    unsure_margins = {"dew_point_margin": 0.5}  # about 2 % of humidity
    travel_limits = {"heater_stroke": 10 / 60}  # ten full strokes a minute
    local_controllers = LOCAL_CONTROLLERS
    switches = ("heater_element", "superheater")
    exchange_times = (0.08, 0.14)

    def ranges_of(self, scenario: Scenario) -> Mapping[str, tuple[float, float]]:
        return bounds.ranges(parameters_of(scenario))

    def set_point_ranges(self, scenario: Scenario) -> Mapping[str, tuple[float, float]]:
        ranges = bounds.input_ranges(parameters_of(scenario), nominal_model.widest_area(scenario))
        return {name: ranges[name] for name in scenario.bench_config.local_controllers}

    def range_advice(self, name: str) -> str:
        parameter = bounds.RANGE_PARAMETERS.get(name)
        return f"set by {parameter} among the parameters" if parameter else ""

    def tolerances_of(self, scenario: Scenario) -> Mapping[str, float]:
        return bounds.tolerances(parameters_of(scenario))

    def sensors(self, scenario: Scenario) -> Mapping[str, Sensor]:
        return nominal_model.output_sensors(scenario, parameters_of(scenario))

    def sensor_offsets(self, scenario: Scenario) -> Values:
        if scenario.model not in BENCHES:
            return {}
        sensors = steel.bench_of(scenario, {}).sensors
        return {name: sensors[name].offset for name in self.outputs}

    def data_sheet(self, scenario: Scenario) -> Settings | None:
        return steel.data_sheet_of(scenario) if scenario.model in BENCHES else None

    def has_hardware_signals(self, model: str) -> bool:
        return model != "design"

    def is_found_idle(self, scenario: Scenario) -> bool:
        initial_state = options_of(scenario).found
        return scenario.model in BENCHES if initial_state == "auto" else initial_state != "running"

    def options_of_version(self, version: int) -> Mapping[str, Any]:
        return {"structure": "published"} if version == 1 else {}

    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        return controllers(scenario)

    def observers(self, scenario: Scenario) -> Mapping[str, Method]:
        return observers(scenario)

    def topics(self, scenario: Scenario) -> Topics:
        return wiring.bench_topics(scenario)

    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        return wiring.actuator_nodes(scenario)

    def simulation(self, scenario: Scenario) -> Simulation:
        return _simulated(scenario.model).simulation(scenario)

    def mismatches(self, model: str) -> Mapping[str, float]:
        return _simulated(model).MISMATCHES[model]

    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        if simulated:
            return _simulated(scenario.model).true_envelope(scenario, mismatch or {})
        return nominal_model.known_envelope(scenario)

    def planner(self, scenario: Scenario) -> Planner:
        # Imported here because most runs never need it.
        from fcbench.plants.gas_conditioning.control.planners import planner

        return planner(scenario)

    def study(self, scenario: Scenario) -> Study:
        settings = scenario.settings("decoupling", controllers(scenario)["decoupling"].settings)
        highest_pressure = parameters_of(scenario).highest_pressure
        gains = {name: gains_of(settings, name) for name in self.outputs}
        return Study(
            plane=("air_mass", "vapour_mass"),
            boundaries={
                "dew point": ("humidity", 1.0),
                "ambient": ("pressure", parameters_of(scenario).ambient_pressure),
                f"{highest_pressure / 1e5:g} bar": ("pressure", highest_pressure),
            },
            lyapunov_weights={"air_mass": 1e8, "vapour_mass": 1e8, "temperature": 1.0},
            # The robustness bound compares two flat models, and a steel bench is none.
            gains=None if scenario.model in BENCHES else gains,
        )

    def targets(self, scenario: Scenario, set_point: Values) -> dict[str, float]:
        return set_points.to_outputs(parameters_of(scenario), set_point)

    def measure(self, name: str, unit: str) -> str:
        if name == "mass_flow" and unit == "normal":
            return "dry_flow"
        return "gauge_pressure" if name == "pressure" and unit == "gauge" else name

    def load_steps(self, cycle: LoadCycle) -> list[Step]:
        return set_points.air_demand(cycle)

    def protection(self, scenario: Scenario) -> Protection:
        return protection(scenario)

    def routines(self, scenario: Scenario) -> Routines:
        p = parameters_of(scenario)
        return Routines(
            partial(set_points.warm_up, p),
            partial(set_points.shutdown, p),
            # The pressure is judged by its estimate, which is its two quick sensors, smoothed.
            sensors={n: s for n, s in self.sensors(scenario).items() if n != "pressure"},
            served_by={output: loop.input for output, loop in PAIRING.items()},
            stop=partial(stopping.stages, p, options_of(scenario).stop_rate),
        )

    def stop_controller(self, scenario: Scenario) -> Callable[[], Block]:
        return partial(stopping.OrderlyStop, parameters_of(scenario))

    def derive(self, scenario: Scenario, table: Table) -> dict[str, Array]:
        return logs.dew_point_margin(parameters_of(scenario), table)

    def complete_log(self, scenario: Scenario, columns: dict[str, Array]) -> list[str]:
        return logs.complete_log(parameters_of(scenario), columns)

    def calibrate(
        self, scenario: Scenario, tables: Sequence[Table], *, stack: bool
    ) -> "Calibration":
        # Imported here because SciPy loads slowly.
        from fcbench.plants.gas_conditioning.fitting.calibration import calibrate

        return calibrate(parameters_of(scenario), tables, stack=stack)

    def describe(self, scenario: Scenario, equilibrium: Values) -> dict[str, float]:
        hardware = _simulated(scenario.model).steady_hardware(scenario, equilibrium)
        return super().describe(scenario, {**equilibrium, **hardware})
