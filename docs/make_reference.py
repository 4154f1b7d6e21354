"""Writes what is derived from the code: the reference pages and the shipped rqt perspective."""

import ast
import re
from pathlib import Path

from alarm_page import alarm_page

from fcbench.core.settings import unit_of
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench.plants import get_plant
from fcbench.plants.scenario import Scenario
from fcbench_nodes.starting.viewer import perspective

ROOT = Path(__file__).parents[1]
PLANTS = ("gas_conditioning", "coolant_loop", "pem_air_supply", "sofc")
EQUATIONS = re.compile(r"(<!-- equations of (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
INTRODUCTION = """# Topics and parameters

Written from the code by `make docs`, and checked by a test. Each plant is shown with the model
that has the signals of its hardware. [Architecture](architecture.md) has the topics and
services that all plants share.

A parameter `section.name` is also a key in that section of a scenario's `tuning`. Defaults are in
SI. Every sensor node has `<node>.gain` and `<node>.offset`, which are not listed. Nor are the
supervisor's [settings for each sensor](safety.md#sensors).
"""


def table(headings, rows):
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines) + "\n"


def plant_section(name):
    plant = get_plant(name)
    nodes = build_graph(Scenario.of(plant, plant.hardware_model)).nodes
    topics = [
        [
            f"`{topic.name}`",
            topic.type.replace("/msg", "").removeprefix("fcbench_msgs/"),
            f"{100 // topic.every} Hz",
            node.name,
            ", ".join(dict.fromkeys(n.role for n in nodes if topic.name in n.subscribes)),
        ]
        for node in nodes
        for topic in node.publishes
    ]
    parameters = [
        [
            node.name,
            f"`{section}.{key}`",
            f"{value if isinstance(value, bool) else format(value, '.5g')}"
            + f" {unit_of(field)}".removesuffix(" 1").replace("*", "·"),
            field.description,
        ]
        for node in nodes
        if node.role != "sensor"
        for section, settings in node.tuning.items()
        for (key, value), field in zip(settings, type(settings).model_fields.values(), strict=True)
        if value is not None
    ]
    return "\n".join(
        [
            f"## {plant.title}\n",
            table(["Topic", "Type", "Rate", "From", "To"], topics),
            table(["Node", "Parameter", "Default", "Meaning"], parameters),
        ]
    )


def with_equations(page):
    """The page with the docstring of each model that it names."""

    def stated(match):
        source = ROOT / "src/fcbench/fcbench/plants" / f"{match[2]}.py"
        text = ast.get_docstring(ast.parse(source.read_text(encoding="utf-8")))
        return f"{match[1]}[{source.name}](../{source.relative_to(ROOT)}): {text}\n\n{match[3]}"

    return EQUATIONS.sub(stated, page.read_text(encoding="utf-8"))


def derived_files():
    pages = [page for page in ROOT.glob("docs/*.md") if EQUATIONS.search(page.read_text("utf-8"))]
    return {
        **{page: with_equations(page) for page in pages},
        ROOT / "docs/reference.md": "\n".join([INTRODUCTION, *map(plant_section, PLANTS)]),
        ROOT / "docs/alarms.md": alarm_page(),
        ROOT / "config/fcbench.perspective": perspective(read_scenario("demo")),
    }


if __name__ == "__main__":
    for path, text in derived_files().items():
        path.write_text(text, encoding="utf-8")
