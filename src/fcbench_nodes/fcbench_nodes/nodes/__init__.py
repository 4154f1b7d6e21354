"""Holds the bench's ROS 2 nodes and their parts."""
