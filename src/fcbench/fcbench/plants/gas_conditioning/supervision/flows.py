"""Compares three sources of the flow: the inlet, the meter and the outlet.

The inlet is the orifice, or a mass-flow controller. Where one source changes, the two others tell
which one it was.
"""

from collections.abc import Iterator
from dataclasses import replace

import casadi as ca

from fcbench.control.filters import as_read, filtered_measurement, low_pass
from fcbench.control.interlocks import (
    WARNING_SHARE,
    WARNS_FIRST,
    Interlock,
    SupervisorSettings,
    check,
    isolate_fault,
)
from fcbench.control.logic import all_of, is_in, none_of
from fcbench.control.residual_baseline import BASELINE_THRESHOLDS, ResidualChange, residual_change
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import REFERENCE
from fcbench.core.symbolic import Expression, clip
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import NEAR_ZERO, Evidence

_BALANCE_LAG = 0.5  # s, over which the chamber's filling is differentiated
_FILLING_MEMORY = 2.0  # s for which a change of pressure widens the bounds
_METER_FILTER_LAG, _OUTLET_FILTER_LAG = 3.0, 1.0  # s
_OUTLET_RESPONSE_TIME = 2.0  # s in which the outlet's residual follows its demand
_START_UP_TIME = 6.0  # s. A simulation that begins at its set point does so with a jolt.
_VOLUME_UNCERTAINTY = 0.5  # of the filling flow, since a data sheet's volume omits the piping
_METER_FLOOR = 0.1  # of the largest air flow, added to both sides to keep noise out of a ratio
_LOWEST_METER_READING = -0.5  # of that floor, so that the logarithm stays defined
_OUTLET_FLOOR = 0.02  # of the largest air flow, likewise
_FLOW_SPAN = 2  # times the largest air flow, since steam adds to it
_SMALLEST_AREA = 0.002  # of the outlet's largest, at which its baseline's table begins
_METER_SLOPE_SHARE = 0.5  # A meter and an orifice are more linear than a valve's table.
# Steam that fails is missed at the outlet seconds before the probe can say so. So a shortfall
# there widens the bounds by this factor on itself, up to the steam's share of the flow.
_STEAM_SHORTFALL_FACTOR = 2

_METER_BOUND = Threshold(
    "Bound at the meter",
    0.10,
    "ln",
    "A sound meter stays within this of its baseline. Its noise is added to the bound.",
)
_OUTLET_BOUND = Threshold(
    "Bound at the outlet", 0.16, "ln", "A sound valve's stiction and backlash stay within this."
)
_COMMON_SHARE = Threshold(
    "Common change",
    0.45,
    "%",
    "The inlet is named if both residuals change the same way, the smaller by this share of the "
    "larger.",
)
_LEAST_GAUGE_PRESSURE = Threshold(
    "Least gauge pressure", 0.08e5, "Pa", "Below this the outlet says too little of the flow."
)
_PRESSURE_OFFSET = Threshold(
    "Pressure offset",
    1500.0,
    "Pa",
    "The sensor or the weather may be off by this, which widens the bound at low pressure.",
)
_ISOLATION_DELAY = Threshold("Delay", 2.0, "s", "Both residuals must have had time to respond.")
_METER_MISMATCH = Alarm(
    code="GAS_FLOW_METER",
    message="the mass flow sensor disagrees with the orifice and the outlet",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=("mass_flow.measured", "pressure.measured", "gas_flow.command", "valve_area.command"),
    method="Parity equations with two-out-of-three voting",
    residual="The chamber's mass balance gives the flow from the commanded inflow. The meter and "
    "the outlet's opening are each divided by it, and compared with their baselines while the "
    "scenario runs. Here the meter's ratio has changed, and the outlet's has not. The bounds widen "
    "while the pressure moves, and while the steam is in doubt.",
    thresholds=(
        *(_METER_BOUND, _OUTLET_BOUND, _COMMON_SHARE, _LEAST_GAUGE_PRESSURE, _PRESSURE_OFFSET),
        *("threshold_scale", WARNING_SHARE, *BASELINE_THRESHOLDS),
    ),
    delay=_ISOLATION_DELAY,
    remedy="Check the mass flow sensor, and look for water in it.",
)
_OUTLET_MISMATCH = replace(
    _METER_MISMATCH,
    code="GAS_FLOW_OUTLET",
    message="the back-pressure valve does not follow its drive: the outlet is stuck or blocked",
    residual="The residuals are those of `GAS_FLOW_METER`. Here the outlet's ratio has changed, "
    "and the meter's has not.",
    remedy="Check that the back-pressure valve moves, and that its exhaust is free. Vent the "
    "chamber by hand if the pressure stays.",
)
_INLET_MISMATCH = replace(
    _METER_MISMATCH,
    code="GAS_FLOW_INLET",
    message="the air flow is not what its orifice says: the upstream pressure sensor is wrong, "
    "or the line leaks",
    residual="The residuals are those of `GAS_FLOW_METER`. Here both ratios have changed alike, so "
    "the inflow is not the commanded one.",
    remedy="Look for a leak. Then check the upstream pressure sensor, or the mass-flow controller.",
)
_GROSS_BOUND = Threshold(
    "Bound", 0.55, "ln", "An orifice that is merely not calibrated stays within this."
)
_GROSS_MISMATCH = Alarm(
    code="GAS_FLOW_GROSS_ERROR",
    message="the mass flow sensor is far from the orifice: it is wrong, or orifice_area is",
    level=Level.STOP,
    signals=("mass_flow.measured", "pressure.measured", "gas_flow.command"),
    method="Parity equation",
    residual="The meter's reading is divided by the flow that the mass balance gives. This needs "
    "no baseline, so it also finds an error that was there before the warm-up. The steam's share "
    "of the flow is added to the bound.",
    thresholds=(_GROSS_BOUND, "threshold_scale"),
    delay=Threshold("Delay", 6.0, "s", "The meter's filter needs two time constants to settle."),
    remedy="Check the meter's unit and scaling, and `orifice_area` in the parameter file. With a "
    "mass-flow controller, check that device's range and gas in its place.",
)
_MESSAGES_WITH_A_FLOW_CONTROLLER = {
    _INLET_MISMATCH.code: "the air flow is not what its controller was set to: that is wrong, "
    "or the line leaks",
    _GROSS_MISMATCH.code: "the mass flow sensor is far from the mass-flow controller: "
    "one of them is wrong",
    _METER_MISMATCH.code: "the mass flow sensor disagrees with the mass-flow controller "
    "and the outlet",
}


