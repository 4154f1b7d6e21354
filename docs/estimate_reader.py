"""Prints the gas-conditioning bench's estimate once a second: ``python estimate_reader.py``."""

import os
from contextlib import suppress

import rclpy
from fcbench_msgs.msg import GasEstimate
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from fcbench_nodes.transport.network import loopback_environment


class EstimateReader(Node):
    def __init__(self):
        super().__init__("estimate_reader")
        self.last_second = None
        self.create_subscription(GasEstimate, "estimate", self.on_estimate, 10)

    def on_estimate(self, msg):
        second = msg.header.stamp.sec  # simulated time, or Unix time on hardware
        if second == self.last_second:
            return
        self.last_second = second
        print(
            f"{second:4d} s"
            f"  {msg.value.temperature - 273.15:5.1f} °C"
            f"  {msg.value.pressure / 1e5:5.3f} bar"
            f"  {msg.value.humidity * 100:4.1f} %"
            f"  {msg.value.mass_flow * 3600:4.1f} kg/h",
            flush=True,
        )


if __name__ == "__main__":
    os.environ.update(loopback_environment())  # the bench's DDS settings; before rclpy.init
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(EstimateReader())
