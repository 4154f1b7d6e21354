"""Holds what carries the messages: their wire form, DDS, and the process that runs the nodes."""
