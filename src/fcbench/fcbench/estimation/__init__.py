"""Holds sensor conditioning, state estimation and parameter fitting, for any model."""
