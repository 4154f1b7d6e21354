"""What the recorder keeps, and the process that makes results of it."""
