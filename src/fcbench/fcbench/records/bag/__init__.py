"""Writes and reads the rosbag2 of a run, without ROS."""
