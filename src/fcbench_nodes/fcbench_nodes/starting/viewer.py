"""rqt, with each output of a running bench against its reference."""

import json
import os
import struct
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fcbench.core.roles import ESTIMATE, REFERENCE
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario

_WINDOW = 30  # s of history
_DISCOVERY_TIMEOUT = 120.0  # s


def perspective(scenario: Scenario, namespace: str = "/") -> str:
    """An rqt perspective with a plot for each output."""
    graph, plant = build_graph(scenario), scenario.plant
    paths = {
        s: f"{namespace.rstrip('/')}/{t.name}/{field.replace('.', '/')}"
        for t in graph.topics.values()
        for field, s in t.fields.items()
    }

    def group(keys: dict[str, Any], **groups: Any) -> dict[str, Any]:
        return {
            "keys": {k: {"type": "repr", "repr": repr(v)} for k, v in keys.items()},
            "groups": groups,
        }

    def plot(name: str) -> dict[str, Any]:
        # Starting narrow lets the axis grow to the signal, rather than reach down to zero.
        centre = scenario.first_target[name]
        return group(
            {},
            plugin=group(
                {
                    "topics": [paths[role.of(name)] for role in (REFERENCE, ESTIMATE)],
                    "x_limits": ["0", str(_WINDOW)],
                    "y_limits": [
                        f"{centre + side * 2 * scenario.bands[name]:.6g}" for side in (-1, 1)
                    ],
                }
            ),
        )

    plots = {
        f"plugin__rqt_plot__Plot__{i}": plot(name) for i, name in enumerate(plant.outputs, start=1)
    }
    running = {"running-plugins": {"rqt_plot/Plot": list(range(1, len(plots) + 1))}}
    docks = [f"rqt_plot__Plot__{i}__DataPlotWidget" for i in range(1, len(plots) + 1)]
    kind = "repr(QByteArray.hex)"
    state = {"type": kind, kind: f"QtCore.QByteArray(b'{_two_columns(docks).hex()}')"}
    window = {"keys": {"state": state}, "groups": {}}
    whole = group({}, mainwindow=window, pluginmanager=group(running, **plots))
    return json.dumps(whole, indent=1) + "\n"


def _two_columns(docks: list[str]) -> bytes:
    """A layout as ``QMainWindow.saveState`` writes it. Left alone, rqt puts all in one row."""
    extent = struct.pack(">4i", 0, 400, 100, 2**24 - 1)  # position, size, least and most

    def sequence(orientation: int, items: list[bytes]) -> bytes:
        return struct.pack(">BBi", 0xFC, orientation, len(items)) + b"".join(items)

    def dock(name: str) -> bytes:
        return struct.pack(">Bi", 0xFB, 2 * len(name)) + name.encode("utf-16-be") + b"\1" + extent

    columns = [[dock(name) for name in docks[side::2]] for side in (0, 1)]
    area = sequence(1, [b"\xfc" + extent + sequence(2, column) for column in columns if column])
    opening = struct.pack(">iiBi3i", 0xFF, 0, 0xFD, 1, 3, 800, 800)  # one area, at the bottom
    return opening + area + struct.pack(">6i", 800, 0, 4, 4, 8, 8)  # the centre and the corners


def main(scenario_file: str, namespace: str) -> int:
    import rclpy
    from rqt_gui.main import Main

    os.nice(10)  # drawing must not take time from the control
    # rqt_plot drops topics that it has not discovered. It shares this context, so wait here.
    rclpy.init(args=[])
    node, deadline = (
        rclpy.create_node("viewer", namespace=namespace),
        time.monotonic() + _DISCOVERY_TIMEOUT,
    )
    wanted = [node.resolve_topic_name(topic) for topic in ("reference", "estimate")]
    while (
        rclpy.ok() and not all(map(node.count_publishers, wanted)) and time.monotonic() < deadline
    ):
        time.sleep(0.2)
    with TemporaryDirectory(prefix="fcbench-") as scratch:
        path = Path(scratch, "fcbench.perspective")
        path.write_text(perspective(read_scenario(scenario_file), namespace), encoding="utf-8")
        return int(Main().main(["rqt", "--perspective-file", str(path)]) or 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:3]))
