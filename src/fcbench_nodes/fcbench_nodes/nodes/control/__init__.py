"""Holds the sequencer, controller and actuator nodes."""
