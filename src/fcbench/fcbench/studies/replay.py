"""Passes recorded measurements through a new observer and controller, without a plant."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fcbench.analysis.metrics import is_sparse
from fcbench.core.errors import InputError, unknown
from fcbench.core.roles import ESTIMATE, RECORDED, Signal, is_of_the_link
from fcbench.core.table import Table
from fcbench.documents.parameters import find_parameters
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph, tuned_like
from fcbench.plants.scenario import Scenario


def retuned(
    recorded: Scenario, name: str | None, controller: str | None, parameters: str | None
) -> Scenario:
    """Returns the recorded scenario with the methods, tuning and parameters to be tried.

    They come from the scenario ``name``, if one is given. ``controller`` and ``parameters``
    override it.
    """
    plant, scenario = recorded.plant, recorded
    if name:
        new = read_scenario(name)
        if new.plant.name != plant.name:
            raise InputError(f"{name} is for {new.plant.name}, and the record is of {plant.name}")
        scenario = replace(scenario, controller=new.controller, observer=new.observer)
        methods = {name: getattr(new.options, name) for name in plant.method_options}
        options = scenario.options.replace(**methods)
        scenario = tuned_like(replace(scenario, options=options, parameters=new.parameters), new)
    if controller and controller not in plant.controllers(scenario):
        raise InputError(unknown("controller", controller, plant.controllers(scenario)))
    if parameters:
        scenario = replace(scenario, parameters=find_parameters(plant, parameters))
    if not scenario.start:
        # A bare bag does not say where it began, so the observer starts from the measurements.
        scenario = replace(scenario, start=plant.envelope(scenario).nominal, cold_start=True)
    return replace(scenario, controller=controller or scenario.controller)


def replay(scenario: Scenario, tables: Iterable[Table]) -> Iterator[Table]:
    """Yields the tables with new estimates and commands, and the old ones as ``.recorded``.

    The observer is given the inputs that were really applied, so its estimates are those that it
    would have made. The commands are open loop: they never reached the plant.
    """
    graph = build_graph(scenario)
    nodes = [graph.node("observer"), graph.node("controller")]
    blocks = [graph.instantiate(node) for node in nodes]
    feedback = {
        signal
        for topic in graph.topics.values()
        if graph.is_feedback(topic.name, nodes[-1])
        for signal in topic.fields.values()
    }
    computed = [name for block in blocks for name in block.outputs]
    previous = None
    for table in tables:
        needed = {name for block in blocks for name in block.inputs}
        if is_sparse(table["time"]):
            raise InputError("a replay needs every control cycle, and this recording is decimated")
        unrecorded = (n for n in sorted(needed) if is_of_the_link(n) and n not in table)
        table = table.extend({name: np.zeros(len(table)) for name in unrecorded})
        if missing := sorted(needed - {*table.names, *computed}):
            raise InputError(
                f"a replay needs a bag of all the bench's topics, and {missing[0]} is missing"
            )
        replaced = [ESTIMATE.of(n) for n in scenario.plant.outputs] + list(blocks[-1].outputs)
        recorded = {
            RECORDED.of(Signal(name).name): table[name] for name in replaced if name in table
        }
        blank = {name: np.full(len(table), np.nan) for name in computed if name not in table}
        table = table.extend(recorded | blank)
        width = len(table.names)
        # A block reads from this row followed by the one before, which holds the feedback.
        reads = [
            np.array([table.names.index(n) + (width if n in feedback else 0) for n in block.inputs])
            for block in blocks
        ]
        writes = [np.array([table.names.index(name) for name in b.outputs]) for b in blocks]
        for row in table.rows:
            previous = np.full(width, np.nan) if previous is None else previous
            for block, read, write in zip(blocks, reads, writes, strict=True):
                row[write] = block.step(np.concatenate([row, previous])[read])
            previous = row
        yield table.select([n for n in table.names if n in graph.signals or n in recorded])
