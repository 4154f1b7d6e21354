"""The chamber's two pressure sensors against each other."""

from collections.abc import Iterator

import casadi as ca

from fcbench.control.interlocks import Interlock, SupervisorSettings, graded, smoothed, steadied
from fcbench.control.plausibility import as_read
from fcbench.core.block import Cycle
from fcbench.core.phases import Level
from fcbench.core.roles import REFERENCE
from fcbench.core.symbolic import known_or
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import NOMINAL
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence

_APART = 0.12e5  # Pa
_LINE_DROP = 0.1e5  # Pa more, at the most air and the nominal pressure


def pressure_checks(
    p: GasParameters, cycle: Cycle, seen: Evidence, settings: SupervisorSettings
) -> Iterator[Interlock]:
    downstream = as_read(cycle, smoothed(cycle, "downstream_pressure", 0.1), p.sensor("pressure"))
    friction = _LINE_DROP * (seen.air / p.gas_flow_limit) ** 2 * NOMINAL["pressure"] / seen.pressure
    gap = downstream - seen.pressure
    allowed = settings.leeway * (_APART + (gap > 0) * known_or(friction, 0))
    excess = ca.fabs(gap) / allowed
    # The one that left the reference first is to blame: later the controller moves both.
    errors = [each - cycle.read(REFERENCE.of("pressure")) for each in (seen.pressure, downstream)]
    first, second = (ca.fabs(error - steadied(cycle, error, 2.0)) for error in errors)
    lead, was_apart = cycle.memory(), cycle.memory()
    was_apart.next = excess > 0.7
    lead.next = ca.if_else(was_apart.value, lead.value, known_or(first - second, 0) / allowed)
    for name, other, sign in (("", "downstream ", 1), ("downstream ", "", -1)):
        cause = f"the {name}pressure sensor has jumped away from the {other}pressure sensor"
        yield Interlock(cause, (excess > 1) * (sign * lead.next > 0.15), 0.25, Level.STOP)
    yield from graded("the two pressure sensors disagree: one of them is off", excess, 0.5)
