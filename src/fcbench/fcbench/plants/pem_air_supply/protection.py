"""States the limits of the air supply, and checks them."""

from collections.abc import Iterator
from dataclasses import replace

import casadi as ca

from fcbench.control.filters import filtered_measurement, low_pass
from fcbench.control.interlocks import (
    LIMIT_DELAY,
    WARNING_SHARE,
    WARNS_FIRST,
    Interlock,
    SupervisorSettings,
    check,
    isolate_fault,
)
from fcbench.control.logic import all_of, any_of, is_in, none_of
from fcbench.control.residual_baseline import BASELINE_THRESHOLDS, ResidualChange, residual_change
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.graph import LINK_DELAY
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import APPLIED, ESTIMATE, REFERENCE
from fcbench.core.settings import setting
from fcbench.core.symbolic import Expression, known_or
from fcbench.plants.pem_air_supply.anode import MOST_HYDROGEN
from fcbench.plants.pem_air_supply.parameters import AMBIENT_PRESSURE

# Only a broken sensor leaves these ranges.
SENSOR_RANGES = {
    "stack_voltage": (-1e3, 100.0),
    "air_flow": (-1e-3, 1e-2),
    "manifold_pressure": (5e4, 3e5),
    "pressure_difference": (-1e5, 1e5),
}
# A sound observer stays well within these of its sensors, with its parameters' usual errors.
INNOVATION_LIMITS = {"stack_voltage": 3.0, "air_flow": 5e-5, "manifold_pressure": 300.0}

_LIMIT_FILTER_LAG = 0.03  # s


class PemSupervisor(SupervisorSettings):
    """Adds the air supply's limits."""

    least_excess: float = setting(
        1.1,
        "1",
        "Lowest oxygen excess ratio. At 1 the stack uses all the oxygen that it gets",
        ge=0,
        most=5,
        tighter=1,
    )
    least_voltage: float = setting(
        10.0,
        "V",
        "Lowest stack voltage. Take it from your stack's manual",
        ge=0,
        most=100,
        tighter=1,
    )
    difference_limit: float = setting(
        2e4,
        "Pa",
        "Highest pressure difference across the membrane. Take it from your stack's manual",
        difference=True,
        gt=0,
        most=1e5,
        tighter=-1,
    )
    pressure_limit: float = setting(
        1.3e5,
        "Pa",
        "Highest absolute pressure in the supply manifold. Take it from your stack's manual",
        gt=1e5,
        most=3e5,
        tighter=-1,
    )


