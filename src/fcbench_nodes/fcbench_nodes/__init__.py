"""Thin rclpy nodes around fcbench's blocks."""
