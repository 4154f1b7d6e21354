"""The benches that stand in for a real one. Nothing that controls may import them."""
