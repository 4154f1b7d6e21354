"""How quick a change without a stated time may be."""

from functools import partial

import casadi as ca

from fcbench.core.model import Interval
from fcbench.core.symbolic import Named
from fcbench.planning.optimal import OptimalPlanner
from fcbench.planning.schedule import Planner, Transition, Values
from fcbench.plants.gas_conditioning.choices import is_physical, parameters_of, uses_wall
from fcbench.plants.gas_conditioning.models import nominal_model
from fcbench.plants.gas_conditioning.models.bounds import Limits
from fcbench.plants.gas_conditioning.models.chamber import pressure_of, streams
from fcbench.plants.gas_conditioning.models.wall import most_steam
from fcbench.plants.scenario import Scenario

# Real actuators differ from their model, so more is left to feedback.
_AUTHORITY, _SHORTEST = 0.4, 0.5
_WETTING_TIME = 6.0  # s


def planner(scenario: Scenario) -> Planner:
    if not is_physical(scenario):
        envelope = nominal_model.known_envelope(scenario)
        return OptimalPlanner(envelope, scenario.tolerances, authority=0.9, shortest=0.1)
    return _WithWall(scenario) if uses_wall(scenario) else _cautious(scenario)


def wetting_time(origin: Values, target: Values) -> float:
    """The least time for a move that would condense if its rise in humidity overshot by half.

    A quick rise relies on the volume being known, and the humidity sensor is too slow to help.
    """
    overshot = target["humidity"] + (target["humidity"] - origin["humidity"]) / 2
    return _WETTING_TIME if overshot > 0.95 else 0.0


def _cautious(scenario: Scenario, limits: Limits | None = None) -> OptimalPlanner:
    envelope = nominal_model.known_envelope(scenario, limits)
    return OptimalPlanner(envelope, scenario.tolerances, _AUTHORITY, _SHORTEST, wetting_time)


def _wall_limits(scenario: Scenario, lead: float | None, x: Named) -> dict[str, Interval]:
    p, limits = parameters_of(scenario), dict(nominal_model.known_limits(scenario)(x))
    # By the air that leaves, as the controller counts while the pressure falls.
    air = ca.fmax(x["gas_flow"], streams(p, x, x).outputs["mass_flow"])
    most = most_steam(p, air, x["temperature"], pressure_of(p, x))
    limits["steam_flow"] = (0.0, ca.fmin(most, p.steam_flow_limit))
    return limits | ({"temperature_lead": (-lead, lead)} if lead else {})


class _WithWall:
    """Compression heats the gas at once, and the wall cannot stop it. So where the temperature is
    to hold still, the gas may lead the wall by no more than its band."""

    def __init__(self, scenario: Scenario) -> None:
        self._tolerance = scenario.tolerances["temperature"]
        self._free = _cautious(scenario, partial(_wall_limits, scenario, None))
        self._holding = _cautious(
            scenario, partial(_wall_limits, scenario, self._tolerance / _AUTHORITY)
        )

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        holds = abs(target["temperature"] - origin["temperature"]) < self._tolerance / 2
        chosen = self._holding if holds else self._free
        return chosen.plan(at, origin, target, from_rest=from_rest)
