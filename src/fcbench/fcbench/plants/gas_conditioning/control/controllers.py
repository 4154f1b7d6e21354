"""Builds the bench's controllers, and holds their default gains."""

from dataclasses import replace
from functools import cache, partial
from typing import cast

import casadi as ca
import numpy as np

from fcbench.control.decoupling import DecouplingController, Design
from fcbench.control.feedforward import Feedforward
from fcbench.control.gains import Gains, gain_settings
from fcbench.control.pid import Loop, PidLoops
from fcbench.control.series import ObserverBasedController, Parallel
from fcbench.core.block import Block, Cycle
from fcbench.core.model import Interval
from fcbench.core.roles import ESTIMATE, REFERENCE
from fcbench.core.settings import Settings
from fcbench.core.signals import KG_PER_HOUR
from fcbench.estimation.luenberger import LuenbergerSettings
from fcbench.physics.lie import NormalForm
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.choices import options_of, parameters_of, uses_wall
from fcbench.plants.gas_conditioning.control.baselines import BASELINES
from fcbench.plants.gas_conditioning.control.observers import luenberger
from fcbench.plants.gas_conditioning.control.wall_control import (
    DecouplingSettings,
    HeaterLaw,
    gain_factors,
    keep_the_wall_dry,
    steam_ceiling,
)
from fcbench.plants.gas_conditioning.models import bounds, nominal_model
from fcbench.plants.gas_conditioning.models.wall import flow_model
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario

_SINGULAR_DROP = 4000.0  # Pa above ambient, below which the outlet valve has no hold on the flow

# Shortfalls in the highest derivatives that weigh the same when limits bind. Temperature is far
# the loosest, so that it gives way before humidity (condensation) and flow (starvation) do.
_SHORTFALL_SCALES = {
    "temperature": 100.0,  # K/s²
    "pressure": 0.3e5,  # Pa/s²
    "humidity": 0.1,  # 1/s²
    "mass_flow": 1.5 * KG_PER_HOUR,  # kg/s²
}

# At rest the flow depends on the gas alone, which leaves the pressure to the valve.
PAIRING = {
    "temperature": Loop("gas_temperature", +1),
    "pressure": Loop("valve_area", -1),
    "humidity": Loop("steam_flow", +1, shuts=True),
    "mass_flow": Loop("gas_flow", +1),
}

_GAINS_WITH_WALL = {
    "temperature": Gains(kp=0.16, ki=0.0003, kd=0.65),
    "pressure": Gains(kp=20.0, ki=3.0, kd=8.5),
    "humidity": Gains(kp=6.0, ki=0.5, kd=4.8),
    "mass_flow": Gains(kp=2.0, ki=0.2, kd=0.0),
}
_GAINS_WITH_KALMAN = {
    "temperature": Gains(kp=0.25, ki=0.005, kd=0.9),
    "pressure": Gains(kp=30.0, ki=12.5, kd=10.5),
    "humidity": Gains(kp=18.0, ki=5.0, kd=8.3),
    "mass_flow": Gains(kp=6.5, ki=3.0, kd=0.0),
}
# Kancsár (2018), on the real bench. They lean on the plant's own damping, which survives only
# when the decoupling is evaluated at the reference.
_GAINS_WITH_LUENBERGER = {
    "temperature": Gains(kp=2.0, ki=0.001, kd=15.0),
    "pressure": Gains(kp=6.0, ki=3.0, kd=0.0),
    "humidity": Gains(kp=5.0, ki=1.0, kd=5.0),
    "mass_flow": Gains(kp=1.0, ki=0.1, kd=0.0),
}


def _windows(p: GasParameters, cycle: Cycle, *, has_wall: bool = False) -> dict[str, Interval]:
    """Returns the intervals that the controller must keep the air, valve and steam within.

    Near ambient pressure the valve has no hold on the flow, and the decoupling fails. There the air
    and the valve follow the references alone, and are released as the pressure builds.
    """
    ambient = p.ambient_pressure
    flow = cycle.read(REFERENCE.of("mass_flow"))
    pressure = ca.fmax(cycle.read(REFERENCE.of("pressure")), ambient + _SINGULAR_DROP)
    area = flow / mass_flux(AIR, p.ambient_temperature, pressure, ambient)
    area *= ca.exp(-cycle.read(ESTIMATE.of("valve_area_bias")))
    release = ca.fmax((cycle.read(ESTIMATE.of("pressure")) - ambient) / _SINGULAR_DROP - 1, 0) ** 2
    centres_and_spans = {
        "gas_flow": (flow, p.gas_flow_limit),
        "valve_area": (area, p.valve_area_limit),
    }
    windows = {
        n: (centre - release * span, centre + release * span)
        for n, (centre, span) in centres_and_spans.items()
    }
    steam_limit = steam_ceiling(p, cycle) if has_wall else np.inf
    # Dry means shut, whatever the probe's offset.
    return windows | {
        "steam_flow": (0, ca.if_else(cycle.read(REFERENCE.of("humidity")) > 0, steam_limit, 0))
    }