def flow_checks(
    p: GasParameters,
    cycle: Cycle,
    seen: Evidence,
    in_question: Expression,
    settings: SupervisorSettings,
    *,
    has_orifice: bool,
) -> Iterator[Interlock]:
    """Yields the alarms of the flow. ``in_question`` is the share of it that is doubtful steam."""

    def worded(alarm: Alarm) -> Alarm:
        messages = {} if has_orifice else _MESSAGES_WITH_A_FLOW_CONTROLLER
        return replace(alarm, message=messages.get(alarm.code, alarm.message))

    outflow, balance_uncertainty = _mass_balance(p, cycle, seen)
    meter_residual = _meter_residual(p, cycle, outflow)
    gross_bound = settings.threshold_scale * (
        _GROSS_BOUND + balance_uncertainty + seen.vapour_share
    )
    is_flowing = is_in(cycle, Phase.WARM_UP, Phase.RUNNING)
    yield check(worded(_GROSS_MISMATCH), all_of(is_flowing, ca.fabs(meter_residual) > gross_bound))

    meter = _change_at_the_meter(p, cycle, meter_residual)
    outlet = _change_at_the_outlet(p, cycle, seen, outflow)
    steam_shortfall = clip(-_STEAM_SHORTFALL_FACTOR * outlet.size, 0, seen.vapour_share)
    steam_uncertainty = ca.fmax(in_question, steam_shortfall)

    def excess_of(change: ResidualChange, bound: float) -> Expression:
        widened_bound = bound + change.uncertainty + balance_uncertainty + steam_uncertainty
        return ca.fabs(change.size) / (settings.threshold_scale * widened_bound)

    meter_excess, outlet_excess = excess_of(meter, _METER_BOUND), excess_of(outlet, _OUTLET_BOUND)
    sizes = ca.fabs(meter.size), ca.fabs(outlet.size)
    have_same_sign = meter.size * outlet.size > 0
    is_inlet = all_of(have_same_sign, ca.fmin(*sizes) > _COMMON_SHARE * ca.fmax(*sizes))
    is_outlet = all_of(none_of(is_inlet), outlet_excess > meter_excess)
    causes = {
        worded(_INLET_MISMATCH): is_inlet,
        _OUTLET_MISMATCH: is_outlet,
        worded(_METER_MISMATCH): none_of(is_inlet, is_outlet),
    }
    yield from isolate_fault(cycle, causes, ca.fmax(meter_excess, outlet_excess), _ISOLATION_DELAY)


