"""Holds the driver and the simulator, one of which begins each cycle."""
