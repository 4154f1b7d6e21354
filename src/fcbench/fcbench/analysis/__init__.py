"""Computes the figures by which a plant's model, or a run, is judged."""
