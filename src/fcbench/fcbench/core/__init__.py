"""Holds what every layer shares: signals, settings, models, blocks and the node graph."""
