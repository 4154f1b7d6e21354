"""Provides the public API for scripts and notebooks. Each name is also ``fcbench.name``."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fcbench.analysis.linear import state_space
from fcbench.core.alarms import with_code
from fcbench.core.errors import InputError
from fcbench.core.symbolic import Kernel
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop import offline
from fcbench.loop.external_bench import BenchFunction
from fcbench.loop.feasibility import check_scenario
from fcbench.loop.wiring import for_hardware
from fcbench.plants.scenario import Scenario
from fcbench.records.recordings import open_recording
from fcbench.records.run.summary import Summary
from fcbench.studies import equilibria

__all__ = [
    "InputError",
    "Scenario",
    "Table",
    "linearize",
    "metrics",
    "read_run",
    "read_scenario",
    "simulate",
    "system",
    "trim",
]

SetPoint = Mapping[str, float | str]  # numbers in SI, or texts such as "1.5 bar"


def simulate(scenario: Scenario | str | Path, *, bench: BenchFunction | None = None) -> Table:
    """Runs a scenario offline, without ROS.

    A fault ends the run and raises nothing. It shows in ``run["state"]``, and its cause goes to the
    logger ``fcbench``, as warnings do.

    Args:
        scenario: A scenario, or what ``read_scenario`` takes for one.
        bench: Takes the place of the simulated plant. It is called once in each 10 ms cycle with
            the drives, and returns the sensors: dictionaries in SI, by the names of the hardware
            file. The run then behaves as on hardware, with warm-up, interlocks and shutdown.

    Returns:
        A row for each 10 ms cycle, and the columns of ``run.csv`` without their units.

    Raises:
        InputError: The scenario cannot be read, or one of its set points cannot be held.

    Example:
        >>> run = fcbench.simulate("pem-steps")
        >>> run["oxygen_excess"].shape == run["time"].shape
        True
    """
    if not isinstance(scenario, Scenario):
        scenario = read_scenario(scenario)
    if bench is not None:
        if scenario.faults:
            raise InputError(f"{scenario.name}: faults cannot be injected into a bench of your own")
        scenario = for_hardware(scenario)
    check_scenario(scenario, simulated=bench is None)
    loop = offline.OfflineLoop(scenario, bench=bench)
    run = Table.join(loop)
    log = logging.getLogger("fcbench")
    for notice in loop.supervisor.notices:
        log.warning(with_code(f"Warning at {notice.time:.2f} s: {notice.cause}.", notice.code))
    for fault in loop.supervisor.faults:
        log.warning(with_code(f"Fault at {fault.time:.2f} s: {fault.cause}.", fault.code))
    return run


def metrics(scenario: Scenario, run: Table) -> dict[str, Any]:
    """Returns the figures of ``metrics.json`` for a run.

    Faults, warnings and changes are left out, because a table of signals does not hold them.
    ``simulate`` logs the faults and warnings. docs/metrics.md explains each figure.

    Args:
        scenario: The scenario that was run. It states the outputs, their tolerances and sensors.
        run: The table that ``simulate`` or ``read_run`` returned.

    Returns:
        Nested dictionaries in SI, as ``fcbench.analysis.figures`` declares them.

    Example:
        >>> scenario = fcbench.read_scenario("pem-steps")
        >>> figures = fcbench.metrics(scenario, fcbench.simulate(scenario))
        >>> figures["outputs"]["oxygen_excess"]["basis"]
        'true'
    """
    summary = Summary(scenario)
    summary.add(run)
    return {
        key: value
        for key, value in summary.metrics().items()
        if key not in ("faults", "warnings", "changes")
    }


def read_run(path: str | Path) -> Table:
    """Reads a recording into memory.

    Args:
        path: A run folder, a bag, or a table that ``fcbench import`` wrote.

    Returns:
        Its signals in SI, named as ``simulate`` names them.

    Raises:
        InputError: The path holds no recording, or a damaged one.
    """
    return Table.join(open_recording(Path(path)).tables())


def trim(
    plant: str, values: SetPoint, *, model: str | None = None, parameters: str | None = None
) -> dict[str, float]:
    """Finds the equilibrium of a plant at given outputs or inputs.

    Args:
        plant: The plant's name, such as ``"gas_conditioning"``.
        values: The outputs or the inputs, and the loads: numbers in SI, or texts with a unit.
        model: One of the plant's models; by default its first.
        parameters: A built-in set or a parameter file; by default the model's data sheet if it has
            one, and otherwise the plant's first set.

    Returns:
        Every state, input and output by name, in SI.

    Raises:
        InputError: A name or unit is unknown, or the plant cannot rest there.

    Example:
        >>> round(fcbench.trim("pem_air_supply", {"current": "30 A"})["blower_voltage"], 2)
        8.48
    """
    return _trim(equilibria.bare_scenario(plant, model, parameters), values)


def system(plant: str, *, model: str | None = None, parameters: str | None = None) -> Any:
    """Returns the plant's nonlinear equations as a python-control system.

    Args:
        plant: The plant's name, such as ``"gas_conditioning"``.
        model: One of the plant's models; by default its first.
        parameters: A built-in set or a parameter file, with the same default as in ``trim``.

    Returns:
        A continuous-time ``NonlinearIOSystem`` in SI, with labelled signals. Loads are among its
        inputs, and no input is limited.

    Example:
        >>> fcbench.system("pem_air_supply").input_labels
        ['blower_voltage', 'current']
    """
    import control

    scenario = equilibria.bare_scenario(plant, model, parameters)
    equations = scenario.plant.envelope(scenario, simulated=True).model
    outputs = [*scenario.plant.outputs, *scenario.plant.shown]
    rates = Kernel([equations.x, equations.u], [equations.rates])
    readings = Kernel([equations.x, equations.u], [equations.select(outputs)])
    return control.nlsys(
        lambda t, x, u, _: rates(x, u)[0].copy(),
        lambda t, x, u, _: readings(x, u)[0].copy(),
        states=list(equations.states),
        inputs=list(equations.inputs),
        outputs=outputs,
        name=plant,
    )


def linearize(
    plant: str, values: SetPoint, *, model: str | None = None, parameters: str | None = None
) -> Any:
    """Linearises the plant about an equilibrium, with exact derivatives.

    Args:
        plant: The plant's name, such as ``"gas_conditioning"``.
        values: The outputs or the inputs, and the loads: numbers in SI, or texts with a unit.
        model: One of the plant's models; by default its first.
        parameters: A built-in set or a parameter file, with the same default as in ``trim``.

    Returns:
        A python-control ``StateSpace`` in deviations, in SI. With n states, m inputs and loads and
        p controlled outputs, A is n by n, B is n by m, C is p by n and D is p by m.

    Raises:
        InputError: A name or unit is unknown, or the plant cannot rest there.

    Example:
        >>> fcbench.linearize("pem_air_supply", {"current": 30}).B.shape
        (10, 2)
    """
    scenario = equilibria.bare_scenario(plant, model, parameters)
    envelope = scenario.plant.envelope(scenario, simulated=True)
    point = envelope.equilibrium(_trim(scenario, values))
    return state_space(envelope.model, point, list(envelope.model.inputs), scenario.plant.outputs)


def _trim(scenario: Scenario, values: SetPoint) -> dict[str, float]:
    def text(name: str, value: float | str) -> str:
        unit = scenario.plant.units.get(name)
        return value if isinstance(value, str) else f"{float(value)!r} {unit.si if unit else ''}"

    return equilibria.trim(scenario, [f"{name}={text(name, v)}" for name, v in values.items()])
