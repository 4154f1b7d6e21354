"""Starts the bench's nodes around a real plant, with a driver in the simulator's place.

ros2 launch fcbench_bringup hardware.launch.py scenario:=fc-dlc hardware:=my_bench.yaml
"""

from fcbench_nodes.starting.launching import COMMON_ARGUMENTS, SHIPPED, describe


def generate_launch_description():
    """Returns the launch description, with the arguments for hardware."""
    return describe(
        {
            **COMMON_ARGUMENTS,
            "hardware": (SHIPPED, "The hardware file; by default the one for fcbench plc"),
            "use_sim_time": ("false", "Go safe unless /clock runs, for a co-simulated PLC"),
        }
    )