_DIFFERENCE_MEMORY = 0.05  # s, against which the pressure difference's trend is judged
_REFILLING_TIME = Threshold(
    "Refilling time",
    1.0,
    "s",
    "The shut anode loses pressure while the bench is idle, and needs this long to regain it.",
)
_WIDE_OPEN = Threshold(
    "Least hydrogen flow",
    0.6,
    "%",
    "This share of the largest hydrogen flow is twice what the stack can use.",
)
_RECOVERY = Threshold(
    "Recovery", 50, "Pa", "A difference that has just fallen by this shows that hydrogen arrives."
)
_SHARE_BEHIND_A_BUS = Threshold(
    "Least difference on hardware",
    0.5,
    "%",
    "Behind a fieldbus, a drive that is merely late explains this share of `difference_limit`.",
)
_HYDROGEN_LOST = Alarm(
    code="PEM_HYDROGEN_SUPPLY_LOST",
    message="the hydrogen supply is lost",
    level=Level.TRIP,
    signals=("hydrogen_flow.applied", "pressure_difference.measured"),
    method="Plausibility check",
    residual="The hydrogen valve is open beyond any sound demand, and the anode's pressure still "
    "does not recover. On hardware, the anode must also have fallen well below the cathode.",
    thresholds=(_WIDE_OPEN, _RECOVERY, "difference_limit", _SHARE_BEHIND_A_BUS, _REFILLING_TIME),
    delay=Threshold("Delay", 0.02, "s", "The small anode empties within a few cycles under load."),
    remedy="Restore the hydrogen supply, and check the anode for leaks.",
)
_MEMBRANE_PRESSURE = Alarm(
    code="PEM_MEMBRANE_PRESSURE",
    message="pressure difference across the membrane",
    level=Level.TRIP,
    signals=("pressure_difference.measured",),
    method="Limit check",
    residual="The pressure difference between cathode and anode is above the limit, either way.",
    thresholds=("difference_limit", _REFILLING_TIME),
    delay=LIMIT_DELAY,
    remedy="Check the hydrogen valve and its supply. Then test the stack for crossover.",
)
_OXYGEN_STARVATION = Alarm(
    code="PEM_OXYGEN_STARVATION",
    message="oxygen starvation",
    level=Level.TRIP,
    signals=("oxygen_excess.estimate",),
    method="Limit check on an estimate",
    residual="The estimated oxygen excess ratio is below the limit.",
    thresholds=("least_excess",),
    delay=Threshold(
        "Delay", 0.3, "s", "The blower needs a moment to follow a step of the current."
    ),
    remedy="Check the blower, or raise the current more slowly.",
)
_UNDER_VOLTAGE = Alarm(
    code="PEM_UNDER_VOLTAGE",
    message="under-voltage of the stack",
    level=Level.TRIP,
    signals=("stack_voltage.measured",),
    method="Limit check",
    residual="The stack's voltage is below the limit.",
    thresholds=("least_voltage",),
    delay=LIMIT_DELAY,
    remedy="Lower the current, and check both gas supplies.",
)
_OVER_PRESSURE = Alarm(
    code="PEM_OVER_PRESSURE",
    message="over-pressure",
    level=Level.TRIP,
    signals=("manifold_pressure.measured",),
    method="Limit check",
    residual="The supply manifold's pressure is above the limit.",
    thresholds=("pressure_limit",),
    delay=LIMIT_DELAY,
    remedy="Look for a blockage in the cathode or its exhaust.",
)

_AIR_FILTER_LAG = 0.5  # s
_BLOWER_LAG = 0.2  # s by which the air follows the blower's voltage
_AIR_RESPONSE_TIME = 1.0  # s in which the residuals follow their demand
_FLOW_FLOOR, _PRESSURE_FLOOR = 5e-5, 500  # kg/s and Pa, which keep noise out of the ratios
_DEMAND_SPAN = (10, 300)  # A, of the current times the oxygen excess ratio
_SLOPE_FACTOR = 2  # on the baseline's uncertainty, since the pressure rises with the flow's square
_AIR_BOUND = Threshold("Bound", 0.15, "ln", "A sound air path stays within this of its baseline.")
_AIR_DELAY = Threshold("Delay", 1.5, "s", "Both residuals must have had time to respond.")
_FLOW_SENSOR = Alarm(
    code="PEM_AIR_FLOW_SENSOR",
    message="the air flow sensor disagrees with the manifold's pressure and the blower",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=("air_flow.measured", "manifold_pressure.measured", "blower_voltage.applied"),
    method="Parity equations with two-out-of-three voting",
    residual="The air flow, the manifold's gauge pressure and the blower's voltage rise together. "
    "Their ratios are compared with their baselines while the scenario runs. Here the pressure and "
    "the voltage still agree, and the flow does not.",
    thresholds=(_AIR_BOUND, "threshold_scale", WARNING_SHARE, *BASELINE_THRESHOLDS),
    delay=_AIR_DELAY,
    remedy="Check the air flow sensor.",
)
_PRESSURE_SENSOR = replace(
    _FLOW_SENSOR,
    code="PEM_MANIFOLD_PRESSURE_SENSOR",
    message="the manifold pressure sensor disagrees with the air flow, or the path leaks",
    residual="The ratios are those of `PEM_AIR_FLOW_SENSOR`. Here the flow and the voltage still "
    "agree, and the pressure does not.",
    remedy="Look for a leak, and check the manifold's pressure sensor.",
)
_BLOWER = replace(
    _FLOW_SENSOR,
    code="PEM_BLOWER",
    message="the blower does not follow its drive",
    residual="The ratios are those of `PEM_AIR_FLOW_SENSOR`. Here the flow and the pressure still "
    "agree, and the voltage does not.",
    remedy="Check the blower, its supply and its inlet filter.",
)


