"""Which class runs each role of the graph, and in which process."""

from importlib import import_module
from typing import Any

_CLASSES = {
    "simulator": "hardware_interface.simulator_node.SimulatorNode",
    "driver": "hardware_interface.driver_node.DriverNode",
    "supervisor": "supervision.supervisor_node.SupervisorNode",
    "sensor": "base.block_node.BlockNode",
    "sequencer": "control.sequencer_node.SequencerNode",
    "observer": "base.block_node.BlockNode",
    "controller": "control.controller_node.ControllerNode",
    "actuator": "control.actuator_node.ActuatorNode",
    "recorder": "recorder_node.RecorderNode",
}
ROLES = tuple(_CLASSES)
HARDWARE_INTERFACE_ROLES = ("simulator", "driver")
# All that makes the plant safe shares a process, which outlives the two others. A cycle then
# leaves that process once, and comes back once.
PROCESS_OF_ROLE = {
    **dict.fromkeys((*HARDWARE_INTERFACE_ROLES, "sensor", "supervisor", "actuator"), "plant"),
    **dict.fromkeys(("sequencer", "observer", "controller"), "control"),
    "recorder": "recorder",
}


def create_node(role: str, name: str, **options: Any) -> Any:
    """Only the role's own module is loaded, which matters with a process for each node."""
    module, _, class_name = _CLASSES[role].rpartition(".")
    return getattr(import_module(f"fcbench_nodes.nodes.{module}"), class_name)(name, **options)
