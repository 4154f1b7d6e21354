"""Calibrating the model from recordings."""
