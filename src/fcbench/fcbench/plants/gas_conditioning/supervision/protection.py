"""The bench's interlocks."""

from collections.abc import Iterator
from functools import partial

import casadi as ca
import numpy as np

from fcbench.control import plausibility
from fcbench.control.interlocks import Interlock, Protection, is_in, smoothed
from fcbench.control.validity import NOISE_LEAP
from fcbench.core.block import Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.core.symbolic import Expression, Named
from fcbench.plants.gas_conditioning.choices import has_own_loop, is_physical, parameters_of
from fcbench.plants.gas_conditioning.control.controllers import PAIRING
from fcbench.plants.gas_conditioning.models import bounds, knowledge
from fcbench.plants.gas_conditioning.models.wall import most_steam
from fcbench.plants.gas_conditioning.own_loops import OWN_LOOPS
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.gas_conditioning.supervision.evidence import asked_for, gather
from fcbench.plants.gas_conditioning.supervision.flows import flow_checks
from fcbench.plants.gas_conditioning.supervision.heaters import heater_checks
from fcbench.plants.gas_conditioning.supervision.humidity import SteamBalance
from fcbench.plants.gas_conditioning.supervision.limits import GasSupervisorSettings
from fcbench.plants.gas_conditioning.supervision.pressures import pressure_checks
from fcbench.plants.scenario import Scenario

_DRY = 0.1  # of the most steam that the air may take
_TOP = 0.985  # of humidity: the mean of a noisy probe that stops at 100 %, in saturated air
_CUT_OFF = 0.05  # of the most air
_DAMP = 0.7  # of humidity, above which an idle bench counts as wet
_UNEXPLAINED = 20.0  # bands between a sensor and its estimate
_LEAPS = {"temperature": 2.0, "humidity": 0.02}
_LOOP_LEAPS = {"hot_temperature": 15.0, "mixed_temperature": 10.0, "superheat_temperature": 10.0}
_BIAS_LIMITS = {
    "gas_flow_bias": (0.7, "the air flow is far from what the parameters say of its orifice"),
    "valve_area_bias": (1.9, "the back-pressure valve is far from its table"),
}


