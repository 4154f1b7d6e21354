"""Holds the supervisor node and its management of the other nodes."""