def _mass_balance(p: GasParameters, cycle: Cycle, seen: Evidence) -> tuple[Expression, Expression]:
    """Returns the flow that should leave the chamber, and its relative uncertainty."""
    stored_mass = seen.pressure * p.volume / (AIR.gas_constant * seen.temperature)
    filling_flow = (stored_mass - low_pass(cycle, stored_mass, _BALANCE_LAG)) / _BALANCE_LAG
    outflow = low_pass(cycle, seen.air + seen.steam, _BALANCE_LAG) - filling_flow
    filling_size = ca.fabs(low_pass(cycle, filling_flow, _BALANCE_LAG))
    recent_filling = low_pass(cycle, filling_size, _FILLING_MEMORY)
    reference_flow = cycle.read(REFERENCE.of("mass_flow"))
    return outflow, recent_filling / (reference_flow / _VOLUME_UNCERTAINTY + NEAR_ZERO)


def _may_be_judged(cycle: Cycle) -> Expression:
    return all_of(is_in(cycle, Phase.RUNNING), cycle.read("time") > _START_UP_TIME)


def _meter_residual(p: GasParameters, cycle: Cycle, outflow: Expression) -> Expression:
    """Returns the logarithm of the meter's reading over what it should read."""
    floor = _METER_FLOOR * p.gas_flow_limit
    reading = filtered_measurement(cycle, "mass_flow", _METER_FILTER_LAG)
    expected = low_pass(cycle, as_read(cycle, outflow, p.sensor("mass_flow")), _METER_FILTER_LAG)
    bounded_reading = ca.fmax(reading, _LOWEST_METER_READING * floor)
    return ca.log((bounded_reading + floor) / (ca.fmax(expected, 0) + floor))


def _change_at_the_meter(p: GasParameters, cycle: Cycle, residual: Expression) -> ResidualChange:
    floor = _METER_FLOOR * p.gas_flow_limit
    demand = cycle.read(REFERENCE.of("mass_flow")) + floor
    relative_noise = p.mass_flow_sensor_noise / demand
    change = residual_change(
        cycle,
        residual,
        demand,
        span=(floor, _FLOW_SPAN * p.gas_flow_limit),
        lag=_METER_FILTER_LAG,
        is_valid=_may_be_judged(cycle),
        notable=WARNING_SHARE * (_METER_BOUND + relative_noise),
    )
    return ResidualChange(change.size, _METER_SLOPE_SHARE * change.uncertainty + relative_noise)


def _change_at_the_outlet(
    p: GasParameters, cycle: Cycle, seen: Evidence, outflow: Expression
) -> ResidualChange:
    def flux_at(pressure: Expression) -> Expression:
        density_ratio = 1 - seen.vapour_share * (1 - AIR.gas_constant / STEAM.gas_constant)
        upstream = ca.fmax(pressure, p.ambient_pressure + _PRESSURE_OFFSET)
        dry_flux = mass_flux(AIR, seen.temperature, upstream, p.ambient_pressure)
        return ca.sqrt(density_ratio) * dry_flux

    def floored(flow: Expression) -> Expression:
        filtered = low_pass(cycle, flow, _OUTLET_FILTER_LAG)
        return ca.fmax(filtered, 0) + _OUTLET_FLOOR * p.gas_flow_limit

    flow_by_area = low_pass(cycle, seen.outlet * flux_at(seen.pressure), _BALANCE_LAG)
    reference_pressure = cycle.read(REFERENCE.of("pressure"))
    gauge_pressure = reference_pressure - p.ambient_pressure
    demanded_area = cycle.read(REFERENCE.of("mass_flow")) / flux_at(reference_pressure)
    change = residual_change(
        cycle,
        ca.log(floored(flow_by_area) / floored(outflow)),
        demanded_area,
        span=(_SMALLEST_AREA * p.valve_area_limit, p.valve_area_limit),
        lag=_OUTLET_RESPONSE_TIME,
        is_valid=all_of(_may_be_judged(cycle), gauge_pressure > _LEAST_GAUGE_PRESSURE),
        notable=WARNING_SHARE * _OUTLET_BOUND,
    )
    offset_uncertainty = _PRESSURE_OFFSET / ca.fmax(gauge_pressure, _PRESSURE_OFFSET)
    return ResidualChange(change.size, change.uncertainty + offset_uncertainty)
