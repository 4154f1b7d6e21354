"""Holds the recorder's name and its timing, which several modules need without loading ROS."""

RECORDER = "recorder"  # the name of the node, of its role, and of its process if it has its own
FLUSH_INTERVAL = 0.4  # s from one batch of messages to the next
# A writer that is this many batches behind, five minutes, is given up before it fills the memory.
MAX_BACKLOG = 750
