"""Holds the hardware files' reader, the drivers and the simulated PLC. None of it needs ROS."""
