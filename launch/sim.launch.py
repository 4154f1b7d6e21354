"""Starts the bench's nodes around a simulated plant.

ros2 launch fcbench_bringup sim.launch.py scenario:=fc-dlc speed:=max
"""

from fcbench_nodes.starting.launching import COMMON_ARGUMENTS, describe


def generate_launch_description():
    """Returns the launch description, with the arguments for a simulation."""
    return describe(
        {
            **COMMON_ARGUMENTS,
            "speed": ("1", "Simulated seconds per second, or max"),
            "model": ("", "Simulate this model, not the scenario's"),
        }
    )
