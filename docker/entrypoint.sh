#!/usr/bin/env bash
set -e
source /opt/fcbench/install/setup.bash
# The command line keeps to loopback as the bench does, even on the host's network.
export FASTRTPS_DEFAULT_PROFILES_FILE=/opt/fcbench/src/fcbench_nodes/fcbench_nodes/transport/loopback.xml
export ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT
case "$(basename "$0")" in
  ros2) exec /opt/ros/jazzy/bin/ros2 "$@" ;;
  fcbench) exec /opt/venv/bin/fcbench "$@" ;;
  *) exec "$@" ;;
esac
