"""Publishes each output and its reference in the bench's units, for rqt_plot and similar tools."""

import math
from collections.abc import Mapping
from typing import Any

from std_msgs.msg import Float64

from fcbench.plants import Plant
from fcbench.plants.topics import DISPLAYED, display_topic


class Display:
    """Publishes the topics under ``display/``.

    The messages have no stamp, so a plot runs on its own clock, even in a simulation.
    """

    def __init__(self, node: Any, plant: Plant) -> None:
        self._units = plant.units
        self._publishers = {
            name: [
                node.create_publisher(Float64, display_topic(name, plant.units[name], role), 10)
                for role in DISPLAYED
            ]
            for name in plant.outputs
        }

    def show(self, references: Mapping[str, float], estimates: Mapping[str, float]) -> None:
        """Publishes the values, given in SI, on those topics that have a subscriber."""
        for name, publishers in self._publishers.items():
            for publisher, values in zip(publishers, (references, estimates), strict=True):
                if publisher.get_subscription_count() and not math.isnan(values[name]):
                    publisher.publish(Float64(data=float(self._units[name].show(values[name]))))
