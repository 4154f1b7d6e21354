"""Holds the base classes of every node, and what they are built from."""
