"""Hardware files, drivers and the simulated PLC. Nothing here needs ROS."""
