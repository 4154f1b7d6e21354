"""The ROS 2 side of fcbench."""

from fcbench._aliases import install_aliases

install_aliases(__file__)
