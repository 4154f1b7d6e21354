"""Holds the control methods and the supervisor. They take any model, and know no plant."""
