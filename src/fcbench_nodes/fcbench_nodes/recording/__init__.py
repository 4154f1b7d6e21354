"""Holds what the recorder writes the bag with, and the process that makes results of it."""
