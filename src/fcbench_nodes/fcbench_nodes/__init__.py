"""Holds the ROS 2 side of fcbench: its nodes, their start-up, the drivers and the panel."""

from fcbench._aliases import install_aliases

install_aliases(__file__)
