"""Takes standard ROS parameters into the scenario, so that the record holds what was in force."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from fcbench._aliases import current_key
from fcbench.core.errors import unknown
from fcbench.core.settings import Settings, unit_of
from fcbench.documents.document import Entry, read_document
from fcbench.documents.settings import read_settings
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario

_PARAMETERS = "ros__parameters"
_STANDARD = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")
_START_UP_PARAMETERS = {
    *("scenario", "recorded", "peers", "speed", "stay", "fault"),
    *("folder", "hardware", "hardware_folder"),
}

Stated = tuple[str, str, Entry]  # a pattern of nodes, a parameter's name, and its value


def read_params_file(path: Path) -> list[Stated]:
    """Reads a ROS 2 parameter file, and returns each value with its node pattern and its name."""

    def nodes(pattern: str, entry: Entry) -> Iterator[Stated]:
        if not isinstance(entry.value, dict):
            entry.fail(f"a node's parameters stand under '{_PARAMETERS}'")
        for key, item in entry.mapping().items():
            if key == _PARAMETERS:
                yield from ((pattern, name, value) for name, value in _flattened("", item))
            else:
                yield from nodes(f"{pattern}/{key.strip('/')}", item)

    return list(nodes("", read_document(path)))


def for_every_node(name: str, value: object) -> Stated:
    """Returns a parameter for all nodes, as a launch file's ``SetParameter`` gives it."""
    return "/**", name, Entry(str(value), Path("SetParameter"), 1, name)


def with_parameters(scenario: Scenario, stated: Iterable[Stated], namespace: str) -> Scenario:
    """Returns the scenario with these parameters in its tuning and its choice of controller.

    A later value replaces an earlier one. Parameters for nodes outside the bench are ignored.
    """
    nodes, changes = build_graph(scenario).nodes, dict[str, dict[str, Entry]]()
    sections = {name: settings for node in nodes for name, settings in node.tuning.items()}
    for pattern, name, entry in stated:
        matching = [
            node for node in nodes if _matches(pattern, f"{namespace.rstrip('/')}/{node.name}")
        ]
        their_sections = [section for node in matching for section in node.tuning]
        section, _, key = name.partition(".")
        if not matching and (named := pattern.rpartition("/")[2]) in {node.name for node in nodes}:
            _warn(entry, f"{pattern} is not this bench's {named}, whose namespace is {namespace}")
        elif name == "controller" and any(node.role == "controller" for node in matching):
            known = scenario.plant.controllers(scenario)
            scenario = replace(scenario, controller=entry.choice("controller", known))
        elif section in their_sections:
            fields = type(sections[section]).model_fields
            if (key := current_key(key, fields)) not in fields:
                entry.fail(unknown(f"parameter of {section}", key, fields))
            changes.setdefault(section, {})[key] = _with_unit(entry, sections[section], key)
        elif name in _START_UP_PARAMETERS and matching:
            _warn(entry, f"'{name}' is set by how the bench is started, and is not taken from here")
        elif matching and not _STANDARD.fullmatch(name):
            if "*" not in pattern.rpartition("/")[2]:
                entry.fail(unknown("section", section, their_sections))
            if "." in name:
                _warn(entry, f"no node of the bench has '{name}'")
    tuned = {name: read_settings(sections[name], entries) for name, entries in changes.items()}
    return replace(scenario, tuning={**scenario.tuning, **tuned})


def _flattened(prefix: str, entry: Entry) -> Iterator[tuple[str, Entry]]:
    for key, item in entry.mapping().items():
        if isinstance(item.value, dict):
            yield from _flattened(f"{prefix}{key}.", item)
        else:
            yield prefix + key, item


def _matches(pattern: str, node: str) -> bool:
    """Returns whether a node's name fits a pattern, with ``*`` for one part and ``**`` for any."""
    parts = {"**": r"(/\w+)*", "*": r"/\w+"}
    rule = "".join(parts.get(part, f"/{re.escape(part)}") for part in pattern.split("/") if part)
    return re.fullmatch(rule, node, re.IGNORECASE) is not None


def _with_unit(entry: Entry, settings: Settings, key: str) -> Entry:
    """Returns the entry with its SI unit added, if it is a bare number."""
    unit = unit_of(type(settings).model_fields[key]) or "1"
    is_bare = isinstance(entry.value, str) and re.fullmatch(r"[-+\d.eE]+", entry.text())
    return replace(entry, value=f"{entry.text()} {unit}") if is_bare and unit != "1" else entry


def _warn(entry: Entry, text: str) -> None:
    logging.getLogger("fcbench").warning("warning: %s: %s", entry.place, text)
