"""Holds physical relations, and the numerical methods that simulate and invert a model."""
