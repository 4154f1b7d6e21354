"""Evaluates all of a plant's interlocks, once a cycle."""

import casadi as ca

from fcbench.control.interlocks import Interlock, Protection, SupervisorSettings, check
from fcbench.control.logic import held_for, none_of
from fcbench.control.validity import Validity, sensor_checks
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import CYCLES_PER_SECOND, Cycle, SymbolicBlock
from fcbench.core.phases import Level
from fcbench.core.roles import ESTIMATE, MEASURED
from fcbench.core.symbolic import is_known

# A warning stays raised for so long after its condition, so that it does not chatter.
_WARNING_OFF_DELAY = 5 * CYCLES_PER_SECOND

NO_ESTIMATE = Alarm(
    code="NO_ESTIMATE",
    message="the observer gives no estimate",
    level=Level.TRIP,
    signals=("{subject}.estimate",),
    residual="The estimate of a controlled output is not a number.",
    delay=Threshold("Delay", 0.2, "s", "The observer needs a first reading of every sensor."),
    remedy="Check the parameter file and the observer's tuning. If the observer is a node of your "
    "own, check that it fills in every output.",
)


class Interlocks(SymbolicBlock):
    """Has one output for each of its ``checks``, which is 1 while that check is raised."""

    def __init__(self, protection: Protection, settings: SupervisorSettings) -> None:
        self._protection = protection
        self.checks: list[Interlock] = []
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: SupervisorSettings) -> None:
        protection = self._protection
        sensors = {
            name: Validity(cycle, name, plausible_range, settings)
            for name, plausible_range in protection.sensors.items()
        }
        # A dropout must neither hide a limit's violation nor look like one.
        for name, sensor in sensors.items():
            cycle.override(MEASURED.of(name), sensor.value)
        sum_of_estimates = sum(cycle.read(ESTIMATE.of(name)) for name in protection.estimates)
        self.checks = [
            *sensor_checks(cycle, protection, sensors),
            check(NO_ESTIMATE, none_of(is_known(sum_of_estimates))),
            *protection.interlocks(cycle, settings),
        ]
        for number, interlock in enumerate(self.checks):
            is_raised = held_for(cycle, interlock.condition, interlock.delay)
            if interlock.level == Level.WARNING:
                cycles_left = cycle.memory()
                counted_down = ca.fmax(cycles_left.value - 1, 0)
                cycles_left.next = ca.if_else(is_raised, _WARNING_OFF_DELAY, counted_down)
                is_raised = cycles_left.next > 0
            cycle.write(f"alarm_{number}", is_raised)
