"""Runs a scenario's closed loop without ROS."""

from dataclasses import replace

from fcbench.core.errors import InputError
from fcbench.core.table import Table
from fcbench.loop.external_bench import BenchFunction, ExternalBench
from fcbench.loop.schedule import plan_schedule
from fcbench.loop.stepping import GraphRunner
from fcbench.loop.wiring import build_graph
from fcbench.planning.schedule import Schedule
from fcbench.plants.scenario import Scenario


class OfflineLoop(GraphRunner):
    """Runs a scenario as it is iterated over, and yields its signals as tables.

    Args:
        scenario: The scenario to run.
        schedule: Its planned moves. Runs that share their set points can share this, and so plan
            only once.
        bench: A function that takes the place of the hardware. The scenario then runs as on
            hardware.
        plain: Whether to step every block from Python, as ``GraphRunner`` explains.

    Raises:
        InputError: The scenario has external nodes, which need ROS.
    """

    def __init__(
        self,
        scenario: Scenario,
        schedule: Schedule | None = None,
        bench: BenchFunction | None = None,
        *,
        plain: bool = False,
    ) -> None:
        if scenario.without:
            cause = "external nodes run on ROS 2 alone; take out 'without' to use fcbench's"
            raise InputError(f"{scenario.name}: {cause}")
        scenario = replace(scenario, on_hardware=bench is not None)
        graph = build_graph(scenario, schedule or plan_schedule(scenario))
        replacements = {}
        if bench is not None:
            replacements[graph.nodes[0].name] = ExternalBench(
                bench, graph, scenario.bench_config.absent_sensors
            )
        super().__init__(graph, replacements, scenario.first_cycle, plain=plain)


def simulate(scenario: Scenario) -> Table:
    """Runs a scenario, and returns every published signal in one table."""
    return Table.join(OfflineLoop(scenario))
