"""Runs ``fcbench`` with actuator nodes that send NaN while the file ``$FAULTY_WHILE`` exists."""

import math
import os
from pathlib import Path

from fcbench.cli import main
from fcbench_nodes.nodes.control.actuator_node import ActuatorNode

publish = ActuatorNode.publish


def publish_faultily(node, cycle, outputs):
    is_faulty = node.get_name() == "steam_actuator" and Path(os.environ["FAULTY_WHILE"]).exists()
    publish(node, cycle, [math.nan] * len(outputs) if is_faulty else outputs)


if __name__ == "__main__":
    ActuatorNode.publish = publish_faultily
    main()
