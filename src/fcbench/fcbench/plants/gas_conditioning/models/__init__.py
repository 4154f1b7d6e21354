"""Holds the models of the bench that the control side uses."""
