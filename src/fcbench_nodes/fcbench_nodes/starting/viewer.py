"""Opens rqt with a plot of each output of a running bench against its reference."""

import json
import struct
import sys
import time
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fcbench.documents.scenarios import read_scenario
from fcbench.plants import Plant
from fcbench.plants.scenario import Scenario
from fcbench.plants.topics import DISPLAYED, display_topic
from fcbench_nodes.transport.priority import lower_priority

_PLOT_DURATION = 30  # s of history
_DISCOVERY_TIMEOUT = 120.0  # s


def perspective(scenario: Scenario, namespace: str = "/") -> str:
    """Returns the text of an rqt perspective that has a plot for each output."""
    plant = scenario.plant
    targets = [plant.targets(scenario, each) for _, each in islice(scenario.set_points(), 100)]

    def group(keys: dict[str, Any], **groups: Any) -> dict[str, Any]:
        return {
            "keys": {k: {"type": "repr", "repr": repr(v)} for k, v in keys.items()},
            "groups": groups,
        }

    def plot(name: str) -> dict[str, Any]:
        # rqt_plot only ever widens an axis, and then leaves no room beyond the curve.
        unit, values = plant.units[name], [target[name] for target in targets]
        margin = 2 * scenario.tolerances[name] + 0.1 * (max(values) - min(values))
        limits = [unit.show(min(values) - margin), unit.show(max(values) + margin)]
        title = name.replace("_", " ") + (f" in {unit.shown}" if unit.shown else "")
        settings = {
            "topics": [f"{namespace.rstrip('/')}/{topic}/data" for topic in _topics(plant, name)],
            "x_limits": ["0", str(_PLOT_DURATION)],
            "y_limits": [f"{limit:.6g}" for limit in limits],
        }
        bar = group({"dock_widget_title": f"{title}, against seconds"})
        return group({}, plugin=group(settings), dock_widget__DataPlotWidget=bar)

    plots = {
        f"plugin__rqt_plot__Plot__{i}": plot(name) for i, name in enumerate(plant.outputs, start=1)
    }
    running = {"running-plugins": {"rqt_plot/Plot": list(range(1, len(plots) + 1))}}
    docks = [f"rqt_plot__Plot__{i}__DataPlotWidget" for i in range(1, len(plots) + 1)]
    kind = "repr(QByteArray.hex)"
    layout = {
        key: {"type": kind, kind: f"QtCore.QByteArray(b'{data.hex()}')"}
        for key, data in (("geometry", _maximised()), ("state", _two_columns(docks)))
    }
    window = {"keys": layout, "groups": {}}
    whole = group({}, mainwindow=window, pluginmanager=group(running, **plots))
    return json.dumps(whole, indent=1) + "\n"


def _topics(plant: Plant, name: str) -> list[str]:
    return [display_topic(name, plant.units[name], role) for role in DISPLAYED]


def _maximised() -> bytes:
    """Returns a maximised window in the first format of ``saveGeometry``, which every Qt reads."""
    frame = struct.pack(">4i", 0, 0, 1279, 799)  # the size that it returns to
    return struct.pack(">IHH", 0x1D9D0CB, 1, 0) + 2 * frame + struct.pack(">i??", 0, True, False)


def _two_columns(docks: list[str]) -> bytes:
    """Returns two columns of plots in the format of ``saveState``. By itself, rqt makes one row."""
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
    """Waits for the bench's topics, runs rqt, and returns its exit code."""
    import rclpy
    from rqt_gui.main import Main

    plant = (scenario := read_scenario(scenario_file)).plant
    lower_priority()
    # rqt_plot drops topics that it has not discovered. It shares this context, so wait here.
    rclpy.init(args=[])
    node, deadline = (
        rclpy.create_node("viewer", namespace=namespace),
        time.monotonic() + _DISCOVERY_TIMEOUT,
    )
    wanted = [node.resolve_topic_name(topic) for topic in _topics(plant, plant.outputs[-1])]
    while (
        rclpy.ok() and not all(map(node.count_publishers, wanted)) and time.monotonic() < deadline
    ):
        time.sleep(0.2)
    with TemporaryDirectory(prefix="fcbench-") as scratch:
        path = Path(scratch, "fcbench.perspective")
        path.write_text(perspective(scenario, namespace), encoding="utf-8")
        return int(Main().main(["rqt", "--perspective-file", str(path)]) or 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:3]))
