"""A controller of your own for the PEM air supply: ``python docs/own_controller.py``."""

from contextlib import suppress

import rclpy
from fcbench_msgs.msg import PemCommand, PemEstimate, PemReference
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

PERIOD = 0.01  # s from one estimate to the next
VOLTS_PER_AMPERE, IDLE_VOLTS = 0.12, 1.2  # at rest, for each unit of oxygen excess
INTEGRAL_GAIN = 2.0  # V/s
RUNNING_PHASES = (1, 2, 3)  # warm-up, running and shutdown


class BlowerControl(Node):
    def __init__(self):
        super().__init__("blower_control")
        self.reference, self.integral = None, 0.0
        self.commands = self.create_publisher(PemCommand, "command", 10)
        self.create_subscription(PemReference, "reference", self.on_reference, 10)
        self.create_subscription(PemEstimate, "estimate", self.on_estimate, 10)

    def on_reference(self, reference):
        self.reference = reference

    def on_estimate(self, estimate):
        if self.reference is None:
            return
        wanted = self.reference
        if wanted.phase in RUNNING_PHASES:
            error = wanted.oxygen_excess - estimate.oxygen_excess
            self.integral = min(max(self.integral + PERIOD * INTEGRAL_GAIN * error, -1.0), 1.0)
        volts = IDLE_VOLTS + VOLTS_PER_AMPERE * wanted.oxygen_excess * wanted.current
        # The header says which cycle this answers.
        self.commands.publish(
            PemCommand(header=estimate.header, blower_voltage=volts + self.integral)
        )


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(BlowerControl())
