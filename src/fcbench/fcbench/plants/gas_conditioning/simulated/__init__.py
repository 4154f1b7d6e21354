"""Holds the simulated benches. Nothing that controls may import them."""
