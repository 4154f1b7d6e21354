"""Messages, DDS and the process that they live in."""
