"""The flow is known three times: at the orifice, at the meter and at the outlet. Where one of
them departs, the other two say which."""

from collections.abc import Iterator

import casadi as ca

from fcbench.control.fingerprint import Departure, departure
from fcbench.control.interlocks import (
    Interlock,
    SupervisorSettings,
    blamed,
    is_in,
    smoothed,
    steadied,
)
from fcbench.control.plausibility import as_read
from fcbench.core.block import Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import REFERENCE
from fcbench.core.symbolic import Expression, clip
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence

_METER_SMOOTHING, _OUTLET_SMOOTHING = 3.0, 1.0  # s
_METER_LEEWAY, _OUTLET_LEEWAY = 0.10, 0.16  # in the logarithm of the flow
_FAR = 0.55  # likewise, beyond any orifice that is merely not calibrated
_FLOOR = 0.1  # of the most air, which keeps the meter's noise out of a ratio
_PRESSURISED = 0.08e5  # Pa above ambient
_OFFSET = 1500.0  # Pa, of the pressure sensor or the weather
_OUTLET = "the back-pressure valve does not follow its drive: the outlet is stuck or blocked"
_WITH_ORIFICE = (
    "the air flow is not what its orifice says: the upstream pressure sensor is wrong, "
    "or the line leaks",
    "the mass flow sensor is far from the orifice: it is wrong, or orifice_area",
    "the mass flow sensor disagrees with the orifice and the outlet",
)
_WITH_CONTROLLER = (
    "the air flow is not what its controller was set to: that is wrong, or the line leaks",
    "the mass flow sensor is far from the mass-flow controller: one of them is wrong",
    "the mass flow sensor disagrees with the mass-flow controller and the outlet",
)


def flow_checks(
    p: GasParameters,
    cycle: Cycle,
    seen: Evidence,
    in_question: Expression,
    settings: SupervisorSettings,
    *,
    has_orifice: bool,
) -> Iterator[Interlock]:
    inflow, never_agreed, by_the_meter = _WITH_ORIFICE if has_orifice else _WITH_CONTROLLER
    held = seen.pressure * p.volume / (AIR.gas_constant * seen.temperature)
    filling = (held - steadied(cycle, held, 0.5)) / 0.5
    leaving = steadied(cycle, seen.air + seen.steam, 0.5) - filling
    # While the pressure moves, the balance rests on a volume that may be wrong.
    unsettled = steadied(cycle, ca.fabs(steadied(cycle, filling, 0.5)), 2.0)
    uncertainty = unsettled / (2 * cycle.read(REFERENCE.of("mass_flow")) + 1e-12)

    def excess_of(found: Departure, leeway: float) -> Expression:
        # Steam that fails is missed here seconds before the probe can say so.
        steam = ca.fmax(in_question, clip(-2 * outlet.size, 0, seen.vapour_share))
        return ca.fabs(found.size) / (
            settings.leeway * (leeway + found.uncertainty + uncertainty + steam)
        )

    apart = _meter_over_orifice(p, cycle, leaving)
    meter, outlet = _at_the_meter(p, cycle, apart), _at_the_outlet(p, cycle, seen, leaving)
    # This needs no first values, and so also holds for a fault that was there from the start.
    is_flowing = is_in(cycle, Phase.WARM_UP, Phase.RUNNING)
    is_far = ca.fabs(apart) > settings.leeway * (_FAR + uncertainty + seen.vapour_share)
    yield Interlock(never_agreed, is_flowing * is_far, 6.0, Level.STOP)
    by_meter, by_outlet = excess_of(meter, _METER_LEEWAY), excess_of(outlet, _OUTLET_LEEWAY)
    smaller, larger = (f(ca.fabs(meter.size), ca.fabs(outlet.size)) for f in (ca.fmin, ca.fmax))
    alike = (meter.size * outlet.size > 0) * (smaller > 0.45 * larger)
    excess = ca.fmax(by_meter, by_outlet)
    is_outlet = (1 - alike) * (by_outlet > by_meter)
    yield from blamed(
        cycle, {inflow: alike, _OUTLET: is_outlet, by_the_meter: 1 - alike - is_outlet}, excess, 2.0
    )


def _has_settled(cycle: Cycle) -> Expression:
    """A simulation that begins at its set point does so with a jolt, which must not be learnt."""
    return cycle.read("time") > 2 * _METER_SMOOTHING


def _meter_over_orifice(p: GasParameters, cycle: Cycle, leaving: Expression) -> Expression:
    floor = _FLOOR * p.gas_flow_limit
    metered = ca.fmax(smoothed(cycle, "mass_flow", _METER_SMOOTHING), -floor / 2)
    due = steadied(cycle, as_read(cycle, leaving, p.sensor("mass_flow")), _METER_SMOOTHING)
    return ca.log((metered + floor) / (ca.fmax(due, 0) + floor))


def _at_the_meter(p: GasParameters, cycle: Cycle, apart: Expression) -> Departure:
    floor, wanted = _FLOOR * p.gas_flow_limit, cycle.read(REFERENCE.of("mass_flow"))
    noise = p.mass_flow_sensor_noise / (wanted + floor)
    found = departure(
        cycle,
        apart,
        wanted + floor,
        span=(floor, 2 * p.gas_flow_limit),
        lag=_METER_SMOOTHING,
        is_valid=is_in(cycle, Phase.RUNNING) * _has_settled(cycle),
        notable=0.6 * (_METER_LEEWAY + noise),
    )
    return Departure(found.size, found.uncertainty / 2 + noise)


def _at_the_outlet(
    p: GasParameters, cycle: Cycle, seen: Evidence, leaving: Expression
) -> Departure:
    def flux(pressure: Expression) -> Expression:
        lightness = ca.sqrt(1 - seen.vapour_share * (1 - AIR.gas_constant / STEAM.gas_constant))
        raised = ca.fmax(pressure, p.ambient_pressure + _OFFSET)
        return lightness * mass_flux(AIR, seen.temperature, raised, p.ambient_pressure)

    passed, pressure = (
        steadied(cycle, seen.outlet * flux(seen.pressure), 0.5),
        cycle.read(REFERENCE.of("pressure")),
    )
    by_outlet, by_orifice = (
        ca.fmax(steadied(cycle, each, _OUTLET_SMOOTHING), 0) + 0.02 * p.gas_flow_limit
        for each in (passed, leaving)
    )
    gauge = pressure - p.ambient_pressure
    found = departure(
        cycle,
        ca.log(by_outlet / by_orifice),
        cycle.read(REFERENCE.of("mass_flow")) / flux(pressure),
        span=(0.002 * p.valve_area_limit, p.valve_area_limit),
        lag=2 * _OUTLET_SMOOTHING,
        is_valid=is_in(cycle, Phase.RUNNING) * (gauge > _PRESSURISED) * _has_settled(cycle),
        notable=0.6 * _OUTLET_LEEWAY,
    )
    return Departure(found.size, found.uncertainty + _OFFSET / ca.fmax(gauge, _OFFSET))