def _interlocks(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> list[Interlock]:
    physical = is_physical(scenario)
    pressure, temperature = smoothed(cycle, "pressure", 0.03), smoothed(cycle, "temperature", 0.1)
    if physical and "downstream_pressure" not in scenario.fittings.without:
        pressure = ca.fmax(pressure, smoothed(cycle, "downstream_pressure", 0.03))
    return [
        Interlock("over-pressure", pressure > settings.pressure_limit),
        Interlock("over-temperature", temperature > settings.temperature_limit),
        _condensation(cycle, settings),
        *(_cross_checks(scenario, cycle, settings) if physical else ()),
        *_plausibility(scenario, cycle, settings),
    ]


def _cross_checks(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    p = parameters_of(scenario)
    seen = gather(p, cycle)
    steam = SteamBalance(p, cycle, seen)
    yield from heater_checks(scenario, cycle, seen, settings)
    if "downstream_pressure" not in scenario.fittings.without:
        yield from pressure_checks(p, cycle, seen, settings)
    yield from steam.checks(settings)
    has_orifice = not has_own_loop(scenario, "gas_flow")
    yield from flow_checks(p, cycle, seen, steam.uncertainty, settings, has_orifice=has_orifice)


def _condensation(cycle: Cycle, settings: GasSupervisorSettings) -> Interlock:
    """The estimate is seconds ahead of the probe, and the probe does not trust a model."""
    limit = settings.humidity_limit
    humidity = ca.fmax(cycle.read(ESTIMATE.of("humidity")), smoothed(cycle, "humidity", 1.0))
    is_wet = ca.logic_or(humidity > limit, smoothed(cycle, "humidity", 2.0) > _TOP * limit)
    # A wet bench must be free to start: only its warm-up's dry air can mend that.
    drying = cycle.memory()
    goes_on = (
        drying.value * is_in(cycle, Phase.WARM_UP) * (cycle.read(REFERENCE.of("humidity")) <= 0)
    )
    drying.next = (humidity > _DAMP * limit) * (is_in(cycle, Phase.IDLE) + goes_on)
    counts = is_in(cycle, Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN) * (1 - drying.next)
    return Interlock("condensation", counts * is_wet, 0.2, Level.STOP)


def _plausibility(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    p, sensors = parameters_of(scenario), knowledge.known_sensors(scenario)
    bands, ranges = bounds.bands(p), bounds.input_ranges(p, knowledge.widest_area(scenario))
    for output, loop in PAIRING.items():
        lower, upper = ranges[loop.input]
        mixes = is_physical(scenario) and not has_own_loop(scenario, "gas_temperature")
        if output == "temperature" and mixes:
            upper = ca.fmin(upper, smoothed(cycle, "hot_temperature", 1.0))
        share = (asked_for(p, cycle, loop.input) - lower) / (upper - lower)
        is_saturated = ca.logic_or(share < 0.03, share > 0.9)
        served = plausibility.Served(
            output, loop.input, bands[output], sensors[output], is_saturated
        )
        yield from plausibility.following(cycle, served, settings)
        limit = _UNEXPLAINED * bands[output] + sensors[output].noise
        yield from plausibility.innovation(cycle, output, sensors[output], limit, settings)
    for bias, (limit, cause) in _BIAS_LIMITS.items():
        if has_own_loop(scenario, bias.removesuffix("_bias")):
            cause = "the air flow is far from its controller's set point"
        yield from plausibility.implausible(cycle, bias, limit, cause, settings)


def _may_rest(p: GasParameters, cycle: Cycle) -> Named:
    """A probe may stop at 100 %, where the condensation is the fault, and at zero in dry air.
    A flow meter may cut small flows off."""
    names = ("gas_flow", "temperature", "pressure")
    saturating = most_steam(p, *(cycle.read(ESTIMATE.of(name)) for name in names))
    is_dry = cycle.read(ESTIMATE.of("steam_flow")) <= _DRY * saturating + 1e-9 * p.steam_flow_limit
    humidity = cycle.read(MEASURED.of("humidity"))
    is_still = cycle.read(ESTIMATE.of("gas_flow")) < _CUT_OFF * p.gas_flow_limit
    return {
        "humidity": ca.logic_or(ca.logic_and(humidity <= 0, is_dry), humidity >= _TOP),
        "mass_flow": ca.logic_and(cycle.read(MEASURED.of("mass_flow")) == 0, is_still),
    }


def _witnesses(scenario: Scenario, cycle: Cycle) -> dict[str, tuple[Expression, float]]:
    p = parameters_of(scenario)
    bands = bounds.bands(p)
    found = {name: plausibility.reference_witness(cycle, name, bands[name]) for name in OUTPUTS}
    if not is_physical(scenario):
        return found

    def while_active(signal: str) -> Expression:
        return ca.if_else(is_in(cycle, Phase.WARM_UP, Phase.RUNNING), cycle.read(signal), np.nan)

    inflow = "gas_flow" if has_own_loop(scenario, "gas_flow") else "upstream_pressure"
    return found | {
        "downstream_pressure": (smoothed(cycle, "pressure", 0.3), 10 * bands["pressure"]),
        inflow: (while_active(ESTIMATE.of("gas_flow")), 0.1 * p.gas_flow_limit),
        "hot_temperature": (while_active(MEASURED.of("mixed_temperature")), 30.0),
        "mixed_temperature": (while_active(MEASURED.of("temperature")), 10.0),
    }


def _plausible_ranges(p: GasParameters, *, physical: bool) -> dict[str, tuple[float, float]]:
    chamber = (0.4e5, max(8e5, 2 * p.highest_pressure))
    outputs = {
        "temperature": (ZERO_CELSIUS - 10, ZERO_CELSIUS + 200),
        "pressure": chamber,
        "humidity": (-0.3, 2.0),
        "mass_flow": (
            min(-15 * KG_PER_HOUR * p.size, -8 * p.mass_flow_sensor_noise),
            5 * p.gas_flow_limit,
        ),
    }
    temperatures = (f"{name}_temperature" for name in ("hot", "mixed", "superheat"))
    loops = {
        "upstream_pressure": (0.4e5, max(16e5, p.supply_pressure * 4 / 3)),
        "downstream_pressure": chamber,
        **dict.fromkeys(temperatures, (ZERO_CELSIUS - 10, ZERO_CELSIUS + 400)),
    }
    return outputs | loops if physical else outputs


def protection(scenario: Scenario) -> Protection:
    physical, p = is_physical(scenario), parameters_of(scenario)
    sensors, known = _plausible_ranges(p, physical=physical), knowledge.output_sensors(scenario, p)
    noisy = frozenset(name for name in sensors if name not in known or known[name].noise > 0)
    if physical and has_own_loop(scenario, "gas_flow"):
        sensors["gas_flow"] = (-0.1 * p.gas_flow_limit, 5 * p.gas_flow_limit)
    sensors = {n: ends for n, ends in sensors.items() if n not in scenario.fittings.without}
    spared = (name for own in scenario.fittings.own_loops for name in OWN_LOOPS[own].spares)
    settings = GasSupervisorSettings(
        pressure_limit=p.highest_pressure * 11 / 10, temperature_limit=p.highest_temperature + 5
    )
    jumps = {name: leap + NOISE_LEAP * known[name].noise for name, leap in _LEAPS.items()}
    return Protection(
        settings,
        sensors,
        noisy,
        OUTPUTS,
        partial(_interlocks, scenario),
        topics=("command",),
        may_rest=partial(_may_rest, p),
        witnesses=partial(_witnesses, scenario),
        jumps=jumps | _LOOP_LEAPS if physical else {},
        # Without any of the others, the air or a heater would run blind.
        dispensable=frozenset([*OUTPUTS, "mixed_temperature", *spared]),
    )
