"""Builds a scenario's node graph, and steps it without ROS."""
