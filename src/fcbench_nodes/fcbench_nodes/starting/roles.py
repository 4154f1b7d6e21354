"""Says which class runs each role of the graph, and in which process."""

from importlib import import_module
from typing import Any

from fcbench_nodes.recording.constants import RECORDER

_CLASSES = {
    "simulator": "hardware_interface.simulator_node.SimulatorNode",
    "driver": "hardware_interface.driver_node.DriverNode",
    "supervisor": "supervision.supervisor_node.SupervisorNode",
    "sensor": "base.block_node.BlockNode",
    "sequencer": "control.sequencer_node.SequencerNode",
    "observer": "base.block_node.BlockNode",
    "controller": "control.controller_node.ControllerNode",
    "actuator": "control.actuator_node.ActuatorNode",
    RECORDER: "recorder_node.RecorderNode",
}
ROLES = tuple(_CLASSES)
HARDWARE_INTERFACE_ROLES = ("simulator", "driver")
# All that makes the plant safe shares a process, which outlives the two others. A cycle then
# leaves that process once, and comes back once.
PROCESS_OF_ROLE = {
    **dict.fromkeys((*HARDWARE_INTERFACE_ROLES, "sensor", "supervisor", "actuator"), "plant"),
    **dict.fromkeys(("sequencer", "observer", "controller"), "control"),
    RECORDER: RECORDER,
}


def create_node(role: str, name: str, **options: Any) -> Any:
    """Creates a node. It loads only that role's module, which speeds up a process for each node."""
    module, _, class_name = _CLASSES[role].rpartition(".")
    return getattr(import_module(f"fcbench_nodes.nodes.{module}"), class_name)(name, **options)
