"""Controls the PEM air supply from an external node: ``python docs/own_controller.py``."""

import os
from contextlib import suppress

import rclpy
from fcbench_msgs.msg import PemCommand, PemEstimate, PemReference
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from fcbench_nodes.transport.network import loopback_environment

PERIOD = 0.01  # s from one estimate to the next
IDLE_VOLTS = 1.2  # the feedforward without a load
VOLTS_PER_AMPERE = 0.12  # its slope, for each unit of oxygen excess
INTEGRAL_GAIN = 2.0  # V/s for each unit of error
INTEGRAL_LIMIT = 1.0  # V, against wind-up
RUNNING_PHASES = (1, 2, 3)  # warm-up, running and shutdown


class BlowerControl(Node):
    """Holds the oxygen excess with a static feedforward and an integrator."""

    def __init__(self):
        super().__init__("blower_control")
        self.reference = None
        self.integral = 0.0
        self.commands = self.create_publisher(PemCommand, "command", 10)
        self.create_subscription(PemReference, "reference", self.on_reference, 10)
        self.create_subscription(PemEstimate, "estimate", self.on_estimate, 10)

    def on_reference(self, reference):
        self.reference = reference

    def on_estimate(self, estimate):
        reference = self.reference
        if reference is None:
            return
        if reference.phase in RUNNING_PHASES:
            error = reference.oxygen_excess - estimate.oxygen_excess
            integral = self.integral + PERIOD * INTEGRAL_GAIN * error
            self.integral = min(max(integral, -INTEGRAL_LIMIT), INTEGRAL_LIMIT)
        volts = IDLE_VOLTS + VOLTS_PER_AMPERE * reference.oxygen_excess * reference.current
        # The header says which cycle this answers.
        self.commands.publish(
            PemCommand(header=estimate.header, blower_voltage=volts + self.integral)
        )


if __name__ == "__main__":
    os.environ.update(loopback_environment())  # the bench's DDS settings; before rclpy.init
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(BlowerControl())
