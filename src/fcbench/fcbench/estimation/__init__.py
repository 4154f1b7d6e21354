"""Sensor conditioning and state estimation for any model."""
