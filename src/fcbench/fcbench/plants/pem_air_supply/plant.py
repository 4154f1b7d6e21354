"""Presents the PEM air supply to fcbench as a ``Plant``."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from fcbench.control.interlocks import Interlock
from fcbench.core.block import Block, Cycle
from fcbench.core.graph import LINK, Node
from fcbench.core.model import Model
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Array, Named
from fcbench.estimation.kalman import Prior
from fcbench.planning.schedule import Values
from fcbench.plants.direct import DirectPlant
from fcbench.plants.pem_air_supply import protection, signals
from fcbench.plants.pem_air_supply.anode import MOST_HYDROGEN, AnodeLoop, AnodeSettings
from fcbench.plants.pem_air_supply.controllers import CONTROLLERS
from fcbench.plants.pem_air_supply.model import LIMITS, STATES, open_model, regulated_model
from fcbench.plants.pem_air_supply.parameters import PemParameters
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario
from fcbench.plants.study import Study
from fcbench.plants.topics import drive_topic

if TYPE_CHECKING:
    from fcbench.estimation.fitting import Calibration


class PemFilter(Settings):
    """Holds the tuning of the Kalman filter."""

    drift: float = setting(
        0.01,
        "1",
        "Random walk of each state, as its standard deviation after one second relative to the "
        "state's typical magnitude. That of the blower's speed is ten times as large",
        ge=0,
    )


class PemAirSupply(DirectPlant):
    """Holds a PEM stack's oxygen excess by the blower's voltage, while the current changes."""

    name = "pem_air_supply"
    title = "PEM air supply"
    usual_scenario = "pem-steps"
    message_prefix = "Pem"
    models = ("full",)
    hardware_model = "full"
    parameter_sets = dict.fromkeys(["default", "ozbek2013"], PemParameters())
    units = signals.UNITS
    nominal = signals.NOMINAL
    inputs = ("blower_voltage",)
    outputs = ("oxygen_excess",)
    loads = ("current",)
    shown = (
        "stack_voltage",
        "air_flow",
        "cathode_flow",
        "manifold_pressure",
        "pressure_difference",
        "net_efficiency",
    )
    defaults = {"oxygen_excess": 2.0}
    tolerances = {"oxygen_excess": 0.04}
    ranges = {"oxygen_excess": (1.2, 5.0), "current": (1.0, 60.0)}
    soft_floors = ("blower_voltage",)
    limits = LIMITS | {"current": (0.0, 60.0), "hydrogen_flow": (0.0, MOST_HYDROGEN)}
    # With load and hydrogen off, the blower keeps turning and flushes the cathode.
    safe = {"blower_voltage": 2.4, "current": 0.0, "hydrogen_flow": 0.0}
    sensor_noise = {
        "stack_voltage": 0.05,
        "air_flow": 5e-6,
        "manifold_pressure": 50.0,
        "pressure_difference": 10.0,
    }
    sensor_ranges = protection.SENSOR_RANGES
    innovation_limits = protection.INNOVATION_LIMITS
    uncertain = {
        **dict.fromkeys(["blower_inertia", "friction", "supply_volume", "cathode_volume"], 0.2),
        **dict.fromkeys(["supply_conductance", "return_conductance", "speed_constant"], 0.05),
    }
    fitted = (
        *("blower_inertia", "speed_constant", "supply_volume", "supply_conductance"),
        *("return_conductance", "voltage_offset", "resistance_factor"),
    )
    unfitted = ("pressure_difference",)  # it follows the anode's pressure loop
    supplies = {"hydrogen": {"hydrogen_flow": 0.0}, "blower": {"blower_voltage": 0.0}}
    supervisor = protection.PemSupervisor()
    filter = PemFilter()
    air_signals = {"mass_flow": "cathode_flow", "pressure": "manifold_pressure"}

    def model(self, name: str, parameters: Any) -> Model:
        return open_model(parameters)

    def steady_model(self, name: str, parameters: Any) -> Model:
        return regulated_model(parameters)

    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        return CONTROLLERS

    def actuators(self, scenario: Scenario) -> Sequence[Node]:
        settings = cast(AnodeSettings, scenario.settings("anode", AnodeSettings()))

        def build() -> Block:
            parameters = cast(PemParameters, scenario.parameters)
            return AnodeLoop(parameters, self.start(scenario)["hydrogen_flow"], settings)

        drive = drive_topic("hydrogen_flow", "DirectDrive", "hydrogen_flow", [])
        reads = ("command", "measured/pressure_difference", LINK)
        anode = Node(
            "hydrogen_flow_actuator", "actuator", reads, (drive,), build, {"anode": settings}
        )
        return [*super().actuators(scenario), anode]

    def prior(self, scenario: Scenario, initial: Values) -> Prior:
        def spread(settings: PemFilter) -> Named:
            return {name: 0.05 * scale for name, scale in STATES.items()}

        def diffusion(x: Named, u: Named, settings: PemFilter) -> Named:
            variances = {name: (settings.drift * scale) ** 2 for name, scale in STATES.items()}
            # The blower's speed absorbs everything that is wrong with its map.
            return variances | {"blower_speed": 100 * variances["blower_speed"]}

        return Prior(initial, spread, diffusion)

    def interlocks(self, cycle: Cycle, settings: protection.PemSupervisor) -> list[Interlock]:
        return protection.interlocks(cycle, settings)

    def study(self, scenario: Scenario) -> Study:
        from fcbench.plants.pem_air_supply.curves import characteristics  # SciPy loads slowly

        curves = characteristics(cast(PemParameters, scenario.parameters), self.envelope(scenario))
        return Study(measured=("stack_voltage", "air_flow", "manifold_pressure"), curves=curves)

    def fit_blower_map(self, scenario: Scenario, points: Mapping[str, Array]) -> "Calibration":
        from fcbench.plants.pem_air_supply.map_fit import fit_map  # SciPy loads slowly

        return fit_map(cast(PemParameters, scenario.parameters), points)

    def fit_polarisation(
        self, scenario: Scenario, current_density: Array, voltage: Array
    ) -> "Calibration":
        from fcbench.plants.pem_air_supply.curves import fit_polarisation  # SciPy loads slowly

        parameters = cast(PemParameters, scenario.parameters)
        return fit_polarisation(parameters, self.envelope(scenario), current_density, voltage)