def _decoupling(scenario: Scenario, settings: Settings) -> Block:
    if not uses_wall(scenario):
        return _on_published_model(scenario, settings)
    p, start = parameters_of(scenario), nominal_model.expected_start(scenario)
    margin = options_of(scenario).dew_point_margin
    design = replace(
        _design(scenario, NormalForm(flow_model(p), OUTPUTS[1:])),
        prepare=partial(keep_the_wall_dry, p, margin),
        windows=partial(_windows, p, has_wall=True),
        own_rates=True,
        gain_factors=gain_factors,
    )
    heater = HeaterLaw(p, start["gas_temperature"], settings)
    return Parallel(DecouplingController(design, settings), heater)


def _on_published_model(scenario: Scenario, settings: Settings) -> Block:
    form = NormalForm(nominal_model.estimated_model(scenario), OUTPUTS)
    return DecouplingController(_design(scenario, form), settings)


def _design(scenario: Scenario, form: NormalForm) -> Design:
    p = parameters_of(scenario)
    return Design(
        form,
        _SHORTFALL_SCALES | {"mass_flow": p.size * _SHORTFALL_SCALES["mass_flow"]},
        bounds.tolerances(p),
        nominal_model.expected_start(scenario),
        {"gas_temperature": "temperature"},
        partial(_windows, p),
    )


def _published(scenario: Scenario, settings: Settings) -> Block:
    scenario = replace(_running(scenario), observer="luenberger")
    observer = luenberger(
        scenario, cast(LuenbergerSettings, scenario.settings("luenberger", LuenbergerSettings()))
    )
    return ObserverBasedController(observer, _on_published_model(scenario, settings))


def _nominal_form(scenario: Scenario) -> NormalForm:
    return NormalForm(nominal_model.flat_model(scenario), OUTPUTS)


def _pid(scenario: Scenario, settings: Settings) -> Block:
    return PidLoops(PAIRING, nominal_model.expected_start(scenario), settings)


def _pid_feedforward(scenario: Scenario, settings: Settings) -> Block:
    return PidLoops(
        PAIRING, nominal_model.expected_start(scenario), settings, _nominal_form(scenario)
    )


def _feedforward(scenario: Scenario, settings: Settings) -> Block:
    return Feedforward(_nominal_form(scenario), nominal_model.expected_start(_running(scenario)))


def _running(scenario: Scenario) -> Scenario:
    """Returns the scenario as it is for a controller that takes over after the warm-up."""
    options = options_of(scenario).replace(found="running")
    return replace(scenario, cold_start=False, options=options)


def controllers(scenario: Scenario) -> dict[str, Method]:
    """Returns the controllers by name, with default gains that suit the scenario's bench."""
    is_tuned = scenario.model in BASELINES and not scenario.on_hardware
    return _methods(
        scenario.model if is_tuned else "steel",  # a real bench is more like steel than the rig
        parameters_of(scenario).size,
        has_wall=uses_wall(scenario),
        on_luenberger=scenario.observer == "luenberger",
    )


@cache
def _methods(
    tuned_on: str, size: float, *, has_wall: bool, on_luenberger: bool
) -> dict[str, Method]:
    if has_wall:
        gains = _GAINS_WITH_WALL
    elif on_luenberger:
        gains = _GAINS_WITH_LUENBERGER
    else:
        gains = _GAINS_WITH_KALMAN
    decoupling = gain_settings(gains, DecouplingSettings)
    baselines = BASELINES[tuned_on]
    warm_up_controller = "pid_feedforward"
    return {
        "decoupling": Method(decoupling, _decoupling, warm_up_controller if on_luenberger else ""),
        "published": Method(gain_settings(_GAINS_WITH_LUENBERGER), _published, warm_up_controller),
        "pid": Method(baselines["pid"].settings(size), _pid),
        "pid_feedforward": Method(baselines["pid_feedforward"].settings(size), _pid_feedforward),
        "feedforward": Method(Settings(), _feedforward, warm_up_controller),
    }
