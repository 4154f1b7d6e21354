"""A scenario's closed loop without ROS."""

from dataclasses import replace

from fcbench.core.errors import InputError
from fcbench.core.table import Table
from fcbench.loop.external_bench import BenchFunction, ExternalBench
from fcbench.loop.schedule import plan_schedule
from fcbench.loop.stepping import Loop
from fcbench.loop.wiring import build_graph
from fcbench.planning.schedule import Schedule
from fcbench.plants.scenario import Scenario


class OfflineLoop(Loop):
    """Runs that share their set points can share a ``schedule``, and so plan only once.

    With a ``bench``, the scenario is one for hardware, and that function stands in for it.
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
            cause = "own nodes run on ROS 2 alone; take out 'without' to use fcbench's"
            raise InputError(f"{scenario.name}: {cause}")
        scenario = replace(scenario, on_hardware=bench is not None)
        graph, given = build_graph(scenario, schedule or plan_schedule(scenario)), {}
        if bench is not None:
            given[graph.nodes[0].name] = ExternalBench(
                bench, graph, scenario.bench_config.absent_sensors
            )
        super().__init__(graph, given, scenario.first_cycle, plain=plain)


def simulate(scenario: Scenario) -> Table:
    """Run a scenario and keep every signal in memory."""
    return Table.join(OfflineLoop(scenario))
