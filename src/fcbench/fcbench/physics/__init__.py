"""Physical relations, and the numerics that simulate a model."""
