"""The gas-conditioning bench as a plant."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fcbench.control.gains import gains_of
from fcbench.control.interlocks import Protection
from fcbench.core.graph import Node
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.simulator import Simulation
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Planner, Step, Values
from fcbench.planning.sequencer import Routines
from fcbench.plants.gas_conditioning import (
    knowledge,
    logs,
    rig,
    set_points,
    signals,
    simulation,
    wiring,
)
from fcbench.plants.gas_conditioning.controllers import controllers
from fcbench.plants.gas_conditioning.observers import OBSERVERS
from fcbench.plants.gas_conditioning.parameters import PARAMETER_SETS, GasOptions
from fcbench.plants.gas_conditioning.protection import protection
from fcbench.plants.plant import Method, Plant, Topics
from fcbench.plants.scenario import LoadCycle, Scenario
from fcbench.plants.study import Study

if TYPE_CHECKING:
    from fcbench.estimation.fitting import Calibration


class GasConditioning(Plant):
    name = "gas_conditioning"
    title = "Gas conditioning"
    usual_scenario = "benchmark"
    models = ("design", "rig")
    hardware_model = "rig"
    parameter_sets = PARAMETER_SETS
    options = GasOptions()
    units = signals.UNITS
    inputs = signals.INPUTS
    outputs = signals.OUTPUTS
    bands = signals.BANDS
    ranges = signals.RANGES
    alternatives = signals.ALTERNATIVES
    margins = ("dew_point_margin",)
    totals = ("condensate",)

    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        return controllers(scenario)

    def observers(self, scenario: Scenario) -> Mapping[str, Method]:
        return OBSERVERS

    def topics(self, scenario: Scenario) -> Topics:
        return wiring.bench_topics(scenario)

    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        return wiring.actuator_nodes(scenario)

    def simulation(self, scenario: Scenario) -> Simulation:
        return simulation.simulation(scenario)

    def mismatches(self, model: str) -> Mapping[str, float]:
        return simulation.MISMATCHES[model]

    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        if simulated:
            return simulation.true_envelope(scenario, mismatch or {})
        return knowledge.known_envelope(scenario)

    def planner(self, scenario: Scenario) -> Planner:
        from fcbench.planning.optimal import OptimalPlanner  # most runs never need it

        envelope = knowledge.known_envelope(scenario)
        if knowledge.is_physical(scenario):
            # Real actuators differ from their model, so more is left to feedback.
            return OptimalPlanner(envelope, scenario.bands, 0.4, 0.5, set_points.wetting_time)
        return OptimalPlanner(envelope, scenario.bands, authority=0.9, shortest=0.1)

    def study(self, scenario: Scenario) -> Study:
        settings = scenario.settings("decoupling", controllers(scenario)["decoupling"].settings)
        return Study(
            plane=("air_mass", "vapour_mass"),
            boundaries={
                "dew point": ("humidity", 1.0),
                "ambient": ("pressure", knowledge.parameters_of(scenario).ambient_pressure),
                "3 bar": ("pressure", self.ranges["pressure"][1]),
            },
            lyapunov_weights={"air_mass": 1e8, "vapour_mass": 1e8, "temperature": 1.0},
            gains={name: gains_of(settings, name) for name in self.outputs},
        )

    def targets(self, scenario: Scenario, set_point: Values) -> dict[str, float]:
        return set_points.to_outputs(knowledge.parameters_of(scenario), set_point)

    def measure(self, name: str, unit: str) -> str:
        if name == "mass_flow" and unit == "normal":
            return "dry_flow"
        return "gauge_pressure" if name == "pressure" and unit == "gauge" else name

    def load_steps(self, cycle: LoadCycle) -> list[Step]:
        return set_points.air_demand(cycle)

    def protection(self, scenario: Scenario) -> Protection:
        return protection(scenario)

    def routines(self, scenario: Scenario) -> Routines:
        warm_up = partial(set_points.warm_up, knowledge.parameters_of(scenario))
        return Routines(warm_up, set_points.purge)

    def derive(self, scenario: Scenario, table: Table) -> dict[str, Array]:
        return logs.dew_point_margin(knowledge.parameters_of(scenario), table)

    def complete_log(self, scenario: Scenario, columns: dict[str, Array]) -> list[str]:
        return logs.complete_log(knowledge.parameters_of(scenario), columns)

    def calibrate(
        self, scenario: Scenario, tables: Sequence[Table], *, stack: bool
    ) -> "Calibration":
        from fcbench.plants.gas_conditioning.calibration import calibrate  # SciPy loads slowly

        return calibrate(knowledge.parameters_of(scenario), tables, stack=stack)

    def describe(self, scenario: Scenario, equilibrium: Values) -> dict[str, float]:
        parameters = simulation.true_parameters(scenario, mismatch={})
        if isinstance(parameters, rig.RigParameters):
            equilibrium = {**equilibrium, **rig.steady_hardware(parameters, equilibrium)}
        return super().describe(scenario, equilibrium)
