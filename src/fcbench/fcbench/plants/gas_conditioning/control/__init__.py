"""Holds the bench's planners, observers, controllers and low-level loops."""
