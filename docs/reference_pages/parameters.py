"""Makes parameters.md: the keys of each plant's parameter file, and its own scenario keys."""

import inspect

from reference_pages.common import (
    code_list,
    hardware_scenarios,
    page,
    prose,
    setting_table,
    table,
    value_text,
)

INTRODUCTION = """
*Parameters* describe the physical bench as the controller and the observer believe it to be: its
volumes, valves, limits and sensors. You state them under `parameters` in a parameter file or in a
[scenario](scenarios.md). [Describing your bench](your-bench.md) shows how, and
[`fcbench fit`](calibration.md) finds many of them from recordings. The settings of the controllers,
the observers and the supervisor are not parameters in this sense. They are listed under
[Topics and tuning](reference.md).

## The parameter file

```yaml
version: 2
plant: gas_conditioning
based_on: steel
parameters:
  volume: 3.4 L
  wall_capacity: auto
  valve_table: valve.csv
  heater_table: {stroke: [0 %, 30 %, 50 %, 100 %], value: [0, 0.4, 0.4, 1], hysteresis: 2 %}
```

| Key | Meaning |
| --- | --- |
| `version` | The version of the file's format. |
| `plant` | The plant that the file is for. A scenario of another plant refuses the file. |
| `based_on` | The built-in set that supplies each value which the file leaves out. It is `default` unless you name another. |
| `parameters` | Any of the parameters below, each with a unit of your choice. This key is required. |
| `fit` | `fcbench fit` records its evidence here, in SI. It is only for your information. |

A parameter whose default is `auto` follows from the others unless you give a number. A *table* gives
a valve's open area, or the heater's share of the air, against its stroke. Write it as the lists
`stroke` and `value`, or name a file with columns such as `stroke [%]` and `area [mm²]`. Its
`hysteresis` is the valve's backlash as a share of the stroke. To give both a file and a backlash,
write `{file: valve.csv, hysteresis: 2 %}`.

In the tables below, a letter in square brackets names the source of a default value.
"""  # noqa: E501


def parameter_page():
    """Returns the text of the page."""
    sections = [part for each in hardware_scenarios() for part in _plant_section(each.plant)]
    return page("# Parameters", INTRODUCTION, *sections)


def _plant_section(plant):
    defaults = next(iter(plant.parameter_sets.values()))
    paragraphs = inspect.getdoc(inspect.getmodule(type(defaults))).split("\n\n")
    sources = " ".join(paragraph for paragraph in paragraphs if "[A]" in paragraph)
    parts = [
        f"## {plant.title}",
        f"Files name this plant `{plant.name}`. Its built-in sets of parameters are "
        f"{code_list(plant.parameter_sets)}.",
        setting_table(defaults, "Parameter"),
        f"Sources: {prose(sources)}" if sources else "",
    ]
    if differences := _differences(plant, defaults):
        parts += [
            "The other built-in sets differ from `default` in these values. An empty cell "
            "means that the value is the same.",
            differences,
        ]
    if options := setting_table(plant.options, "Option"):
        parts += [
            "The plant also has *options*. They are keys at the top level of a scenario, and do "
            "not belong in a parameter file.",
            options,
        ]
    return parts


def _differences(plant, defaults):
    """Returns a table of the values in which any built-in set departs from the first."""
    sets = {name: each for name, each in plant.parameter_sets.items() if each != defaults}
    rows = []
    for name, field in type(defaults).model_fields.items():
        values = [getattr(each, name) for each in sets.values()]
        cells = ["" if v == getattr(defaults, name) else value_text(field, v) for v in values]
        if any(cells):
            rows.append([f"`{name}`", *cells])
    return table(["Parameter", *(f"`{name}`" for name in sets)], rows)