def interlocks(cycle: Cycle, settings: PemSupervisor) -> list[Interlock]:
    """Returns the air supply's own checks."""
    voltage = filtered_measurement(cycle, "stack_voltage", _LIMIT_FILTER_LAG)
    pressure = filtered_measurement(cycle, "manifold_pressure", _LIMIT_FILTER_LAG)
    return [
        *_anode_checks(cycle, settings),
        check(_OXYGEN_STARVATION, cycle.read(ESTIMATE.of("oxygen_excess")) < settings.least_excess),
        check(_UNDER_VOLTAGE, voltage < settings.least_voltage),
        check(_OVER_PRESSURE, pressure > settings.pressure_limit),
        *_air_path_checks(cycle, settings),
    ]


def _anode_checks(cycle: Cycle, settings: PemSupervisor) -> Iterator[Interlock]:
    # The difference is positive while the anode is below the cathode.
    difference = filtered_measurement(cycle, "pressure_difference", _LIMIT_FILTER_LAG)
    limit, feeding_time = settings.difference_limit, cycle.memory(_REFILLING_TIME)
    is_shut = is_in(cycle, Phase.IDLE, Phase.FINISHED)
    feeding_time.next = ca.if_else(is_shut, 0, feeding_time.value + PERIOD)
    is_refilled = feeding_time.next >= _REFILLING_TIME

    is_wide_open = cycle.read(APPLIED.of("hydrogen_flow")) > _WIDE_OPEN * MOST_HYDROGEN
    fails_to_recover = difference >= low_pass(cycle, difference, _DIFFERENCE_MEMORY) - _RECOVERY
    is_behind_a_bus = cycle.read(LINK_DELAY) > 0
    is_significant = any_of(none_of(is_behind_a_bus), difference > _SHARE_BEHIND_A_BUS * limit)
    yield check(_HYDROGEN_LOST, all_of(is_refilled, is_wide_open, fails_to_recover, is_significant))
    is_anode_too_low = all_of(is_refilled, difference > limit)
    yield check(_MEMBRANE_PRESSURE, any_of(is_anode_too_low, difference < -limit))


def _air_path_checks(cycle: Cycle, settings: PemSupervisor) -> Iterator[Interlock]:
    flow = ca.fmax(filtered_measurement(cycle, "air_flow", _AIR_FILTER_LAG), 0) + _FLOW_FLOOR
    pressure = filtered_measurement(cycle, "manifold_pressure", _AIR_FILTER_LAG)
    gauge_pressure = ca.fmax(pressure - AMBIENT_PRESSURE, 0) + _PRESSURE_FLOOR
    voltage = cycle.read(APPLIED.of("blower_voltage"))
    lagged_voltage = low_pass(cycle, voltage, _AIR_FILTER_LAG + _BLOWER_LAG)
    demand = cycle.read(REFERENCE.of("oxygen_excess")) * cycle.read(REFERENCE.of("current"))

    def change_of_flow_over(other: Expression) -> ResidualChange:
        return residual_change(
            cycle,
            ca.log(flow / other),
            demand,
            span=_DEMAND_SPAN,
            lag=_AIR_RESPONSE_TIME,
            is_valid=is_in(cycle, Phase.RUNNING),
            notable=WARNING_SHARE * _AIR_BOUND,
        )

    by_pressure, by_voltage = (
        change_of_flow_over(gauge_pressure),
        change_of_flow_over(lagged_voltage),
    )
    bound = settings.threshold_scale * (_AIR_BOUND + _SLOPE_FACTOR * by_voltage.uncertainty)
    flow_to_pressure, flow_to_voltage, pressure_to_voltage = (
        known_or(ca.fabs(change), 0) / bound
        for change in (by_pressure.size, by_voltage.size, by_pressure.size - by_voltage.size)
    )
    # The source that is left out of the closest pair is the faulty one.
    closest = ca.fmin(pressure_to_voltage, ca.fmin(flow_to_pressure, flow_to_voltage))
    causes = {
        _FLOW_SENSOR: pressure_to_voltage <= closest,
        _PRESSURE_SENSOR: flow_to_voltage <= closest,
        _BLOWER: flow_to_pressure <= closest,
    }
    yield from isolate_fault(cycle, causes, ca.fmax(flow_to_pressure, flow_to_voltage), _AIR_DELAY)
