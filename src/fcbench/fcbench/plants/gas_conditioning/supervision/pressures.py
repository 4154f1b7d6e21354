"""Compares the chamber's two pressure sensors."""

from collections.abc import Iterator

import casadi as ca

from fcbench.control.filters import as_read, filtered_measurement, low_pass
from fcbench.control.interlocks import (
    WARNING_SHARE,
    WARNS_FIRST,
    Interlock,
    SupervisorSettings,
    check,
    two_level_alarm,
)
from fcbench.control.logic import all_of, zero_unless
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.phases import Level
from fcbench.core.roles import REFERENCE
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression, known_or
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import NOMINAL
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence

_FILTER_LAG = 0.1  # s, as the evidence has for the other sensor
_ERROR_MEMORY = 2.0  # s, against which a sensor's change of error is measured
_SIGNALS = ("pressure.measured", "downstream_pressure.measured")

_BOUND = Threshold("Bound", 0.12e5, "Pa", "Two sound transmitters' offsets together stay below it.")
_LINE_DROP = Threshold(
    "Drop along the line",
    0.1e5,
    "Pa",
    "The sensor behind the orifice may read higher by this, at the most air and nominal pressure.",
)
_DISAGREE = Alarm(
    code="GAS_PRESSURE_SENSORS_DISAGREE",
    message="the two pressure sensors disagree: one of them is off",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=_SIGNALS,
    method="Comparison of redundant sensors",
    residual="The chamber's sensor and the one behind the orifice read different pressures.",
    thresholds=(_BOUND, _LINE_DROP, "threshold_scale", WARNING_SHARE),
    delay=Threshold("Delay", 0.5, "s", "A jump is left to `GAS_PRESSURE_SENSOR_JUMPED` to name."),
    remedy="Vent the bench: the sensor that does not then read ambient pressure is wrong. If both "
    "do, look for a blockage between them.",
)
_ONSET_SHARE = Threshold(
    "Onset",
    0.7,
    "%",
    "The cause is settled at this share of the bound. Later the controller moves both readings.",
)
_CLEAR_LEAD = Threshold(
    "Clear lead", 0.15, "%", "One sensor must have moved further by this share of the bound."
)
_JUMPED = Alarm(
    code="GAS_PRESSURE_SENSOR_JUMPED",
    message="the {subject} sensor has jumped away from the {other} sensor",
    level=Level.STOP,
    signals=(*_SIGNALS, "pressure.reference"),
    method="Comparison of redundant sensors, with fault isolation",
    residual="The sensors disagree as for `GAS_PRESSURE_SENSORS_DISAGREE`, and one of them left "
    "the reference first.",
    thresholds=(_BOUND, _LINE_DROP, "threshold_scale", _ONSET_SHARE, _CLEAR_LEAD),
    delay=Threshold("Delay", 0.25, "s", "The controller acts on a wrong pressure meanwhile."),
    remedy="Check the named sensor, its wiring and its impulse line.",
)


def pressure_checks(
    p: GasParameters, cycle: Cycle, seen: Evidence, settings: SupervisorSettings
) -> Iterator[Interlock]:
    """Yields the alarms of the two pressure sensors."""
    quick_downstream = filtered_measurement(cycle, "downstream_pressure", _FILTER_LAG)
    downstream = as_read(cycle, quick_downstream, p.sensor("pressure"))
    relative_flow = seen.air / p.gas_flow_limit
    line_drop = _LINE_DROP * relative_flow**2 * NOMINAL["pressure"] / seen.pressure
    difference = downstream - seen.pressure
    allowed_drop = zero_unless(difference > 0, known_or(line_drop, 0))
    bound = settings.threshold_scale * (_BOUND + allowed_drop)
    excess = ca.fabs(difference) / bound

    def recent_movement(reading: Expression) -> Expression:
        error = reading - cycle.read(REFERENCE.of("pressure"))
        return ca.fabs(error - low_pass(cycle, error, _ERROR_MEMORY))

    # The lead is positive if the chamber's sensor moved further. It is frozen at the onset.
    lead, had_begun = cycle.memory(), cycle.memory()
    present_lead = known_or(recent_movement(seen.pressure) - recent_movement(downstream), 0) / bound
    lead.next = ca.if_else(had_begun.value, lead.value, present_lead)
    had_begun.next = excess > _ONSET_SHARE
    for sensor, other, has_led in (
        ("pressure", "downstream_pressure", lead.next > _CLEAR_LEAD),
        ("downstream_pressure", "pressure", lead.next < -_CLEAR_LEAD),
    ):
        yield check(_JUMPED, all_of(excess > 1, has_led), subject=sensor, other=label(other))
    yield from two_level_alarm(_DISAGREE, excess)
