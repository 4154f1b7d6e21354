"""Builds the simulated plant of a run on the design model or the rig."""

from dataclasses import replace
from typing import cast

from fcbench.core.model import Model
from fcbench.core.roles import APPLIED, DRIVE, MEASURED, RAW
from fcbench.core.signals import ZERO_CELSIUS
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation
from fcbench.physics.stability import stably_stepped
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values
from fcbench.plants.gas_conditioning import signals
from fcbench.plants.gas_conditioning.choices import is_physical, options_of, parameters_of
from fcbench.plants.gas_conditioning.models import bounds, nominal_model
from fcbench.plants.gas_conditioning.models.design import design_model
from fcbench.plants.gas_conditioning.parameters import BenchParameters
from fcbench.plants.gas_conditioning.signals import INPUTS, OUTPUTS
from fcbench.plants.gas_conditioning.simulated import instruments, rig
from fcbench.plants.scenario import Scenario

_PREHEATED = ZERO_CELSIUS + 52
_CHAMBER = {"volume": 0.3, "steam_temperature": 0.1, "gamma_gas": 0.2, "gamma_steam": 0.2}
_RIG_ONLY = rig.RigParameters.model_fields.keys() - BenchParameters.model_fields.keys()
MISMATCHES = {
    "design": _CHAMBER | {"stack_resistance": 0.0} | {f"{name}_lag": 0.2 for name in INPUTS},
    "rig": {
        **_CHAMBER,
        **{f"{name}_lag": 0.2 for name in (*INPUTS[1:], "regulator")},
        **{f"{name}_sensor_lag": 0.2 for name in OUTPUTS},
        "mass_flow_sensor_dead_time": 0.2,
        **dict.fromkeys(["stack_resistance", "heater_power", *sorted(_RIG_ONLY)], 0.0),
        **dict.fromkeys(["orifice_area", "steam_valve_area", "back_pressure_valve_area"], 0.03),
    },
}


def true_parameters(scenario: Scenario, mismatch: Values) -> BenchParameters:
    """Returns the simulated plant's parameters, with the stack and these factors applied."""
    base = rig.RIG if is_physical(scenario) else parameters_of(scenario)
    if options_of(scenario).stack:
        base = base.replace(stack_resistance=rig.STACK_RESISTANCE / base.size)
    changes = {}
    for name, factor in mismatch.items():
        # The publication scales the steam temperature in °C.
        zero = ZERO_CELSIUS if name == "steam_temperature" else 0.0
        changes[name] = zero + (getattr(base, name) - zero) * factor
    return cast(BenchParameters, base.replace(**changes))


def _widest_area(scenario: Scenario, parameters: BenchParameters) -> float:
    if isinstance(parameters, rig.RigParameters):
        return parameters.back_pressure_valve_area
    return nominal_model.widest_area(scenario)


def true_envelope(scenario: Scenario, mismatch: Values) -> Envelope:
    """Returns the equilibria of the simulated chamber, within the limits of its actuators."""
    parameters = true_parameters(scenario, mismatch)
    if isinstance(parameters, rig.RigParameters):
        # The gas loop stops at its limit as calibrated, whatever the orifice then passes.
        orifice_ratio = parameters.orifice_area / parameters_of(scenario).orifice_area
        limit = orifice_ratio * parameters_of(scenario).gas_flow_limit
        parameters = parameters.replace(gas_flow_limit=limit)
    limits = bounds.limits(scenario, parameters, _widest_area(scenario, parameters))
    return Envelope(
        design_model(parameters, limits),
        OUTPUTS,
        bounds.nominal(parameters.size, parameters.volume),
    )


def simulation(scenario: Scenario) -> Simulation:
    """Returns the simulated design model or rig, at the start of the scenario."""
    parameters = true_parameters(scenario, scenario.mismatch)
    widest = _widest_area(scenario, parameters)
    if scenario.warms_up:
        temperature = options_of(scenario).found_temperature(
            cold_start=scenario.cold_start,
            ambient=parameters.ambient_temperature,
            preheated=_PREHEATED,
        )
        start = nominal_model.cold_point(parameters, widest, temperature)
    else:
        start = true_envelope(scenario, scenario.mismatch).equilibrium(scenario.first_target).values
        # A mismatch may put the start out of reach. The plant then drifts away from it.
        for name, (lower, upper) in bounds.input_ranges(parameters, widest).items():
            start[name] = min(max(start[name], lower), upper)

    sensors: dict[str, Sensor] = {
        RAW.of(n): s for n, s in nominal_model.output_sensors(scenario, parameters).items()
    }
    truth = (*OUTPUTS, *INPUTS, "dew_point_margin")
    if not isinstance(parameters, rig.RigParameters):
        drives = {name: APPLIED.of(name) for name in INPUTS}
        supplies = {"air": {"gas_flow": 0.0}, "steam": {"steam_flow": 0.0}}
        model = stably_stepped(design_model(parameters), [start], {})
        return Simulation(model, start, drives, sensors, truth, supplies=supplies)
    plain = Simulation(
        rig.rig_model(parameters, scenario.bench_config.local_controllers),
        start | rig.steady_hardware(parameters, start, hot=not scenario.warms_up),
        {name: DRIVE.of(name) for name in rig.DRIVES},
        sensors | {MEASURED.of(name): sensor for name, sensor in rig.LOOP_SENSORS.items()},
        (*truth, "condensate"),
        backlash=dict.fromkeys(("steam_stroke", "valve_stroke"), parameters.backlash),
        supplies=signals.supplies(parameters.ambient_pressure),
    )
    configured = instruments.fitted(plain, rig.site_of(parameters), scenario.bench_config)
    return replace(
        configured, model=stably_stepped(cast(Model, configured.model), [configured.initial], {})
    )


def steady_hardware(scenario: Scenario, point: Values) -> dict[str, float]:
    """Returns the rig's states and drives at an equilibrium. The design model has none."""
    parameters = true_parameters(scenario, mismatch={})
    return (
        rig.steady_hardware(parameters, point) if isinstance(parameters, rig.RigParameters) else {}
    )
