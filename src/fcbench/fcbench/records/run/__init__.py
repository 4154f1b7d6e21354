"""Writes a run folder: its signals, points, figures and checkpoint."""
