"""The air supply's interlocks."""

from collections.abc import Iterator

import casadi as ca

from fcbench.control.fingerprint import departure
from fcbench.control.interlocks import (
    Interlock,
    SupervisorSettings,
    blamed,
    is_in,
    smoothed,
    steadied,
)
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.graph import LINK_DELAY
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, ESTIMATE, REFERENCE
from fcbench.core.settings import setting
from fcbench.core.symbolic import known_or
from fcbench.plants.pem_air_supply.anode import MOST_HYDROGEN
from fcbench.plants.pem_air_supply.parameters import AMBIENT_PRESSURE

_REFILLING = 1.0  # s that the anode may take once its hydrogen is on again
_WIDE_OPEN = 0.6  # of the most hydrogen, which is twice what the stack can use
_SMOOTHING = 0.5  # s
_LEEWAY = 0.15  # in the logarithm


class PemSupervisor(SupervisorSettings):
    least_excess: float = setting(
        1.1, "1", "Oxygen starvation, if it lasts 0.3 s", ge=0, most=5, tighter=1
    )
    least_voltage: float = setting(10.0, "V", "Of the whole stack", ge=0, most=100, tighter=1)
    difference_limit: float = setting(
        2e4, "Pa", "Across the membrane", difference=True, gt=0, most=1e5, tighter=-1
    )
    pressure_limit: float = setting(
        1.3e5, "Pa", "In the supply manifold", gt=1e5, most=3e5, tighter=-1
    )


def interlocks(cycle: Cycle, settings: PemSupervisor) -> list[Interlock]:
    voltage, difference, pressure = (
        smoothed(cycle, name, 0.03)
        for name in ("stack_voltage", "pressure_difference", "manifold_pressure")
    )
    # The safe state dries the shut anode, whose pressure then falls. Only hydrogen mends that.
    fed_for = cycle.memory(_REFILLING)
    fed_for.next = ca.if_else(is_in(cycle, Phase.IDLE, Phase.FINISHED), 0, fed_for.value + PERIOD)
    is_fed, limit = fed_for.next >= _REFILLING, settings.difference_limit
    is_open = cycle.read(APPLIED.of("hydrogen_flow")) > _WIDE_OPEN * MOST_HYDROGEN
    is_emptying = difference >= steadied(cycle, difference, 0.05) - 50
    # Behind a fieldbus, a drive that is merely late can explain a good part of the limit.
    is_low = ca.if_else(cycle.read(LINK_DELAY) > 0, difference > limit / 2, 1)
    is_starved = cycle.read(ESTIMATE.of("oxygen_excess")) < settings.least_excess
    return [
        Interlock("the hydrogen supply is lost", is_fed * is_open * is_emptying * is_low, 0.02),
        Interlock(
            "pressure difference across the membrane",
            ca.logic_or(is_fed * (difference > limit), difference < -limit),
        ),
        Interlock("oxygen starvation", is_starved, 0.3),
        Interlock("under-voltage of the stack", voltage < settings.least_voltage),
        Interlock("over-pressure", pressure > settings.pressure_limit),
        *_air_three_ways(cycle, settings),
    ]


def _air_three_ways(cycle: Cycle, settings: PemSupervisor) -> Iterator[Interlock]:
    """The meter, the manifold's pressure and the blower's voltage each rise with the air."""
    flow = ca.fmax(smoothed(cycle, "air_flow", _SMOOTHING), 0) + 5e-5
    gauge = ca.fmax(smoothed(cycle, "manifold_pressure", _SMOOTHING) - AMBIENT_PRESSURE, 0) + 500
    drive = steadied(cycle, cycle.read(APPLIED.of("blower_voltage")), _SMOOTHING + 0.2)
    demand = cycle.read(REFERENCE.of("oxygen_excess")) * cycle.read(REFERENCE.of("current"))
    by_pressure, by_drive = (
        departure(
            cycle,
            ca.log(flow / other),
            demand,
            span=(10, 300),
            lag=2 * _SMOOTHING,
            is_valid=is_in(cycle, Phase.RUNNING),
            notable=0.6 * _LEEWAY,
        )
        for other in (gauge, drive)
    )
    allowed = settings.leeway * (_LEEWAY + 2 * by_drive.uncertainty)
    first, second, between = (
        known_or(ca.fabs(size), 0) / allowed
        for size in (by_pressure.size, by_drive.size, by_pressure.size - by_drive.size)
    )
    # The one that is left out of the closest pair is to blame.
    closest, widest = ca.fmin(between, ca.fmin(first, second)), ca.fmax(first, second)
    pairs = {
        "the air flow sensor disagrees with the manifold's pressure and the blower": between,
        "the manifold pressure sensor disagrees with the air flow, or the path leaks": second,
        "the blower does not follow its drive": first,
    }
    yield from blamed(cycle, {cause: pair <= closest for cause, pair in pairs.items()}, widest, 1.5)
