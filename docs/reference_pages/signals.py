"""Makes signals.md: every signal of each plant, with its meaning, its units and its limits."""

from fcbench.core.roles import is_of_the_link
from fcbench.core.signals import base_name
from fcbench.loop.wiring import build_graph, drive_signals
from fcbench.plants.direct import DirectPlant
from fcbench.plants.gas_conditioning.models import bounds, nominal_model
from fcbench_nodes.hardware.config import read_hardware, shipped_hardware
from reference_pages.common import hardware_scenarios, page, table, unit_text
from reference_pages.signal_meanings import MEANINGS

INTRODUCTION = """
This page lists every signal of each built-in plant. A *plant* is a kind of system that fcbench can
control. The values are those of the plant's default [parameters](parameters.md). On the
gas-conditioning bench, the ranges and the tolerance of the flow follow the parameters that you give.

| Kind of signal | What it is | Where you write its name |
| --- | --- | --- |
| Output | The controller holds it at a set point. An error within its *tolerance* counts as none. | In a [scenario's](scenarios.md) set points |
| Load | The scenario imposes it, and the controller has to cope with it. | In a scenario's set points |
| Input | The controller commands it in order to move the outputs. | In `fcbench trim`, or in [your own controller](own-nodes.md) |
| Sensor | fcbench reads it from the hardware. A reading outside its *plausible range* counts as a broken sensor. | Under `sensors` in a [hardware file](hardware-file.md) |
| Drive | fcbench writes it to the hardware. It takes its *safe value* while the bench is idle and after a trip. | Under `actuators` in a hardware file |

Messages and the Python API use the SI unit, where "1" means a plain number, so that a humidity of
50 % is 0.5. The terminal and the reports use the display unit. In your files, write each value with
its unit. The columns of a [run's table](run-folder.md) add a role to the signal's name, as in
`pressure.measured` or `pressure.reference`.
"""  # noqa: E501
_COMMON_HEADINGS = ("Meaning", "SI unit", "Display unit")


def signal_page():
    """Returns the text of the page."""
    sections = [part for scenario in hardware_scenarios() for part in _plant_section(scenario)]
    return page("# Signals", INTRODUCTION, *sections)


def _plant_section(scenario):
    plant = scenario.plant
    check_meanings(plant, MEANINGS[plant.name])
    graph = build_graph(scenario)
    readings = (signal for topic in graph.nodes[0].publishes for signal in topic.fields.values())
    sensors = [base_name(signal) for signal in readings if not is_of_the_link(signal)]
    drives = list(drive_signals(graph))
    drive_limits, safe_values, drive_note = _drive_limits(plant)
    input_limits, plausible_ranges = _input_limits(scenario), plant.protection(scenario).sensors
    other_measures = [name for name in plant.ranges if name not in (*plant.outputs, *plant.loads)]
    listed = {*plant.ranges, *plant.inputs, *sensors, *drives}

    def span(limits):
        return lambda name: " to ".join(map(plant.units[name].format, limits[name]))

    def tolerance(name):
        return plant.units[name].difference.format(scenario.tolerances[name])

    def safe_value(name):
        if name in plant.switches:
            return "On" if safe_values[name] else "Off"
        return plant.units[name].format(safe_values[name])

    def drive_span(name):
        return "Off (0) or on (1)" if name in plant.switches else span(drive_limits)(name)

    def default(name):
        return plant.units[name].format(plant.defaults[name]) if name in plant.defaults else "–"

    def replaced(name):
        return f"`{plant.alternatives[name]}`" if name in plant.alternatives else "–"

    def signal_table(kind, names, columns):
        rows = [
            [*_common_cells(plant, name), *(cell(name) for cell in columns.values())]
            for name in names
        ]
        return table([kind, *_COMMON_HEADINGS, *columns], rows)

    set_point = {"Range of the set point": span(scenario.ranges)}
    with_default = set_point | ({"Default": default} if plant.defaults else {})
    return [
        f"## {plant.title}",
        f"Files name this plant `{plant.name}`.",
        signal_table("Output", plant.outputs, with_default | {"Tolerance": tolerance}),
        signal_table("Load", plant.loads, with_default),
        "A set point may also be stated with the following signals." if other_measures else "",
        signal_table("Signal", other_measures, with_default | {"In the place of": replaced}),
        signal_table("Input", plant.inputs, {"Limits": span(input_limits)}),
        signal_table("Sensor", sensors, {"Plausible range": span(plausible_ranges)}),
        signal_table("Drive", drives, {"Limits": drive_span, "Safe value": safe_value}),
        drive_note,
        "The remaining signals are computed by the simulator, the observer or an analysis.",
        signal_table("Signal", [name for name in plant.units if name not in listed], {}),
    ]


def check_meanings(plant, meanings):
    """Raises ``ValueError`` unless there is a meaning for exactly the plant's signals."""
    if mismatched := sorted(plant.units.keys() ^ meanings.keys()):
        raise ValueError(f"signal_meanings.py and {plant.name} disagree on {', '.join(mismatched)}")


def _common_cells(plant, name):
    unit = plant.units[name]
    return [f"`{name}`", MEANINGS[plant.name][name], unit_text(unit.si), unit.shown or "1"]


def _input_limits(scenario):
    if isinstance(scenario.plant, DirectPlant):
        return scenario.plant.limits
    return bounds.input_ranges(scenario.parameters, nominal_model.widest_area(scenario))


def _drive_limits(plant):
    """Returns the limits and the safe value of each drive, and a note on where they come from."""
    if isinstance(plant, DirectPlant):
        return plant.limits, plant.safe, ""
    path = shipped_hardware(plant)
    hardware = read_hardware(path)
    limits = {name: channel.limits for name, channel in hardware.actuators.items()}
    note = (
        f"These limits and safe values are those of the shipped `config/{path.name}`. On this "
        "plant, a low-level loop turns each input into one or two drives."
    )
    return limits, hardware.safe_values, note
