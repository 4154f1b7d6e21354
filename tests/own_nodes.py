"""Nodes as a stranger would write them, with rclpy's defaults: ``python -m own_nodes KIND``."""

import math
import sys
from contextlib import suppress

import rclpy
from fcbench_msgs.msg import DirectDrive, PemCommand, PemEstimate, PemTruth, Voltage
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data


def answer(node, reads, source, writes, topic, make):
    publisher = node.create_publisher(writes, topic, 10)
    node.create_subscription(reads, source, lambda heard: publisher.publish(make(heard)), 10)


def controller(node, volts=lambda estimate: 7.5, header=lambda estimate: estimate.header):
    def make(estimate):
        return PemCommand(header=header(estimate), blower_voltage=volts(estimate))

    answer(node, PemEstimate, "estimate", PemCommand, "command", make)


def late_nan(node):
    controller(node, volts=lambda estimate: math.nan if estimate.header.stamp.sec >= 1 else 7.5)


def own_stamps(node):
    def header(estimate):
        estimate.header.stamp = node.get_clock().now().to_msg()
        return estimate.header

    controller(node, header=header)


def actuator(node):
    def make(command):
        drive = DirectDrive(header=command.header)
        drive.state.applied = round(command.blower_voltage, 1)
        return drive

    answer(node, PemCommand, "command", DirectDrive, "drive/blower_voltage", make)


def observer(node):
    def make(truth):
        shared = set(truth.get_fields_and_field_types()) & {
            *PemEstimate.get_fields_and_field_types()
        }
        return PemEstimate(**{name: getattr(truth, name) for name in shared})

    answer(node, PemTruth, "truth", PemEstimate, "estimate", make)


def sensor(node):
    """With its own clock and rate, and best effort."""
    topic, heard = "measured/stack_voltage", []
    publisher = node.create_publisher(Voltage, topic, qos_profile_sensor_data)

    def sample():
        if heard:
            reading = Voltage(voltage=round(heard[-1].voltage, 1))
            reading.header.stamp = node.get_clock().now().to_msg()
            publisher.publish(reading)

    node.create_subscription(Voltage, "raw/stack_voltage", heard.append, 1)
    node.create_timer(0.037, sample)


if __name__ == "__main__":
    rclpy.init()
    globals()[sys.argv[1]](own := rclpy.create_node("somebody_elses"))
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(own)
