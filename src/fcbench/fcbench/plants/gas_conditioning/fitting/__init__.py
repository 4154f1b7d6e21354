"""Calibrates the bench's model from recordings."""
