"""Figures that judge a model or a run."""
