"""Plans how quick a change of set point may be, if the scenario states no time for it."""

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
_AUTHORITY = 0.4  # share of the actuators' reserve that a plan may use
_SHORTEST = 0.5  # s that a move takes at least
_WETTING_TIME = 6.0  # s, which the humidity sensor needs to follow a rise
_NEAR_SATURATION = 0.95  # relative humidity


def planner(scenario: Scenario) -> Planner:
    """Returns the planner for the scenario's bench. That of the design model is the boldest."""
    if not is_physical(scenario):
        envelope = nominal_model.known_envelope(scenario)
        return OptimalPlanner(envelope, scenario.tolerances, authority=0.9, shortest=0.1)
    return _WithWall(scenario) if uses_wall(scenario) else _cautious(scenario)


def wetting_time(origin: Values, target: Values) -> float:
    """Returns the least time for a move that would condense if its humidity overshot by half.

    A quick rise relies on the volume being known, and the humidity sensor is too slow to help.
    """
    overshot = target["humidity"] + (target["humidity"] - origin["humidity"]) / 2
    return _WETTING_TIME if overshot > _NEAR_SATURATION else 0.0


def _cautious(scenario: Scenario, limits: Limits | None = None) -> OptimalPlanner:
    envelope = nominal_model.known_envelope(scenario, limits)
    return OptimalPlanner(envelope, scenario.tolerances, _AUTHORITY, _SHORTEST, wetting_time)


def _wall_limits(scenario: Scenario, lead_limit: float | None, x: Named) -> dict[str, Interval]:
    p = parameters_of(scenario)
    limits = dict(nominal_model.known_limits(scenario)(x))
    # By the air that leaves, as the controller counts while the pressure falls.
    air_flow = ca.fmax(x["gas_flow"], streams(p, x, x).outputs["mass_flow"])
    steam_limit = most_steam(p, air_flow, x["temperature"], pressure_of(p, x))
    limits["steam_flow"] = (0.0, ca.fmin(steam_limit, p.steam_flow_limit))
    return limits | ({"temperature_lead": (-lead_limit, lead_limit)} if lead_limit else {})


class _WithWall:
    """Plans on the model with a wall.

    Compression heats the gas at once, and the wall cannot stop it. So where the temperature is to
    hold still, the gas may lead the wall by no more than the temperature's tolerance.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._tolerance = scenario.tolerances["temperature"]
        self._free = _cautious(scenario, partial(_wall_limits, scenario, None))
        self._holding = _cautious(
            scenario, partial(_wall_limits, scenario, self._tolerance / _AUTHORITY)
        )

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        holds_temperature = abs(target["temperature"] - origin["temperature"]) < self._tolerance / 2
        chosen = self._holding if holds_temperature else self._free
        return chosen.plan(at, origin, target, from_rest=from_rest)
